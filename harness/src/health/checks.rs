//! Judges whether a machine is fit for an experiment. Each finding that is not `ok` has a remedy.

use loadlab_cpu::machine::{CoreKind, Hidden, Machine};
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

/// Whether some of the `measured` CPUs are SMT siblings of each other.
pub(super) fn shares_cores(machine: &Machine, measured: &CpuList) -> bool {
    let cores = machine.core_count;
    cores.is_some_and(|cores| cores < measured.count())
}

pub fn smt(machine: &Machine, measured: &CpuList) -> Check {
    if let Some(cores) = machine
        .core_count
        .filter(|_| shares_cores(machine, measured))
    {
        let finding = format!(
            "the {} measured CPUs are only {cores} core(s)",
            measured.count()
        );
        let remedy = "fixed-work jobs slow down unseen once every core is busy, so choose one CPU \
             of each core (`lscpu -e`)";
        return Check::new("smt", false, finding, remedy);
    }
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

pub fn turbo(machine: &Machine) -> Check {
    let finding = match machine.turbo {
        Some(true) => "turbo is on",
        Some(false) => "turbo is off",
        None => "the kernel does not control turbo",
    };
    Check::new(
        "turbo",
        machine.turbo != Some(true),
        finding.to_owned(),
        "fixed-work jobs will vary with heat and with the work on other cores; ask for \
         `intel_pstate/no_turbo` = 1 or `cpufreq/boost` = 0 in /sys/devices/system/cpu",
    )
}

pub fn isolated_cpus(machine: &Machine, measured: &CpuList) -> Check {
    let finding = match CpuList::try_from(machine.isolated_cpus.clone()) {
        Ok(cpus) => format!("the kernel moves no thread to or from the isolated CPUs {cpus}"),
        Err(_) => "no measured CPU is isolated".to_owned(),
    };
    Check::new(
        "isolated-cpus",
        machine.isolated_cpus.is_empty() || measured.count() == 1,
        finding,
        "tasks and played load stay wherever they start, so measure one such CPU at a time",
    )
}

pub fn hidden_load(machine: &Machine) -> Check {
    let (finding, remedy) = match machine.hidden {
        None => ("every process is visible", ""),
        Some(Hidden::Processes) => (
            "a container or `hidepid` hides other people's processes",
            "their load is weighed by a probe every 25 s or so, and only while it fills the CPUs; \
             run outside it if you can",
        ),
        Some(_) => (
            "lxcfs hides other people's processes, and may pass their CPU time off as idle",
            "`contention` can miss their load altogether; run outside the container if you can",
        ),
    };
    let is_sound = machine.hidden.is_none();
    Check::new("hidden-load", is_sound, finding.to_owned(), remedy)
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

/// The harness starts playback and tasks in one scheduling group, so groups only affect foreign
/// load.
pub fn autogroup(machine: &Machine) -> Check {
    let finding = match (&machine.cpu_cgroup, machine.autogroup) {
        // A CPU cgroup takes the place of autogroup for the threads in it.
        (Some(group), _) => {
            format!("autogroup does not apply, since this is in the CPU cgroup {group}")
        }
        (None, Some(true)) => "autogroup scheduling is on".to_owned(),
        (None, _) => "autogroup scheduling is off".to_owned(),
    };
    let has_groups = machine.cpu_cgroup.is_some() || machine.autogroup == Some(true);
    let remedy = "this spin server counts threads, and load from other groups may slow a task by \
         less or by more than their count; replace it with this build's";
    Check::new(
        "autogroup",
        machine.weighs_load || !has_groups,
        finding,
        remedy,
    )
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
                smt(machine, &one),
                turbo(machine),
                isolated_cpus(machine, &"1-2".parse().unwrap()),
                hidden_load(machine),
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
        (poor.turbo, poor.hidden) = (Some(true), Some(Hidden::Processes));
        poor.isolated_cpus = vec![1];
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
        machine.weighs_load = true;
        assert!(autogroup(&machine).is_ok());
    }

    #[test]
    fn siblings_are_found_when_every_cpu_is_measured() {
        let (mut machine, all) = (Machine::default(), "0-7".parse().unwrap());
        machine.core_count = Some(8);
        assert!(smt(&machine, &all).is_ok());
        machine.core_count = Some(4);
        let check = smt(&machine, &all);
        assert!(!check.is_ok() && check.detail.contains("8 measured CPUs are only 4 core"));
    }
}
