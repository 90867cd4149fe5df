//! Facts about the machine that bear on a measurement.

use crate::groups::GroupReader;
use crate::kernel_files::KernelFiles;
use crate::{CpuList, StealAccounting};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashMap};

/// A machine as seen from some of its CPUs. What the kernel does not tell is `None`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Machine {
    /// The host's name.
    pub hostname: Option<String>,
    /// Differs between machines, and between boots of one.
    pub boot_id: Option<String>,
    /// The kernel's release.
    pub kernel: Option<String>,
    /// The processor's name.
    pub cpu_model: Option<String>,
    /// The kind of the measured cores, on a processor that has several.
    pub core_kind: Option<CoreKind>,
    /// The frequency governors of the measured CPUs.
    pub governor: Option<String>,
    /// Whether the measured CPUs may run above their base frequency.
    pub turbo: Option<bool>,
    /// The hypervisor, `unknown hypervisor`, or `none`.
    pub virtualisation: Option<String>,
    /// Other CPUs that share a core with a measured one.
    pub smt_siblings: Vec<usize>,
    /// The physical cores of the measured CPUs. SMT siblings count as one.
    pub core_count: Option<usize>,
    /// The measured CPUs to and from which the kernel moves no thread.
    pub isolated_cpus: Vec<usize>,
    /// The tightest cgroup limit on CPU time, in CPUs.
    pub quota_cpus: Option<f64>,
    /// Whether the scheduler is set to share CPUs between Unix sessions before it does between
    /// threads. It has no effect within a `cpu_cgroup`.
    pub autogroup: Option<bool>,
    /// The cgroup, other than the root, whose threads share one portion of each CPU.
    pub cpu_cgroup: Option<String>,
    /// Where stolen time is booked. Only a spin server finds out.
    pub steal_accounting: Option<StealAccounting>,
    /// What cannot be seen of other people's work.
    pub hidden: Option<Hidden>,
    /// Whether `contention` allows for priorities, groups and affinity. Only a spin server says so;
    /// up to version 0.2.0 it counted threads.
    pub weighs_load: bool,
}

/// What the measured cores of a hybrid processor are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CoreKind {
    /// All are of the fastest kind.
    Performance,
    /// All are of one slower kind.
    Efficiency,
    /// They differ.
    Mixed,
}

/// What a container, or `hidepid`, keeps from a process.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Hidden {
    /// Other processes. The CPU time that they use still shows in `/proc/stat`.
    Processes,
    /// That time too, which lxcfs may pass off as idle.
    ProcessesAndTime,
}

impl Machine {
    /// Reads the facts for the measured `cpus`.
    pub fn inspect(cpus: &CpuList) -> Machine {
        Machine::read(&KernelFiles::real(), cpus)
    }

    fn read(files: &KernelFiles, cpus: &CpuList) -> Machine {
        let cpuinfo = files.text("/proc/cpuinfo").unwrap_or_default();
        let info: HashMap<_, _> = cpuinfo
            .lines()
            .filter_map(|line| line.split_once(':'))
            .map(|(k, v)| (k.trim(), v.trim()))
            .collect();
        let governors = per_cpu(files, cpus, "cpufreq/scaling_governor");
        let cores: Vec<CpuList> = per_cpu(files, cpus, "topology/thread_siblings_list")
            .iter()
            .filter_map(|list| list.parse().ok())
            .collect();
        let mut smt_siblings: Vec<_> = cores.iter().flat_map(CpuList::ids).copied().collect();
        smt_siblings.retain(|&cpu| !cpus.contains(cpu));
        let hypervisor = |flags: &&str| {
            if flags.split(' ').any(|flag| flag == "hypervisor") {
                hypervisor_name(files)
            } else {
                "none".to_owned()
            }
        };
        let mut groups = GroupReader::new(files.clone());
        let cgroups = groups.cgroups("/proc/self");
        let quotas = cgroups.iter().filter_map(|group| group.quota_cpus);
        let mut isolated_cpus = files.isolated_cpus();
        isolated_cpus.retain(|&cpu| cpus.contains(cpu));
        Machine {
            hostname: files.text("/proc/sys/kernel/hostname"),
            boot_id: files.text("/proc/sys/kernel/random/boot_id"),
            kernel: files.text("/proc/sys/kernel/osrelease"),
            cpu_model: info
                .get("model name")
                .or(info.get("Model"))
                .map(|model| (*model).to_owned()),
            core_kind: core_kind(files, cpus),
            governor: (!governors.is_empty()).then(|| governors.join(",")),
            turbo: turbo(files, cpus),
            virtualisation: info.get("flags").map(hypervisor),
            smt_siblings,
            core_count: (!cores.is_empty()).then_some(cores.len()),
            isolated_cpus,
            quota_cpus: quotas.min_by(f64::total_cmp),
            cpu_cgroup: cgroups.last().map(|group| group.name.clone()),
            autogroup: groups.has_autogroup(),
            hidden: hidden(files),
            steal_accounting: None,
            weighs_load: false,
        }
    }

    /// Whether its quota would stall work that keeps all of `cpus` busy.
    pub fn throttles(&self, cpus: &CpuList) -> bool {
        self.quota_cpus
            .is_some_and(|quota| quota <= cpus.count() as f64)
    }
}

/// The different texts that one `file` has for the `cpus`, sorted.
fn per_cpu(files: &KernelFiles, cpus: &CpuList, file: &str) -> Vec<String> {
    let text = |cpu| files.text(format!("/sys/devices/system/cpu/cpu{cpu}/{file}"));
    let texts: BTreeSet<_> = cpus.ids().iter().filter_map(text).collect();
    texts.into_iter().collect()
}

/// Intel's hybrid processors have a performance monitoring unit for each kind of core, which the
/// kernel lists among its `devices` with that kind's CPUs.
fn core_kind(files: &KernelFiles, cpus: &CpuList) -> Option<CoreKind> {
    let units = [
        ("cpu_core", CoreKind::Performance),
        ("cpu_atom", CoreKind::Efficiency),
        ("cpu_lowpower", CoreKind::Efficiency),
    ];
    let is_measured = |unit: &str| {
        let listed = files.cpu_list(format!("/sys/devices/{unit}/cpus"));
        listed.is_some_and(|listed| listed.overlaps(cpus))
    };
    let mut measured = units.into_iter().filter(|(unit, _)| is_measured(unit));
    let (_, kind) = measured.next()?;
    Some(measured.next().map_or(kind, |_| CoreKind::Mixed))
}

/// `intel_pstate` has a switch of its own. Other drivers have one for the machine, and newer kernels
/// also one for each policy. Any of them turns turbo off.
fn turbo(files: &KernelFiles, cpus: &CpuList) -> Option<bool> {
    let is =
        |file: &str, on: &str| Some(files.text(format!("/sys/devices/system/cpu/{file}"))? == on);
    let policies = per_cpu(files, cpus, "cpufreq/boost");
    let switches = [
        is("intel_pstate/no_turbo", "0"),
        is("cpufreq/boost", "1"),
        (!policies.is_empty()).then(|| policies.iter().any(|on| on == "1")),
    ];
    switches.into_iter().flatten().reduce(|a, b| a && b)
}

/// Process 2 starts the kernel's threads. A PID namespace has no such process, and `hidepid` hides it
/// with every other user's.
fn hidden(files: &KernelFiles) -> Option<Hidden> {
    if files.has_lxcfs_stat() {
        return Some(Hidden::ProcessesAndTime);
    }
    let sees_all = files.text("/proc/2/comm").as_deref() == Some("kthreadd");
    (files.has("/proc/self") && !sees_all).then_some(Hidden::Processes)
}

fn hypervisor_name(files: &KernelFiles) -> String {
    let clocks = files
        .text("/sys/devices/system/clocksource/clocksource0/available_clocksource")
        .unwrap_or_default();
    let by_clock = ["kvm", "hyperv", "xen"]
        .into_iter()
        .find(|name| clocks.contains(name))
        .map(str::to_owned);
    by_clock
        .or_else(|| files.text("/sys/class/dmi/id/sys_vendor"))
        .unwrap_or_else(|| "unknown hypervisor".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn machine(files: &[(&str, &str)], cpus: &str) -> Machine {
        let (_folder, files) = KernelFiles::made_up(files);
        Machine::read(&files, &cpus.parse().unwrap())
    }

    #[test]
    fn the_cores_of_a_hybrid_processor_have_a_kind() {
        assert_eq!(machine(&[], "23").core_kind, None);
        let units = [
            ("/sys/devices/cpu_core/cpus", "0-15\n"),
            ("/sys/devices/cpu_atom/cpus", "16-23\n"),
        ];
        assert_eq!(
            ["2-3", "23", "15-16"].map(|cpus| machine(&units, cpus).core_kind),
            [CoreKind::Performance, CoreKind::Efficiency, CoreKind::Mixed].map(Some)
        );
    }

    #[test]
    fn the_tightest_quota_counts_and_the_nearest_cgroup_is_named() {
        let found = machine(
            &[
                (
                    "/proc/self/mountinfo",
                    "1 0 0:1 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw",
                ),
                ("/proc/self/cgroup", "0::/a/b/session-1.scope"),
                ("/sys/fs/cgroup/a/cpu.weight", "100"),
                ("/sys/fs/cgroup/a/cpu.max", "50000 100000"),
                ("/sys/fs/cgroup/a/b/cpu.weight", "100"),
                ("/sys/fs/cgroup/a/b/cpu.max", "200000 100000"),
            ],
            "0",
        );
        assert_eq!(found.quota_cpus, Some(0.5));
        assert_eq!(found.cpu_cgroup.as_deref(), Some("/a/b"));
    }

    #[test]
    fn siblings_are_one_core_whether_or_not_both_are_measured() {
        let paths = [0, 1, 2, 3]
            .map(|cpu| format!("/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list"));
        let lists = ["0,2", "1,3", "0,2", "1,3"];
        let files: Vec<_> = paths.iter().map(String::as_str).zip(lists).collect();
        let cores = |cpus| {
            let found = machine(&files, cpus);
            (found.core_count, found.smt_siblings)
        };
        assert_eq!(cores("0-3"), (Some(2), vec![]));
        assert_eq!(cores("0-1"), (Some(2), vec![2, 3]));
    }

    #[test]
    fn turbo_is_read_from_each_drivers_switch() {
        let intel = "/sys/devices/system/cpu/intel_pstate/no_turbo";
        let common = "/sys/devices/system/cpu/cpufreq/boost";
        let policy = "/sys/devices/system/cpu/cpu1/cpufreq/boost";
        let turbo = |files: &[(&str, &str)]| machine(files, "1").turbo;
        assert_eq!(turbo(&[]), None);
        assert_eq!(turbo(&[(intel, "0\n")]), Some(true));
        assert_eq!(turbo(&[(intel, "1\n")]), Some(false));
        assert_eq!(turbo(&[(common, "1\n")]), Some(true));
        assert_eq!(turbo(&[(common, "1\n"), (policy, "0\n")]), Some(false));
    }

    #[test]
    fn only_measured_cpus_are_listed_as_isolated() {
        let files = [
            ("/sys/devices/system/cpu/isolated", "2-3\n"),
            ("/sys/fs/cgroup/cpuset.cpus.isolated", "6\n"),
        ];
        assert_eq!(machine(&files, "3-7").isolated_cpus, [3, 6]);
    }

    #[test]
    fn a_container_is_known_by_what_it_hides() {
        let own = ("/proc/self/comm", "harness");
        let lxcfs = "9 8 0:9 /proc/stat /proc/stat rw - fuse.lxcfs lxcfs rw,user_id=0";
        let hidden = |file| machine(&[own, file], "0").hidden;
        assert_eq!(hidden(("/proc/2/comm", "kthreadd\n")), None);
        assert_eq!(hidden(("/proc/2/comm", "sh\n")), Some(Hidden::Processes));
        assert_eq!(
            hidden(("/proc/self/mountinfo", lxcfs)),
            Some(Hidden::ProcessesAndTime)
        );
    }
}
