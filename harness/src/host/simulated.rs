//! A host in virtual time. A task advances at 1/(1 + the contention that it feels), and nothing is
//! stolen.

use super::{Finished, Host, SampleSink, Stop, Task};
use crate::plan::{Pace, Playback};
use anyhow::anyhow;
use jiff::{SignedDuration, Timestamp};
use loadlab_console::interrupted;
use loadlab_cpu::Timing;
use loadlab_playback::curve::{Curve, slowdown};
use loadlab_spinserver::wire::{Job, Sample, Status};
use std::sync::Arc;

/// Integrals over the sample in progress.
#[derive(Debug, Default)]
struct Partial {
    run_queue: f64,
    contention: f64,
    own_s: f64,
}

/// The fluid model of a machine that plays a curve.
pub struct SimulatedHost {
    curve: Arc<Curve>,
    start_s: f64,
    cpu_count: usize,
    boost_s: f64,
    now_s: f64,
    sample_end_s: f64,
    partial: Partial,
    load_average: f64,
}

impl SimulatedHost {
    /// A host whose clock starts at the whole second `origin_s`.
    pub fn new(
        playback: Option<&Playback>,
        cpu_count: usize,
        boost_s: f64,
        origin_s: f64,
    ) -> anyhow::Result<Self> {
        let (curve, start_s) = match playback {
            Some(playback) => (Arc::clone(&playback.curve), playback.record.start_s),
            None => (Arc::new(Curve::constant(0.0)?), 0.0),
        };
        let (partial, sample_end_s) = (Partial::default(), origin_s + 1.0);
        Ok(SimulatedHost {
            curve,
            start_s,
            cpu_count,
            boost_s,
            now_s: origin_s,
            sample_end_s,
            partial,
            load_average: 0.0,
        })
    }

    /// Moves the clock to `until_s`, or until the `work_s` of a running task is done. Gives the
    /// work left.
    fn advance(
        &mut self,
        until_s: f64,
        mut work_s: Option<f64>,
        sink: SampleSink,
    ) -> Result<f64, Stop> {
        let (curve, began_s) = (Arc::clone(&self.curve), self.now_s);
        for (_, step) in curve.pieces(self.start_s + self.now_s) {
            let factor = slowdown(step.load, self.cpu_count);
            while self.now_s < step.end_s - self.start_s {
                if self.now_s >= until_s || work_s == Some(0.0) {
                    return Ok(work_s.unwrap_or(0.0));
                }
                let mut next_s = (step.end_s - self.start_s)
                    .min(self.sample_end_s)
                    .min(until_s);
                if let Some(left_s) = &mut work_s {
                    let pace = Pace::new(factor, self.boost_s, self.now_s - began_s);
                    let done_s = self.now_s + pace.time_for(*left_s);
                    *left_s = if done_s <= next_s {
                        0.0
                    } else {
                        pace.work_left(*left_s, next_s - self.now_s, done_s - next_s)
                    };
                    next_s = next_s.min(done_s);
                    self.partial.own_s += next_s - self.now_s;
                }
                self.partial.run_queue += step.load * (next_s - self.now_s);
                self.partial.contention += (factor - 1.0) * (next_s - self.now_s);
                self.now_s = next_s;
                if self.now_s >= self.sample_end_s {
                    self.end_sample(sink)?;
                }
            }
        }
        unreachable!("a curve has no end")
    }

    fn end_sample(&mut self, sink: SampleSink) -> Result<(), Stop> {
        let Partial {
            run_queue,
            contention,
            own_s,
        } = std::mem::take(&mut self.partial);
        self.load_average = Sample::next_load_average(self.load_average, run_queue + own_s);
        sink(Sample {
            t_s: self.sample_end_s,
            run_queue,
            load_average: self.load_average,
            stolen: 0.0,
            contention,
        })?;
        self.sample_end_s += 1.0;
        if interrupted() {
            Err(Stop::Interrupted)
        } else {
            Ok(())
        }
    }
}

impl Host for SimulatedHost {
    fn now_s(&self) -> f64 {
        self.now_s
    }

    fn wait_until(&mut self, t_s: f64, sink: SampleSink) -> Result<(), Stop> {
        self.advance(t_s, None, sink).map(drop)
    }

    fn run(&mut self, task: &Task, sink: SampleSink) -> Result<Finished, Stop> {
        let (nominal_s, timeout_s) = match *task {
            Task::Spin { nominal_s } => (nominal_s, None),
            Task::Work {
                nominal_s,
                timeout_s,
                ..
            } => (nominal_s, timeout_s),
            Task::Command(_) => return Err(anyhow!("a real command cannot be simulated").into()),
        };
        let t_s = self.now_s;
        let left_s = self.advance(
            t_s + timeout_s.unwrap_or(f64::INFINITY),
            Some(nominal_s),
            sink,
        )?;
        let cpu_s = nominal_s - left_s;
        // The clock's rounding must not make an unloaded task seem to differ from its nominal time.
        let wait_s = Some(self.now_s - t_s - cpu_s)
            .filter(|wait_s| *wait_s > 8.0 * f64::EPSILON * self.now_s)
            .unwrap_or(0.0);
        let timing = Timing {
            wall_s: cpu_s + wait_s,
            cpu_s,
            wait_s,
            stolen_s: 0.0,
        };
        let status = if left_s > 0.0 {
            Status::Timeout
        } else {
            Status::Ok
        };
        // Virtual time starts in 1970, so that the same seed gives the same file.
        let started_at = Timestamp::UNIX_EPOCH + SignedDuration::from_micros((t_s * 1e6) as i64);
        Ok(Finished {
            t_s,
            started_at,
            ran: Job {
                timing,
                status,
                cause: None,
            }
            .into(),
        })
    }

    fn cpu_count(&self) -> usize {
        self.cpu_count
    }

    fn boot_id(&self) -> Option<&str> {
        None
    }

    fn reconnect(&mut self) -> Result<(), Stop> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use loadlab_playback::curve::Step;

    fn host(cpu_count: usize) -> SimulatedHost {
        let curve = Curve::try_from(Vec::from(
            [(1.0, 0.0), (2.5, 2.0), (4.0, 1.0)].map(Step::from),
        ))
        .unwrap();
        SimulatedHost {
            curve: Arc::new(curve),
            ..SimulatedHost::new(None, cpu_count, 0.0, 0.0).unwrap()
        }
    }

    #[test]
    fn a_task_integrates_the_load_that_it_meets() {
        let (mut host, mut samples) = (host(1), Vec::new());
        let mut sink = |sample| {
            samples.push(sample);
            Ok(())
        };
        host.wait_until(0.5, &mut sink).unwrap();
        // 0.5 s of work alone, 0.5 s at a third, 0.75 s at a half, then 0.25 s alone as the curve
        // loops.
        let finished = host.run(&Task::Spin { nominal_s: 2.0 }, &mut sink).unwrap();
        assert!((finished.ran.job.timing.wall_s - 3.75).abs() < 1e-12);
        assert_eq!(
            samples
                .iter()
                .map(|s| (s.t_s, s.contention))
                .collect::<Vec<_>>(),
            [(1.0, 0.0), (2.0, 2.0), (3.0, 1.5), (4.0, 1.0)]
        );
        assert!((samples[0].load_average - 0.5 * (1.0 - (-0.2_f64).exp())).abs() < 1e-12);
    }

    #[test]
    fn spare_cpus_absorb_load_and_timeouts_cut_work() {
        let job = |cpus, timeout_s| {
            host(cpus)
                .run(
                    &Task::Work {
                        nominal_s: 3.0,
                        iterations: 1,
                        timeout_s,
                    },
                    &mut |_| Ok(()),
                )
                .unwrap()
                .ran
                .job
        };
        assert_eq!(job(3, None).timing.wall_s, 3.0);
        let cut = job(1, Some(2.5));
        assert_eq!(cut.status, Status::Timeout);
        assert!((cut.timing.wall_s - 2.5).abs() < 1e-12 && (cut.timing.cpu_s - 1.5).abs() < 1e-12);
    }

    #[test]
    fn a_boosted_task_takes_as_long_as_small_steps_say() {
        for (boost_s, nominal_s) in [(4.5, 0.1), (4.5, 7.0), (0.01, 3.0), (1e9, 3.0)] {
            let mut host = SimulatedHost { boost_s, ..host(1) };
            host.wait_until(1.2, &mut |_| Ok(())).unwrap();
            let (step_s, mut age_s, mut done_s) = (1e-5, 0.0, 0.0);
            while done_s < nominal_s {
                let load = host.curve.mean(1.2 + age_s, 1.2 + age_s + step_s);
                done_s += step_s / (1.0 + load * (1.0 - f64::exp(-age_s / boost_s)));
                age_s += step_s;
            }
            let finished = host
                .run(&Task::Spin { nominal_s }, &mut |_| Ok(()))
                .unwrap();
            assert!(
                (finished.ran.job.timing.wall_s - age_s).abs() < 1e-4,
                "{boost_s} {nominal_s}"
            );
        }
    }
}
