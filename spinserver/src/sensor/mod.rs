//! Samples the real load on the measured CPUs, other people's processes included.
//!
//! `/proc/loadavg` is too coarse for that. A thread here reads the kernel's running totals once a
//! period, `activity` tells which part was the client's own work, and `estimate` makes a sample of
//! the rest.

mod activity;
mod estimate;

pub(crate) use activity::{Activity, Reporter, Worker};

use crate::wire::{Event, History, Sample};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use estimate::{Estimator, Growth};
use loadlab_cpu::{CpuList, CpuTimes, StealCheck, ThreadScanner};
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// An hour at 1 Hz, which fits in one line of the protocol.
const HISTORY_SAMPLES: usize = 3600;

/// A sampling thread, which stops when this is dropped.
pub(crate) struct Sensor {
    period: Duration,
    history: Arc<Mutex<VecDeque<Sample>>>,
    _stop: Sender<()>,
}

impl Sensor {
    /// Samples every `period` from `begin`.
    pub(crate) fn start(
        mut probe: Probe,
        begin: Instant,
        period: Duration,
        mut emit: impl FnMut(Event) + Send + 'static,
    ) -> io::Result<Sensor> {
        let (stop, stopped) = channel::bounded(0);
        let history = Arc::<Mutex<VecDeque<_>>>::default();
        let sensor = Sensor {
            period,
            history: Arc::clone(&history),
            _stop: stop,
        };
        std::thread::Builder::new()
            .name("sensor".to_owned())
            .spawn(move || {
                let keep = |sample| {
                    let mut history = history.lock();
                    if history.len() == HISTORY_SAMPLES {
                        history.pop_front();
                    }
                    history.push_back(sample);
                    drop(history);
                    emit(Event::Sample(sample));
                };
                if let Err(error) = probe.run(begin, period, &stopped, keep) {
                    emit(Event::Failed {
                        cause: format!("the load sensor failed: {error}"),
                    });
                }
            })?;
        Ok(sensor)
    }

    pub(crate) fn history(&self) -> History {
        History {
            period_s: self.period.as_secs_f64(),
            samples: self.history.lock().iter().copied().collect(),
        }
    }
}

/// The kernel's totals as last read.
pub(crate) struct Probe {
    cpus: CpuList,
    steal: Arc<StealCheck>,
    own: Arc<Activity>,
    scanner: ThreadScanner,
    at: Instant,
    times: CpuTimes,
    queue_wait_s: Option<f64>,
}

impl Probe {
    /// It leaves out the work in `own`.
    pub(crate) fn new(
        cpus: CpuList,
        own: Arc<Activity>,
        steal: Arc<StealCheck>,
    ) -> io::Result<Probe> {
        let (scanner, times) = (ThreadScanner::new(cpus.clone())?, CpuTimes::read(&cpus)?);
        Ok(Probe {
            queue_wait_s: CpuTimes::queue_wait_s(&cpus),
            cpus,
            steal,
            own,
            scanner,
            at: Instant::now(),
            times,
        })
    }

    fn run(
        &mut self,
        begin: Instant,
        period: Duration,
        stopped: &Receiver<()>,
        mut keep: impl FnMut(Sample),
    ) -> io::Result<()> {
        let wait_until =
            |deadline| stopped.recv_deadline(deadline) == Err(RecvTimeoutError::Timeout);
        let mut estimator = Estimator::new(self.cpus.count());
        wait_until(begin);
        self.growth()?;
        let mut done = 0_u64;
        while wait_until((begin + period.mul_f64((done + 1) as f64)).max(self.at + period / 2)) {
            let growth = self.growth()?;
            // After a late wake-up every missed period gets the mean over all of them, so that
            // samples stay evenly spaced.
            let due = ((self.at - begin).div_duration_f64(period) as u64).max(done + 1);
            for index in done + 1..=due {
                keep(estimator.sample(index as f64 * period.as_secs_f64(), &growth));
            }
            done = due;
        }
        Ok(())
    }

    fn growth(&mut self) -> io::Result<Growth> {
        let (at, own, times) = (Instant::now(), self.own.take(), CpuTimes::read(&self.cpus)?);
        let queue_wait_s = self
            .queue_wait_s
            .and_then(|_| CpuTimes::queue_wait_s(&self.cpus));
        let (own_threads, foreign): (Vec<_>, Vec<_>) = self
            .scanner
            .scan()?
            .into_iter()
            .partition(|growth| self.own.owns(growth.thread));
        let growth = Growth {
            elapsed_s: (at - self.at).as_secs_f64(),
            cpus: times.since(self.times),
            steal_is_hidden: self.steal.is_hidden(),
            queue_wait_s: queue_wait_s
                .zip(self.queue_wait_s)
                .map(|(now, then)| now - then),
            foreign_threads: foreign.iter().map(|thread| thread.times).sum(),
            own_threads: own_threads.iter().map(|thread| thread.times).sum(),
            own,
        };
        (self.at, self.times, self.queue_wait_s) = (at, times, queue_wait_s);
        Ok(growth)
    }
}
