//! The groups among which the scheduler shares a CPU before it does among their threads.
//!
//! They are the CPU cgroups of cgroups(7), and for a thread that is in none, the autogroup of its
//! Unix session; see sched(7).

use crate::kernel_files::{KernelFiles, Mount};
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

/// The weight of `SCHED_IDLE`, and of a cgroup with `cpu.idle`, over the default weight.
pub(crate) const IDLE_WEIGHT: f64 = 3.0 / 1024.0;

/// The weight of a nice value, over that of 0.
pub(crate) fn nice_weight(nice: i32) -> f64 {
    1.25_f64.powi(-nice)
}

/// A cgroup or an autogroup.
#[derive(Debug, Clone, PartialEq)]
pub struct Group {
    /// Its path, which no other has.
    pub name: String,
    /// Over the default weight, which is also assumed if it cannot be read.
    pub weight: f64,
    /// The most CPU time that its threads get, in CPUs.
    pub quota_cpus: Option<f64>,
    /// Whether that quota has lately run out in most of its periods, or may have.
    pub is_throttled: bool,
}

impl Group {
    /// One without a quota.
    pub fn new(name: String, weight: f64) -> Group {
        Group {
            name,
            weight,
            quota_cpus: None,
            is_throttled: false,
        }
    }
}

/// The periods of a quota in which its group ran, and those in which it ran out, from `cpu.stat`.
#[derive(Debug, Clone, Copy, Default)]
struct Periods {
    all: f64,
    throttled: f64,
}

impl Periods {
    fn parse(text: &str) -> Option<Periods> {
        let count = |key| {
            let mut lines = text.lines();
            lines.find_map(|line| line.strip_prefix(key))?.parse().ok()
        };
        Some(Periods {
            all: count("nr_periods ")?,
            throttled: count("nr_throttled ")?,
        })
    }

    fn are_mostly_throttled_since(self, earlier: Periods) -> bool {
        2.0 * (self.throttled - earlier.throttled) > self.all - earlier.all
    }
}

/// Finds the groups of threads.
#[derive(Debug)]
pub(crate) struct GroupReader {
    files: KernelFiles,
    /// Of the hierarchy that has the CPU controller.
    mount: Option<Mount>,
    /// By folder, the cgroups that have been read since the last refresh.
    known: HashMap<PathBuf, Option<Group>>,
    periods: HashMap<PathBuf, Periods>,
    /// From before that refresh.
    earlier_periods: HashMap<PathBuf, Periods>,
}

/// Whether a list such as `cpuacct,cpu` names the CPU controller.
fn names_cpu(controllers: &str) -> bool {
    controllers.split(',').any(|name| name == "cpu")
}

/// The hierarchy with the CPU controller where most systems put it, if it is there.
fn usual_mount(files: &KernelFiles) -> Option<Mount> {
    let places = [
        ("cpu", "cgroup"),
        ("cpu,cpuacct", "cgroup"),
        ("cpuacct,cpu", "cgroup"),
        ("", "cgroup2"),
    ];
    let mount = |(folder, file_system): (&str, &str)| Mount {
        root: "/".into(),
        point: Path::new("/sys/fs/cgroup").join(folder),
        file_system: file_system.to_owned(),
        options: folder.to_owned(),
    };
    places
        .into_iter()
        .map(mount)
        .find(|mount| files.has(&mount.point))
}

impl GroupReader {
    pub(crate) fn new(files: KernelFiles) -> GroupReader {
        let mounts = files.mounts();
        // The widest view shows most, and of equal ones the latest lies on top.
        let widest = |is_wanted: fn(&Mount) -> bool| {
            let wanted = mounts.iter().rev().filter(|mount| is_wanted(mount));
            wanted.min_by_key(|mount| mount.root.components().count())
        };
        // A controller is in version 2 only if no hierarchy of version 1 has it.
        let mount = widest(|mount| mount.file_system == "cgroup" && names_cpu(&mount.options))
            .or_else(|| widest(|mount| mount.file_system == "cgroup2"));
        // A sandbox may cover the mounts that are listed, and show the usual folder in their place.
        let visible = mount.filter(|mount| files.has(&mount.point)).cloned();
        GroupReader {
            mount: visible.or_else(|| usual_mount(&files)).or(mount.cloned()),
            files,
            known: HashMap::new(),
            periods: HashMap::new(),
            earlier_periods: HashMap::new(),
        }
    }

    /// Has each cgroup read again when it is next needed.
    pub(crate) fn refresh(&mut self) {
        self.known.clear();
        self.earlier_periods = std::mem::take(&mut self.periods);
    }

    /// The groups of the thread or process with this folder in `/proc`, from the outermost.
    /// `process` is the folder of its process.
    pub(crate) fn groups(&mut self, thread: &str, process: &str) -> Vec<Group> {
        let cgroups = self.cgroups(thread);
        if cgroups.is_empty() && self.has_autogroup() == Some(true) {
            return Vec::from_iter(self.autogroup(process));
        }
        cgroups
    }

    pub(crate) fn has_autogroup(&self) -> Option<bool> {
        let enabled = self.files.text("/proc/sys/kernel/sched_autogroup_enabled");
        Some(enabled? == "1")
    }

    /// The file reads `/autogroup-25 nice 0`, and is empty for the kernel's own threads.
    fn autogroup(&self, process: &str) -> Option<Group> {
        let text = self.files.text(format!("{process}/autogroup"))?;
        let (name, nice) = text.split_once(" nice ")?;
        Some(Group::new(name.to_owned(), nice_weight(nice.parse().ok()?)))
    }

    /// Its cgroups that have the CPU controller, without the true root. In a container, `/` is one.
    pub(crate) fn cgroups(&mut self, thread: &str) -> Vec<Group> {
        let text = self.files.text(format!("{thread}/cgroup"));
        let entries = || {
            let lines = text.iter().flat_map(|text| text.lines());
            lines.filter_map(|line| line.split_once(':')?.1.split_once(':'))
        };
        let Some((_, path)) = entries()
            .find(|(controllers, _)| names_cpu(controllers))
            .or_else(|| entries().find(|(controllers, _)| controllers.is_empty()))
        else {
            return Vec::new();
        };
        let Some(mount) = self.mount.clone() else {
            return Vec::new();
        };
        let below = Path::new(path).strip_prefix(&mount.root).ok();
        let is_inside = |below: &&Path| below.components().all(|c| c != Component::ParentDir);
        let Some(below) = below.filter(is_inside) else {
            // It lies outside the container's view.
            return vec![Group::new(path.to_owned(), 1.0)];
        };
        let groups = below
            .ancestors()
            .filter_map(|part| self.cgroup(&mount, part));
        let mut groups: Vec<_> = groups.collect();
        groups.reverse();
        groups
    }

    fn cgroup(&mut self, mount: &Mount, below: &Path) -> Option<Group> {
        if !self.known.contains_key(below) {
            let group = self.read_cgroup(mount, below);
            self.known.insert(below.to_owned(), group);
        }
        self.known[below].clone()
    }

    fn read_cgroup(&mut self, mount: &Mount, below: &Path) -> Option<Group> {
        let folder = mount.point.join(below);
        let number = |file: &str| self.files.number(folder.join(file));
        // The true root has no weight in version 2, and alone has a release agent in version 1.
        let (weight, quota_us, period_us) = if mount.file_system == "cgroup2" {
            let limit = self.files.text(folder.join("cpu.max"));
            let weight = number("cpu.weight").or(limit.as_ref().map(|_| 100.0))? / 100.0;
            let limit = limit.unwrap_or_default();
            let mut times_us = limit.split(' ').map(|time| time.parse::<f64>().ok());
            (weight, times_us.next().flatten(), times_us.next().flatten())
        } else if self.files.has(folder.join("release_agent")) {
            return None;
        } else {
            let quota_us = number("cpu.cfs_quota_us");
            (
                number("cpu.shares").or(quota_us.map(|_| 1024.0))? / 1024.0,
                quota_us,
                number("cpu.cfs_period_us"),
            )
        };
        let is_idle = number("cpu.idle") == Some(1.0);
        let name: PathBuf = mount.root.join(below).components().collect();
        let quota_cpus = quota_us
            .zip(period_us)
            .map(|(quota_us, period_us)| quota_us / period_us)
            .filter(|&quota| quota > 0.0);
        Some(Group {
            name: name.display().to_string(),
            weight: if is_idle { IDLE_WEIGHT } else { weight },
            quota_cpus,
            is_throttled: quota_cpus.is_some() && self.is_throttled(folder).unwrap_or(true),
        })
    }

    fn is_throttled(&mut self, folder: PathBuf) -> Option<bool> {
        let now = Periods::parse(&self.files.text(folder.join("cpu.stat"))?)?;
        let earlier = self.earlier_periods.get(&folder).copied();
        self.periods.insert(folder, now);
        Some(now.are_mostly_throttled_since(earlier.unwrap_or_default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_2: &str = "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw";

    fn groups(files: &[(&str, &str)]) -> Vec<(String, f64, Option<f64>)> {
        let (_folder, files) = KernelFiles::made_up(files);
        let groups = GroupReader::new(files).groups("/proc/7/task/8", "/proc/7");
        let parts = |group: Group| (group.name, group.weight, group.quota_cpus);
        groups.into_iter().map(parts).collect()
    }

    #[test]
    fn version_2_has_a_group_wherever_the_controller_is_on() {
        let found = groups(&[
            ("/proc/self/mountinfo", VERSION_2),
            ("/proc/7/task/8/cgroup", "0::/a/b/c\n"),
            ("/sys/fs/cgroup/a/cpu.weight", "300\n"),
            ("/sys/fs/cgroup/a/cpu.max", "50000 100000\n"),
            ("/sys/fs/cgroup/a/b/cpu.weight", "100\n"),
            ("/sys/fs/cgroup/a/b/cpu.max", "max 100000\n"),
            ("/sys/fs/cgroup/a/b/cpu.idle", "1\n"),
            ("/sys/fs/cgroup/a/b/c/cgroup.procs", "7\n"),
        ]);
        let expected = [("/a", 3.0, Some(0.5)), ("/a/b", IDLE_WEIGHT, None)];
        assert_eq!(found, expected.map(|(n, w, q)| (n.to_owned(), w, q)));
    }

    #[test]
    fn a_group_is_throttled_only_while_its_quota_keeps_running_out() {
        let (_folder, files) = KernelFiles::made_up(&[
            ("/proc/self/mountinfo", VERSION_2),
            ("/proc/7/cgroup", "0::/a\n"),
            ("/sys/fs/cgroup/a/cpu.max", "50000 100000\n"),
        ]);
        let mut reader = GroupReader::new(files.clone());
        assert!(reader.cgroups("/proc/7")[0].is_throttled);
        let found = [(1000, 100), (1010, 110), (1020, 112)].map(|(all, throttled)| {
            let text = format!("usage_usec 5\nnr_periods {all}\nnr_throttled {throttled}\n");
            std::fs::write(files.path("/sys/fs/cgroup/a/cpu.stat"), text).unwrap();
            reader.refresh();
            reader.cgroups("/proc/7")[0].is_throttled
        });
        assert_eq!(found, [false, true, false]);
    }

    #[test]
    fn version_1_is_found_under_any_name_and_in_a_container() {
        // As Docker mounts it on Red Hat 7, where the file and the folder name it differently.
        let mounts = "1 0 0:1 /docker/x /sys/fs/cgroup/cpuset ro - cgroup cgroup rw,cpuset\n\
             2 0 0:2 /docker/x /sys/fs/cgroup/cpu,cpuacct ro - cgroup cgroup rw,cpuacct,cpu\n\
             3 0 0:3 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw";
        let found = groups(&[
            ("/proc/self/mountinfo", mounts),
            (
                "/proc/7/task/8/cgroup",
                "5:cpuset:/docker/x\n4:cpuacct,cpu:/docker/x\n0::/",
            ),
            ("/sys/fs/cgroup/cpu,cpuacct/cpu.shares", "512"),
            ("/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "150000"),
            ("/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000"),
        ]);
        assert_eq!(found, [("/docker/x".to_owned(), 0.5, Some(1.5))]);
    }

    #[test]
    fn autogroup_applies_only_in_the_true_root() {
        let with = |path: &str, enabled: &str| {
            groups(&[
                (
                    "/proc/self/mountinfo",
                    "1 0 0:1 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu",
                ),
                ("/proc/sys/kernel/sched_autogroup_enabled", enabled),
                ("/proc/7/autogroup", "/autogroup-25 nice -1\n"),
                ("/proc/7/task/8/cgroup", &format!("1:cpu:{path}\n0::/x")),
                ("/sys/fs/cgroup/cpu/cpu.shares", "1024"),
                ("/sys/fs/cgroup/cpu/release_agent", ""),
                ("/sys/fs/cgroup/cpu/job/cpu.shares", "1024"),
                ("/sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "-1"),
                ("/sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000"),
            ])
        };
        assert_eq!(with("/", "1"), [("/autogroup-25".to_owned(), 1.25, None)]);
        assert_eq!(with("/", "0"), []);
        assert_eq!(with("/job", "1"), [("/job".to_owned(), 1.0, None)]);
    }

    #[test]
    fn a_cgroup_outside_the_container_is_still_another_group() {
        let found = groups(&[
            ("/proc/self/mountinfo", VERSION_2),
            ("/proc/7/task/8/cgroup", "0::/../other"),
            ("/sys/fs/cgroup/cpu.weight", "50"),
        ]);
        assert_eq!(found, [("/../other".to_owned(), 1.0, None)]);
    }
}
