//! Runs real commands, from a process of its own.
//!
//! That process adopts orphans and has no other children, so its descendants are exactly the job's
//! process tree, for accounting and for killing. It also kills the tree if the server dies.

use crate::helper::{self, Helper};
use crate::line;
use crate::protocol::{CommandJob, Job, Status};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use loadlab_cpu::{CpuList, CpuTimes, Timing, process};
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub(crate) const ROLE: &str = "job-runner";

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
    pub(crate) fn begin(&mut self, job: &CommandJob) -> Receiver<io::Result<Job>> {
        // If the runner has gone, the result channel says so.
        let _ = self.helper.send(job);
        self.results.clone()
    }
}

/// The helper's end. This thread only reads, so that it notices the server going while a job runs.
pub(crate) fn serve() -> anyhow::Result<()> {
    let mut input = io::stdin().lock();
    let Some(cpus) = helper::receive::<CpuList>(&mut input)? else { return Ok(()) };
    process::adopt_orphans()?;
    let ((jobs, queue), (deadlines, watched)) = (channel::unbounded::<CommandJob>(), channel::unbounded());
    let (verdicts, killed) = channel::bounded(0);
    std::thread::spawn(move || enforce(&watched, &verdicts));
    let worker = std::thread::spawn(move || -> io::Result<()> {
        cpus.pin_thread()?;
        for job in queue {
            let result = run(&job, &cpus, &deadlines, &killed)?;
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

/// Takes pairs of messages, a deadline and then `None` for the job's end, and kills the tree if
/// the deadline comes first. It then says whether it did.
fn enforce(watched: &Receiver<Option<Instant>>, killed: &Sender<bool>) {
    while let Ok(Some(deadline)) = watched.recv() {
        let late = watched.recv_deadline(deadline) == Err(RecvTimeoutError::Timeout);
        while late && {
            process::kill_descendants();
            watched.recv_timeout(Duration::from_millis(10)) == Err(RecvTimeoutError::Timeout)
        } {}
        let _ = killed.send(late);
    }
}

fn run(
    job: &CommandJob,
    cpus: &CpuList,
    deadlines: &Sender<Option<Instant>>,
    killed: &Receiver<bool>,
) -> io::Result<Job> {
    let (program, arguments) = job.argv.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    // A script that ends with `kill 0` must not take the runner with it.
    command.process_group(0);
    if let Some(directory) = &job.directory {
        command.current_dir(directory);
    }
    let (cpu_before_s, cpus_before) = (process::descendants_cpu_s()?, CpuTimes::read(cpus)?);

    let started = Instant::now();
    let child = command.spawn();
    let deadline = job.timeout_s.map(|timeout_s| started + Duration::from_secs_f64(timeout_s));
    let watched = deadline.is_some() && deadlines.send(deadline).is_ok();
    let exit = child.and_then(|mut child| child.wait());
    let wall_s = started.elapsed().as_secs_f64();

    let timed_out = watched && deadlines.send(None).is_ok() && killed.recv() == Ok(true);
    process::reap_descendants();
    let cpu_s = process::descendants_cpu_s()? - cpu_before_s;
    let timing = split(wall_s, cpu_s, CpuTimes::read(cpus)?.since(cpus_before));
    let (status, cause) = match exit {
        Ok(exit) if exit.success() => (Status::Ok, None),
        Ok(_) if timed_out => (Status::Timeout, None),
        Ok(exit) => (Status::Failed, Some(format!("`{program}` ended with {exit}"))),
        Err(error) => (Status::Failed, Some(format!("`{program}` could not start: {error}"))),
    };
    Ok(Job { timing, status, cause })
}

/// The kernel keeps no wait time for a tree that has ended, and a command may sleep. So the job is
/// given its share of the time stolen from the CPUs, and the rest of its wall time is waiting.
fn split(wall_s: f64, cpu_s: f64, cpus: CpuTimes) -> Timing {
    let share = if cpus.busy_s > cpu_s { cpu_s / cpus.busy_s } else { 1.0 };
    let mut stolen_s = cpus.stolen_s * share;
    if cpu_s <= wall_s {
        stolen_s = stolen_s.min(wall_s - cpu_s);
    }
    Timing { wall_s, cpu_s, wait_s: (wall_s - cpu_s - stolen_s).max(0.0), stolen_s }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sleep_is_not_stolen_time() {
        let timing = split(10.0, 1.0, CpuTimes { busy_s: 4.0, idle_s: 5.0, stolen_s: 1.0 });
        assert_eq!(timing, Timing { wall_s: 10.0, cpu_s: 1.0, wait_s: 8.75, stolen_s: 0.25 });
    }
}
