//! Samples the real load on the measured CPUs, other people's processes included.
//!
//! `/proc/loadavg` is too coarse for that. Once a period, the `meter` reads the kernel's running
//! totals, and `activity` tells which part was the client's own work. `unseen` adds what no thread
//! accounts for, which completes a `census` of what a task would compete with. `share` gives the
//! slowdown that follows from that, and `estimate` makes a sample of it. Where load is hidden, a
//! `probe` measures its `hidden_weight`. `brief_jobs` finds load that the census may understate.

mod activity;
mod brief_jobs;
mod census;
mod estimate;
mod hidden_weight;
mod meter;
mod probe;
mod share;
mod unseen;

pub(crate) use activity::{Activity, Reporter, Worker};
pub(crate) use meter::Meter;
pub(crate) use probe::Prober;

use crate::task_log::TaskLog;
use crate::wire::{Event, History, Sample, Served};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use estimate::{Estimate, Estimator};
use loadlab_cpu::{CpuList, KernelAverages};
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// An hour at 1 Hz, which fits in one line of the protocol.
const HISTORY_SAMPLES: usize = 3600;
/// What the sensor cannot know is averaged over so many of the latest.
const LATE_SAMPLES: usize = 10;

/// A sampling thread, which stops when this is dropped.
pub(crate) struct Sensor {
    begin: Instant,
    period: Duration,
    history: Arc<Mutex<VecDeque<Estimate>>>,
    _stop: Sender<()>,
}

impl Sensor {
    /// Samples every `period` from `begin`.
    pub(crate) fn start(
        mut sampler: Sampler,
        begin: Instant,
        period: Duration,
        mut emit: impl FnMut(Event) + Send + 'static,
    ) -> io::Result<Sensor> {
        let (stop, stopped) = channel::bounded(0);
        let history = Arc::<Mutex<VecDeque<_>>>::default();
        let sensor = Sensor {
            begin,
            period,
            history: Arc::clone(&history),
            _stop: stop,
        };
        std::thread::Builder::new()
            .name("sensor".to_owned())
            .spawn(move || {
                let keep = |estimate: Estimate| {
                    let mut history = history.lock();
                    if history.len() == HISTORY_SAMPLES {
                        history.pop_front();
                    }
                    history.push_back(estimate);
                    drop(history);
                    emit(Event::Sample(estimate.sample));
                };
                if let Err(error) = sampler.run(begin, period, &stopped, keep) {
                    emit(Event::Failed {
                        cause: format!("the load sensor failed: {error}"),
                    });
                }
            })?;
        Ok(sensor)
    }

    pub(crate) fn history(&self) -> History {
        self.history_of(|estimate| estimate.sample)
    }

    /// The history in which the own tasks are load.
    pub(crate) fn history_with_own(&self) -> History {
        self.history_of(|estimate| estimate.with_own)
    }

    /// The history with the spins in `log`. Those of a busy spell that still lasts are load, and all
    /// earlier ones are tasks to learn from.
    pub(crate) fn served(&self, log: &TaskLog) -> Served {
        let since_begin_s = |moment: Instant| (moment - self.begin).as_secs_f64();
        let busy_from_s = log.busy_since().map_or(f64::INFINITY, since_begin_s);
        let mut tasks = log.spins(self.begin);
        let period_s = self.period.as_secs_f64();
        tasks.retain(|task| task.t_s + task.actual_s + period_s < busy_from_s);
        let history = self.history_of(|estimate| match estimate.sample {
            sample if sample.t_s > busy_from_s => estimate.with_own,
            sample => Sample {
                contention: estimate.uncorrected,
                ..sample
            },
        });
        let estimates = self.history.lock();
        let late = estimates.iter().rev().take(LATE_SAMPLES);
        let count = late.len().max(1) as f64;
        let earlier = late.clone().filter(|one| one.sample.t_s <= busy_from_s);
        let own_queue = earlier.map(|one| one.with_own.run_queue - one.sample.run_queue);
        Served {
            history,
            tasks,
            earlier_load: own_queue.sum::<f64>() / count,
            hidden_cpus: late.clone().map(|one| one.hidden_cpus).sum::<f64>() / count,
            other_cpu_count: estimates.back().map_or(0, |one| one.other_cpu_count),
            other_run_queue: late.clone().map(|one| one.other_run_queue).sum::<f64>() / count,
            averages: KernelAverages::now(),
            brief_jobs_share: late.clone().filter(|one| one.meets_brief_jobs).count() as f64
                / count,
            balanced_share: late.filter(|one| one.is_up_to_balancer).count() as f64 / count,
        }
    }

    fn history_of(&self, sample: impl Fn(&Estimate) -> Sample) -> History {
        History {
            period_s: self.period.as_secs_f64(),
            samples: self.history.lock().iter().map(sample).collect(),
        }
    }
}

/// What the sampling thread works with.
pub(crate) struct Sampler {
    pub(crate) meter: Meter,
    pub(crate) prober: Arc<Prober>,
    /// Whether these CPUs may be probed now.
    pub(crate) may_probe: fn(&CpuList) -> bool,
}

impl Sampler {
    fn run(
        &mut self,
        begin: Instant,
        period: Duration,
        stopped: &Receiver<()>,
        mut keep: impl FnMut(Estimate),
    ) -> io::Result<()> {
        let wait_until =
            |deadline| stopped.recv_deadline(deadline) == Err(RecvTimeoutError::Timeout);
        let (meter, mut estimator) = (&mut self.meter, Estimator::default());
        wait_until(begin);
        meter.growth()?;
        let mut done = 0_u64;
        while wait_until((begin + period.mul_f64((done + 1) as f64)).max(meter.at + period / 2)) {
            let (before, growth) = (meter.at, meter.growth()?);
            if let Some(progress) = self.prober.result(before..meter.at) {
                estimator.hidden_weight.add(progress);
            }
            // After a late wake-up every missed period gets the mean over all of them, so that
            // samples stay evenly spaced.
            let due = ((meter.at - begin).div_duration_f64(period) as u64).max(done + 1);
            let end_s = |index: u64| index as f64 * period.as_secs_f64();
            for index in done + 1..=due {
                keep(estimator.estimate(end_s(index), &growth));
            }
            done = due;
            if estimator.hidden_weight.wants_probe(end_s(done)) && (self.may_probe)(&meter.cpus) {
                self.prober.request();
            }
        }
        Ok(())
    }
}
