//! Runs real commands, from a process of its own.
//!
//! That process adopts orphans and has no other children, so its descendants are exactly the job's
//! process tree, for accounting and for killing. It also kills the tree if the server dies.

use crate::helper::{self, Helper};
use crate::launcher::Launcher;
use crate::line;
use crate::wire::{Launch, Ran};
use crossbeam::channel::{self, Receiver};
use loadlab_cpu::{CpuList, PauseWatch, process};
use std::io;
use std::thread::JoinHandle;
use std::time::Duration;

pub(crate) const ROLE: &str = "job-runner";

/// The server's end. Dropping it kills the running job.
pub(crate) struct JobRunner {
    helper: Helper,
    results: Receiver<io::Result<Ran>>,
    /// Passes the results on, for as long as the runner lives.
    reader: JoinHandle<()>,
}

impl JobRunner {
    pub(crate) fn start(cpus: &CpuList) -> io::Result<JobRunner> {
        let (mut helper, mut output) = Helper::start(ROLE)?;
        helper.send(cpus)?;
        let (finished, results) = channel::unbounded();
        let reader = std::thread::Builder::new().spawn(move || {
            while let Some(reply) = helper::receive::<Result<Ran, String>>(&mut output).transpose()
                && finished
                    .send(reply.and_then(|ran| ran.map_err(io::Error::other)))
                    .is_ok()
            {}
        })?;
        Ok(JobRunner {
            helper,
            results,
            reader,
        })
    }

    pub(crate) fn has_gone(&self) -> bool {
        self.reader.is_finished()
    }

    /// The process from which every job descends.
    pub(crate) fn id(&self) -> u32 {
        self.helper.id()
    }

    /// Starts `job`, whose result will arrive on the returned channel.
    pub(crate) fn begin(
        &mut self,
        job: &Launch,
        steal_is_hidden: bool,
    ) -> Receiver<io::Result<Ran>> {
        // If the runner has gone, the result channel says so.
        let _ = self.helper.send(&(job, steal_is_hidden));
        self.results.clone()
    }
}

/// The helper's end. This thread only reads, so that it notices the server going while a job runs.
pub(crate) fn serve() -> anyhow::Result<()> {
    let mut input = io::stdin().lock();
    let Some(cpus) = helper::receive::<CpuList>(&mut input)? else {
        return Ok(());
    };
    process::adopt_orphans()?;
    let (jobs, queue) = channel::unbounded::<(Launch, bool)>();
    let launcher = Launcher::start(cpus.clone())?;
    let watchdog = launcher.watchdog();
    process::shrink();
    let worker = std::thread::spawn(move || -> io::Result<()> {
        cpus.pin_thread()?;
        for (job, steal_is_hidden) in queue {
            let pauses = PauseWatch::start();
            let result = launcher
                .run(&job, steal_is_hidden)
                .map_err(|error| error.to_string());
            if pauses.was_paused() {
                // The job's time is wrong. The server takes the end of this process as a lost job.
                std::process::exit(1);
            }
            line::write(&mut io::stdout(), &result)?;
        }
        Ok(())
    });
    while let Ok(Some(job)) = helper::receive(&mut input)
        && jobs.send(job).is_ok()
    {}
    drop(jobs);
    watchdog.abandon();
    while !worker.is_finished() {
        process::kill_descendants();
        std::thread::sleep(Duration::from_millis(1));
    }
    process::reap_descendants();
    Ok(())
}
