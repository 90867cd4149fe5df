//! Measures the slowdown directly, by a short spin between tasks.

use super::hidden_weight::Progress;
use crate::task_log::TaskLog;
use crossbeam::channel::{self, Sender};
use loadlab_cpu::scheduling::PROBE_THREAD;
use loadlab_cpu::{Calibration, CpuList, Stopwatch, ThreadAccount, thread_cpu_s};
use parking_lot::Mutex;
use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The CPU time that is measured. Less is off by up to a third.
const PROBE_S: f64 = 0.1;
/// The kernel takes this long to move a group's weight to the CPU where its thread has woken. A probe
/// that counted it would be a fifth too slow.
const WARM_UP: Duration = Duration::from_millis(100);
const LONGEST: Duration = Duration::from_millis(2500);
/// Tasks that come closer together than this leave no room for a probe.
const QUIET: Duration = Duration::from_millis(100);
/// The share of a CPU that probes may use in the long run, and the most CPU time that is saved up.
const ALLOWED_SHARE: f64 = 0.008;
const MAX_SAVED_S: f64 = 0.4;

/// The CPU time that probes may still use.
#[derive(Debug, Clone, Copy)]
struct Allowance {
    saved_s: f64,
    at: Instant,
}

impl Allowance {
    fn left_s(self, now: Instant) -> f64 {
        (self.saved_s + ALLOWED_SHARE * (now - self.at).as_secs_f64()).min(MAX_SAVED_S)
    }

    fn spend(&mut self, cpu_s: f64, now: Instant) {
        (self.saved_s, self.at) = (self.left_s(now) - cpu_s, now);
    }
}

#[derive(Debug)]
struct State {
    allowance: Allowance,
    is_probing: bool,
    /// What the last probe met, and when it ended.
    latest: Option<(Progress, Instant)>,
}

/// The one probing thread of a server. It sleeps unless a sensor asks.
pub(crate) struct Prober {
    tasks: Arc<TaskLog>,
    state: Arc<Mutex<State>>,
    /// Each holds the number of tasks that had started by then.
    requests: Sender<u64>,
}

impl Prober {
    pub(crate) fn start(
        cpus: CpuList,
        calibration: Calibration,
        tasks: Arc<TaskLog>,
    ) -> io::Result<Prober> {
        let (requests, queue) = channel::unbounded();
        let state = Arc::new(Mutex::new(State {
            allowance: Allowance {
                saved_s: MAX_SAVED_S,
                at: Instant::now(),
            },
            is_probing: false,
            latest: None,
        }));
        let prober = Prober {
            tasks: Arc::clone(&tasks),
            state: Arc::clone(&state),
            requests,
        };
        let thread = std::thread::Builder::new().name(PROBE_THREAD.to_owned());
        thread.spawn(move || {
            for started in queue {
                let before_s = thread_cpu_s();
                // Without a probe, the sensor keeps to what it can see.
                let met = probe(&cpus, calibration, || tasks.started() != started).unwrap_or(None);
                let (mut state, now) = (state.lock(), Instant::now());
                state.allowance.spend(thread_cpu_s() - before_s, now);
                state.latest = met.map(|progress| (progress, now)).or(state.latest);
                state.is_probing = false;
            }
        })?;
        Ok(prober)
    }

    /// Starts a probe, if the allowance and the server's tasks permit.
    pub(super) fn request(&self) {
        let (started, mut state) = (self.tasks.started(), self.state.lock());
        if !state.is_probing
            && state.allowance.left_s(Instant::now()) >= PROBE_S
            && self.tasks.has_been_idle_for(QUIET)
        {
            state.is_probing = self.requests.send(started).is_ok();
        }
    }

    /// What the latest probe met, if it ended `during` that time.
    pub(super) fn result(&self, during: std::ops::Range<Instant>) -> Option<Progress> {
        let (progress, ended) = self.state.lock().latest?;
        during.contains(&ended).then_some(progress)
    }
}

/// It gives up at once when it `must_yield`.
fn probe(
    cpus: &CpuList,
    calibration: Calibration,
    must_yield: impl Fn() -> bool,
) -> io::Result<Option<Progress>> {
    cpus.pin_thread()?;
    let account = ThreadAccount::current()?;
    let spin = |cpu_s: f64, longest: Duration| {
        let started = Instant::now();
        let _ = calibration.spin_until(thread_cpu_s() + cpu_s, |_| {
            if must_yield() || started.elapsed() >= longest {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
    };
    spin(PROBE_S, WARM_UP);
    let stopwatch = Stopwatch::start(&account)?;
    spin(PROBE_S, LONGEST);
    let timing = stopwatch.stop()?;
    // A pause of the server looks like stolen time.
    let is_sound = !must_yield() && timing.stolen_s < timing.cpu_s;
    Ok(is_sound.then_some(Progress {
        cpu_s: timing.cpu_s + timing.stolen_s,
        wall_s: timing.wall_s,
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn probes_use_under_a_hundredth_of_a_cpu_however_often_they_are_wanted() {
        let at = Instant::now();
        let mut allowance = Allowance {
            saved_s: MAX_SAVED_S,
            at,
        };
        let mut used_s = 0.0;
        for now in (0..6000).map(|tenth| at + Duration::from_millis(100 * tenth)) {
            if allowance.left_s(now) >= PROBE_S {
                allowance.spend(2.0 * PROBE_S, now);
                used_s += 2.0 * PROBE_S;
            }
        }
        assert!((0.007..0.01).contains(&(used_s / 600.0)), "{used_s}");
    }

    #[test]
    fn a_probe_makes_way_for_a_task() {
        let cpus = loadlab_cpu::CpuChoice::Last.resolve().unwrap();
        let (calibration, before_s) = (Calibration::measure(), thread_cpu_s());
        assert_eq!(probe(&cpus, calibration, || true).unwrap(), None);
        assert!(thread_cpu_s() - before_s < PROBE_S / 2.0);
    }
}
