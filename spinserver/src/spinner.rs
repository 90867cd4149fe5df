//! The thread that runs one client's spin tasks on the measured CPUs.

use crate::sensor::{Activity, Reporter, Worker};
use crate::wire::{Job, Ran, Status};
use crossbeam::channel::{self, Receiver, Sender};
use loadlab_cpu::{
    Calibration, CpuList, CpuTimes, StealCheck, Stopwatch, ThreadAccount, Timing, process,
};
use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// Less hidden steal than this is not worth a further look at `/proc/stat`.
const LEAST_MADE_UP_S: f64 = 1e-4;

/// What to spin for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Spin {
    CpuTime {
        nominal_s: f64,
    },
    Work {
        iterations: u64,
        timeout_s: Option<f64>,
    },
}

/// Dropping it stops the running task and the thread.
pub(crate) struct Spinner {
    tasks: Sender<Spin>,
    results: Receiver<io::Result<Ran>>,
    cancelled: Arc<AtomicBool>,
}

impl Spinner {
    pub(crate) fn start(
        cpus: CpuList,
        calibration: Calibration,
        steal: Arc<StealCheck>,
        activities: Vec<Arc<Activity>>,
    ) -> io::Result<Spinner> {
        let ((tasks, queue), (finished, results)) = (channel::unbounded(), channel::unbounded());
        let spinner = Spinner {
            tasks,
            results,
            cancelled: Arc::default(),
        };
        let cancelled = Arc::clone(&spinner.cancelled);
        std::thread::Builder::new()
            .name("task".to_owned())
            .spawn(move || {
                let reporter = Reporter::new(activities, Worker::Thread(process::thread_id()));
                let thread = TaskThread {
                    cpus,
                    calibration,
                    steal,
                    reporter,
                    cancelled,
                };
                for task in queue {
                    thread.reporter.set_busy(true);
                    let job = thread.run(task);
                    thread.reporter.set_busy(false);
                    if finished.send(job.map(Ran::from)).is_err() {
                        return;
                    }
                }
            })?;
        Ok(spinner)
    }

    /// Starts `task`, whose result will arrive on the returned channel.
    pub(crate) fn begin(&self, task: Spin) -> Receiver<io::Result<Ran>> {
        // If the thread has gone, the result channel says so.
        let _ = self.tasks.send(task);
        self.results.clone()
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }
}

/// What the thread works with.
struct TaskThread {
    cpus: CpuList,
    calibration: Calibration,
    steal: Arc<StealCheck>,
    reporter: Reporter,
    cancelled: Arc<AtomicBool>,
}

impl TaskThread {
    fn run(&self, task: Spin) -> io::Result<Job> {
        // Pinning each time undoes a CPU hot-plug's or an administrator's change.
        self.cpus.pin_thread()?;
        let account = ThreadAccount::current()?;
        let cpus_before = CpuTimes::read(&self.cpus)?;
        let cpus_growth = || CpuTimes::read(&self.cpus).map(|now| now.since(cpus_before));
        let timeout_s = match task {
            Spin::Work { timeout_s, .. } => timeout_s,
            Spin::CpuTime { .. } => None,
        };

        let stopwatch = Stopwatch::start(&account)?;
        // In this order, a job that is stopped has taken longer than its timeout.
        let started = Instant::now();
        let mut reported_s = stopwatch.start_cpu_s();
        let mut each_chunk = |cpu_s: f64| {
            self.reporter.add_spin_cpu(cpu_s - reported_s);
            reported_s = cpu_s;
            let late = timeout_s.is_some_and(|limit_s| started.elapsed().as_secs_f64() > limit_s);
            if late || self.cancelled.load(Ordering::Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let (flow, mut timing, cpus, hidden_s) = match task {
            Spin::Work { iterations, .. } => {
                let flow = self.calibration.work(iterations, &mut each_chunk);
                let timing = stopwatch.stop()?;
                let cpus = cpus_growth()?;
                (flow, timing, cpus, self.hidden_s(timing, cpus))
            }
            // Where the CPU clock has counted stolen time, the task is not done when the clock says
            // so.
            Spin::CpuTime { nominal_s } => {
                let mut made_up_s = 0.0;
                loop {
                    let until_s = stopwatch.start_cpu_s() + nominal_s + made_up_s;
                    let flow = self.calibration.spin_until(until_s, &mut each_chunk);
                    let timing = stopwatch.so_far()?;
                    let cpus = cpus_growth()?;
                    let hidden_s = self.hidden_s(timing, cpus);
                    if flow.is_break() || hidden_s < made_up_s + LEAST_MADE_UP_S {
                        break (flow, timing, cpus, made_up_s);
                    }
                    made_up_s = hidden_s;
                }
            }
        };
        self.steal.observe(timing, cpus, self.cpus.count());
        let _ = each_chunk(loadlab_cpu::thread_cpu_s());

        timing.cpu_s -= hidden_s;
        timing.stolen_s += hidden_s;
        // The timeout may pass during the last chunk.
        let is_late = timeout_s.is_some_and(|limit_s| timing.wall_s > limit_s);
        let status = if flow.is_break() || is_late {
            Status::Timeout
        } else {
            Status::Ok
        };
        Ok(Job {
            timing,
            status,
            cause: None,
        })
    }

    fn hidden_s(&self, timing: Timing, cpus: CpuTimes) -> f64 {
        self.steal.hidden_s(timing, cpus, self.cpus.count())
    }
}
