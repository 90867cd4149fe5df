//! Judges whether a machine is fit for an experiment. Each finding that is not `ok` has a remedy.

use loadlab_cpu::machine::{CoreKind, Machine};
use loadlab_cpu::{CpuList, StealAccounting, Timing};
use serde::Serialize;

/// Above this stolen share, results say more about the hypervisor than about the load.
pub(super) const MAX_STOLEN_SHARE: f64 = 0.05;
/// Above this mean run queue, other people's work shows in the results.
pub(super) const MAX_FOREIGN_LOAD: f64 = 0.1;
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
    let spare = allowed.count().saturating_sub(measured.count());
    let finding = match (measured.count(), spare) {
        (1, 0) => format!("CPU {measured} is measured, and there is no other to use"),
        (_, 0) => format!("CPUs {measured} are measured, and there is no other to use"),
        (1, _) => format!("CPU {measured} is measured, which leaves {spare} for the harness"),
        (_, _) => format!("CPUs {measured} are measured, which leaves {spare} for the harness"),
    };
    let remedy =
        "the harness and the sensor compete with the tasks, so free another CPU if you can";
    Check::new("cpus", spare > 0, finding, remedy)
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

pub fn core_kind(machine: &Machine) -> Check {
    let finding = match machine.core_kind {
        Some(CoreKind::Performance) => "the measured CPUs are performance cores",
        Some(CoreKind::Efficiency) => {
            "the measured CPUs are efficiency cores, which are slower than the others"
        }
        Some(_) => "`cpus` mixes kinds of core, such as performance and efficiency cores",
        None => "the processor is not known to have cores of several kinds",
    };
    Check::new(
        "core-kind",
        machine.core_kind != Some(CoreKind::Mixed),
        finding.to_owned(),
        "a job's time will depend on where it lands, so choose `cpus` of one kind",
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
    let finding = machine
        .quota_cpus
        .map_or("there is no cgroup CPU quota".to_owned(), |quota| {
            format!("the cgroup quota is {quota} CPUs")
        });
    Check::new(
        "cgroup-quota",
        !machine.throttles(measured),
        finding,
        "throttling will stall tasks; raise the quota above the number of measured CPUs",
    )
}

/// Whether the kernel shares the CPU out among logins or cgroups, and not among threads.
pub(super) fn schedules_groups(machine: &Machine) -> bool {
    !autogroup(machine).is_ok()
}

/// The harness starts playback and tasks in one scheduling group, so groups only affect foreign
/// load.
pub fn autogroup(machine: &Machine) -> Check {
    let effect = "a run's own playback is unaffected, but load from other";
    let trust = "trust task times over `contention`";
    // A CPU cgroup takes the place of autogroup for the threads in it.
    if let Some(group) = &machine.cpu_cgroup {
        let finding = format!("autogroup does not apply, since this is in the CPU cgroup {group}");
        let remedy =
            format!("{effect} cgroups may slow a task by less than the sensor says; {trust}");
        return Check::new("autogroup", false, finding, &remedy);
    }
    let on = machine.autogroup == Some(true);
    let finding = format!("autogroup scheduling is {}", if on { "on" } else { "off" });
    let remedy = format!(
        "{effect} logins slows a task by less than the sensor says; ask for \
         kernel.sched_autogroup_enabled=0, or {trust}"
    );
    Check::new("autogroup", !on, finding, &remedy)
}

/// Which kind of kernel it is. Without a hypervisor, that does not matter.
pub fn steal_accounting(machine: &Machine) -> Check {
    let finding = match machine.steal_accounting {
        Some(StealAccounting::Separate) => {
            "this kernel keeps stolen time out of a thread's CPU clock \
             (CONFIG_PARAVIRT_TIME_ACCOUNTING)"
        }
        Some(StealAccounting::InCpuClock) => {
            "this kernel counts stolen time as CPU time, as one without \
             CONFIG_PARAVIRT_TIME_ACCOUNTING does"
        }
        None => {
            "the kernel's configuration does not tell whether CPU time includes stolen \
             time, so each task is checked against /proc/stat"
        }
    };
    let is_sound = machine.steal_accounting != Some(StealAccounting::InCpuClock)
        || machine.virtualisation.as_deref() == Some("none");
    let remedy = "it is taken from /proc/stat instead, in ticks of 10 ms; keep tasks well above \
         that, or use a kernel with that option";
    Check::new("steal-accounting", is_sound, finding.to_owned(), remedy)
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

#[cfg(test)]
mod tests {
    use super::*;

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
                core_kind(machine),
                governor(machine),
                steal_accounting(machine),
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
        poor.core_kind = Some(CoreKind::Mixed);
        poor.steal_accounting = Some(StealAccounting::InCpuClock);
        (poor.quota_cpus, poor.autogroup) = (Some(0.5), Some(true));
        assert!(
            checks(&poor, "1", 0.3, 2.0)
                .iter()
                .all(|check| !check.is_ok() && check.detail.contains("; "))
        );
    }

    #[test]
    fn a_cpu_cgroup_overrides_autogroup() {
        let mut machine = Machine::default();
        machine.cpu_cgroup = Some("/user.slice".to_owned());
        for enabled in [false, true] {
            machine.autogroup = Some(enabled);
            let check = autogroup(&machine);
            assert!(!check.is_ok() && check.detail.contains("CPU cgroup /user.slice"));
        }
    }
}
