//! What a sensor's own client is doing, so that its tasks are not taken for load.

use crate::lock;
use loadlab_cpu::ThreadGrowth;
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// Own work over one period.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct OwnWork {
    pub(super) spin_wall_s: f64,
    pub(super) spin_cpu_s: f64,
    pub(super) ran_command: bool,
}

/// A thread or process group that does own work.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Worker {
    Thread(u32),
    Group(u32),
}

#[derive(Debug, Default)]
struct State {
    workers: Vec<Worker>,
    spinning: u32,
    commands: u32,
    settled: Option<Instant>,
    work: OwnWork,
}

impl State {
    fn settle(&mut self) {
        let now = Instant::now();
        let since_s = self.settled.replace(now).map_or(0.0, |then| (now - then).as_secs_f64());
        self.work.spin_wall_s += since_s * f64::from(self.spinning);
        self.work.ran_command |= self.commands > 0;
    }
}

/// The own work of one sensor.
#[derive(Debug, Default)]
pub(crate) struct Activity(Mutex<State>);

impl Activity {
    /// The work since the last call.
    pub(super) fn take(&self) -> OwnWork {
        let mut state = lock(&self.0);
        state.settle();
        std::mem::take(&mut state.work)
    }

    pub(super) fn owns(&self, growth: &ThreadGrowth) -> bool {
        let workers = &lock(&self.0).workers;
        workers.contains(&Worker::Thread(growth.thread)) || workers.contains(&Worker::Group(growth.group))
    }
}

/// Reports one worker to the sensors that must leave it out, until it is dropped.
#[derive(Debug)]
pub(crate) struct Reporter {
    activities: Vec<Arc<Activity>>,
    worker: Worker,
}

impl Reporter {
    pub(crate) fn new(activities: Vec<Arc<Activity>>, worker: Worker) -> Reporter {
        let reporter = Reporter { activities, worker };
        reporter.update(|state| state.workers.push(worker));
        reporter
    }

    /// Runs `task` as this worker's work.
    pub(crate) fn during<T>(&self, task: impl FnOnce() -> T) -> T {
        let count = |change| {
            self.update(|state| {
                state.settle();
                let running = if matches!(self.worker, Worker::Thread(_)) {
                    &mut state.spinning
                } else {
                    &mut state.commands
                };
                *running = running.saturating_add_signed(change);
            });
        };
        count(1);
        let result = task();
        count(-1);
        result
    }

    /// Adds the CPU time that a spin task has just used. A spinning task must never sleep on a
    /// lock, so `unreported_s` keeps, for each sensor, what could not be added at once.
    pub(crate) fn add_spin_cpu(&self, cpu_s: f64, unreported_s: &mut Vec<f64>) {
        unreported_s.resize(self.activities.len(), 0.0);
        for (activity, owed_s) in self.activities.iter().zip(unreported_s) {
            *owed_s += cpu_s;
            if let Ok(mut state) = activity.0.try_lock() {
                state.work.spin_cpu_s += std::mem::take(owed_s);
            }
        }
    }

    fn update(&self, change: impl Fn(&mut State)) {
        self.activities.iter().for_each(|activity| change(&mut lock(&activity.0)));
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        self.update(|state| state.workers.retain(|worker| *worker != self.worker));
    }
}
