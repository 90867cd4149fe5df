//! The slowdown that real tasks meet and the sensor does not see: stolen time, a biased sensor, and
//! load that changes within a second.

use std::collections::VecDeque;

use crate::window::Recent;

/// The number of real tasks remembered.
const TASKS: usize = 200;
/// Until there are this many, the next error may well be larger than any so far.
const FEW_TASKS: usize = 20;
/// The error assumed before any task. Interrupts and timers cost up to about 2% on an idle host.
const PRIOR_ERROR: f64 = 0.02;
/// The gains of the competing trackers: for a steady bias, a drifting one, and spells.
const GAINS: [f64; 3] = [0.05, 0.25, 1.0];

pub(super) struct Unseen {
    /// Finished tasks whose last samples have yet to come.
    waiting: VecDeque<FinishedTask>,
    trackers: [Tracker; GAINS.len()],
}

struct FinishedTask {
    samples_at_start: u64,
    nominal_s: f64,
    actual_s: f64,
}

/// Follows the unseen log slowdown by exponential smoothing.
struct Tracker {
    gain: f64,
    estimate: f64,
    errors: Recent,
}

impl Unseen {
    pub(super) fn new() -> Self {
        Unseen {
            waiting: VecDeque::new(),
            trackers: GAINS.map(|gain| Tracker {
                gain,
                estimate: 0.0,
                errors: Recent::new(TASKS),
            }),
        }
    }

    pub(super) fn record(&mut self, samples_at_start: u64, nominal_s: f64, actual_s: f64) {
        if self.waiting.len() == TASKS {
            self.waiting.pop_front();
        }
        self.waiting.push_back(FinishedTask {
            samples_at_start,
            nominal_s,
            actual_s,
        });
    }

    /// Learns from each finished task whose samples are all in. `loads` are the latest of
    /// `samples`.
    pub(super) fn settle(&mut self, loads: &[f64], samples: u64) {
        let since_start = |task: &FinishedTask| (samples - task.samples_at_start) as usize;
        let is_sampled = |task: &mut FinishedTask| {
            since_start(task) as f64 >= task.actual_s + 1.0 || since_start(task) > loads.len()
        };
        while let Some(task) = self.waiting.pop_front_if(is_sampled) {
            let Some(first) = loads.len().checked_sub(since_start(&task)) else {
                continue;
            };
            let (least, most) = task.unseen_range(&loads[first..]);
            for tracker in &mut self.trackers {
                tracker.update(least, most);
            }
        }
    }

    /// The unseen log slowdowns that the next task may meet, all equally likely: the best tracker's
    /// estimate plus each of its past errors.
    pub(super) fn possible(&self) -> Vec<f64> {
        let [first, others @ ..] = &self.trackers;
        let best = others.iter().fold(first, |best, other| {
            if other.loss() < best.loss() {
                other
            } else {
                best
            }
        });
        let mut errors = best.errors.to_vec();
        let count = errors.len();
        if count < FEW_TASKS {
            let largest = errors
                .iter()
                .fold(0.0, |largest, error| error.abs().max(largest));
            let beyond = largest * (count + 2) as f64 / (count + 1) as f64
                + PRIOR_ERROR / 2_f64.powi(count as i32);
            errors.extend([-beyond, 0.0, beyond]);
        }
        errors.iter().map(|error| best.estimate + error).collect()
    }
}

impl Tracker {
    /// Takes in a task whose unseen log slowdown lay between `least` and `most`. An estimate in
    /// that range has made no error.
    fn update(&mut self, least: f64, most: f64) {
        let error = self.estimate.max(least).min(most) - self.estimate;
        self.errors.push(error);
        self.estimate += error * self.gain.max((self.errors.len() as f64).recip());
    }

    fn loss(&self) -> f64 {
        self.errors.iter().map(|error| error.abs()).sum()
    }
}

impl FinishedTask {
    /// The least and most of ln(CPU time on offer by the sensor/CPU time received), over the
    /// moments within the first of `loads` at which the task may have started.
    fn unseen_range(&self, loads: &[f64]) -> (f64, f64) {
        let offered_s = |start_s: f64| -> f64 {
            let overlap_s = |second: f64| {
                (second + 1.0 - start_s).min(self.actual_s) - (second - start_s).max(0.0)
            };
            loads
                .iter()
                .enumerate()
                .map(|(second, load)| overlap_s(second as f64).max(0.0) / (1.0 + load))
                .sum()
        };
        // The time on offer is linear in the start, but for a kink where the end crosses into a new
        // sample.
        let unseen = [0.0, 1.0 - self.actual_s.fract(), 1.0]
            .map(|start_s| offered_s(start_s).max(f64::MIN_POSITIVE).ln() - self.nominal_s.ln());
        (
            unseen.into_iter().fold(f64::INFINITY, f64::min),
            unseen.into_iter().fold(f64::NEG_INFINITY, f64::max),
        )
    }
}
