//! Stolen time on kernels that count it as CPU time.
//!
//! With `CONFIG_PARAVIRT_TIME_ACCOUNTING`, a thread's CPU clock stops while the hypervisor runs
//! another guest, so a [`Stopwatch`] finds stolen time as what is left of the wall time. Debian's
//! stock kernels lack it. There the clock runs on, and only `/proc/stat` knows, in ticks of 10 ms.
//!
//! The kernel's configuration is often unreadable, so each task also compares the two sources. A
//! [`StealCheck`] weighs that evidence, and says which kind of kernel this is.

use crate::{Calibration, CpuList, CpuTimes, Stopwatch, ThreadAccount, Timing, thread_cpu_s};
use serde::{Deserialize, Serialize};
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicI32, Ordering};
use std::time::Instant;

/// Less stolen time than this in one task may be the rounding of `/proc/stat`.
const TELLING_S: f64 = 2.0 * CpuTimes::TICK_S;
/// The evidence from one telling task that had its CPU to itself.
const ONE_TASK: i32 = 100;
/// One such task is not enough: time stolen just before it woke may be booked to it.
const CONVINCING: i32 = 2 * ONE_TASK;
/// The most evidence that is kept either way, so that a wrong verdict does not last.
const MAX_EVIDENCE: i32 = 10 * ONE_TASK;
/// The CPU time of one round of the probe, and the most rounds.
const PROBE_S: f64 = 0.12;
const PROBE_ROUNDS: usize = 4;
/// A task's CPU clock is taken to be at most this share stolen, so that a spin always ends.
const MAX_HIDDEN_SHARE: f64 = 0.9;

/// Where a kernel books the time that the hypervisor takes from a running thread.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum StealAccounting {
    /// The thread's CPU clock stops meanwhile.
    Separate,
    /// The thread's CPU clock runs on.
    InCpuClock,
}

/// What is known of this kernel's [`StealAccounting`]. Threads may share it.
#[derive(Debug, Default)]
pub struct StealCheck {
    configured: Option<StealAccounting>,
    /// Positive where the CPU clock has missed stolen time, and negative where it has shown it.
    evidence: AtomicI32,
}

impl StealCheck {
    /// Reads the kernel's configuration. On a machine that has ever lost time to a hypervisor, it
    /// also spins on one of `cpus` for up to half a second of CPU time, until it can tell.
    pub fn probe(cpus: &CpuList, calibration: Calibration) -> io::Result<StealCheck> {
        let check = StealCheck {
            configured: configured(),
            ..StealCheck::default()
        };
        let cpu = CpuList::single(cpus.ids()[cpus.count() - 1]);
        if check.is_hidden() || CpuTimes::read(&cpu)?.stolen_s == 0.0 {
            return Ok(check);
        }
        // A thread of its own leaves the caller's CPUs as they are.
        let probed =
            std::thread::scope(|scope| scope.spawn(|| check.spin_on(&cpu, calibration)).join());
        probed.map_err(|_| io::Error::other("the probe of stolen time panicked"))??;
        Ok(check)
    }

    fn spin_on(&self, cpu: &CpuList, calibration: Calibration) -> io::Result<()> {
        cpu.pin_thread()?;
        let (account, started) = (ThreadAccount::current()?, Instant::now());
        for _ in 0..PROBE_ROUNDS {
            let before = CpuTimes::read(cpu)?;
            let stopwatch = Stopwatch::start(&account)?;
            // On a crowded CPU the probe would take long, and tell little.
            let flow = calibration.spin_until(thread_cpu_s() + PROBE_S, |_| {
                if started.elapsed().as_secs_f64() > 2.0 * PROBE_S * PROBE_ROUNDS as f64 {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
            let timing = stopwatch.stop()?;
            let growth = CpuTimes::read(cpu)?.since(before);
            self.observe(timing, growth, 1);
            let is_settled = self.is_hidden() || self.evidence.load(Ordering::Relaxed) < 0;
            if flow.is_break() || is_settled || growth.stolen_s == 0.0 {
                break;
            }
        }
        Ok(())
    }

    /// The kind of kernel, unless neither its configuration nor any task has told.
    pub fn accounting(&self) -> Option<StealAccounting> {
        match (self.configured, self.evidence.load(Ordering::Relaxed)) {
            (Some(StealAccounting::InCpuClock), _) | (_, CONVINCING..) => {
                Some(StealAccounting::InCpuClock)
            }
            (_, ..0) => Some(StealAccounting::Separate),
            (configured, _) => configured,
        }
    }

    /// Whether stolen time hides in the CPU clock.
    pub fn is_hidden(&self) -> bool {
        self.accounting() == Some(StealAccounting::InCpuClock)
    }

    /// Takes in a task that never slept, during which the totals of `cpu_count` CPUs grew by
    /// `cpus`.
    pub fn observe(&self, timing: Timing, cpus: CpuTimes, cpu_count: usize) {
        let (share, due_s) = share_of_stolen(timing, cpus, cpu_count);
        // Among several CPUs, the time may have been stolen from one that the task was not on.
        if cpu_count > 1 || due_s < TELLING_S - 1e-9 {
            return;
        }
        // Beside other threads, a task may have been spared by luck, so its word counts for less.
        let change = if timing.stolen_s < due_s / 2.0 {
            ((share + 0.05).min(1.0).powi(2) * f64::from(ONE_TASK)) as i32
        } else {
            -2 * ONE_TASK
        };
        let add = |evidence: i32| (evidence + change).clamp(-MAX_EVIDENCE, MAX_EVIDENCE);
        self.evidence
            .update(Ordering::Relaxed, Ordering::Relaxed, add);
    }

    /// The part of that task's `cpu_s` that was really stolen. It is 0 on a kernel that hides none.
    pub fn hidden_s(&self, timing: Timing, cpus: CpuTimes, cpu_count: usize) -> f64 {
        if !self.is_hidden() {
            return 0.0;
        }
        let (_, due_s) = share_of_stolen(timing, cpus, cpu_count);
        (due_s - timing.stolen_s).clamp(0.0, MAX_HIDDEN_SHARE * timing.cpu_s)
    }
}

/// A task's share of the time that the CPUs wanted to run, and that share of their stolen time.
fn share_of_stolen(timing: Timing, cpus: CpuTimes, cpu_count: usize) -> (f64, f64) {
    // The wall time is finer than the ticks, and the task kept at least one CPU busy throughout.
    let wall_s = timing.wall_s.max(f64::MIN_POSITIVE);
    let wanted_s = (cpus.busy_s + cpus.stolen_s).clamp(wall_s, wall_s * cpu_count as f64);
    let share = ((timing.cpu_s + timing.stolen_s) / wanted_s).min(1.0);
    (share, share * cpus.stolen_s)
}

/// What the running kernel's configuration says, where it can be read.
fn configured() -> Option<StealAccounting> {
    let built_in = || {
        let mut text = String::new();
        let file = std::fs::File::open("/proc/config.gz")?;
        flate2::read::GzDecoder::new(file)
            .read_to_string(&mut text)
            .map(|_| text)
    };
    let installed = |_| {
        let release = std::fs::read_to_string("/proc/sys/kernel/osrelease")?;
        std::fs::read_to_string(format!("/boot/config-{}", release.trim()))
    };
    parse_configuration(&built_in().or_else(installed).ok()?)
}

fn parse_configuration(text: &str) -> Option<StealAccounting> {
    text.lines().find_map(|line| match line {
        "CONFIG_PARAVIRT_TIME_ACCOUNTING=y" => Some(StealAccounting::Separate),
        "# CONFIG_PARAVIRT_TIME_ACCOUNTING is not set" => Some(StealAccounting::InCpuClock),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const THIRD_STOLEN: CpuTimes = CpuTimes {
        busy_s: 0.7,
        idle_s: 0.0,
        stolen_s: 0.3,
    };

    /// A second in which a task had `share` of the CPU, and its clock showed `stolen_s`.
    fn second(share: f64, stolen_s: f64) -> Timing {
        Timing {
            wall_s: 1.0,
            cpu_s: share - stolen_s,
            wait_s: 1.0 - share,
            stolen_s,
        }
    }

    #[test]
    fn a_clock_that_misses_stolen_time_is_found_out_and_corrected() {
        let check = StealCheck::default();
        check.observe(second(1.0, 0.0), THIRD_STOLEN, 1);
        assert_eq!(check.accounting(), None);
        check.observe(second(1.0, 0.0), THIRD_STOLEN, 1);
        assert_eq!(check.accounting(), Some(StealAccounting::InCpuClock));
        assert!((check.hidden_s(second(0.5, 0.0), THIRD_STOLEN, 1) - 0.15).abs() < 1e-12);
    }

    #[test]
    fn a_task_that_is_spared_by_luck_convicts_no_kernel() {
        let check = StealCheck::default();
        for task in 1..=400 {
            // Each burst falls on one of four threads.
            let stolen_s = if task % 4 == 0 { 0.2 } else { 0.0 };
            check.observe(
                second(0.25, stolen_s),
                CpuTimes {
                    busy_s: 0.8,
                    stolen_s: 0.2,
                    idle_s: 0.0,
                },
                1,
            );
            assert_eq!(check.hidden_s(second(0.25, 0.0), THIRD_STOLEN, 1), 0.0);
        }
        assert_eq!(check.accounting(), Some(StealAccounting::Separate));
    }

    #[test]
    fn the_configuration_tells_where_it_names_the_option() {
        let debian = "CONFIG_PARAVIRT=y\n# CONFIG_PARAVIRT_TIME_ACCOUNTING is not set\n";
        assert_eq!(
            parse_configuration(debian),
            Some(StealAccounting::InCpuClock)
        );
        assert_eq!(parse_configuration("CONFIG_PARAVIRT=y\n"), None);
    }

    #[test]
    fn time_stolen_from_other_cpus_is_no_evidence() {
        let check = StealCheck::default();
        for _ in 0..20 {
            check.observe(second(1.0, 0.0), THIRD_STOLEN, 2);
        }
        assert_eq!(check.accounting(), None);
    }
}
