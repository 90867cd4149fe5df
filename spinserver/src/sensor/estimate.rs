//! From the kernel's totals to a load sample.

use super::brief_jobs;
use super::census::Census;
use super::hidden_weight::{HiddenWeight, Progress};
use super::meter::Growth;
use super::share::Competitor;
use super::unseen::UnseenTracker;
use crate::wire::Sample;

/// Stolen time comes in 10 ms ticks, so its share is taken over at least this much wanted time,
/// made up from the periods before.
const STOLEN_POOL_S: f64 = 0.25;
/// The part of that estimate which an idle period forgets.
const STOLEN_DECAY: f64 = 0.1;
/// Keeps the contention finite.
const MAX_STOLEN: f64 = 0.95;
/// CPUs that were idle for less than this share of one were full.
const MAX_IDLE: f64 = 0.05;
/// A task makes the neighbours that sleep look up to an eighth busier, which is no fault of the sensor.
const AGREEING: f64 = 1.15;

/// One period, as each kind of reader needs it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Estimate {
    /// Without the own tasks.
    pub(super) sample: Sample,
    /// With them as load, as the next to come would meet it.
    pub(super) with_own: Sample,
    /// The contention of `sample`, except that own tasks which belie the sensor do not correct it. An
    /// advisor learns the sensor's error from that difference.
    pub(super) uncorrected: f64,
    /// The measured CPUs that hidden load kept busy.
    pub(super) hidden_cpus: f64,
    pub(super) is_up_to_balancer: bool,
    pub(super) meets_brief_jobs: bool,
    /// The CPUs that are not measured, and the mean number of runnable threads on them.
    pub(super) other_cpu_count: usize,
    pub(super) other_run_queue: f64,
}

/// As a kernel that keeps stolen time apart would have told it. Otherwise it would count twice.
fn without_hidden_steal(mut growth: Growth, stolen_share: f64) -> Growth {
    if growth.steal_is_hidden {
        let neighbours = growth.neighbours.iter_mut();
        let runs_s = neighbours
            .map(|neighbour| &mut neighbour.times.run_s)
            .chain(growth.other_cpus.as_mut().map(|others| &mut others.run_s))
            .chain([
                &mut growth.foreign_threads.run_s,
                &mut growth.own_threads.run_s,
                &mut growth.probes.run_s,
                &mut growth.own.spin_cpu_s,
            ]);
        runs_s.for_each(|run_s| *run_s *= 1.0 - stolen_share);
    }
    growth
}

fn contention(speed: f64) -> f64 {
    (speed.recip() - 1.0).max(0.0)
}

#[derive(Debug, Default)]
pub(super) struct Estimator {
    stolen: f64,
    load_average: f64,
    unseen: UnseenTracker,
    pub(super) hidden_weight: HiddenWeight,
}

impl Estimator {
    pub(super) fn estimate(&mut self, t_s: f64, growth: &Growth) -> Estimate {
        self.update_stolen(growth);
        let (growth, stolen) = (
            &without_hidden_steal(growth.clone(), self.stolen),
            self.stolen,
        );
        let Growth { elapsed_s, own, .. } = *growth;
        let unseen = self.unseen.next(growth);
        let foreign_s = growth.foreign_threads.runnable_s(stolen) + unseen.here.runnable_s(stolen);
        let run_queue = foreign_s / elapsed_s;
        let own_queue = if own.ran_command {
            growth.own_threads.runnable_s(stolen) / elapsed_s
        } else {
            own.spin_wall_s / elapsed_s
        };
        self.load_average = Sample::next_load_average(self.load_average, run_queue + own_queue);

        let mut census = unseen.census(growth, stolen);
        self.learn(t_s, growth, &census);
        let weight = self.hidden_weight.at(t_s);
        let sensed = (1.0 - stolen) / census.slowdown(weight);
        // A running task keeps the others runnable for longer, which inflates the run queue. Its
        // own progress is exact, so that stands for the part of the period in which it ran.
        let met = own.lone_spin_speed().unwrap_or(sensed);
        let speed = sensed + own_queue.min(1.0) * (met - sensed);
        let agrees = sensed.max(met) <= AGREEING * sensed.min(met);
        let sample = Sample {
            t_s,
            run_queue,
            load_average: self.load_average,
            stolen,
            contention: contention(speed),
        };
        let other_cpu_count = (growth.other_cpus.as_ref()).map_or(0, |others| others.cpus.count());
        let other_run_queue = match other_cpu_count {
            0 => 0.0,
            _ => (census.runnable() - run_queue).max(0.0),
        };
        let ended_cpus = unseen.here.run_s / elapsed_s - census.hidden.running;
        let meets_brief_jobs = brief_jobs::are_in_the_way(growth, ended_cpus, sensed);
        let mut with_own = sample;
        if own_queue > 0.0 {
            let own_tasks = Competitor::several(growth.task.clone(), own_queue, own_queue * met);
            census.others.extend(own_tasks);
            with_own.run_queue += own_queue;
            with_own.contention = contention((1.0 - stolen) / census.slowdown(weight));
        }
        Estimate {
            sample,
            with_own,
            uncorrected: contention(if agrees { speed } else { sensed }),
            hidden_cpus: census.hidden.running,
            is_up_to_balancer: census.is_up_to_balancer(),
            meets_brief_jobs,
            other_cpu_count,
            other_run_queue,
        }
    }

    /// Own tasks serve as probes of hidden load, at no cost.
    fn learn(&mut self, t_s: f64, growth: &Growth, census: &Census) {
        let Growth { elapsed_s, own, .. } = *growth;
        if own.lone_spin_speed().is_some() {
            self.hidden_weight.add(Progress {
                cpu_s: own.spin_cpu_s / (1.0 - self.stolen),
                wall_s: own.spin_wall_s,
            });
        }
        if !own.ran_command && own.spin_wall_s < elapsed_s / 2.0 && growth.probes.run_s == 0.0 {
            let is_full = growth.cpus.idle_s < MAX_IDLE * elapsed_s;
            self.hidden_weight.settle(t_s, census, is_full);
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
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sensor::activity::OwnWork;
    use crate::sensor::meter::{EndedChildren, Neighbour, OtherCpus};
    use crate::sensor::share::tests::{on, weighing};
    use loadlab_cpu::{CpuTimes, SchedStat};

    fn times(busy_s: f64, stolen_s: f64) -> CpuTimes {
        CpuTimes {
            busy_s,
            stolen_s,
            idle_s: 1.0 - busy_s - stolen_s,
        }
    }

    /// On CPU 0, where the visible threads are the task's equals.
    fn second(busy_s: f64, stolen_s: f64, run_s: f64, wait_s: f64) -> Growth {
        let foreign_threads = SchedStat { run_s, wait_s };
        Growth {
            elapsed_s: 1.0,
            cpus: times(busy_s, stolen_s),
            steal_is_hidden: false,
            queue_wait_s: None,
            foreign_threads,
            niced_wait_s: 0.0,
            own_threads: SchedStat::default(),
            probes: SchedStat::default(),
            own: OwnWork::default(),
            task: on("0"),
            neighbours: Vec::from_iter((run_s > 0.0).then(|| Neighbour {
                scheduling: on("0"),
                times: foreign_threads,
            })),
            ended_children: Vec::new(),
            started_count: 0,
            other_cpus: None,
            isolated_cpus: Vec::new(),
        }
    }

    /// With an own task that spins throughout, and gets `cpu_s`.
    fn spinning(cpu_s: f64, growth: Growth) -> Growth {
        let own = OwnWork {
            spin_wall_s: 1.0,
            spin_cpu_s: cpu_s,
            ..OwnWork::default()
        };
        Growth { own, ..growth }
    }

    fn after(estimator: &mut Estimator, growth: &Growth) -> Estimate {
        let estimates = (0..200).map(|_| estimator.estimate(0.0, growth));
        estimates.reduce(|_, later| later).unwrap()
    }

    fn steady(growth: &Growth) -> Sample {
        after(&mut Estimator::default(), growth).sample
    }

    #[track_caller]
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
        let growth = spinning(2.0 / 3.0, second(1.0, 0.0, 1.0 / 3.0, 1.0 / 3.0));
        assert_near(steady(&growth), [2.0 / 3.0, 5.0 / 3.0, 0.5]);
    }

    #[test]
    fn a_served_task_is_load_to_the_next_and_shows_where_the_sensor_errs() {
        let estimate = |growth| after(&mut Estimator::default(), &growth);
        let alone = estimate(spinning(1.0, second(1.0, 0.0, 0.0, 0.0)));
        assert_near(alone.sample, [0.0, 1.0, 0.0]);
        assert_near(alone.with_own, [1.0, 1.0, 1.0]);
        // As under a quota that a container does not show.
        let throttled = estimate(spinning(0.4, second(0.4, 0.0, 0.0, 0.0)));
        assert_near(throttled.sample, [0.0, 1.0, 1.5]);
        assert!(throttled.uncorrected < 1e-9);
    }

    #[test]
    fn processes_that_have_ended_count_as_their_parent_would() {
        let with_parent = |weight, mut growth: Growth| {
            growth.ended_children.push(EndedChildren {
                scheduling: weighing(weight, on("0")),
                cpu_s: 0.75,
                at_once: 3,
                seen_run_s: 0.1,
            });
            steady(&growth)
        };
        assert_near(with_parent(1.0, second(0.6, 0.0, 0.0, 0.0)), [0.6; 3]);
        assert_near(with_parent(1.0, second(1.0, 0.0, 0.25, 0.5)), [3.0; 3]);
        assert_near(
            with_parent(0.1, second(0.6, 0.0, 0.0, 0.0)),
            [0.6, 0.6, 0.06],
        );
    }

    #[test]
    fn a_starved_neighbour_does_not_turn_unseen_threads_into_a_crowd() {
        let mut growth = second(1.0, 0.0, 0.02, 0.98);
        growth.neighbours[0].scheduling = weighing(0.02, on("0"));
        growth.niced_wait_s = 0.98 * 0.98;
        let hidden = steady(&growth);
        assert!((2.0..3.0).contains(&hidden.run_queue), "{hidden:?}");

        growth.ended_children.push(EndedChildren {
            scheduling: on("0"),
            cpu_s: 0.98,
            at_once: 1,
            seen_run_s: 0.1,
        });
        let script = steady(&growth);
        assert!((script.run_queue - 2.0).abs() < 1e-9, "{script:?}");
        assert!((script.contention - 1.02).abs() < 0.01, "{script:?}");

        // Another parent's brief job is no second one of the script.
        growth.ended_children.push(EndedChildren {
            scheduling: weighing(0.01, on("0")),
            cpu_s: 0.01,
            at_once: 1,
            seen_run_s: 0.1,
        });
        let both = steady(&growth);
        assert!((both.contention - 1.02).abs() < 0.05, "{both:?}");
    }

    #[test]
    fn brief_jobs_are_noted_only_where_they_would_slow_a_task() {
        let meets = |scheduling, seen_run_s, started_count| {
            let jobs = EndedChildren {
                scheduling,
                cpu_s: 0.95,
                at_once: 1,
                seen_run_s,
            };
            let growth = Growth {
                ended_children: vec![jobs],
                started_count,
                ..second(1.0, 0.0, 0.05, 0.15)
            };
            after(&mut Estimator::default(), &growth).meets_brief_jobs
        };
        assert!(meets(on("0"), 0.001, 500));
        // A long job that has only just started, and long jobs on a machine that starts many others.
        assert!(!meets(on("0"), 0.001, 10));
        assert!(!meets(on("0"), 0.05, 500));
        assert!(!meets(on("1"), 0.001, 500));
        assert!(!meets(weighing(0.015, on("0")), 0.001, 500));
    }

    #[test]
    fn a_brief_wait_here_says_little_of_the_short_jobs_on_other_cpus() {
        // A build keeps 30 of 64 CPUs busy, and hardly touches the measured one.
        let mut growth = second(0.05, 0.0, 0.0, 0.0);
        growth.queue_wait_s = Some(0.15);
        growth.other_cpus = Some(OtherCpus {
            cpus: "1-63".parse().unwrap(),
            times: CpuTimes {
                busy_s: 30.0,
                idle_s: 33.0,
                stolen_s: 0.0,
            },
            run_s: 0.0,
        });
        growth.ended_children.push(EndedChildren {
            scheduling: on("0-63"),
            cpu_s: 30.05,
            at_once: 30,
            seen_run_s: 0.1,
        });
        assert_near(steady(&growth), [0.2, 0.2, 0.0]);
    }

    #[test]
    fn interrupts_on_another_cpu_are_no_load_beside_short_jobs_that_are_pinned_here() {
        let mut growth = second(1.0, 0.0, 0.0, 0.0);
        growth.other_cpus = Some(OtherCpus {
            cpus: "1".parse().unwrap(),
            times: times(0.3, 0.0),
            run_s: 0.0,
        });
        growth.ended_children.push(EndedChildren {
            scheduling: weighing(0.015, on("0")),
            cpu_s: 0.98,
            at_once: 1,
            seen_run_s: 0.1,
        });
        assert_near(steady(&growth), [1.0, 1.0, 0.015]);
    }

    #[test]
    fn hidden_threads_count_as_equals_until_more_is_known() {
        assert_near(steady(&second(0.6, 0.0, 0.0, 0.0)), [0.6; 3]);
        let two = Growth {
            queue_wait_s: Some(1.0),
            ..second(1.0, 0.0, 0.0, 0.0)
        };
        assert_near(steady(&two), [2.0; 3]);
    }

    #[test]
    fn a_probe_or_a_task_weighs_hidden_threads() {
        let full = second(1.0, 0.0, 0.0, 0.0);
        for (slowdown, is_probe) in [(4.0, true), (1.04, true), (4.0, false)] {
            let mut estimator = Estimator::default();
            after(&mut estimator, &full);
            assert!(estimator.hidden_weight.wants_probe(0.0));
            let mut disturbed = spinning(1.0 / slowdown, full.clone());
            if is_probe {
                let (cpu_s, wall_s) = (0.1, 0.1 * slowdown);
                estimator.hidden_weight.add(Progress { cpu_s, wall_s });
                disturbed = full.clone();
                (disturbed.probes.run_s, disturbed.probes.wait_s) = (cpu_s, wall_s - cpu_s);
            }
            let during = estimator.estimate(0.0, &disturbed).sample;
            assert!(!is_probe || (during.run_queue - 1.0).abs() < 1e-9);
            let found = 1.0 + estimator.estimate(0.0, &full).sample.contention;
            assert!((found / slowdown - 1.0).abs() < 0.005, "{found}");
            assert!(!estimator.hidden_weight.wants_probe(1.0));
        }
    }

    #[test]
    fn a_probe_counts_for_nothing_if_the_hidden_load_left_meanwhile() {
        let (mut estimator, full) = (Estimator::default(), second(1.0, 0.0, 0.0, 0.0));
        after(&mut estimator, &full);
        estimator.hidden_weight.add(Progress {
            cpu_s: 0.1,
            wall_s: 0.1,
        });
        estimator.estimate(0.0, &second(0.0, 0.0, 0.0, 0.0));
        assert_near(after(&mut estimator, &full).sample, [1.0; 3]);
    }

    #[test]
    fn visible_load_is_never_probed() {
        let mut estimator = Estimator::default();
        after(&mut estimator, &second(1.0, 0.0, 1.0, 2.0));
        assert!(!estimator.hidden_weight.wants_probe(0.0));
    }

    #[test]
    fn a_neighbour_that_may_move_does_so_only_to_an_idle_cpu() {
        let beside = |busy_elsewhere_s| {
            let mut growth = second(1.0, 0.0, 1.0, 0.0);
            growth.neighbours[0].scheduling = on("0-1");
            growth.other_cpus = Some(OtherCpus {
                cpus: "1".parse().unwrap(),
                times: times(busy_elsewhere_s, 0.0),
                run_s: 0.0,
            });
            after(&mut Estimator::default(), &growth)
        };
        assert_near(beside(0.0).sample, [1.0, 1.0, 0.0]);
        assert_near(beside(1.0).sample, [1.0, 1.0, 0.5]);
        assert!(!beside(0.0).is_up_to_balancer && beside(1.0).is_up_to_balancer);
    }

    #[test]
    fn one_stolen_tick_on_an_idle_cpu_is_not_a_crisis() {
        let estimate = Estimator::default().estimate(0.0, &second(0.0, 0.01, 0.0, 0.0));
        assert!(estimate.sample.contention < 0.05);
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
