//! Runs real commands, from a process of its own.
//!
//! That process adopts orphans and has no other children, so its descendants are exactly the job's
//! process tree, for accounting and for killing. It also kills the tree if the server dies.

use crate::helper::{self, Helper};
use crate::line;
use crate::wire::{CommandJob, Job, Status};
use crossbeam::channel::{self, Receiver};
use loadlab_cpu::{CpuList, CpuTimes, PauseWatch, Timing, process};
use parking_lot::Mutex;
use std::fs::File;
use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) const ROLE: &str = "job-runner";

/// A job of under a tick may see a stolen tick and no busy one, though it did run.
const MAX_STOLEN_SHARE: f64 = 0.9;

/// The server's end. Dropping it kills the running job.
pub(crate) struct JobRunner {
    helper: Helper,
    results: Receiver<io::Result<Job>>,
}

impl JobRunner {
    pub(crate) fn start(cpus: &CpuList) -> io::Result<JobRunner> {
        let (mut helper, mut output) = Helper::start(ROLE)?;
        helper.send(cpus)?;
        let (finished, results) = channel::unbounded();
        std::thread::Builder::new().spawn(move || {
            while let Some(job) = helper::receive(&mut output).transpose()
                && finished.send(job).is_ok()
            {}
        })?;
        Ok(JobRunner { helper, results })
    }

    /// The process from which every job descends.
    pub(crate) fn id(&self) -> u32 {
        self.helper.id()
    }

    /// Starts `job`, whose result will arrive on the returned channel.
    pub(crate) fn begin(
        &mut self,
        job: &CommandJob,
        steal_is_hidden: bool,
    ) -> Receiver<io::Result<Job>> {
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
    let (jobs, queue) = channel::unbounded::<(CommandJob, bool)>();
    let timeout = Arc::<Mutex<Timeout>>::default();
    let watched = Arc::clone(&timeout);
    std::thread::spawn(move || enforce(&watched));
    let worker = std::thread::spawn(move || -> io::Result<()> {
        cpus.pin_thread()?;
        for (job, steal_is_hidden) in queue {
            let pauses = PauseWatch::start();
            let result = run(&job, &cpus, steal_is_hidden, &timeout)?;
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
    while !worker.is_finished() {
        process::kill_descendants();
        std::thread::sleep(Duration::from_millis(1));
    }
    Ok(())
}

/// The running job's timeout.
#[derive(Default)]
struct Timeout {
    deadline: Option<Instant>,
    expired: bool,
}

/// Kills the tree at its deadline. It polls, since waking a thread would add to each job's time.
fn enforce(timeout: &Mutex<Timeout>) {
    const POLL: Duration = Duration::from_millis(50);
    loop {
        let mut timeout = timeout.lock();
        let mut left = timeout.deadline.map_or(POLL, |deadline| {
            deadline.saturating_duration_since(Instant::now())
        });
        if left.is_zero() {
            // Holding the lock keeps the next job from starting meanwhile.
            process::kill_descendants();
            (timeout.expired, left) = (true, POLL);
        }
        drop(timeout);
        std::thread::sleep(left.min(POLL));
    }
}

fn run(
    job: &CommandJob,
    cpus: &CpuList,
    steal_is_hidden: bool,
    timeout: &Mutex<Timeout>,
) -> io::Result<Job> {
    let (program, arguments) = job.argv.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    // Searching the PATH and opening /dev/null are done before the clock starts: they are not the
    // job.
    let mut command = Command::new(
        process::find_program(program, job.directory.as_deref()).unwrap_or(program.into()),
    );
    let null = || File::options().read(true).write(true).open("/dev/null");
    command
        .arg0(program)
        .args(arguments)
        .stdin(null()?)
        .stdout(null()?)
        .stderr(null()?);
    // A script that ends with `kill 0` must not take the runner with it.
    command.process_group(0);
    if let Some(directory) = &job.directory {
        command.current_dir(directory);
    }
    let (cpu_before_s, cpus_before) = (process::descendants_cpu_s()?, CpuTimes::read(cpus)?);

    let started = Instant::now();
    timeout.lock().deadline = job
        .timeout_s
        .map(|timeout_s| started + Duration::from_secs_f64(timeout_s));
    let exit = command.spawn().and_then(|mut child| child.wait());
    let wall_s = started.elapsed().as_secs_f64();

    let timed_out = std::mem::take(&mut *timeout.lock()).expired;
    process::reap_descendants();
    let mut cpu_s = process::descendants_cpu_s()? - cpu_before_s;
    let growth = CpuTimes::read(cpus)?.since(cpus_before);
    if steal_is_hidden {
        cpu_s *= 1.0 - growth.stolen_share().unwrap_or(0.0).min(MAX_STOLEN_SHARE);
    }
    let timing = split(wall_s, cpu_s, growth);
    let (status, cause) = match exit {
        Ok(exit) if exit.success() => (Status::Ok, None),
        Ok(_) if timed_out => (Status::Timeout, None),
        Ok(exit) => (
            Status::Failed,
            Some(format!("`{program}` ended with {exit}")),
        ),
        Err(error) => (
            Status::Failed,
            Some(format!("`{program}` could not start: {error}")),
        ),
    };
    Ok(Job {
        timing,
        status,
        cause,
    })
}

/// The kernel keeps no wait time for a tree that has ended, and a command may sleep. So the job is
/// given its share of the time stolen from the CPUs, and the rest of its wall time is waiting.
fn split(wall_s: f64, cpu_s: f64, cpus: CpuTimes) -> Timing {
    let share = if cpus.busy_s > cpu_s {
        cpu_s / cpus.busy_s
    } else {
        1.0
    };
    let mut stolen_s = cpus.stolen_s * share;
    if cpu_s <= wall_s {
        stolen_s = stolen_s.min(wall_s - cpu_s);
    }
    Timing {
        wall_s,
        cpu_s,
        wait_s: (wall_s - cpu_s - stolen_s).max(0.0),
        stolen_s,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sleep_is_not_stolen_time() {
        let timing = split(
            10.0,
            1.0,
            CpuTimes {
                busy_s: 4.0,
                idle_s: 5.0,
                stolen_s: 1.0,
            },
        );
        assert_eq!(
            timing,
            Timing {
                wall_s: 10.0,
                cpu_s: 1.0,
                wait_s: 8.75,
                stolen_s: 0.25
            }
        );
    }
}
