//! Facts about the machine that bear on a measurement.

use crate::{CpuList, StealAccounting};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::Path;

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
    /// The hypervisor, `unknown hypervisor`, or `none`.
    pub virtualisation: Option<String>,
    /// Other CPUs that share a core with a measured one.
    pub smt_siblings: Vec<usize>,
    /// The tightest cgroup limit on CPU time, in CPUs.
    pub quota_cpus: Option<f64>,
    /// Whether the scheduler is set to share CPUs between Unix sessions before it does between
    /// threads. It has no effect within a `cpu_cgroup`.
    pub autogroup: Option<bool>,
    /// The cgroup, other than the root, whose threads share one portion of each CPU.
    pub cpu_cgroup: Option<String>,
    /// Where stolen time is booked. Only a spin server finds out.
    pub steal_accounting: Option<StealAccounting>,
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

/// Intel's hybrid processors have a performance monitoring unit for each kind of core, which the
/// kernel lists among its `devices` with that kind's CPUs.
fn core_kind(devices: &Path, cpus: &CpuList) -> Option<CoreKind> {
    let units = [
        ("cpu_core", CoreKind::Performance),
        ("cpu_atom", CoreKind::Efficiency),
        ("cpu_lowpower", CoreKind::Efficiency),
    ];
    let is_measured = |unit: &str| {
        let listed = line(devices.join(unit).join("cpus")).and_then(|list| list.parse().ok());
        listed.is_some_and(|listed: CpuList| listed.overlaps(cpus))
    };
    let mut measured = units.into_iter().filter(|(unit, _)| is_measured(unit));
    let (_, kind) = measured.next()?;
    Some(measured.next().map_or(kind, |_| CoreKind::Mixed))
}

fn line(path: impl AsRef<Path>) -> Option<String> {
    if !crate::IS_LINUX {
        return None;
    }
    Some(std::fs::read_to_string(path).ok()?.trim().to_owned()).filter(|text| !text.is_empty())
}

impl Machine {
    /// Reads the facts for the measured `cpus`.
    pub fn inspect(cpus: &CpuList) -> Machine {
        let cpuinfo = line("/proc/cpuinfo").unwrap_or_default();
        let info: HashMap<_, _> = cpuinfo
            .lines()
            .filter_map(|line| line.split_once(':'))
            .map(|(k, v)| (k.trim(), v.trim()))
            .collect();
        let per_cpu = |file: &'static str| {
            cpus.ids()
                .iter()
                .filter_map(move |n| line(format!("/sys/devices/system/cpu/cpu{n}/{file}")))
        };
        let mut governors: Vec<_> = per_cpu("cpufreq/scaling_governor").collect();
        governors.sort();
        governors.dedup();
        let smt_siblings = per_cpu("topology/thread_siblings_list")
            .filter_map(|list| list.parse::<CpuList>().ok())
            .flat_map(|list| list.ids().to_vec())
            .filter(|&cpu| !cpus.contains(cpu))
            .collect();
        let hypervisor = |flags: &&str| {
            if flags.split(' ').any(|flag| flag == "hypervisor") {
                hypervisor_name()
            } else {
                "none".to_owned()
            }
        };
        let groups = line("/proc/self/cgroup").unwrap_or_default();
        let cgroup_root = Path::new("/sys/fs/cgroup");
        Machine {
            hostname: line("/proc/sys/kernel/hostname"),
            boot_id: line("/proc/sys/kernel/random/boot_id"),
            kernel: line("/proc/sys/kernel/osrelease"),
            cpu_model: info
                .get("model name")
                .or(info.get("Model"))
                .map(|model| (*model).to_owned()),
            core_kind: core_kind(Path::new("/sys/devices"), cpus),
            governor: (!governors.is_empty()).then(|| governors.join(",")),
            virtualisation: info.get("flags").map(hypervisor),
            smt_siblings,
            quota_cpus: quota_cpus(cgroup_root, &groups),
            cpu_cgroup: cpu_cgroup(cgroup_root, &groups),
            steal_accounting: None,
            autogroup: line("/proc/sys/kernel/sched_autogroup_enabled")
                .map(|enabled| enabled == "1"),
        }
    }

    /// Whether its quota would stall work that keeps all of `cpus` busy.
    pub fn throttles(&self, cpus: &CpuList) -> bool {
        self.quota_cpus
            .is_some_and(|quota| quota <= cpus.count() as f64)
    }
}

fn hypervisor_name() -> String {
    let clocks = line("/sys/devices/system/clocksource/clocksource0/available_clocksource")
        .unwrap_or_default();
    let by_clock = ["kvm", "hyperv", "xen"]
        .into_iter()
        .find(|name| clocks.contains(name))
        .map(str::to_owned);
    by_clock
        .or_else(|| line("/sys/class/dmi/id/sys_vendor"))
        .unwrap_or_else(|| "unknown hypervisor".to_owned())
}

/// The least quota of the process's CPU cgroup and its ancestors, in either cgroup version.
fn quota_cpus(root: &Path, groups: &str) -> Option<f64> {
    let ratio = |quota: &str, period: &str| {
        Some(quota.parse::<u64>().ok()? as f64 / period.parse::<f64>().ok()?)
    };
    let mut quotas = Vec::new();
    for entry in groups.lines() {
        let [_, controllers, path] = entry.splitn(3, ':').collect::<Vec<_>>()[..] else {
            continue;
        };
        for group in Path::new(path.trim_start_matches('/')).ancestors() {
            let file = |name| line(root.join(controllers).join(group).join(name));
            quotas.extend(
                file("cpu.max").and_then(|max| max.split_once(' ').and_then(|(q, p)| ratio(q, p))),
            );
            quotas.extend(
                file("cpu.cfs_quota_us")
                    .zip(file("cpu.cfs_period_us"))
                    .and_then(|(q, p)| ratio(&q, &p)),
            );
        }
    }
    quotas.into_iter().min_by(f64::total_cmp)
}

/// The nearest cgroup with a CPU weight of its own. In a container, `/` may be one.
fn cpu_cgroup(root: &Path, groups: &str) -> Option<String> {
    groups.lines().find_map(|entry| {
        let (controllers, path) = entry.split_once(':')?.1.split_once(':')?;
        let has_weight = |group: &&Path| {
            let folder = root.join(controllers).join(group);
            // The true root has no weight in version 2, and alone has a release agent in version 1.
            folder.join("cpu.weight").exists()
                || (folder.join("cpu.shares").exists() && !folder.join("release_agent").exists())
        };
        let group = Path::new(path.trim_start_matches('/'))
            .ancestors()
            .find(has_weight)?;
        Some(format!("/{}", group.display()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cores_of_a_hybrid_processor_have_a_kind() {
        let devices = tempfile::tempdir().unwrap();
        let kind = |cpus: &str| core_kind(devices.path(), &cpus.parse().unwrap());
        assert_eq!(kind("23"), None);
        for (unit, cpus) in [("cpu_core", "0-15\n"), ("cpu_atom", "16-23\n")] {
            std::fs::create_dir(devices.path().join(unit)).unwrap();
            std::fs::write(devices.path().join(unit).join("cpus"), cpus).unwrap();
        }
        assert_eq!(
            ["2-3", "23", "15-16"].map(kind),
            [CoreKind::Performance, CoreKind::Efficiency, CoreKind::Mixed].map(Some)
        );
    }

    #[test]
    fn the_tightest_quota_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("a/cpu.max", "50000 100000"),
            ("a/b/cpu.max", "max 100000"),
            ("cpu,cpuacct/c/cpu.cfs_quota_us", "150000"),
            ("cpu,cpuacct/c/cpu.cfs_period_us", "100000"),
            ("cpu,cpuacct/cpu.cfs_quota_us", "-1"),
            ("cpu,cpuacct/cpu.cfs_period_us", "100000"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        assert_eq!(quota_cpus(root.path(), "0::/a/b"), Some(0.5));
        assert_eq!(quota_cpus(root.path(), "3:cpu,cpuacct:/c\n0::/"), Some(1.5));
        assert_eq!(quota_cpus(root.path(), "3:cpu,cpuacct:/\n0::/"), None);
    }

    #[test]
    fn only_a_cgroup_below_the_true_root_groups_threads() {
        let root = tempfile::tempdir().unwrap();
        for file in [
            "user.slice/cpu.weight",
            "cpu/cpu.shares",
            "cpu/release_agent",
            "cpu/job/cpu.shares",
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, "100").unwrap();
        }
        let of = |groups| cpu_cgroup(root.path(), groups);
        assert_eq!(
            of("0::/user.slice/session-1.scope").as_deref(),
            Some("/user.slice")
        );
        assert_eq!(of("1:cpu:/job\n0::/").as_deref(), Some("/job"));
        assert_eq!(of("1:cpu:/\n0::/system.slice"), None);
    }
}
