//! Judges whether a machine is fit for an experiment. Each finding that is not `ok` has a remedy.

use crate::store::LoadRow;
use loadlab_cpu::machine::Machine;
use loadlab_cpu::{CpuList, Timing};
use serde::Serialize;

/// Above this stolen share, results say more about the hypervisor than about the load.
const MAX_STOLEN_SHARE: f64 = 0.05;
/// Above this mean run queue, other people's work shows in the results.
const MAX_FOREIGN_LOAD: f64 = 0.1;
/// The most that a running task adds to the run queue of the thread that plays a fraction.
const TASK_INFLATION: f64 = 0.17;
/// The most by which a slowdown may miss 1 + load.
const MAX_SLOWDOWN_ERROR: f64 = 0.1;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Ok,
    Warn,
    Fail,
}

/// One finding.
#[derive(Debug, Serialize)]
pub struct Check {
    check: &'static str,
    status: Verdict,
    pub detail: String,
}

impl Check {
    fn new(check: &'static str, sound: bool, finding: String, remedy: &str) -> Check {
        let (status, detail) = if sound {
            (Verdict::Ok, finding)
        } else {
            (Verdict::Warn, format!("{finding}; {remedy}"))
        };
        Check {
            check,
            status,
            detail,
        }
    }

    /// A machine on which nothing can be measured.
    pub fn unusable(error: &anyhow::Error) -> Check {
        Check {
            check: "spinserver",
            status: Verdict::Fail,
            detail: format!("{error:#}"),
        }
    }

    pub fn is_ok(&self) -> bool {
        self.status == Verdict::Ok
    }
}

pub fn spare_cpu(measured: &CpuList, allowed: &CpuList) -> Check {
    let remedy =
        "the harness and the sensor share them with the tasks; leave another CPU free if you can";
    Check::new(
        "cpus",
        measured.count() < allowed.count(),
        format!("measuring CPUs {measured} of {allowed}"),
        remedy,
    )
}

pub fn smt(machine: &Machine) -> Check {
    let finding = match CpuList::try_from(machine.smt_siblings.clone()) {
        Ok(siblings) => format!("CPUs {siblings} share a core with the measured ones"),
        Err(_) => "no other CPU is known to share a core with the measured ones".to_owned(),
    };
    Check::new(
        "smt",
        machine.smt_siblings.is_empty(),
        finding,
        "work there slows fixed-work jobs unseen, so keep them idle",
    )
}

pub fn governor(machine: &Machine) -> Check {
    let steady = machine
        .governor
        .as_deref()
        .is_none_or(|governor| governor == "performance");
    let finding = machine.governor.as_ref().map_or(
        "the kernel does not control the CPU frequency".to_owned(),
        |governor| format!("the frequency governor is {governor}"),
    );
    Check::new(
        "governor",
        steady,
        finding,
        "fixed-work jobs will vary with it; ask for `cpupower frequency-set -g performance`",
    )
}

pub fn quota(machine: &Machine, measured: &CpuList) -> Check {
    let enough = machine
        .quota_cpus
        .is_none_or(|quota| quota > measured.count() as f64);
    let finding = machine
        .quota_cpus
        .map_or("there is no cgroup CPU quota".to_owned(), |quota| {
            format!("the cgroup quota is {quota} CPUs")
        });
    Check::new(
        "cgroup-quota",
        enough,
        finding,
        "throttling will stall tasks; raise the quota above the number of measured CPUs",
    )
}

/// The harness starts playback and tasks in one session, so autogroup only affects foreign load.
pub fn autogroup(machine: &Machine) -> Check {
    let on = machine.autogroup == Some(true);
    let remedy = "a run's own playback is unaffected, but load from other logins slows a task \
         by less than the sensor says; ask for kernel.sched_autogroup_enabled=0, or trust task \
         times over `contention`";
    Check::new(
        "autogroup",
        !on,
        format!("autogroup scheduling is {}", if on { "on" } else { "off" }),
        remedy,
    )
}

pub fn stolen(share: f64) -> Check {
    let finding = format!(
        "{:.1}% of CPU time was stolen by the hypervisor",
        share * 100.0
    );
    Check::new(
        "stolen-time",
        share <= MAX_STOLEN_SHARE,
        finding,
        "it slows tasks unforeseen; use a dedicated machine or try later",
    )
}

pub fn foreign_load(run_queue: f64) -> Check {
    let finding = format!("other processes put a load of {run_queue:.2} on the measured CPUs");
    Check::new(
        "foreign-load",
        run_queue <= MAX_FOREIGN_LOAD,
        finding,
        "it adds to any trace; stop them, or choose other CPUs",
    )
}

/// `timing` is of a task that should have been slowed `expected` times.
pub fn slowdown_law(timing: Timing, expected: f64) -> Check {
    let measured = timing.wall_s / (timing.cpu_s + timing.stolen_s);
    let finding = format!(
        "beside played load a task slowed {measured:.2}x, where the model says {expected:.2}x"
    );
    let remedy =
        "intervals will be biased; look for foreign load, a CPU quota or an unusual scheduler";
    Check::new(
        "slowdown-law",
        (measured / expected - 1.0).abs() <= MAX_SLOWDOWN_ERROR,
        finding,
        remedy,
    )
}

/// The sums of a host's load samples.
#[derive(Debug, Clone, Copy, Default)]
pub struct LoadTally {
    pub samples: u64,
    target: Option<f64>,
    run_queue: f64,
    stolen: f64,
}

impl LoadTally {
    pub fn add(&mut self, row: &LoadRow) {
        self.samples += 1;
        self.target = row.target.map(|target| target + self.target.unwrap_or(0.0));
        self.run_queue += row.run_queue;
        self.stolen += row.stolen;
    }

    pub fn stolen(self) -> Check {
        stolen(self.stolen / self.samples as f64)
    }

    /// Says so if the load that was sensed is not the load that was played.
    pub fn mismatch(self) -> Option<String> {
        let (target, sensed) = (
            self.target? / self.samples as f64,
            self.run_queue / self.samples as f64,
        );
        let verdict = if sensed > target * 1.1 + TASK_INFLATION + MAX_FOREIGN_LOAD {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn load_that_was_not_played_is_noticed() {
        let mismatch = |target, run_queue| {
            let mut tally = LoadTally::default();
            let host = String::new();
            tally.add(&LoadRow {
                host,
                t_s: 1.0,
                target,
                run_queue,
                load_average: 0.0,
                stolen: 0.0,
                contention: 0.0,
                segment: 0,
            });
            tally.mismatch()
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
    fn each_check_can_pass_and_warn() {
        let one = CpuList::single(1);
        let checks = |machine: &Machine, allowed: &str, share: f64, wall_s: f64| {
            let timing = Timing {
                wall_s,
                cpu_s: 0.8,
                wait_s: wall_s - 1.0,
                stolen_s: 0.2,
            };
            let fixed = [
                spare_cpu(&one, &allowed.parse().unwrap()),
                smt(machine),
                governor(machine),
                quota(machine, &one),
            ];
            fixed
                .into_iter()
                .chain([
                    autogroup(machine),
                    stolen(share),
                    foreign_load(share),
                    slowdown_law(timing, 2.5),
                ])
                .collect::<Vec<_>>()
        };
        assert!(
            checks(&Machine::default(), "0-1", 0.0, 2.5)
                .iter()
                .all(Check::is_ok)
        );
        let mut poor = Machine::default();
        (poor.smt_siblings, poor.governor) = (vec![5], Some("powersave".to_owned()));
        (poor.quota_cpus, poor.autogroup) = (Some(0.5), Some(true));
        assert!(
            checks(&poor, "1", 0.3, 2.0)
                .iter()
                .all(|check| !check.is_ok() && check.detail.contains("; "))
        );
    }
}
