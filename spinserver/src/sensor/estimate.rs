//! From the kernel's totals to a load sample.

use super::activity::OwnWork;
use crate::wire::Sample;
use loadlab_cpu::{CpuTimes, SchedStat};
use loadlab_playback::curve::slowdown;

/// Stolen time comes in 10 ms ticks, so its share is taken over at least this much wanted time,
/// made up from the periods before.
const STOLEN_POOL_S: f64 = 0.25;
/// The part of that estimate which an idle period forgets.
const STOLEN_DECAY: f64 = 0.1;
/// Keeps the contention finite.
const MAX_STOLEN: f64 = 0.95;

/// The growth of every total over one period.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Growth {
    pub(super) elapsed_s: f64,
    pub(super) cpus: CpuTimes,
    /// Whether the threads' run times include what was stolen from them.
    pub(super) steal_is_hidden: bool,
    /// All waiting on the CPUs, where the kernel tells it.
    pub(super) queue_wait_s: Option<f64>,
    pub(super) foreign_threads: SchedStat,
    pub(super) own_threads: SchedStat,
    pub(super) own: OwnWork,
}

impl Growth {
    /// As a kernel that keeps stolen time apart would have told it. Otherwise it would count twice.
    fn without_hidden_steal(mut self, stolen_share: f64) -> Growth {
        if self.steal_is_hidden {
            self.foreign_threads.run_s *= 1.0 - stolen_share;
            self.own_threads.run_s *= 1.0 - stolen_share;
            self.own.spin_cpu_s *= 1.0 - stolen_share;
        }
        self
    }
}

#[derive(Debug, Default)]
pub(super) struct Estimator {
    cpu_count: usize,
    stolen: f64,
    load_average: f64,
    /// Busy time that no visible thread accounts for, within the error of the tick.
    unexplained_s: f64,
}

impl Estimator {
    pub(super) fn new(cpu_count: usize) -> Estimator {
        Estimator {
            cpu_count,
            ..Estimator::default()
        }
    }

    pub(super) fn sample(&mut self, t_s: f64, growth: &Growth) -> Sample {
        self.update_stolen(growth);
        let growth = &growth.without_hidden_steal(self.stolen);
        let Growth { elapsed_s, own, .. } = *growth;
        let foreign: SchedStat = [growth.foreign_threads, self.unseen(growth)]
            .into_iter()
            .sum();
        let run_queue = foreign.runnable_s(self.stolen) / elapsed_s;
        let own_s = if own.ran_command {
            growth.own_threads.runnable_s(self.stolen)
        } else {
            own.spin_wall_s
        };
        self.load_average =
            Sample::next_load_average(self.load_average, run_queue + own_s / elapsed_s);

        // A running task keeps the others runnable for longer, which inflates the run queue. Its
        // own progress is exact, so that stands for the part of the period in which it ran.
        let mut progress = (1.0 - self.stolen) / slowdown(run_queue, self.cpu_count);
        if own.spin_cpu_s > 0.0 && own.spin_wall_s > 0.0 && !own.ran_command {
            let part = (own.spin_wall_s / elapsed_s).min(1.0);
            progress += part * (own.spin_cpu_s / own.spin_wall_s - progress);
        }
        let contention = (progress.recip() - 1.0).max(0.0);
        Sample {
            t_s,
            run_queue,
            load_average: self.load_average,
            stolen: self.stolen,
            contention,
        }
    }

    fn update_stolen(&mut self, growth: &Growth) {
        let wanted_s = growth.cpus.busy_s + growth.cpus.stolen_s;
        let idle = (1.0 - wanted_s / growth.elapsed_s).max(0.0);
        let earlier_s =
            (STOLEN_POOL_S - wanted_s).max(0.0) * self.stolen * (1.0 - STOLEN_DECAY * idle);
        self.stolen =
            ((growth.cpus.stolen_s + earlier_s) / wanted_s.max(STOLEN_POOL_S)).min(MAX_STOLEN);
    }

    /// The time of threads that ended between two scans, or that this user may not see.
    fn unseen(&mut self, growth: &Growth) -> SchedStat {
        if growth.own.ran_command {
            // The command's own short-lived children cannot be told from other people's.
            return SchedStat::default();
        }
        let cpu_count = self.cpu_count as f64;
        let busy_s = growth.elapsed_s * cpu_count - growth.cpus.idle_s - growth.cpus.stolen_s;
        let slack_s = 2.0 * CpuTimes::TICK_S * cpu_count.sqrt();
        let owed_s =
            self.unexplained_s + busy_s - growth.foreign_threads.run_s - growth.own.spin_cpu_s;
        self.unexplained_s = owed_s.clamp(-slack_s, slack_s);
        let run_s = (owed_s - slack_s).max(0.0);
        let seen: SchedStat = [growth.foreign_threads, growth.own_threads]
            .into_iter()
            .sum();
        let wait_s = match growth.queue_wait_s {
            Some(all_s) if run_s > 0.0 => (all_s - seen.wait_s).max(0.0),
            // They are taken to have waited as long, for each second run, as the threads seen.
            _ => run_s * seen.wait_s / seen.run_s.max(CpuTimes::TICK_S),
        };
        SchedStat { run_s, wait_s }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn second(busy_s: f64, stolen_s: f64, run_s: f64, wait_s: f64) -> Growth {
        let cpus = CpuTimes {
            busy_s,
            stolen_s,
            idle_s: 1.0 - busy_s - stolen_s,
        };
        Growth {
            elapsed_s: 1.0,
            cpus,
            foreign_threads: SchedStat { run_s, wait_s },
            ..Growth::default()
        }
    }

    fn steady(growth: &Growth) -> Sample {
        let mut estimator = Estimator::new(1);
        (0..200)
            .map(|_| estimator.sample(0.0, growth))
            .reduce(|_, later| later)
            .unwrap()
    }

    fn assert_near(sample: Sample, [run_queue, load_average, contention]: [f64; 3]) {
        let errors = [
            sample.run_queue - run_queue,
            sample.load_average - load_average,
            sample.contention - contention,
        ];
        assert!(errors.iter().all(|error| error.abs() < 1e-9), "{sample:?}");
    }

    #[test]
    fn counts_waiting_and_stolen_time() {
        assert_near(steady(&second(0.0, 0.0, 0.0, 0.0)), [0.0, 0.0, 0.0]);
        assert_near(steady(&second(1.0, 0.0, 1.0, 2.0)), [3.0, 3.0, 3.0]);
        assert_near(steady(&second(0.8, 0.2, 0.8, 0.0)), [1.0, 1.0, 1.5]);
    }

    #[test]
    fn a_running_task_knows_better_than_the_run_queue() {
        let own = OwnWork {
            spin_wall_s: 1.0,
            spin_cpu_s: 2.0 / 3.0,
            ran_command: false,
        };
        let growth = Growth {
            own,
            ..second(1.0, 0.0, 1.0 / 3.0, 1.0 / 3.0)
        };
        assert_near(steady(&growth), [2.0 / 3.0, 5.0 / 3.0, 0.5]);
    }

    #[test]
    fn processes_that_have_ended_still_count() {
        assert_near(steady(&second(0.6, 0.0, 0.0, 0.0)), [0.6, 0.6, 0.6]);
        assert_near(steady(&second(1.0, 0.0, 0.25, 0.5)), [3.0, 3.0, 3.0]);
        assert_near(
            steady(&Growth {
                queue_wait_s: Some(1.0),
                ..second(1.0, 0.0, 0.0, 0.0)
            }),
            [2.0, 2.0, 2.0],
        );
    }

    #[test]
    fn one_stolen_tick_on_an_idle_cpu_is_not_a_crisis() {
        assert!(
            Estimator::new(1)
                .sample(0.0, &second(0.0, 0.01, 0.0, 0.0))
                .contention
                < 0.05
        );
    }

    #[test]
    fn steal_that_hides_in_run_times_counts_once() {
        let growth = Growth {
            steal_is_hidden: true,
            ..second(0.8, 0.2, 1.0, 0.0)
        };
        assert_near(steady(&growth), [1.0, 1.0, 1.5]);
    }
}
