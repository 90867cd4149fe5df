//! What decides a thread's share of the CPUs: its priority, its groups and where it may run.

use crate::groups::{GroupReader, IDLE_WEIGHT, nice_weight};
use crate::kernel_files::KernelFiles;
use crate::process::Stat;
use crate::{CpuList, SchedStat, sys};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use crate::groups::Group;

/// The name of the threads with which loadlab measures a slowdown. No sensor takes them for load.
pub const PROBE_THREAD: &str = "loadlab-probe";

/// Groups change seldom, and take several files to read.
const GROUPS_LAST: Duration = Duration::from_millis(900);

/// A thread's claim on a CPU.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Priority {
    /// It shares the CPU by this weight, which is 1 at a nice value of 0.
    Weight(f64),
    /// It runs before every thread that has a weight.
    RealTime,
}

impl Priority {
    /// `policy` is one of the numbers of sched(7).
    fn of(policy: u32, nice: i32) -> Priority {
        const FIFO: u32 = 1;
        const ROUND_ROBIN: u32 = 2;
        const IDLE: u32 = 5;
        const DEADLINE: u32 = 6;
        match policy {
            FIFO | ROUND_ROBIN | DEADLINE => Priority::RealTime,
            IDLE => Priority::Weight(IDLE_WEIGHT),
            _ => Priority::Weight(nice_weight(nice)),
        }
    }
}

/// How the scheduler treats a thread.
#[derive(Debug, Clone, PartialEq)]
pub struct Scheduling {
    /// Within its innermost group.
    pub priority: Priority,
    /// From the outermost.
    pub groups: Arc<[Group]>,
    /// Those among which the kernel moves it.
    pub cpus: CpuList,
}

/// A thread that has run since the last scan.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ActiveThread {
    /// Its id.
    pub thread: u32,
    /// The id of its process.
    pub process: u32,
    /// The parent of that process, if the thread has only just started.
    pub started_by: Option<u32>,
    /// Its run and wait time since then.
    pub times: SchedStat,
    /// Where it ran last.
    pub cpu: usize,
    /// Its claim on that CPU.
    pub priority: Priority,
    /// Whether the scan found it asleep.
    pub is_asleep: bool,
    /// Whether it is a [`PROBE_THREAD`].
    pub is_probe: bool,
    /// The CPU time of the children that its process has waited for since then, as far as no scan saw
    /// it. It is given for one thread of each process.
    pub ended_children_s: f64,
}

impl ActiveThread {
    pub(crate) fn new(process: u32, thread: u32, times: SchedStat, stat: &Stat) -> ActiveThread {
        ActiveThread {
            thread,
            process,
            started_by: None,
            times,
            cpu: stat.cpu,
            priority: Priority::of(stat.policy, stat.nice),
            is_asleep: stat.is_asleep(),
            is_probe: stat.name == PROBE_THREAD,
            ended_children_s: 0.0,
        }
    }
}

/// Reads the [`Scheduling`] of threads.
#[derive(Debug)]
pub struct SchedulingReader {
    groups: GroupReader,
    isolated: Vec<usize>,
    known: HashMap<u32, Arc<[Group]>>,
    known_since: Instant,
}

impl Default for SchedulingReader {
    fn default() -> SchedulingReader {
        let files = KernelFiles::real();
        SchedulingReader {
            isolated: files.isolated_cpus(),
            groups: GroupReader::new(files),
            known: HashMap::new(),
            known_since: Instant::now(),
        }
    }
}

impl SchedulingReader {
    /// The CPUs to and from which the kernel moves no thread.
    pub fn isolated_cpus(&self) -> &[usize] {
        &self.isolated
    }

    /// That of a thread which has run.
    pub fn of(&mut self, active: &ActiveThread) -> Scheduling {
        let affinity = sys::affinity(active.thread).unwrap_or_default();
        // One that has ended since the scan shows no groups, and would weigh as much as a login. It
        // was in those of its process, or of the process that started it. That its files can still
        // be read proves nothing: version 1 of cgroups shows every zombie in the root.
        let mut groups = self.groups(active.process, active.thread);
        for process in [Some(active.process), active.started_by]
            .into_iter()
            .flatten()
        {
            if groups.is_empty() {
                groups = self.groups(process, process);
            }
        }
        Scheduling {
            priority: active.priority,
            groups,
            cpus: reachable(active, affinity, &self.isolated),
        }
    }

    /// That of a thread which this process would start on `cpus`.
    pub fn of_new_thread(&mut self, cpus: &CpuList) -> Scheduling {
        let own = std::process::id();
        let priority = Stat::of(own).map(|stat| Priority::of(stat.policy, stat.nice));
        Scheduling {
            priority: priority.unwrap_or(Priority::Weight(1.0)),
            groups: self.groups(own, own),
            cpus: cpus.clone(),
        }
    }

    fn groups(&mut self, process: u32, thread: u32) -> Arc<[Group]> {
        if self.known_since.elapsed() > GROUPS_LAST {
            self.known.clear();
            self.groups.refresh();
            self.known_since = Instant::now();
        }
        let read = || {
            let process = format!("/proc/{process}");
            let thread = format!("{process}/task/{thread}");
            self.groups.groups(&thread, &process).into()
        };
        Arc::clone(self.known.entry(thread).or_insert_with(read))
    }
}

/// The CPUs of its `affinity` to which the kernel would move a thread that has to share its own.
fn reachable(active: &ActiveThread, mut affinity: Vec<usize>, isolated: &[usize]) -> CpuList {
    let stays = isolated.contains(&active.cpu) || active.priority == Priority::RealTime;
    affinity.retain(|cpu| !stays && !isolated.contains(cpu));
    CpuList::try_from(affinity).unwrap_or(CpuList::single(active.cpu))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_are_those_of_the_kernels_table() {
        for (policy, nice, weight) in [(0, 0, 1024), (0, -5, 3121), (3, 19, 15), (5, -20, 3)] {
            let Priority::Weight(found) = Priority::of(policy, nice) else {
                panic!("policy {policy} has a weight");
            };
            assert!((found * 1024.0 / f64::from(weight) - 1.0).abs() < 0.02);
        }
        assert_eq!(Priority::of(1, 0), Priority::RealTime);
    }

    fn main_thread(process: u32) -> ActiveThread {
        ActiveThread {
            started_by: None,
            thread: process,
            process,
            times: SchedStat::default(),
            cpu: 0,
            priority: Priority::Weight(1.0),
            is_asleep: false,
            is_probe: false,
            ended_children_s: 0.0,
        }
    }

    #[test]
    fn a_thread_that_has_just_ended_is_in_the_groups_that_it_came_from() {
        // Linux gives out no id as high as this.
        const GONE: u32 = 1 << 23;
        const PARENT: u32 = GONE + 1;
        let login: Arc<[Group]> = [Group::new("/autogroup-7".to_owned(), 1.0)].into();
        let groups_of = |active: ActiveThread| {
            let mut reader = SchedulingReader::default();
            reader.known.insert(PARENT, Arc::clone(&login));
            // However slow the test is, that is not forgotten.
            reader.known_since += Duration::from_secs(3600);
            reader.of(&active).groups
        };
        let child = ActiveThread {
            started_by: Some(PARENT),
            ..main_thread(GONE)
        };
        let worker = ActiveThread {
            thread: GONE,
            ..main_thread(PARENT)
        };
        assert_eq!(groups_of(child), login);
        assert_eq!(groups_of(worker), login);
        assert!(groups_of(main_thread(GONE)).is_empty());
    }

    #[test]
    fn no_thread_moves_to_or_from_an_isolated_cpu() {
        let from = |cpu| {
            let active = ActiveThread {
                cpu,
                ..main_thread(1)
            };
            reachable(&active, vec![0, 1, 2, 3], &[2, 3]).to_string()
        };
        assert_eq!([from(0), from(3)], ["0-1", "3"]);
    }
}
