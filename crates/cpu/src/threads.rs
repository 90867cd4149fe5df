//! Finds out how long every thread on the machine was runnable, cheaply enough to do it each
//! second.
//!
//! Reading a thread's account takes some 10 µs, and a machine may have thousands that sleep. The CPU
//! clock of a whole process takes a twentieth of that. So only the threads that were active last
//! time are read, and the others only if the process has used more CPU time than those explain.

use crate::process::{self, Stat};
use crate::scheduling::ActiveThread;
use crate::sys::ProcessClock;
use crate::{CpuList, SchedStat, ThreadAccount, read_kernel_file};
use std::collections::{HashMap, HashSet};
use std::io;
use std::time::Instant;

/// Up to this many new ids are tried one by one, which is cheaper than listing every process.
const MAX_TRIED_IDS: u32 = 256;
/// Containers may fake the newest id, so everything is listed afresh after this many scans.
const SCANS_PER_LISTING: u32 = 30;

/// What it costs to read one thread. Less CPU time than a search would cost is not searched for.
const READ_S: f64 = 10e-6;
/// Processes with more threads than this share an allowance for their searches.
const MANY_THREADS: usize = 200;
/// That allowance in threads read, which comes to half a percent of a CPU, and the most that is
/// saved up.
const READS_PER_S: f64 = 500.0;
const MAX_SAVED_READS: f64 = 50_000.0;

/// What one thread did between two scans.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ThreadGrowth {
    /// The thread's id.
    pub thread: u32,
    /// Its run and wait time.
    pub times: SchedStat,
}

/// A process as it was last seen.
#[derive(Debug, Default)]
struct Process {
    /// Without one, all its threads are read each time.
    clock: Option<ProcessClock>,
    cpu_s: f64,
    /// CPU time that its clock has shown, and the threads that were read have not.
    unexplained_s: f64,
    threads: HashMap<u32, SchedStat>,
    active: Vec<u32>,
    children_s: Option<f64>,
    parent: Option<u32>,
    /// What the last search found, if the process has many threads.
    sample: Vec<ActiveThread>,
    /// Whether that sample has stood in for a search, so that the threads' totals hold time which
    /// has been reported.
    is_estimated: bool,
}

/// One pass over the processes.
struct Scan {
    elapsed_s: f64,
    allowed_reads: f64,
    found: Vec<ActiveThread>,
}

impl Process {
    /// Adds its active threads to `scan`, and says whether it still exists.
    fn scan(&mut self, id: u32, scan: &mut Scan) -> bool {
        if let Some(clock) = self.clock {
            let Some(cpu_s) = clock.cpu_s() else {
                return false;
            };
            if cpu_s < self.cpu_s {
                // Another process has taken the id.
                *self = Process {
                    clock: self.clock,
                    ..Process::default()
                };
            } else if cpu_s == self.cpu_s && !self.should_search(scan) {
                return true;
            }
            self.unexplained_s += cpu_s - std::mem::replace(&mut self.cpu_s, cpu_s);
        }
        let were_active = std::mem::take(&mut self.active);
        for &thread in &were_active {
            self.read(id, thread, scan);
        }
        if self.clock.is_none() || self.should_search(scan) {
            let (first, unexplained_s) = (scan.found.len(), self.unexplained_s);
            self.search(id, &were_active.into_iter().collect(), scan);
            if self.threads.len() > MANY_THREADS || self.is_estimated {
                self.sample = scan.found[first..].to_vec();
            }
            if std::mem::take(&mut self.is_estimated) {
                scan.found.truncate(first);
                self.estimate(unexplained_s, scan);
            }
        } else if self.is_unexplained() && !self.sample.is_empty() {
            self.is_estimated = true;
            self.estimate(self.unexplained_s, scan);
            self.unexplained_s = 0.0;
        }
        self.clock.is_some() || !self.threads.is_empty()
    }

    fn is_unexplained(&self) -> bool {
        self.unexplained_s > READ_S * self.threads.len() as f64
    }

    fn should_search(&self, scan: &Scan) -> bool {
        self.is_unexplained() && (self.threads.len() <= MANY_THREADS || scan.allowed_reads > 0.0)
    }

    /// Shares `run_s` out among the threads of the sample. A large pool whose threads wake in turn
    /// cannot be searched each time.
    fn estimate(&self, run_s: f64, scan: &mut Scan) {
        let sampled_s: f64 = self.sample.iter().map(|active| active.times.run_s).sum();
        let scale = run_s / sampled_s.max(READ_S);
        scan.found
            .extend(self.sample.iter().map(|active| ActiveThread {
                times: SchedStat {
                    run_s: active.times.run_s * scale,
                    wait_s: active.times.wait_s * scale,
                },
                ended_children_s: 0.0,
                ..*active
            }));
    }

    /// Reads the threads that it has not `just_read`, until its CPU time is explained. New ones come
    /// first, so that each is known from its start.
    fn search(&mut self, id: u32, just_read: &HashSet<u32>, scan: &mut Scan) {
        let listed: HashSet<_> = process::ids_in(&format!("/proc/{id}/task")).collect();
        self.threads.retain(|thread, _| listed.contains(thread));
        let (known, new): (Vec<_>, Vec<_>) = listed
            .difference(just_read)
            .partition(|thread| self.threads.contains_key(thread));
        let is_large = listed.len() > MANY_THREADS;
        // Listing a thread costs about a tenth of reading it.
        let mut reads = new.len() + listed.len() / 10;
        new.into_iter()
            .for_each(|thread| self.read(id, thread, scan));
        for thread in known {
            let is_explained = self.clock.is_some() && self.unexplained_s < READ_S * reads as f64;
            if is_large && is_explained && !self.is_estimated {
                break;
            }
            self.read(id, thread, scan);
            reads += 1;
        }
        if is_large {
            scan.allowed_reads -= reads as f64;
        }
        // What is left belongs to threads that have ended.
        self.unexplained_s = self.unexplained_s.min(0.0);
    }

    fn read(&mut self, id: u32, thread: u32, scan: &mut Scan) {
        let Ok(now) = ThreadAccount::of(thread).and_then(|account| account.read()) else {
            return;
        };
        let mut times = now.since(self.threads.insert(thread, now).unwrap_or_default());
        let (run_s, runnable_s) = (times.run_s, times.runnable_s(0.0));
        // A thread is read a moment after the clock, and may have run for a tick more by then.
        self.unexplained_s = (self.unexplained_s - run_s).max(-scan.elapsed_s.min(0.02));
        let is_new = times == now;
        if is_new || run_s > 1.5 * scan.elapsed_s + 0.01 {
            // A thread found late has more history than belongs to this interval.
            let share = (scan.elapsed_s / runnable_s).min(1.0);
            (times.run_s, times.wait_s) = (run_s * share, times.wait_s * share);
        }
        let Some(stat) = (runnable_s > 0.0).then(|| Stat::of(thread)).flatten() else {
            return;
        };
        self.active.push(thread);
        self.parent = Some(stat.parent);
        let before_s = self.children_s.replace(stat.children_s);
        scan.found.push(ActiveThread {
            ended_children_s: stat.children_s - before_s.unwrap_or(0.0),
            started_by: is_new.then_some(stat.parent),
            ..ActiveThread::new(id, thread, times, &stat)
        });
    }
}

/// A parent is told the whole CPU time of a child that has `ended`, and of that child's children. This
/// takes out what earlier scans have reported.
fn leave_out_reported(ended: &HashMap<u32, Process>, found: &mut [ActiveThread]) {
    let mut reported_s = HashMap::<u32, f64>::new();
    for process in ended.values() {
        let ancestors = std::iter::successors(process.parent, |id| ended.get(id)?.parent);
        // Reused ids could form a ring.
        if let Some(living) = ancestors.take(ended.len()).last() {
            *reported_s.entry(living).or_default() +=
                process.cpu_s + process.children_s.unwrap_or(0.0);
        }
    }
    for parent in found {
        if let Some(reported_s) = reported_s.get_mut(&parent.process) {
            let twice_s = reported_s.min(parent.ended_children_s);
            parent.ended_children_s -= twice_s;
            *reported_s -= twice_s;
        }
    }
}

/// Follows every visible thread.
#[derive(Debug)]
pub struct ThreadScanner {
    cpus: CpuList,
    processes: HashMap<u32, Process>,
    allowed_reads: f64,
    newest_id: Option<u32>,
    started_count: u32,
    scans: u32,
    scanned: Instant,
}

impl ThreadScanner {
    /// Starts following the threads that run on `cpus`.
    pub fn new(cpus: CpuList) -> io::Result<Self> {
        let mut scanner = ThreadScanner {
            cpus,
            processes: HashMap::new(),
            allowed_reads: MAX_SAVED_READS,
            newest_id: None,
            started_count: 0,
            scans: 0,
            scanned: Instant::now(),
        };
        scanner.scan_machine()?;
        // Every thread has run at some time, which says nothing about the next scan.
        for process in scanner.processes.values_mut() {
            process.active.clear();
        }
        scanner.allowed_reads = MAX_SAVED_READS;
        Ok(scanner)
    }

    /// The threads that have been active since the last scan, and were last on one of the CPUs.
    pub fn scan(&mut self) -> io::Result<Vec<ThreadGrowth>> {
        let active = self.scan_machine()?.into_iter();
        let here = active.filter(|active| self.cpus.contains(active.cpu));
        let growth = |ActiveThread { thread, times, .. }| ThreadGrowth { thread, times };
        Ok(here.map(growth).collect())
    }

    /// The threads that have been active since the last scan, on any CPU.
    #[doc(hidden)]
    pub fn scan_machine(&mut self) -> io::Result<Vec<ActiveThread>> {
        self.discover()?;
        let elapsed_s = std::mem::replace(&mut self.scanned, Instant::now())
            .elapsed()
            .as_secs_f64();
        let mut scan = Scan {
            elapsed_s,
            allowed_reads: (self.allowed_reads + READS_PER_S * elapsed_s).min(MAX_SAVED_READS),
            found: Vec::new(),
        };
        let ended = self
            .processes
            .extract_if(|&id, process| !process.scan(id, &mut scan))
            .collect();
        leave_out_reported(&ended, &mut scan.found);
        self.allowed_reads = scan.allowed_reads;
        Ok(scan.found)
    }

    /// How many threads started between the last two scans, seen or not. It is 0 when the ids wrap round.
    #[doc(hidden)]
    pub fn started_count(&self) -> u32 {
        self.started_count
    }

    fn discover(&mut self) -> io::Result<()> {
        let newest = read_kernel_file("/proc/loadavg")?
            .split_whitespace()
            .nth(4)
            .and_then(|id| id.parse().ok());
        let ids = self.newest_id.zip(newest);
        self.started_count = ids.map_or(0, |(old, new): (u32, u32)| new.saturating_sub(old));
        let with_clock = |id| Process {
            clock: ProcessClock::of(id),
            ..Process::default()
        };
        match (std::mem::replace(&mut self.newest_id, newest), newest) {
            (Some(old), Some(new))
                if (old..=old + MAX_TRIED_IDS).contains(&new)
                    && !self.scans.is_multiple_of(SCANS_PER_LISTING) =>
            {
                // The ids of further threads have no clock.
                let tried = (old + 1..=new).map(|id| (id, with_clock(id)));
                for (id, process) in tried.filter(|(_, process)| process.clock.is_some()) {
                    self.processes.entry(id).or_insert(process);
                }
            }
            _ => {
                for id in process::ids_in("/proc") {
                    self.processes.entry(id).or_insert_with(|| with_clock(id));
                }
            }
        }
        self.scans = self.scans.wrapping_add(1);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Calibration, thread_cpu_s};
    use std::io::{Read, Write};
    use std::ops::ControlFlow;
    use std::process::{Command, Stdio};
    use std::sync::{Barrier, RwLock};

    fn spin(cpu_s: f64) {
        let until_s = thread_cpu_s() + cpu_s;
        let _ = Calibration::measure().spin_until(until_s, |_| ControlFlow::Continue(()));
    }

    fn own_run_s(scanner: &mut ThreadScanner) -> Option<f64> {
        let mut found = scanner.scan().unwrap().into_iter();
        let own = found.find(|growth| growth.thread == process::thread_id());
        Some(own?.times.run_s)
    }

    #[test]
    fn sees_a_new_thread_only_on_its_own_cpu() {
        let cpus = crate::CpuChoice::Last.resolve().unwrap();
        let mut here = ThreadScanner::new(cpus.clone()).unwrap();
        let mut elsewhere = ThreadScanner::new(CpuList::single(1023)).unwrap();
        let worker = std::thread::spawn(move || {
            cpus.pin_thread().unwrap();
            spin(0.05);
            assert!(own_run_s(&mut here).unwrap() >= 0.04);
            assert_eq!(elsewhere.scan().unwrap(), []);
        });
        worker.join().unwrap();
    }

    #[test]
    fn a_job_that_was_seen_does_not_count_again_when_it_ends() {
        // A shell waits for a wrapper, which waits for the job. The job works, and ends when it is told.
        let job = "i=0; while [ $i -lt 200000 ]; do i=$((i + 1)); done; echo; read line";
        let mut shell = Command::new("sh")
            .args(["-c", &format!("( ({job}); : ); echo; read line")])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut tell, mut hear) = (shell.stdin.take().unwrap(), shell.stdout.take().unwrap());
        hear.read_exact(&mut [0]).unwrap();
        let mut scanner = ThreadScanner::new(CpuList::allowed().unwrap()).unwrap();
        writeln!(tell).unwrap();
        hear.read_exact(&mut [0]).unwrap();

        let found = scanner.scan_machine().unwrap();
        let parent = found.iter().find(|active| active.process == shell.id());
        let whole_s = Stat::of(shell.id()).unwrap().children_s;
        drop(tell);
        shell.wait().unwrap();
        assert!(whole_s > 0.05, "{whole_s}");
        assert!(parent.unwrap().ended_children_s < 0.02, "{parent:?}");
    }

    #[test]
    fn threads_that_came_and_went_between_two_scans_are_counted() {
        let mut scanner = ThreadScanner::new(CpuList::allowed().unwrap()).unwrap();
        let mut count = || {
            (0..20).for_each(|_| std::thread::spawn(|| ()).join().unwrap());
            scanner.scan_machine().unwrap();
            scanner.started_count()
        };
        // The ids may wrap round during one of the two.
        assert!(count().max(count()) >= 20);
    }

    #[test]
    fn one_that_wakes_among_many_sleepers_is_found_at_once() {
        const SLEEPERS: usize = 2 * MANY_THREADS;
        let (started, gate) = (Barrier::new(SLEEPERS + 1), RwLock::new(()));
        std::thread::scope(|scope| {
            let _closed = gate.write().unwrap();
            for _ in 0..SLEEPERS {
                scope.spawn(|| drop((started.wait(), gate.read())));
            }
            started.wait();
            let mut scanner = ThreadScanner::new(CpuList::allowed().unwrap()).unwrap();
            spin(0.05);
            assert!(own_run_s(&mut scanner).unwrap() >= 0.04);
        });
    }

    #[test]
    fn a_pool_that_cannot_be_searched_each_time_has_its_cpu_time_counted_once() {
        const WORKERS: usize = 2 * MANY_THREADS;
        let (id, clock) = (std::process::id(), ProcessClock::of(std::process::id()));
        let mut process = Process {
            clock,
            ..Process::default()
        };
        let mut scan_s = |allowed_reads| {
            let mut scan = Scan {
                elapsed_s: 1000.0,
                allowed_reads,
                found: Vec::new(),
            };
            process.scan(id, &mut scan);
            process.active.clear();
            let found = scan.found.iter();
            (
                found.map(|active| active.times.run_s).sum::<f64>(),
                process.cpu_s,
            )
        };
        let (started, gate) = (Barrier::new(WORKERS + 1), RwLock::new(()));
        std::thread::scope(|scope| {
            let _closed = gate.write().unwrap();
            for _ in 0..WORKERS {
                scope.spawn(|| drop((started.wait(), gate.read())));
            }
            started.wait();
            let (_, mut before_s) = scan_s(1.0);
            for allowed_reads in [0.0, 0.0, 1.0] {
                spin(0.1);
                let (found_s, cpu_s) = scan_s(allowed_reads);
                let grown_s = cpu_s - std::mem::replace(&mut before_s, cpu_s);
                assert!((found_s - grown_s).abs() < 0.03, "{found_s} of {grown_s}");
            }
        });
    }

    #[test]
    fn a_parent_answers_for_children_that_came_and_went() {
        let mut scanner = ThreadScanner::new(CpuList::allowed().unwrap()).unwrap();
        let count = "i=0; while [ $i -lt 100000 ]; do i=$((i + 1)); done";
        let mut child = std::process::Command::new("sh");
        assert!(child.args(["-c", count]).status().unwrap().success());
        spin(0.05);
        let found = scanner.scan_machine().unwrap().into_iter();
        let own = found.filter(|active| active.process == std::process::id());
        assert!(own.map(|active| active.ended_children_s).sum::<f64>() > 0.0);
    }
}
