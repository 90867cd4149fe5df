//! Reads the kernel's running totals, and gives their growth over each period.

use super::activity::{Activity, OwnWork};
use loadlab_cpu::scheduling::{ActiveThread, Priority, Scheduling, SchedulingReader};
use loadlab_cpu::{CpuList, CpuTimes, SchedStat, StealCheck, ThreadScanner};
use std::collections::{HashMap, HashSet};
use std::io;
use std::sync::Arc;
use std::time::Instant;

/// How a thread is scheduled is not worth reading if it was runnable for less than this share. Such
/// threads are added up until they come to it.
const NEGLIGIBLE: f64 = 0.001;
/// The id of the first process.
const INIT: u32 = 1;

/// Somebody else's thread, on any CPU.
#[derive(Debug, Clone)]
pub(super) struct Neighbour {
    pub(super) scheduling: Scheduling,
    pub(super) times: SchedStat,
}

/// The children that one process has waited for.
#[derive(Debug, Clone)]
pub(super) struct EndedChildren {
    /// That of its latest job that was seen, or else the parent's.
    pub(super) scheduling: Scheduling,
    pub(super) cpu_s: f64,
    /// How many jobs it seems to run at once.
    pub(super) at_once: usize,
    /// The mean CPU time that those have had so far, or 0 if none was seen.
    pub(super) seen_run_s: f64,
}

impl EndedChildren {
    /// Both of a parent's totals are cut to whole ticks.
    pub(super) fn most_cpu_s(&self) -> f64 {
        self.cpu_s + 2.0 * CpuTimes::TICK_S
    }
}

/// The CPUs that are not measured.
#[derive(Debug, Clone)]
pub(super) struct OtherCpus {
    pub(super) cpus: CpuList,
    pub(super) times: CpuTimes,
    /// Of the threads that were last there.
    pub(super) run_s: f64,
}

/// The growth of every total over one period. Unless it says otherwise, it is of the measured CPUs.
#[derive(Debug, Clone)]
pub(super) struct Growth {
    pub(super) elapsed_s: f64,
    pub(super) cpus: CpuTimes,
    /// Whether the threads' run times include what was stolen from them.
    pub(super) steal_is_hidden: bool,
    /// All waiting on the CPUs, where the kernel tells it.
    pub(super) queue_wait_s: Option<f64>,
    pub(super) foreign_threads: SchedStat,
    /// The part of their wait that they would not have had at the default weight.
    pub(super) niced_wait_s: f64,
    pub(super) own_threads: SchedStat,
    /// Of this server and any other.
    pub(super) probes: SchedStat,
    pub(super) own: OwnWork,
    /// Of a task that the server would start.
    pub(super) task: Scheduling,
    pub(super) neighbours: Vec<Neighbour>,
    pub(super) ended_children: Vec<EndedChildren>,
    /// The threads that started, on any CPU.
    pub(super) started_count: u32,
    pub(super) other_cpus: Option<OtherCpus>,
    pub(super) isolated_cpus: Vec<usize>,
}

/// By process, those of its descendants that have only just started, and have started no other. A
/// wrapper in between says nothing of the priority or the CPUs that it gives its job.
fn new_jobs(threads: &[ActiveThread]) -> HashMap<u32, Vec<&ActiveThread>> {
    let started = threads
        .iter()
        .filter_map(|one| Some((one.process, one.started_by?)));
    let parents: HashMap<u32, u32> = started.collect();
    let wrappers: HashSet<u32> = parents.values().copied().collect();
    let mut jobs = HashMap::<u32, Vec<_>>::new();
    for job in threads
        .iter()
        .filter(|one| !wrappers.contains(&one.process))
    {
        let ancestors = std::iter::successors(job.started_by, |id| parents.get(id).copied());
        // Reused ids could form a ring.
        for ancestor in ancestors.take(parents.len()) {
            jobs.entry(ancestor).or_default().push(job);
        }
    }
    jobs
}

/// The kernel's totals as last read.
pub(crate) struct Meter {
    pub(super) cpus: CpuList,
    steal: Arc<StealCheck>,
    own: Arc<Activity>,
    scanner: ThreadScanner,
    scheduling: SchedulingReader,
    /// By parent. A script may start its children under `nice` or `taskset`.
    latest_children: HashMap<u32, Scheduling>,
    pub(super) at: Instant,
    times: CpuTimes,
    other_cpus: Option<(CpuList, CpuTimes)>,
    queue_wait_s: Option<f64>,
}

impl Meter {
    /// It leaves out the work in `own`.
    pub(crate) fn new(
        cpus: CpuList,
        own: Arc<Activity>,
        steal: Arc<StealCheck>,
    ) -> io::Result<Meter> {
        let scanner = ThreadScanner::new(cpus.clone())?;
        let (times, other_cpus) = CpuTimes::read_with_rest(&cpus)?;
        Ok(Meter {
            queue_wait_s: CpuTimes::queue_wait_s(&cpus),
            cpus,
            steal,
            own,
            scanner,
            scheduling: SchedulingReader::default(),
            latest_children: HashMap::new(),
            at: Instant::now(),
            times,
            other_cpus,
        })
    }

    pub(super) fn growth(&mut self) -> io::Result<Growth> {
        let (at, own) = (Instant::now(), self.own.take());
        let (times, other_cpus) = CpuTimes::read_with_rest(&self.cpus)?;
        let queue_wait_s = self
            .queue_wait_s
            .and_then(|_| CpuTimes::queue_wait_s(&self.cpus));
        // A CPU may have gone offline or come back.
        let others = other_cpus.clone().zip(self.other_cpus.take());
        let others = others.filter(|(now, then)| now.0 == then.0);
        let mut growth = Growth {
            elapsed_s: (at - self.at).as_secs_f64(),
            cpus: times.since(self.times),
            steal_is_hidden: self.steal.is_hidden(),
            queue_wait_s: queue_wait_s
                .zip(self.queue_wait_s)
                .map(|(now, then)| now - then),
            foreign_threads: SchedStat::default(),
            niced_wait_s: 0.0,
            own_threads: SchedStat::default(),
            probes: SchedStat::default(),
            own,
            task: self.scheduling.of_new_thread(&self.cpus),
            neighbours: Vec::new(),
            ended_children: Vec::new(),
            started_count: 0,
            other_cpus: others.map(|((cpus, now), (_, then))| OtherCpus {
                cpus,
                times: now.since(then),
                run_s: 0.0,
            }),
            isolated_cpus: self.scheduling.isolated_cpus().to_vec(),
        };
        let mut threads = self.scanner.scan_machine()?;
        for active in &threads {
            self.add_to_totals(&mut growth, active);
        }
        threads.retain(|active| !active.is_probe && !self.own.owns(active.thread));
        growth.neighbours = self.neighbours(&threads, NEGLIGIBLE * growth.elapsed_s);
        growth.ended_children = self.ended_children(&threads);
        growth.started_count = self.scanner.started_count();
        (self.at, self.times) = (at, times);
        (self.other_cpus, self.queue_wait_s) = (other_cpus, queue_wait_s);
        Ok(growth)
    }

    fn add_to_totals(&self, growth: &mut Growth, active: &ActiveThread) {
        let is_own = self.own.owns(active.thread);
        if self.cpus.contains(active.cpu) {
            let total = match (active.is_probe, is_own) {
                (true, _) => &mut growth.probes,
                (false, true) => &mut growth.own_threads,
                (false, false) => {
                    if let Priority::Weight(weight) = active.priority {
                        growth.niced_wait_s += active.times.wait_s * (1.0 - weight).max(0.0);
                    }
                    &mut growth.foreign_threads
                }
            };
            *total = [*total, active.times].into_iter().sum();
        } else if let Some(others) = &mut growth.other_cpus {
            others.run_s += active.times.run_s;
        }
    }

    fn neighbours(&mut self, threads: &[ActiveThread], negligible_s: f64) -> Vec<Neighbour> {
        let (mut neighbours, mut passed_over) = (Vec::new(), SchedStat::default());
        for active in threads {
            let mut times = active.times;
            if times.runnable_s(0.0) < negligible_s {
                passed_over = [passed_over, times].into_iter().sum();
                if passed_over.runnable_s(0.0) < negligible_s {
                    continue;
                }
                times = std::mem::take(&mut passed_over);
            }
            let scheduling = self.scheduling.of(active);
            neighbours.push(Neighbour { scheduling, times });
        }
        neighbours
    }

    fn ended_children(&mut self, threads: &[ActiveThread]) -> Vec<EndedChildren> {
        let mut earlier = std::mem::take(&mut self.latest_children);
        let mut jobs = new_jobs(threads);
        let parents = threads.iter().filter(|one| one.ended_children_s > 0.0);
        let of_parent = |parent: &ActiveThread| {
            let jobs = jobs.remove(&parent.process).unwrap_or_default();
            let busiest = jobs
                .iter()
                .max_by(|a, b| a.times.run_s.total_cmp(&b.times.run_s));
            let seen = busiest.map(|child| self.scheduling.of(child));
            let latest = seen.or_else(|| earlier.remove(&parent.process));
            self.latest_children
                .extend(latest.clone().map(|child| (parent.process, child)));
            // Init also waits for everyone's orphans, which do not run as it does.
            let inherited = || (parent.process != INIT).then(|| self.scheduling.of(parent));
            let awake = jobs.iter().filter(|job| !job.is_asleep);
            let at_once = awake.clone().count().max(1);
            Some(EndedChildren {
                scheduling: latest.or_else(inherited)?,
                cpu_s: parent.ended_children_s,
                at_once,
                seen_run_s: awake.map(|job| job.times.run_s).sum::<f64>() / at_once as f64,
            })
        };
        parents.filter_map(of_parent).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn thread(process: u32, weight: f64) -> ActiveThread {
        ActiveThread {
            thread: process,
            process,
            started_by: None,
            times: SchedStat::default(),
            cpu: 0,
            priority: Priority::Weight(weight),
            is_asleep: false,
            is_probe: false,
            ended_children_s: 0.0,
        }
    }

    fn parent(process: u32) -> ActiveThread {
        ActiveThread {
            ended_children_s: 0.5,
            ..thread(process, 9.0)
        }
    }

    fn meter() -> Meter {
        Meter::new(CpuList::allowed().unwrap(), Arc::default(), Arc::default()).unwrap()
    }

    #[test]
    fn ended_children_are_like_the_jobs_and_not_their_wrappers() {
        let new = |process, weight, parent| ActiveThread {
            started_by: Some(parent),
            ..thread(process, weight)
        };
        let (jobs, wrappers) = (
            [new(31, 0.5, 21), new(32, 0.5, 22)],
            [new(21, 1.0, 20), new(22, 1.0, 20)],
        );
        let ended = meter().ended_children(&[&[parent(20)], &jobs[..], &wrappers].concat());
        assert_eq!(ended[0].scheduling.priority, Priority::Weight(0.5));
        assert_eq!(ended[0].at_once, 2);
    }

    #[test]
    fn the_sleeping_members_of_a_pipeline_are_no_further_jobs() {
        let member = |process, run_s, is_asleep| ActiveThread {
            started_by: Some(20),
            times: SchedStat { run_s, wait_s: 0.0 },
            is_asleep,
            ..thread(process, 1.0)
        };
        let threads = [parent(20), member(21, 0.04, false), member(22, 0.001, true)];
        let ended = &meter().ended_children(&threads)[0];
        assert_eq!((ended.at_once, ended.seen_run_s), (1, 0.04));
    }

    #[test]
    fn orphans_do_not_get_the_priority_of_init() {
        let mut meter = meter();
        let mut priorities = |threads: &[ActiveThread]| {
            let ended = meter.ended_children(threads);
            Vec::from_iter(ended.iter().map(|ended| ended.scheduling.priority))
        };
        assert_eq!(priorities(&[parent(INIT)]), []);
        assert_eq!(priorities(&[parent(20)]), [Priority::Weight(9.0)]);

        // In a container, init may be a script whose jobs are seen to start.
        let job = ActiveThread {
            started_by: Some(INIT),
            ..thread(30, 0.5)
        };
        assert_eq!(priorities(&[parent(INIT), job]), [Priority::Weight(0.5)]);
    }
}
