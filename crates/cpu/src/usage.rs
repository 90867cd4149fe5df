//! What processes that have ended have used.

use nix::errno::Errno;
use nix::libc;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use serde::{Deserialize, Serialize};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

/// The kernel's account of a process tree.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    /// CPU time in the programs themselves.
    pub user_s: f64,
    /// CPU time in the kernel.
    pub system_s: f64,
    /// The peak resident memory of its largest process.
    pub max_rss_bytes: u64,
    /// Page faults that needed a disk.
    pub major_faults: u64,
    /// The times that it gave up the CPU to wait.
    pub voluntary_switches: u64,
    /// The times that the CPU was taken from it.
    pub involuntary_switches: u64,
}

impl Usage {
    /// The totals of all descendants that have been waited for. A peak has no total, and is 0.
    pub fn of_descendants() -> io::Result<Usage> {
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
        Ok(Usage {
            user_s: usage.user_time().num_microseconds() as f64 * 1e-6,
            system_s: usage.system_time().num_microseconds() as f64 * 1e-6,
            max_rss_bytes: 0,
            major_faults: usage.major_page_faults() as u64,
            voluntary_switches: usage.voluntary_context_switches() as u64,
            involuntary_switches: usage.involuntary_context_switches() as u64,
        })
    }

    /// The growth of the totals since `earlier`.
    pub fn since(self, earlier: Usage) -> Usage {
        Usage {
            user_s: self.user_s - earlier.user_s,
            system_s: self.system_s - earlier.system_s,
            max_rss_bytes: self.max_rss_bytes,
            major_faults: self.major_faults.saturating_sub(earlier.major_faults),
            voluntary_switches: self
                .voluntary_switches
                .saturating_sub(earlier.voluntary_switches),
            involuntary_switches: self
                .involuntary_switches
                .saturating_sub(earlier.involuntary_switches),
        }
    }
}

/// A child that has been waited for.
#[derive(Debug, Clone, Copy)]
pub struct Ended {
    /// Its process id.
    pub pid: u32,
    /// How it ended.
    pub status: ExitStatus,
    /// The peak memory of the largest of it and the descendants that it had waited for.
    pub max_rss_bytes: u64,
}

/// wait4(2), which nix lacks. `None` if `flags` say not to wait, and no child has ended.
pub(crate) fn wait(pid: libc::pid_t, flags: libc::c_int) -> Result<Option<Ended>, Errno> {
    let mut status = 0;
    // SAFETY: `rusage` holds only integers, for which all zeros are a value.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    loop {
        // SAFETY: both pointers are to live values of the types that the call writes.
        match Errno::result(unsafe { libc::wait4(pid, &raw mut status, flags, &raw mut usage) }) {
            Ok(0) => return Ok(None),
            Ok(pid) => {
                return Ok(Some(Ended {
                    pid: pid.unsigned_abs(),
                    status: ExitStatus::from_raw(status),
                    max_rss_bytes: usage.ru_maxrss as u64 * 1024,
                }));
            }
            Err(Errno::EINTR) => {}
            Err(error) => return Err(error),
        }
    }
}
