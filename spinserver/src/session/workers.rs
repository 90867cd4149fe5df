//! The threads and processes that run one session's tasks. There is one of each kind for each task
//! that runs at the same time, so every task has an account and a process tree of its own.

use super::server::Server;
use crate::job_runner::JobRunner;
use crate::sensor::{Activity, Reporter, Worker};
use crate::spinner::{Spin, Spinner};
use crate::wire::{Launch, Ran};
use crossbeam::channel::Receiver;
use std::io;
use std::sync::Arc;

/// Something to run, which is within the server's rules.
pub(super) enum Task {
    Spin(Spin),
    Command(Launch),
}

/// Dropping them stops their tasks.
pub(super) struct Workers<'a> {
    server: &'a Server,
    activity: Arc<Activity>,
    /// That of a standing server's own sensor.
    shared_activity: Option<Arc<Activity>>,
    spinners: Vec<Spinner>,
    runners: Vec<(JobRunner, Reporter)>,
}

impl<'a> Workers<'a> {
    /// Their work is reported to `activity`, and their spins to `shared_activity` too.
    pub(super) fn new(
        server: &'a Server,
        activity: Arc<Activity>,
        shared_activity: Option<Arc<Activity>>,
    ) -> Workers<'a> {
        Workers {
            server,
            activity,
            shared_activity,
            spinners: Vec::new(),
            runners: Vec::new(),
        }
    }

    /// Starts `tasks` in their order, and gives the channel on which each result will arrive.
    pub(super) fn begin(&mut self, tasks: &[Task]) -> io::Result<Vec<Receiver<io::Result<Ran>>>> {
        let spins = tasks
            .iter()
            .filter(|task| matches!(task, Task::Spin(_)))
            .count();
        self.start_workers(spins, tasks.len() - spins)?;
        let (mut spinners, mut runners) = (self.spinners.iter(), self.runners.iter_mut());
        let begin = |task: &Task| match task {
            Task::Spin(spin) => Some(spinners.next()?.begin(*spin)),
            Task::Command(launch) => {
                let (runner, reporter) = runners.next()?;
                reporter.set_busy(true);
                Some(runner.begin(launch, self.server.steal.is_hidden()))
            }
        };
        Ok(tasks.iter().filter_map(begin).collect())
    }

    /// Says that the results have come.
    pub(super) fn end(&self) {
        self.runners
            .iter()
            .for_each(|(_, reporter)| reporter.set_busy(false));
    }

    pub(super) fn have_lost_a_runner(&self) -> bool {
        self.runners.iter().any(|(runner, _)| runner.has_gone())
    }

    fn start_workers(&mut self, spinners: usize, runners: usize) -> io::Result<()> {
        let Server {
            cpus,
            calibration,
            steal,
            ..
        } = self.server;
        while self.spinners.len() < spinners {
            let mut activities = vec![Arc::clone(&self.activity)];
            activities.extend(self.shared_activity.clone());
            let spinner = Spinner::start(cpus.clone(), *calibration, Arc::clone(steal), activities);
            self.spinners.push(spinner?);
        }
        while self.runners.len() < runners {
            let runner = JobRunner::start(cpus)?;
            let reporter =
                Reporter::new(vec![Arc::clone(&self.activity)], Worker::Tree(runner.id()));
            self.runners.push((runner, reporter));
        }
        Ok(())
    }
}
