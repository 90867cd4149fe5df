//! Tries a host again and again, and tells what may be its going down.

use loadlab_spinserver::wire::{Ran, Status};
use std::time::{Duration, Instant};

const FIRST_BACK_OFF: Duration = Duration::from_millis(500);
const LAST_BACK_OFF: Duration = Duration::from_secs(60);

/// A host that shuts down ends its jobs and its connections within this time of each other.
pub const SHUTDOWN: Duration = Duration::from_secs(3);

/// Whether a command ended as it would if its host were shutting down.
pub(super) fn may_be_shutdown(ran: &Ran) -> bool {
    /// SIGHUP, SIGKILL and SIGTERM.
    const SIGNALS: [i32; 3] = [1, 9, 15];
    // A shell, and many a program that handles the signal, exits with 128 more.
    let by_signal = match ran.exit_code.map(|code| code - 128).or(ran.signal) {
        Some(signal) => SIGNALS.contains(&signal),
        // An older server does not say which signal it was.
        None => ran.usage.is_some(),
    };
    ran.job.status == Status::Failed && by_signal
}

/// Sleeps, and says whether that was for the whole `length`, without `stop` saying so.
pub(super) fn sleep(length: Duration, stop: fn() -> bool) -> bool {
    let started = Instant::now();
    while started.elapsed() < length && !stop() {
        std::thread::sleep(Duration::from_millis(20));
    }
    !stop()
}

/// Yields after each of ever longer pauses, until `patience` is used up or `stop` says so.
pub(super) fn attempts(patience: Duration, stop: fn() -> bool) -> impl Iterator<Item = ()> {
    let (started, mut back_off) = (Instant::now(), FIRST_BACK_OFF);
    std::iter::from_fn(move || {
        let pause = back_off.min(patience.checked_sub(started.elapsed())?);
        back_off = (back_off * 2).min(LAST_BACK_OFF);
        sleep(pause, stop).then_some(())
    })
}
