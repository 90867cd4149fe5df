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

/// Tasks that started at once, and advance alike.
#[derive(Debug, Clone, Copy)]
struct Running {
    count: usize,
    began_s: f64,
    /// Until the first of them is done.
    work_s: f64,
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

    /// Moves the clock to `until_s`, or until the work of what is `running` is done. Gives the
    /// work left.
    fn advance(
        &mut self,
        until_s: f64,
        running: Option<Running>,
        sink: SampleSink,
    ) -> Result<f64, Stop> {
        let (curve, mut work_s) = (
            Arc::clone(&self.curve),
            running.map(|running| running.work_s),
        );
        for (_, step) in curve.pieces(self.start_s + self.now_s) {
            let factor = slowdown(step.load, self.cpu_count);
            while self.now_s < step.end_s - self.start_s {
                if self.now_s >= until_s || work_s == Some(0.0) {
                    return Ok(work_s.unwrap_or(0.0));
                }
                let mut next_s = (step.end_s - self.start_s)
                    .min(self.sample_end_s)
                    .min(until_s);
                if let Some((left_s, Running { count, began_s, .. })) = work_s.as_mut().zip(running)
                {
                    let shared = slowdown(step.load + (count - 1) as f64, self.cpu_count);
                    let pace = Pace::new(shared, self.boost_s, self.now_s - began_s);
                    let done_s = self.now_s + pace.time_for(*left_s);
                    *left_s = if done_s <= next_s {
                        0.0
                    } else {
                        pace.work_left(*left_s, next_s - self.now_s, done_s - next_s)
                    };
                    next_s = next_s.min(done_s);
                    self.partial.own_s += count as f64 * (next_s - self.now_s);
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

    /// A task that started at `t_s` and ends now.
    fn finished(&self, t_s: f64, cpu_s: f64, status: Status) -> Finished {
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
        Finished {
            t_s,
            // Virtual time starts in 1970, so that the same seed gives the same file.
            started_at: Timestamp::UNIX_EPOCH + SignedDuration::from_micros((t_s * 1e6) as i64),
            ran: Job {
                timing,
                status,
                cause: None,
            }
            .into(),
        }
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

    fn run(&mut self, tasks: &[Task], sink: SampleSink) -> Result<Vec<Finished>, Stop> {
        let began_s = self.now_s;
        let limits = |task: &Task| match *task {
            Task::Spin { nominal_s } => Ok((nominal_s, f64::INFINITY)),
            Task::Work {
                nominal_s,
                timeout_s,
                ..
            } => Ok((nominal_s, began_s + timeout_s.unwrap_or(f64::INFINITY))),
            Task::Command(_) => Err(anyhow!("a real command cannot be simulated")),
        };
        let limits: Vec<_> = tasks.iter().map(limits).collect::<Result<_, _>>()?;
        let mut results: Vec<_> = tasks.iter().map(|_| None).collect();
        // Each task that is still running has had this much CPU time.
        let mut cpu_s = 0.0;
        loop {
            let running = || {
                limits
                    .iter()
                    .zip(&results)
                    .filter(|(_, result)| result.is_none())
            };
            let Some(least_s) = running()
                .map(|((nominal_s, _), _)| *nominal_s)
                .reduce(f64::min)
            else {
                return Ok(results.into_iter().flatten().collect());
            };
            let until_s = running()
                .map(|((_, deadline_s), _)| *deadline_s)
                .fold(f64::INFINITY, f64::min);
            let running = Running {
                count: running().count(),
                began_s,
                work_s: least_s - cpu_s,
            };
            cpu_s = least_s - self.advance(until_s, Some(running), sink)?;
            for (&(nominal_s, deadline_s), result) in limits.iter().zip(&mut results) {
                if cpu_s >= nominal_s {
                    result.get_or_insert_with(|| self.finished(began_s, cpu_s, Status::Ok));
                } else if self.now_s >= deadline_s {
                    result.get_or_insert_with(|| self.finished(began_s, cpu_s, Status::Timeout));
                }
            }
        }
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
        let finished = host
            .run(&[Task::Spin { nominal_s: 2.0 }], &mut sink)
            .unwrap()
            .remove(0);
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
                    &[Task::Work {
                        nominal_s: 3.0,
                        iterations: 1,
                        timeout_s,
                    }],
                    &mut |_| Ok(()),
                )
                .unwrap()
                .remove(0)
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
                .run(&[Task::Spin { nominal_s }], &mut |_| Ok(()))
                .unwrap()
                .remove(0);
            assert!(
                (finished.ran.job.timing.wall_s - age_s).abs() < 1e-4,
                "{boost_s} {nominal_s}"
            );
        }
    }
}
