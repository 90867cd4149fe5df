//! The thread that runs one client's spin tasks on the measured CPUs.

use crate::sensor::{Activity, Reporter, Worker};
use crate::wire::{Job, Status};
use crossbeam::channel::{self, Receiver, Sender};
use loadlab_cpu::{Calibration, CpuList, Stopwatch, ThreadAccount, process};
use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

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
    results: Receiver<io::Result<Job>>,
    cancelled: Arc<AtomicBool>,
}

impl Spinner {
    pub(crate) fn start(
        cpus: CpuList,
        calibration: Calibration,
        activity: Arc<Activity>,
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
                let reporter = Reporter::new(activity, Worker::Thread(process::thread_id()));
                for task in queue {
                    // Pinning each time undoes a CPU hot-plug's or an administrator's change.
                    let account = cpus.pin_thread().and_then(|()| ThreadAccount::current());
                    let job = account.and_then(|account| {
                        reporter.during(|| run(task, calibration, &account, &reporter, &cancelled))
                    });
                    if finished.send(job).is_err() {
                        return;
                    }
                }
            })?;
        Ok(spinner)
    }

    /// Starts `task`, whose result will arrive on the returned channel.
    pub(crate) fn begin(&self, task: Spin) -> Receiver<io::Result<Job>> {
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

fn run(
    task: Spin,
    calibration: Calibration,
    account: &ThreadAccount,
    reporter: &Reporter,
    cancelled: &AtomicBool,
) -> io::Result<Job> {
    let started = Instant::now();
    let timeout_s = if let Spin::Work { timeout_s, .. } = task {
        timeout_s
    } else {
        None
    };
    let stopwatch = Stopwatch::start(account)?;
    let mut reported_s = stopwatch.start_cpu_s();
    let mut each_chunk = |cpu_s: f64| {
        if reporter.try_add_spin_cpu(cpu_s - reported_s) {
            reported_s = cpu_s;
        }
        let late = timeout_s.is_some_and(|limit_s| started.elapsed().as_secs_f64() > limit_s);
        if late || cancelled.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let flow = match task {
        Spin::CpuTime { nominal_s } => {
            calibration.spin_until(stopwatch.start_cpu_s() + nominal_s, &mut each_chunk)
        }
        Spin::Work { iterations, .. } => calibration.work(iterations, &mut each_chunk),
    };
    let timing = stopwatch.stop()?;
    let _ = each_chunk(loadlab_cpu::thread_cpu_s());
    Ok(Job {
        timing,
        status: if flow.is_break() {
            Status::Timeout
        } else {
            Status::Ok
        },
        cause: None,
    })
}
