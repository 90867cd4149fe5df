//! The busy loop and its calibration.

use nix::time::ClockId;
use serde::{Deserialize, Serialize};
use std::hint::black_box;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

/// The work between two looks at the clock. A look costs well under 1% of it.
const CHUNK_S: f64 = 200e-6;

/// The CPU time that the calling thread has used.
pub fn thread_cpu_s() -> f64 {
    let now = ClockId::CLOCK_THREAD_CPUTIME_ID
        .now()
        .expect("POSIX gives every thread a CPU clock");
    Duration::from(now).as_secs_f64()
}

/// Each step needs the one before and touches no memory, so it can be neither vectorised nor
/// slowed by a neighbour's use of the cache.
#[inline(never)]
fn burn(iterations: u64) {
    let mut state = black_box(0x9E37_79B9_7F4A_7C15_u64);
    for _ in 0..iterations {
        state = (state ^ (state >> 29)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    }
    black_box(state);
}

/// How fast the busy loop runs on this CPU.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    /// Iterations of the busy loop in one second of CPU time.
    pub iterations_per_s: f64,
}

impl Calibration {
    /// Times the loop on the calling thread's CPU clock, which load does not disturb.
    /// It takes about 50 ms of CPU time, and stops early on a crowded CPU.
    pub fn measure() -> Calibration {
        const ROUND: u64 = 1 << 20;
        let started = Instant::now();
        let mut rates = Vec::new();
        while rates.len() < 3
            || (rates.len() < 25 && started.elapsed() < Duration::from_millis(200))
        {
            let before_s = thread_cpu_s();
            burn(ROUND);
            rates.push(ROUND as f64 / (thread_cpu_s() - before_s).max(1e-6));
        }
        rates.sort_by(f64::total_cmp);
        Calibration {
            iterations_per_s: rates[rates.len() / 2],
        }
    }

    /// The iterations that take `cpu_s` here; at least one.
    pub fn iterations_in(self, cpu_s: f64) -> u64 {
        ((cpu_s * self.iterations_per_s) as u64).max(1)
    }

    /// Spins until the thread's CPU clock reads `until_cpu_s`. `each_chunk` is given the clock
    /// between chunks of work, and may stop the loop.
    pub fn spin_until(
        self,
        until_cpu_s: f64,
        mut each_chunk: impl FnMut(f64) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        loop {
            let now_s = thread_cpu_s();
            if now_s >= until_cpu_s {
                return ControlFlow::Continue(());
            }
            each_chunk(now_s)?;
            // Halving what is left cannot overshoot unless the CPU has slowed to half its speed.
            burn(self.iterations_in(CHUNK_S.min((until_cpu_s - now_s) / 2.0)));
        }
    }

    /// Runs exactly `iterations`, however long they take. `each_chunk` is as in
    /// [`Self::spin_until`].
    pub fn work(
        self,
        iterations: u64,
        mut each_chunk: impl FnMut(f64) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut left = iterations;
        while left > 0 {
            each_chunk(thread_cpu_s())?;
            let chunk = left.min(self.iterations_in(CHUNK_S));
            burn(chunk);
            left -= chunk;
        }
        ControlFlow::Continue(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cpu_used_s(run: impl FnOnce() -> ControlFlow<()>) -> f64 {
        let before_s = thread_cpu_s();
        assert!(run().is_continue());
        thread_cpu_s() - before_s
    }

    #[test]
    fn spinning_uses_the_cpu_time_asked_for() {
        let calibration = Calibration::measure();
        let used_s = cpu_used_s(|| {
            calibration.spin_until(thread_cpu_s() + 0.1, |_| ControlFlow::Continue(()))
        });
        assert!((0.1..0.13).contains(&used_s), "{used_s}");
    }

    #[test]
    fn fixed_work_is_not_optimised_away() {
        let calibration = Calibration::measure();
        let used_s = cpu_used_s(|| {
            calibration.work(
                calibration.iterations_in(0.1),
                |_| ControlFlow::Continue(()),
            )
        });
        assert!((0.03..0.4).contains(&used_s), "{used_s}");
    }

    #[test]
    fn either_loop_can_be_stopped() {
        let calibration = Calibration {
            iterations_per_s: 1e8,
        };
        assert!(
            calibration
                .spin_until(f64::MAX, |_| ControlFlow::Break(()))
                .is_break()
        );
        assert!(
            calibration
                .work(u64::MAX, |_| ControlFlow::Break(()))
                .is_break()
        );
    }
}
