//! Finds out how long every thread on the machine was runnable, cheaply enough to do it each
//! second.

use crate::process::{self, Stat};
use crate::{CpuList, SchedStat, ThreadAccount, read_kernel_file};
use nix::sys::resource::{Resource, getrlimit};
use std::collections::HashMap;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

/// Up to this many new ids are probed one by one, which is cheaper than listing every process.
const MAX_PROBES: u32 = 256;
/// Containers may fake the newest id, so everything is listed afresh after this many scans.
const SCANS_PER_LISTING: u32 = 30;

/// What one thread did between two scans.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ThreadGrowth {
    /// The thread's id.
    pub thread: u32,
    /// Its run and wait time.
    pub times: SchedStat,
}

#[derive(Debug)]
struct Known {
    /// Kept open where the limit on files allows: opening costs several times a read.
    account: Option<ThreadAccount>,
    last: Option<SchedStat>,
}

/// The files that all of this process's scanners hold open.
static OPEN_FILES: AtomicUsize = AtomicUsize::new(0);

impl Known {
    fn new(account: ThreadAccount, max_open_files: usize) -> Known {
        let room = |open| (open < max_open_files).then_some(open + 1);
        let account = OPEN_FILES
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, room)
            .ok()
            .map(|_| account);
        Known {
            account,
            last: None,
        }
    }
}

impl Drop for Known {
    fn drop(&mut self) {
        OPEN_FILES.fetch_sub(usize::from(self.account.is_some()), Ordering::Relaxed);
    }
}

/// Follows every visible thread.
#[derive(Debug)]
pub struct ThreadScanner {
    cpus: CpuList,
    known: HashMap<u32, Known>,
    max_open_files: usize,
    newest_id: Option<u32>,
    scans: u32,
    scanned: Instant,
}

impl ThreadScanner {
    /// Starts following the threads that run on `cpus`.
    pub fn new(cpus: CpuList) -> io::Result<Self> {
        // The rest of the limit is left for connections and pipes.
        let max_open_files = (getrlimit(Resource::RLIMIT_NOFILE)?.0 / 4).min(4096) as usize;
        let mut scanner = ThreadScanner {
            cpus,
            known: HashMap::new(),
            max_open_files,
            newest_id: None,
            scans: 0,
            scanned: Instant::now(),
        };
        scanner.scan()?;
        Ok(scanner)
    }

    /// The threads that have been active since the last scan, and were last on one of the CPUs.
    pub fn scan(&mut self) -> io::Result<Vec<ThreadGrowth>> {
        self.discover()?;
        let elapsed_s = std::mem::replace(&mut self.scanned, Instant::now())
            .elapsed()
            .as_secs_f64();
        let mut active = Vec::new();
        self.known.retain(|&thread, known| {
            let read = match &known.account {
                Some(account) => account.read(),
                None => ThreadAccount::of(thread).and_then(|account| account.read()),
            };
            let Ok(now) = read else { return false };
            let mut times = now.since(known.last.unwrap_or_default());
            if known.last.replace(now).is_none() {
                // A thread found late has more history than belongs to this interval.
                let share = (elapsed_s / times.runnable_s(0.0)).min(1.0);
                times = SchedStat {
                    run_s: times.run_s * share,
                    wait_s: times.wait_s * share,
                };
            }
            if times.runnable_s(0.0) > 0.0
                && Stat::of(thread).is_some_and(|stat| self.cpus.contains(stat.cpu))
            {
                active.push(ThreadGrowth { thread, times });
            }
            true
        });
        Ok(active)
    }

    fn discover(&mut self) -> io::Result<()> {
        let newest = read_kernel_file("/proc/loadavg")?
            .split_whitespace()
            .nth(4)
            .and_then(|id| id.parse().ok());
        let candidates: Vec<u32> = match (std::mem::replace(&mut self.newest_id, newest), newest) {
            (Some(old), Some(new))
                if (old..=old + MAX_PROBES).contains(&new)
                    && !self.scans.is_multiple_of(SCANS_PER_LISTING) =>
            {
                (old + 1..=new).collect()
            }
            _ => process::ids_in("/proc")
                .flat_map(|pid| process::ids_in(&format!("/proc/{pid}/task")))
                .collect(),
        };
        self.scans = self.scans.wrapping_add(1);
        for thread in candidates {
            if !self.known.contains_key(&thread)
                && let Ok(account) = ThreadAccount::of(thread)
            {
                self.known
                    .insert(thread, Known::new(account, self.max_open_files));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Calibration, thread_cpu_s};
    use std::ops::ControlFlow;

    #[test]
    fn sees_a_new_thread_only_on_its_own_cpu() {
        let cpus = crate::CpuChoice::Last.resolve().unwrap();
        let mut here = ThreadScanner::new(cpus.clone()).unwrap();
        let mut elsewhere = ThreadScanner::new(CpuList::single(1023)).unwrap();
        let worker = std::thread::spawn(move || {
            cpus.pin_thread().unwrap();
            let _ = Calibration::measure()
                .spin_until(thread_cpu_s() + 0.05, |_| ControlFlow::Continue(()));
            let seen = here
                .scan()
                .unwrap()
                .into_iter()
                .find(|growth| growth.thread == process::thread_id());
            assert!(seen.unwrap().times.run_s >= 0.04);
            assert_eq!(elsewhere.scan().unwrap(), []);
        });
        worker.join().unwrap();
    }
}
