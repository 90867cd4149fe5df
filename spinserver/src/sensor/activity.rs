//! What a sensor's own client is doing, so that its tasks are not taken for load.

use loadlab_cpu::process;
use parking_lot::Mutex;
use std::sync::Arc;
use std::time::Instant;

/// Own work over one period.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct OwnWork {
    pub(super) spin_wall_s: f64,
    pub(super) spin_cpu_s: f64,
    /// Or several tasks at once, whose progress is likewise no measure of the load.
    pub(super) ran_command: bool,
}

/// A thread or process tree that does own work.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Worker {
    Thread(u32),
    Tree(u32),
}

#[derive(Debug, Default)]
struct State {
    workers: Vec<Worker>,
    running: Vec<Worker>,
    settled: Option<Instant>,
    work: OwnWork,
}

impl State {
    fn settle(&mut self) {
        let now = Instant::now();
        let since_s = self
            .settled
            .replace(now)
            .map_or(0.0, |then| (now - then).as_secs_f64());
        match self.running[..] {
            [] => {}
            [Worker::Thread(_)] => self.work.spin_wall_s += since_s,
            _ => self.work.ran_command = true,
        }
    }
}

/// The own work of one sensor.
#[derive(Debug, Default)]
pub(crate) struct Activity(Mutex<State>);

impl Activity {
    /// The work since the last call.
    pub(super) fn take(&self) -> OwnWork {
        let mut state = self.0.lock();
        state.settle();
        std::mem::take(&mut state.work)
    }

    pub(super) fn owns(&self, thread: u32) -> bool {
        let workers = self.0.lock().workers.clone();
        workers.into_iter().any(|worker| match worker {
            Worker::Thread(own) => own == thread,
            Worker::Tree(root) => process::is_in_tree(thread, root),
        })
    }
}

/// Reports one worker to the sensor that must leave it out, until it is dropped.
#[derive(Debug)]
pub(crate) struct Reporter {
    activity: Arc<Activity>,
    worker: Worker,
}

impl Reporter {
    pub(crate) fn new(activity: Arc<Activity>, worker: Worker) -> Reporter {
        activity.0.lock().workers.push(worker);
        Reporter { activity, worker }
    }

    /// Says whether the worker is at a task from now on.
    pub(crate) fn set_busy(&self, is_busy: bool) {
        let mut state = self.activity.0.lock();
        state.settle();
        state.running.retain(|worker| *worker != self.worker);
        state.running.extend(is_busy.then_some(self.worker));
    }

    /// Adds CPU time that a spin task has used, unless that would mean waiting: a sleep on the lock
    /// would count as stolen time.
    pub(crate) fn try_add_spin_cpu(&self, cpu_s: f64) -> bool {
        self.activity
            .0
            .try_lock()
            .map(|mut state| state.work.spin_cpu_s += cpu_s)
            .is_some()
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        self.set_busy(false);
        self.activity
            .0
            .lock()
            .workers
            .retain(|worker| *worker != self.worker);
    }
}
