//! The kernel's running totals of a thread's run and wait time.

use crate::kernel_files::KernelFiles;
use crate::{sys, unreadable};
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
        ThreadAccount::of_caller(&KernelFiles::real())
    }

    fn of_caller(files: &KernelFiles) -> io::Result<ThreadAccount> {
        const PATH: &str = "/proc/thread-self/schedstat";
        if !crate::IS_LINUX {
            return Err(unreadable(PATH, &"there is no such file here"));
        }
        // `thread-self` came with Linux 3.17. Unlike the id, it holds in any PID namespace.
        let by_id = || files.path(format!("/proc/self/task/{}/schedstat", sys::thread_id()));
        File::open(files.path(PATH))
            .or_else(|_| File::open(by_id()))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_finds_its_account_on_a_kernel_without_thread_self() {
        let path = format!("/proc/self/task/{}/schedstat", sys::thread_id());
        let (_folder, files) = KernelFiles::made_up(&[(&path, "2000000000 500000000 7\n")]);
        let times = ThreadAccount::of_caller(&files).unwrap().read().unwrap();
        assert_eq!((times.run_s, times.wait_s), (2.0, 0.5));
    }
}
