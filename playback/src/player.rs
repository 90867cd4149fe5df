//! Applies a load curve to real CPUs.
//!
//! For a load of k + f, k threads spin and one more alternates between working and sleeping. The
//! position in the curve follows the wall clock, whatever else runs.

use crate::curve::{Curve, Step};
use loadlab_cpu::{Calibration, CpuList, SchedStat, ThreadAccount, thread_cpu_s};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};
use std::io;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// The real length of one cycle of work and sleep. It is drawn afresh each time, so that it
/// cannot lock to the timer tick or to a periodic task.
const CYCLE_S: Range<f64> = 0.01..0.03;

/// Refuses a speed at which times would overflow or vanish.
pub fn check_speed(speed: f64) -> Result<f64, String> {
    if (0.001..=10_000.0).contains(&speed) {
        Ok(speed)
    } else {
        Err(format!("speed must be from 0.001 to 10000, not {speed}"))
    }
}

/// What the thread that makes the fraction of a load holds constant.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Policy {
    /// The CPU time of each burst, like a process with work to do. A task slows by 1 + load.
    #[default]
    Work,
    /// The wall time of each burst, however little of the CPU it gets.
    Time,
}

/// What to play, and how.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Script {
    /// The load. It loops.
    pub curve: Curve,
    /// Where in the curve to begin.
    pub start_s: f64,
    /// Seconds of the curve in one real second.
    pub speed: f64,
    /// How fractions are made.
    pub policy: Policy,
    /// Where the load goes. It is the total over these CPUs.
    pub cpus: CpuList,
}

struct SharedState {
    script: Script,
    calibration: Calibration,
    begin: Instant,
    stop: AtomicBool,
}

/// Plays a [`Script`] until it is dropped.
pub struct Player {
    shared: Arc<SharedState>,
    workers: Vec<JoinHandle<()>>,
    accounts: Vec<ThreadAccount>,
}

impl Player {
    /// Starts the threads. The curve's `start_s` falls at `begin`, which may be past or to come.
    pub fn start(script: Script, calibration: Calibration, begin: Instant) -> io::Result<Player> {
        script
            .curve
            .check_limit(script.cpus.count())
            .map_err(io::Error::other)?;
        let ranks = script.curve.peak().ceil() as u32;
        let shared = Arc::new(SharedState {
            script,
            calibration,
            begin,
            stop: AtomicBool::new(false),
        });
        let mut player = Player {
            shared,
            workers: Vec::new(),
            accounts: Vec::new(),
        };
        let (ready, accounts) = mpsc::channel();
        for rank in 0..ranks {
            let (shared, ready) = (Arc::clone(&player.shared), ready.clone());
            player
                .workers
                .push(
                    thread::Builder::new()
                        .name("playback".to_owned())
                        .spawn(move || {
                            let account = shared
                                .script
                                .cpus
                                .pin_thread()
                                .and_then(|()| ThreadAccount::current());
                            if ready.send(account).is_ok() {
                                shared.play(rank);
                            }
                        })?,
                );
        }
        player.accounts = accounts
            .iter()
            .take(ranks as usize)
            .collect::<io::Result<_>>()?;
        Ok(player)
    }

    /// The run and wait time of all the threads so far.
    pub fn times(&self) -> io::Result<SchedStat> {
        self.accounts.iter().map(ThreadAccount::read).sum()
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.shared.stop.store(true, Ordering::Relaxed);
        self.workers
            .iter()
            .for_each(|worker| worker.thread().unpark());
        for worker in self.workers.drain(..) {
            // A worker's panic has already been printed.
            let _ = worker.join();
        }
    }
}

/// Where the fractional thread is in its cycle. It carries over from step to step, so that steps
/// shorter than a cycle still get their share.
struct Cycle {
    length_s: f64,
    working: bool,
    /// The share of the present phase that is still to do.
    left: f64,
}

impl SharedState {
    /// The life of the thread that makes the part of the load between `rank` and `rank + 1`.
    fn play(&self, rank: u32) {
        let Script {
            curve,
            start_s,
            speed,
            ..
        } = &self.script;
        let mut rng = ChaCha8Rng::seed_from_u64(rank.into());
        let mut cycle = Cycle {
            length_s: CYCLE_S.end,
            working: true,
            left: 0.0,
        };
        let share = |step: &Step| (step.load - f64::from(rank)).clamp(0.0, 1.0);
        self.sleep_until(self.begin);
        while !self.stopped() {
            let now_s = start_s + self.begin.elapsed().as_secs_f64() * speed;
            let mut pieces = curve.pieces(now_s).map(|(_, step)| step);
            let Some(step) = pieces.next() else { return };
            // Waking at each step only to sleep again would itself be load.
            let same = pieces
                .take(1000)
                .take_while(|next| share(next) == share(&step));
            let ahead_s = (same.last().unwrap_or(step).end_s - now_s) / speed;
            let until = self.begin
                + Duration::from_secs_f64((now_s - start_s) / speed + ahead_s.min(3600.0));
            match share(&step) {
                0.0 => self.sleep_until(until),
                1.0 => self.spin(f64::INFINITY, until),
                fraction => {
                    while Instant::now() < until && !self.stopped() {
                        if cycle.left <= 0.0 {
                            cycle.next_phase(&mut rng);
                        }
                        self.advance(&mut cycle, fraction, rank, until);
                    }
                }
            }
        }
    }

    /// Goes on with the present phase until it ends or `until` comes.
    fn advance(&self, cycle: &mut Cycle, fraction: f64, rank: u32, until: Instant) {
        let started = Instant::now();
        let mut phase_s = cycle.length_s
            * if cycle.working {
                fraction
            } else {
                1.0 - fraction
            };
        let phase_end = until.min(started + Duration::from_secs_f64(phase_s * cycle.left));
        let done_s = match (cycle.working, self.script.policy) {
            (true, Policy::Work) => {
                // Beside the `rank` threads that spin, this is the CPU time that fills the phase.
                phase_s *= (self.script.cpus.count() as f64 / f64::from(rank + 1)).min(1.0);
                let before_s = thread_cpu_s();
                self.spin(before_s + phase_s * cycle.left, until);
                thread_cpu_s() - before_s
            }
            (true, Policy::Time) => {
                self.spin(f64::INFINITY, phase_end);
                started.elapsed().as_secs_f64()
            }
            (false, _) => {
                self.sleep_until(phase_end);
                started.elapsed().as_secs_f64()
            }
        };
        cycle.left = if Instant::now() < until {
            0.0
        } else {
            cycle.left - done_s / phase_s
        };
    }

    fn spin(&self, until_cpu_s: f64, until: Instant) {
        let _ = self.calibration.spin_until(until_cpu_s, |_| {
            if Instant::now() >= until || self.stopped() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
    }

    fn sleep_until(&self, until: Instant) {
        while let Some(left) = until
            .checked_duration_since(Instant::now())
            .filter(|_| !self.stopped())
        {
            thread::park_timeout(left);
        }
    }

    fn stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

impl Cycle {
    fn next_phase(&mut self, rng: &mut ChaCha8Rng) {
        self.working = !self.working;
        self.left = 1.0;
        if self.working {
            self.length_s = rng.random_range(CYCLE_S);
        }
    }
}
