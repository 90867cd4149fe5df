//! Turns Ctrl-C and its kin into a flag, so that a run can save its records before it stops.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on SIGINT, SIGTERM and SIGHUP only set [`interrupted`], so that work can be saved.
pub fn catch_interrupts() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&INTERRUPTED))?;
    }
    if !loadlab_cpu::process::ignores_hangup() {
        signal_hook::flag::register(SIGHUP, Arc::clone(&INTERRUPTED))?;
    }
    // With a handler, passing a file size limit is a write error instead of sudden death.
    signal_hook::flag::register(SIGXFSZ, Arc::default())?;
    Ok(())
}

/// Whether a signal has asked the program to stop.
pub fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// Whether SIGINT or SIGTERM has come since this first found the program [`interrupted`]. It is for
/// work such as cleaning up, which only a further interrupt should stop.
pub fn interrupted_again() -> bool {
    static AGAIN: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let flag = Arc::default();
        for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
            // Without the handler, that work only runs to its end.
            let _ = signal_hook::flag::register(signal, Arc::clone(&flag));
        }
        flag
    });
    interrupted() && AGAIN.load(Ordering::Relaxed)
}
