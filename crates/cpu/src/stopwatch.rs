//! Splits a task's wall time into running, waiting and stolen time.

use crate::{ThreadAccount, thread_cpu_s};
use serde::{Deserialize, Serialize};
use std::io;
use std::time::Instant;

/// Where a task's time went, in real seconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    /// From start to end.
    pub wall_s: f64,
    /// On a CPU.
    pub cpu_s: f64,
    /// In the run queue.
    pub wait_s: f64,
    /// Taken by the hypervisor while the task was on a CPU.
    pub stolen_s: f64,
}

/// Times work that never sleeps, on the calling thread.
#[derive(Debug)]
pub struct Stopwatch<'a> {
    account: &'a ThreadAccount,
    wall: Instant,
    cpu_s: f64,
    wait_s: f64,
}

impl<'a> Stopwatch<'a> {
    /// Starts timing. `account` must be the calling thread's.
    pub fn start(account: &'a ThreadAccount) -> io::Result<Self> {
        let mut wait_s = account.read()?.wait_s;
        loop {
            let (cpu_s, wall) = (thread_cpu_s(), Instant::now());
            // Being preempted between the readings would pass waiting off as stolen time.
            let before_s = std::mem::replace(&mut wait_s, account.read()?.wait_s);
            if before_s == wait_s {
                return Ok(Stopwatch {
                    account,
                    wall,
                    cpu_s,
                    wait_s,
                });
            }
        }
    }

    /// The thread's CPU clock at the start.
    pub fn start_cpu_s(&self) -> f64 {
        self.cpu_s
    }

    /// Stops timing.
    pub fn stop(self) -> io::Result<Timing> {
        self.so_far()
    }

    /// The timing up to now.
    pub fn so_far(&self) -> io::Result<Timing> {
        let done_cpu_s = thread_cpu_s();
        let end = Stopwatch::start(self.account)?;
        // Reading the account takes some 20 µs, which are not the task's.
        let wall_s = (end.wall - self.wall).as_secs_f64() - (end.cpu_s - done_cpu_s);
        let (cpu_s, wait_s) = (done_cpu_s - self.cpu_s, end.wait_s - self.wait_s);
        // The two clocks are read a moment apart, and no task ends sooner than its CPU time.
        let wall_s = wall_s.max(cpu_s);
        Ok(Timing {
            wall_s,
            cpu_s,
            wait_s,
            stolen_s: (wall_s - cpu_s - wait_s).max(0.0),
        })
    }
}
