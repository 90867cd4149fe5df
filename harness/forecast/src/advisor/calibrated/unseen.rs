//! The slowdown that real tasks meet and the sensor does not see: stolen time, a biased sensor, and
//! load that changes within a second.

use std::collections::VecDeque;

use crate::advisor::window::Window;

/// The number of real tasks remembered.
const TASKS: usize = 200;
/// The number of assumed errors that stand in for the first real ones.
const PRIOR_TASKS: usize = 20;
/// Their range. Interrupts and timers cost a task up to about 2% on an idle host.
const PRIOR_ERROR: f64 = 0.025;
/// The gains of the competing trackers: for a steady bias, a drifting one, and spells.
const GAINS: [f64; 3] = [0.05, 0.25, 1.0];

pub(super) struct Unseen {
    /// Finished tasks whose last samples have yet to come.
    waiting: VecDeque<FinishedTask>,
    nominals_s: Window,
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
    errors: Window,
}

impl Unseen {
    pub(super) fn new() -> Self {
        Unseen {
            waiting: VecDeque::new(),
            nominals_s: Window::new(TASKS),
            trackers: GAINS.map(|gain| Tracker { gain, estimate: 0.0, errors: Window::new(TASKS) }),
        }
    }

    pub(super) fn record(&mut self, samples_at_start: u64, nominal_s: f64, actual_s: f64) {
        if self.waiting.len() == TASKS {
            self.waiting.pop_front();
        }
        self.waiting.push_back(FinishedTask { samples_at_start, nominal_s, actual_s });
    }

    /// Learns from each finished task whose samples are all in. `loads` are the latest of `samples`.
    pub(super) fn settle(&mut self, loads: &[f64], samples: u64) {
        let since_start = |task: &FinishedTask| (samples - task.samples_at_start) as usize;
        let is_sampled = |task: &mut FinishedTask| {
            since_start(task) as f64 >= task.actual_s + 1.0 || since_start(task) > loads.len()
        };
        while let Some(task) = self.waiting.pop_front_if(is_sampled) {
            let Some(first) = loads.len().checked_sub(since_start(&task)) else { continue };
            let (least, most) = task.unseen_range(&loads[first..]);
            self.nominals_s.push(task.nominal_s);
            for tracker in &mut self.trackers {
                let error = tracker.estimate.max(least).min(most) - tracker.estimate;
                tracker.errors.push(error);
                tracker.estimate += error * tracker.gain.max((tracker.errors.len() as f64).recip());
            }
        }
    }

    /// An endless cycle of the unseen log slowdowns that a task of `nominal_s` may meet.
    pub(super) fn draws(&self, _nominal_s: f64) -> impl Iterator<Item = f64> {
        let loss = |tracker: &Tracker| tracker.errors.iter().map(|error| error.abs()).sum::<f64>();
        let best =
            self.trackers.iter().min_by(|a, b| loss(a).total_cmp(&loss(b))).unwrap_or(&self.trackers[0]);
        let assumed = PRIOR_TASKS.saturating_sub(best.errors.len());
        let prior = (0..assumed).map(move |i| PRIOR_ERROR * ((2 * i + 1) as f64 / assumed as f64 - 1.0));
        best.errors.iter().copied().chain(prior).map(|error| best.estimate + error).cycle()
    }
}

impl FinishedTask {
    /// The least and most of ln(CPU time on offer by the sensor/CPU time received), over the moments
    /// within the first of `loads` at which the task may have started.
    fn unseen_range(&self, loads: &[f64]) -> (f64, f64) {
        let offered_s = |start_s: f64| -> f64 {
            let overlap_s =
                |second: f64| (second + 1.0 - start_s).min(self.actual_s) - (second - start_s).max(0.0);
            loads
                .iter()
                .enumerate()
                .map(|(second, load)| overlap_s(second as f64).max(0.0) / (1.0 + load))
                .sum()
        };
        // The time on offer is linear in the start, but for a kink where the end crosses into a new sample.
        let unseen = [0.0, 1.0 - self.actual_s.fract(), 1.0]
            .map(|start_s| offered_s(start_s).max(f64::MIN_POSITIVE).ln() - self.nominal_s.ln());
        (
            unseen.into_iter().fold(f64::INFINITY, f64::min),
            unseen.into_iter().fold(f64::NEG_INFINITY, f64::max),
        )
    }
}
