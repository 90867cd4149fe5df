//! Notices that this process has been paused: by SIGSTOP, Ctrl-Z, a cgroup freezer or a suspend.
//!
//! A pause looks just like stolen time to the task that it falls in. A handler for SIGCONT would
//! miss the freezer, and might run only after the task had been reported. But to stop a process,
//! the kernel must wake each of its threads. So a thread that otherwise sleeps for ever has run if,
//! and only if, there has been a pause, and its account shows that before the pause is over.

use crate::process::{self, Stat};
use crate::{SchedStat, ThreadAccount};
use nix::sys::signal::SigSet;
use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{OnceLock, mpsc};
use std::time::Duration;

/// A moment, from which on pauses are noticed.
#[derive(Debug, Clone, Copy)]
pub struct PauseWatch(Option<SchedStat>);

impl PauseWatch {
    /// Starts watching. Without scheduler statistics it notices nothing.
    pub fn start() -> PauseWatch {
        PauseWatch(sleeper_times())
    }

    /// Whether the process has been paused since then.
    pub fn was_paused(self) -> bool {
        sleeper_times() != self.0
    }
}

fn sleeper_times() -> Option<SchedStat> {
    static SLEEPER: OnceLock<Option<(u32, ThreadAccount)>> = OnceLock::new();
    /// The bits of its run time when it was last seen asleep.
    static SETTLED: AtomicU64 = AtomicU64::new(u64::MAX);
    let (thread, account) = SLEEPER.get_or_init(|| start_sleeper().ok()).as_ref()?;
    let times = account.read().ok()?;
    // Until it is back asleep its account still grows, which would pass for a further pause.
    if SETTLED.load(Ordering::Relaxed) == times.run_s.to_bits() {
        return Some(times);
    }
    while Stat::of(*thread).is_some_and(|stat| !stat.is_asleep()) {
        std::thread::sleep(Duration::from_millis(1));
    }
    let times = account.read().ok()?;
    SETTLED.store(times.run_s.to_bits(), Ordering::Relaxed);
    Some(times)
}

fn start_sleeper() -> io::Result<(u32, ThreadAccount)> {
    let (mut reader, writer) = io::pipe()?;
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new()
        .name("pause-watch".to_owned())
        .spawn(move || {
            // A signal that it handled would wake it too.
            let masked = SigSet::all().thread_block().map_err(io::Error::from);
            let account = masked.and_then(|()| ThreadAccount::current());
            let _ = sender.send(account.map(|account| (process::thread_id(), account)));
            // Nothing is ever written. Unlike a parked thread, one that reads is woken by every
            // freezer.
            let _ = reader.read_exact(&mut [0]);
            drop(writer);
        })?;
    receiver.recv().map_err(io::Error::other)?
}
