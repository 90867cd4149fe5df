//! The kernel's running totals of each CPU's busy, idle and stolen time.

use crate::kernel_files::KernelFiles;
use crate::{CpuList, read_kernel_file, unreadable};
use std::io;
use std::sync::LazyLock;
use std::time::Instant;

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

/// The number in a `cpuN` line, and its first eight fields.
type CpuLine = (usize, [f64; 8]);

/// The CPUs of this container, if lxcfs numbers them from 0 in `/proc/stat`.
static RENUMBERED: LazyLock<Option<CpuList>> = LazyLock::new(|| renumbered(&KernelFiles::real()));

/// lxcfs goes by the cpuset of the container's first process.
fn renumbered(files: &KernelFiles) -> Option<CpuList> {
    let status = files
        .has_lxcfs_stat()
        .then(|| files.text("/proc/1/status"))??;
    let mut lines = status.lines();
    let list = lines.find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?;
    list.parse().ok()
}

impl CpuTimes {
    /// The unit of the kernel's totals.
    pub const TICK_S: f64 = crate::process::TICK_S;

    /// The totals since boot.
    pub fn read(cpus: &CpuList) -> io::Result<CpuTimes> {
        Ok(CpuTimes::read_with_rest(cpus)?.0)
    }

    /// The totals of `cpus`, and the machine's other CPUs with theirs.
    #[doc(hidden)]
    pub fn read_with_rest(cpus: &CpuList) -> io::Result<(CpuTimes, Option<(CpuList, CpuTimes)>)> {
        let lines = stat_lines(&read_kernel_file("/proc/stat")?, RENUMBERED.as_ref());
        let times = Self::of(&lines, cpus).ok_or_else(|| {
            unreadable("/proc/stat", &format_args!("it does not list CPUs {cpus}"))
        })?;
        let others = lines.iter().map(|&(cpu, _)| cpu);
        let others: Vec<_> = others.filter(|&cpu| !cpus.contains(cpu)).collect();
        let with_times = |rest: CpuList| Self::of(&lines, &rest).map(|times| (rest, times));
        Ok((times, others.try_into().ok().and_then(with_times)))
    }

    fn of(lines: &[CpuLine], cpus: &CpuList) -> Option<CpuTimes> {
        let [user, nice, system, idle, iowait, irq, softirq, steal] =
            sum(lines, cpus)?.map(|ticks| ticks * Self::TICK_S);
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
        sum(&cpu_lines(text), cpus).map(|[.., wait_ns]| wait_ns * 1e-9)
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

fn cpu_lines(text: &str) -> Vec<CpuLine> {
    let cpu_line = |line: &str| {
        let mut fields = line.split_ascii_whitespace();
        let cpu = fields.next()?.strip_prefix("cpu")?.parse().ok()?;
        let mut numbers = [0.0; 8];
        for number in &mut numbers {
            *number = fields.next()?.parse::<u64>().ok()? as f64;
        }
        Some((cpu, numbers))
    };
    text.lines().filter_map(cpu_line).collect()
}

/// The lines of `/proc/stat`, under the kernel's numbers if lxcfs has `renumbered` those CPUs.
fn stat_lines(text: &str, renumbered: Option<&CpuList>) -> Vec<CpuLine> {
    static FIRST_READ: LazyLock<Instant> = LazyLock::new(Instant::now);
    let lines = cpu_lines(text);
    let Some(cpus) = renumbered else {
        return lines;
    };
    let cpus = cpus.ids().iter().copied();
    if lines.len() == cpus.len() {
        return cpus.zip(lines.iter().map(|&(_, ticks)| ticks)).collect();
    }
    // Under a quota, lxcfs makes up fewer CPUs, which are none of the real ones. Counting all time as
    // idle leaves the threads' own accounts as the only evidence.
    let mut ticks = [0.0; 8];
    ticks[3] = FIRST_READ.elapsed().as_secs_f64() / CpuTimes::TICK_S;
    cpus.map(|cpu| (cpu, ticks)).collect()
}

/// Sums the lines of `cpus`, all of which must be there.
fn sum(lines: &[CpuLine], cpus: &CpuList) -> Option<[f64; 8]> {
    let (mut sums, mut found) = ([0.0; 8], 0);
    for (_, numbers) in lines.iter().filter(|(cpu, _)| cpus.contains(*cpu)) {
        found += 1;
        for (sum, number) in sums.iter_mut().zip(numbers) {
            *sum += number;
        }
    }
    (found == cpus.count()).then_some(sums)
}

#[cfg(test)]
mod tests {
    use super::*;

    const STAT: &str = "cpu  9 9 9 9 9 9 9 9 0 0\ncpu0 1 1 1 1 1 1 1 1 0 0\n\
         cpu1 100 0 50 700 100 25 25 200 0 0\nintr 5\n";
    const SECOND_LINE: CpuTimes = CpuTimes {
        busy_s: 2.0,
        idle_s: 8.0,
        stolen_s: 2.0,
    };

    #[test]
    fn sums_only_the_chosen_cpus() {
        let of = |cpu| CpuTimes::of(&stat_lines(STAT, None), &CpuList::single(cpu));
        assert_eq!((of(1), of(2)), (Some(SECOND_LINE), None));
        assert_eq!(SECOND_LINE.stolen_share(), Some(0.5));
    }

    #[test]
    fn the_numbers_that_lxcfs_gives_are_undone() {
        let of = |container: &str, cpu| {
            let (_folder, files) = KernelFiles::made_up(&[
                (
                    "/proc/self/mountinfo",
                    "9 8 0:9 /proc/stat /proc/stat rw - fuse.lxcfs lxcfs rw,user_id=0",
                ),
                (
                    "/proc/1/status",
                    &format!("Name:\tinit\nCpus_allowed_list:\t{container}\n"),
                ),
            ]);
            let lines = stat_lines(STAT, renumbered(&files).as_ref());
            CpuTimes::of(&lines, &CpuList::single(cpu)).unwrap()
        };
        assert_eq!(of("1,12", 12), SECOND_LINE);
        assert_eq!(of("1,12", 1).stolen_s, 0.01);
        // Two lines for 64 CPUs.
        assert_eq!(of("0-63", 1).stolen_share(), None);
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
