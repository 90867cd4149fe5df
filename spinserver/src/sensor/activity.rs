//! What a sensor's own client is doing, so that its tasks are not taken for load.

use loadlab_cpu::process;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

/// Own work over one period.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct OwnWork {
    /// Summed over the tasks.
    pub(super) spin_wall_s: f64,
    pub(super) spin_cpu_s: f64,
    /// Whether spins ran at once, and so slowed each other.
    pub(super) has_overlap: bool,
    pub(super) ran_command: bool,
}

impl OwnWork {
    /// The share of a CPU that a spin task got, if there was no other own work beside it.
    pub(super) fn lone_spin_speed(self) -> Option<f64> {
        let has_spun = self.spin_cpu_s > 0.0 && self.spin_wall_s > 0.0;
        (has_spun && !self.has_overlap && !self.ran_command)
            .then(|| self.spin_cpu_s / self.spin_wall_s)
    }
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
        for worker in &self.running {
            match worker {
                Worker::Thread(_) => self.work.spin_wall_s += since_s,
                Worker::Tree(_) => self.work.ran_command = true,
            }
        }
        self.work.has_overlap |= self.running.len() > 1;
    }
}

/// The own work of one sensor.
#[derive(Debug, Default)]
pub(crate) struct Activity {
    state: Mutex<State>,
    /// Outside the lock, since a task that slept on that would count it as stolen time.
    spin_cpu_ns: AtomicU64,
}

impl Activity {
    /// The work since the last call.
    pub(super) fn take(&self) -> OwnWork {
        let mut state = self.state.lock();
        state.settle();
        OwnWork {
            spin_cpu_s: self.spin_cpu_ns.swap(0, Ordering::Relaxed) as f64 * 1e-9,
            ..std::mem::take(&mut state.work)
        }
    }

    pub(super) fn owns(&self, thread: u32) -> bool {
        let workers = self.state.lock().workers.clone();
        workers.into_iter().any(|worker| match worker {
            Worker::Thread(own) => own == thread,
            Worker::Tree(root) => process::is_in_tree(thread, root),
        })
    }
}

/// Reports one worker to the sensors that must tell it from load, until it is dropped.
#[derive(Debug)]
pub(crate) struct Reporter {
    activities: Vec<Arc<Activity>>,
    worker: Worker,
}

impl Reporter {
    pub(crate) fn new(activities: Vec<Arc<Activity>>, worker: Worker) -> Reporter {
        for activity in &activities {
            activity.state.lock().workers.push(worker);
        }
        Reporter { activities, worker }
    }

    /// Says whether the worker is at a task from now on.
    pub(crate) fn set_busy(&self, is_busy: bool) {
        for activity in &self.activities {
            let mut state = activity.state.lock();
            state.settle();
            state.running.retain(|worker| *worker != self.worker);
            state.running.extend(is_busy.then_some(self.worker));
        }
    }

    /// Adds CPU time that a spin task has used.
    pub(crate) fn add_spin_cpu(&self, cpu_s: f64) {
        for activity in &self.activities {
            let cpu_ns = (cpu_s * 1e9).round() as u64;
            activity.spin_cpu_ns.fetch_add(cpu_ns, Ordering::Relaxed);
        }
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        self.set_busy(false);
        for activity in &self.activities {
            let workers = &mut activity.state.lock().workers;
            workers.retain(|worker| *worker != self.worker);
        }
    }
}
