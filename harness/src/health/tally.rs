//! Sums a live host's rows, to tell whether anything but the trace has slowed its tasks.

use super::checks::{self, MAX_FOREIGN_LOAD, MAX_STOLEN_SHARE};
use crate::experiment::{Experiment, Protocol};
use crate::store::{HostRecord, LoadRow, StolenTime, TaskRow};
use loadlab_cpu::machine::{Hidden, Machine};
use loadlab_playback::curve::slowdown;

/// The most that a running task adds to the run queue of the thread that plays a fraction.
const TASK_INFLATION: f64 = 0.17;
/// A run that is being spoilt says so after this many samples, and not only hours later.
const EARLY_SAMPLES: u64 = 60;
/// Starts what it then says.
pub(super) const EARLY: &str = "early in the run, ";
/// With less time in tasks than this, they may have missed the steal by luck.
const TELLING_TASKS_S: f64 = 10.0;

/// The sums of one host's rows.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct HostTally {
    samples: u64,
    target: Option<f64>,
    run_queue: f64,
    sensed_stolen: f64,
    stolen: StolenTime,
    wall_s: f64,
}

impl HostTally {
    pub(super) fn add_load(&mut self, row: &LoadRow) {
        self.samples += 1;
        self.target = row.target.map(|target| target + self.target.unwrap_or(0.0));
        self.run_queue += row.run_queue;
        self.sensed_stolen += row.stolen;
    }

    pub(super) fn add_task(&mut self, row: &TaskRow) {
        self.stolen.add(row);
        self.wall_s += row.actual_s;
    }

    fn mean(self, sum: f64) -> f64 {
        sum / self.samples.max(1) as f64
    }

    pub(super) fn warnings(self, experiment: &Experiment, host: &HostRecord) -> Vec<String> {
        let stolen = if experiment.times_commands() {
            self.stolen_from_commands(host.cpus.count())
        } else {
            self.stolen_from_spins(experiment.speed)
        };
        stolen
            .into_iter()
            .chain(self.mismatch(experiment.sharing()))
            .chain(self.misled_sensor(experiment.protocol, &host.machine))
            .collect()
    }

    /// A spin task wants the CPU throughout, so it is slowed by the whole stolen share.
    fn stolen_from_spins(self, speed: f64) -> Option<String> {
        let sensed = self.mean(self.sensed_stolen);
        let share = self.stolen.share().unwrap_or(sensed);
        let check = checks::stolen(share);
        if !check.is_ok() {
            return Some(check.detail);
        }
        let is_hidden = sensed > 2.0 * MAX_STOLEN_SHARE
            && sensed > 10.0 * share
            && self.wall_s / speed >= TELLING_TASKS_S;
        is_hidden.then(|| {
            format!(
                "/proc/stat showed {:.1}% stolen by the hypervisor, and the tasks' clocks only \
                 {:.1}%; `stolen_share` may be too low, so see `harness doctor`",
                sensed * 100.0,
                share * 100.0
            )
        })
    }

    /// A command may sleep, and steal only lengthens its time on the CPU and in the run queue.
    fn stolen_from_commands(self, cpu_count: usize) -> Option<String> {
        let lost_s = self.stolen.stolen_s() * slowdown(self.mean(self.run_queue), cpu_count);
        let effect = (lost_s / self.wall_s).min(self.stolen.share()?);
        (effect > MAX_STOLEN_SHARE).then(|| {
            format!(
                "about {:.1}% of the jobs' wall time was lost to time stolen by the hypervisor; \
                 use a dedicated machine or try later",
                effect * 100.0
            )
        })
    }

    /// What the sensor cannot weigh matters only where advisors go by other people's load.
    fn misled_sensor(self, protocol: Protocol, machine: &Machine) -> Option<String> {
        let sensed = self.mean(self.run_queue);
        if protocol == Protocol::Planetlab || self.target.is_some() {
            return None;
        }
        let has_load = sensed > MAX_FOREIGN_LOAD;
        if has_load && !checks::autogroup(machine).is_ok() {
            return Some(format!(
                "its sensor counted threads, and under autogroup or a CPU cgroup the foreign load \
                 of {sensed:.2} may have slowed tasks less or more than the advisors expected"
            ));
        }
        let hidden = checks::hidden_load(machine);
        let may_have_load = has_load || machine.hidden == Some(Hidden::ProcessesAndTime);
        (may_have_load && !hidden.is_ok()).then_some(hidden.detail)
    }

    /// Says so if the load that was sensed is not the load that was played, beside so many `tasks` at once.
    fn mismatch(self, tasks: usize) -> Option<String> {
        let (target, sensed) = (self.mean(self.target?), self.mean(self.run_queue));
        let verdict = if sensed > target * 1.1 + TASK_INFLATION * tasks as f64 + MAX_FOREIGN_LOAD {
            "other processes used its CPUs"
        } else if sensed < target * 0.8 - 0.05 {
            "playback fell short"
        } else {
            return None;
        };
        Some(format!(
            "the mean load was {sensed:.2} where {target:.2} was played: {verdict}; see \
             `harness doctor`"
        ))
    }
}

/// Judges a host once, early in its run.
#[derive(Debug, Default)]
pub struct EarlyCheck {
    tally: HostTally,
    is_done: bool,
}

impl EarlyCheck {
    pub fn see_load(&mut self, row: &LoadRow) {
        self.tally.add_load(row);
    }

    pub fn see_task(&mut self, row: &TaskRow) {
        self.tally.add_task(row);
    }

    /// The warnings, the first time that enough has been seen.
    pub fn take_warnings(&mut self, experiment: &Experiment, host: &HostRecord) -> Vec<String> {
        if self.is_done || self.tally.samples < EARLY_SAMPLES {
            return Vec::new();
        }
        self.is_done = true;
        let warnings = self.tally.warnings(experiment, host).into_iter();
        warnings.map(|text| format!("{EARLY}{text}")).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tally(run_queue: f64, cpu_s: f64, stolen_s: f64, wall_s: f64) -> HostTally {
        HostTally {
            samples: 1,
            run_queue,
            stolen: StolenTime::of_time(cpu_s, stolen_s),
            wall_s,
            ..HostTally::default()
        }
    }

    #[test]
    fn load_that_was_not_played_is_noticed() {
        let mismatch = |target, run_queue| {
            HostTally {
                target,
                ..tally(run_queue, 1.0, 0.0, 1.0)
            }
            .mismatch(1)
        };
        assert_eq!(
            (mismatch(Some(0.5), 0.67), mismatch(None, 3.0)),
            (None, None)
        );
        assert!(
            mismatch(Some(0.5), 1.5)
                .unwrap()
                .contains("other processes")
        );
        assert!(mismatch(Some(0.5), 0.1).unwrap().contains("fell short"));
    }

    #[test]
    fn steal_is_judged_by_what_it_does_to_the_wall_time() {
        let sleeping = tally(0.0, 1.6, 1.5, 100.0);
        assert_eq!(sleeping.stolen_from_commands(1), None);
        // Beside three others, each stolen second of its own stands for four of wall time.
        let busy = tally(3.0, 22.5, 2.5, 100.0);
        assert!(busy.stolen_from_commands(1).unwrap().contains("10.0%"));
        assert!(busy.stolen_from_spins(1.0).unwrap().contains("10.0%"));
    }

    #[test]
    fn steal_that_only_the_sensor_saw_is_reported() {
        let hidden = HostTally {
            sensed_stolen: 0.3,
            ..tally(0.0, 60.0, 0.004, 60.0)
        };
        assert!(
            hidden
                .stolen_from_spins(1.0)
                .unwrap()
                .contains("showed 30.0%")
        );
    }

    #[test]
    fn autogroup_is_named_only_where_it_can_mislead_an_advisor() {
        let warns = |protocol, autogroup, target, run_queue| {
            let mut machine = Machine::default();
            machine.autogroup = Some(autogroup);
            let tally = HostTally {
                samples: 1,
                target,
                run_queue,
                ..HostTally::default()
            };
            tally.misled_sensor(protocol, &machine).is_some()
        };
        assert!(warns(Protocol::Dinda, true, None, 0.5));
        assert!(!warns(Protocol::Planetlab, true, None, 0.5));
        assert!(!warns(Protocol::Dinda, false, None, 0.5));
        assert!(!warns(Protocol::Dinda, true, Some(0.5), 0.5));
        assert!(!warns(Protocol::Dinda, true, None, 0.01));
    }
}
