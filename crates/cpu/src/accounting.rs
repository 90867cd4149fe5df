//! The kernel's running totals of run, wait and stolen time.

use crate::{CpuList, read_kernel_file, unreadable};
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

/// Time spent on a CPU and in its run queue. Stolen time counts as waiting, but not as running.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SchedStat {
    /// Time on the CPU.
    pub run_s: f64,
    /// Time runnable but not running.
    pub wait_s: f64,
}

impl SchedStat {
    /// The growth since `earlier`.
    pub fn since(self, earlier: SchedStat) -> SchedStat {
        SchedStat {
            run_s: (self.run_s - earlier.run_s).max(0.0),
            wait_s: (self.wait_s - earlier.wait_s).max(0.0),
        }
    }

    /// The time spent runnable, given the share of running time that was stolen.
    pub fn runnable_s(self, stolen_share: f64) -> f64 {
        self.run_s / (1.0 - stolen_share) + self.wait_s
    }
}

impl std::iter::Sum for SchedStat {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |a, b| SchedStat {
            run_s: a.run_s + b.run_s,
            wait_s: a.wait_s + b.wait_s,
        })
    }
}

/// One thread's open `schedstat` file. Any thread may read it, until that one ends.
#[derive(Debug)]
pub struct ThreadAccount(File);

impl ThreadAccount {
    /// The account of the calling thread.
    pub fn current() -> io::Result<ThreadAccount> {
        const PATH: &str = "/proc/thread-self/schedstat";
        if !crate::IS_LINUX {
            return Err(unreadable(PATH, &"there is no such file here"));
        }
        File::open(PATH)
            .map(ThreadAccount)
            .map_err(|error| unreadable(PATH, &error))
    }

    /// `/proc/TID/stat` would sum a whole process, hence the `task` folder for both files.
    pub(crate) fn of(thread: u32) -> io::Result<ThreadAccount> {
        File::open(format!("/proc/{thread}/task/{thread}/schedstat")).map(ThreadAccount)
    }

    /// The totals so far.
    pub fn read(&self) -> io::Result<SchedStat> {
        let mut buffer = [0; 96];
        let length = self.0.read_at(&mut buffer, 0)?;
        let text = str::from_utf8(&buffer[..length]).unwrap_or_default();
        let mut seconds = text
            .split_ascii_whitespace()
            .map(|ns| ns.parse::<u64>().map(|ns| ns as f64 * 1e-9));
        match (seconds.next(), seconds.next()) {
            (Some(Ok(run_s)), Some(Ok(wait_s))) => Ok(SchedStat { run_s, wait_s }),
            _ => Err(unreadable("a thread's schedstat", &"unexpected contents")),
        }
    }
}

/// Totals over a set of CPUs, from `/proc/stat`, which counts in ticks of [`CpuTimes::TICK_S`].
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct CpuTimes {
    /// Time spent running anything, by the timer tick's sampling.
    pub busy_s: f64,
    /// Time with nothing to run. Tickless kernels measure it exactly.
    pub idle_s: f64,
    /// Time that the hypervisor gave to another guest while the CPU had work.
    pub stolen_s: f64,
}

impl CpuTimes {
    /// `USER_HZ` is 100 on every architecture that Rust supports.
    pub const TICK_S: f64 = 0.01;

    /// The totals since boot.
    pub fn read(cpus: &CpuList) -> io::Result<CpuTimes> {
        let times = Self::parse(&read_kernel_file("/proc/stat")?, cpus);
        times.ok_or_else(|| unreadable("/proc/stat", &format_args!("it does not list CPUs {cpus}")))
    }

    fn parse(text: &str, cpus: &CpuList) -> Option<CpuTimes> {
        let [user, nice, system, idle, iowait, irq, softirq, steal] =
            sum_cpu_lines(text, cpus)?.map(|t| t * Self::TICK_S);
        Some(CpuTimes {
            busy_s: user + nice + system + irq + softirq,
            idle_s: idle + iowait,
            stolen_s: steal,
        })
    }

    /// The total run-queue wait on `cpus`, where the kernel has `/proc/schedstat`. Unlike the
    /// threads' own files it includes threads that have ended or are hidden.
    pub fn queue_wait_s(cpus: &CpuList) -> Option<f64> {
        Self::parse_queue_wait_s(&read_kernel_file("/proc/schedstat").ok()?, cpus)
    }

    fn parse_queue_wait_s(text: &str, cpus: &CpuList) -> Option<f64> {
        sum_cpu_lines(text, cpus).map(|[.., wait_ns]: [f64; 8]| wait_ns * 1e-9)
    }

    /// The growth since `earlier`.
    pub fn since(self, earlier: CpuTimes) -> CpuTimes {
        CpuTimes {
            busy_s: (self.busy_s - earlier.busy_s).max(0.0),
            idle_s: (self.idle_s - earlier.idle_s).max(0.0),
            stolen_s: (self.stolen_s - earlier.stolen_s).max(0.0),
        }
    }

    /// The stolen share of the time that the CPUs wanted to run, if they wanted to at all.
    pub fn stolen_share(self) -> Option<f64> {
        let wanted_s = self.busy_s + self.stolen_s;
        (wanted_s > 0.0).then(|| self.stolen_s / wanted_s)
    }
}

/// Sums the first eight fields of the `cpuN` lines of `cpus`, all of which must be there.
fn sum_cpu_lines(text: &str, cpus: &CpuList) -> Option<[f64; 8]> {
    let (mut sums, mut found) = ([0.0; 8], 0);
    for line in text.lines() {
        let mut fields = line.split_ascii_whitespace();
        let cpu = fields
            .next()
            .and_then(|name| name.strip_prefix("cpu")?.parse().ok());
        if cpu.is_some_and(|cpu| cpus.contains(cpu)) {
            found += 1;
            for sum in &mut sums {
                *sum += fields.next()?.parse::<u64>().ok()? as f64;
            }
        }
    }
    (found == cpus.count()).then_some(sums)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_only_the_chosen_cpus() {
        let text = "cpu  9 9 9 9 9 9 9 9 0 0\ncpu0 1 1 1 1 1 1 1 1 0 0\ncpu1 100 0 50 700 100 \
             25 25 200 0 0\nintr 5\n";
        let times = CpuTimes::parse(text, &CpuList::single(1)).unwrap();
        assert_eq!(
            times,
            CpuTimes {
                busy_s: 2.0,
                idle_s: 8.0,
                stolen_s: 2.0
            }
        );
        assert_eq!(times.stolen_share(), Some(0.5));
        assert_eq!(CpuTimes::parse(text, &CpuList::single(2)), None);
    }

    #[test]
    fn reads_the_per_cpu_wait() {
        let text = "version 15\ntimestamp 1\ncpu0 0 0 0 0 0 0 7 1500000000 3\ndomain0 3 0\ncpu1 \
             0 0 0 0 0 0 7 500000000 3\n";
        assert_eq!(
            CpuTimes::parse_queue_wait_s(text, &"0-1".parse().unwrap()),
            Some(2.0)
        );
    }
}
