//! The bounds of `auto`: those of the [`Experts`], weighted by their recent pinball losses.
//!
//! The interval score is the sum of the two bounds' pinball losses, so each side has weights of its
//! own. An expert's weight is exp(−its discounted loss), in units of how far the experts usually
//! lie apart.

use super::experts::{COUNT, Experts};
use super::tails::Range;
use crate::window::{Delay, SortedWindow, median};

/// The steps over which losses are remembered. At 95% that is some seven misses on each side.
const MEMORY: f64 = 300.0;

/// The usual disagreement is the median over this many steps, which soon forgets a warm-up.
const USUAL_STEPS: usize = 50;

/// A step on which the experts disagree over this many times as much as usual is scaled down to
/// that, so that one peak, or a warm-up, does not settle the weights for long.
const MOST_USUAL: f64 = 5.0;

/// The most that one step adds to a loss, so that no expert wins on one lucky peak.
const MOST_LOSS: f64 = 3.0;

/// A disagreement of this many times the usual one has no precedent for the weights to go by.
const UNHEARD_OF: f64 = 20.0;

/// No bound counts as further from the middle half of them than this many times its width.
const FENCE: f64 = 2.0;

pub(super) struct Blend {
    experts: Experts,
    lower: Side,
    upper: Side,
}

impl Blend {
    pub(super) fn new(horizon: usize, tail: f64) -> Blend {
        Blend {
            experts: Experts::new(horizon, tail),
            lower: Side::new(horizon, tail),
            upper: Side::new(horizon, 1.0 - tail),
        }
    }

    pub(super) fn observe(&mut self, value: f64, forecast: f64) -> Range {
        let ranges = self.experts.observe(value, forecast);
        Range {
            lower: self.lower.observe(value, ranges.map(|range| range.lower)),
            upper: self.upper.observe(value, ranges.map(|range| range.upper)),
        }
    }
}

/// The weights for one quantile.
struct Side {
    share_below: f64,
    pending: Delay<[f64; COUNT]>,
    losses: [f64; COUNT],
    disagreements: SortedWindow,
}

impl Side {
    fn new(horizon: usize, share_below: f64) -> Side {
        Side {
            share_below,
            pending: Delay::new(horizon),
            losses: [0.0; COUNT],
            disagreements: SortedWindow::new(USUAL_STEPS),
        }
    }

    fn observe(&mut self, value: f64, bounds: [f64; COUNT]) -> f64 {
        let [low, middle, high] = quartiles(bounds);
        let bounds = bounds.map(|bound| {
            bound
                .max(low - FENCE * (high - low))
                .min(high + FENCE * (high - low))
        });
        if let Some(earlier) = self.pending.push(bounds) {
            self.learn(value, earlier);
        }
        let least = self.losses.into_iter().fold(f64::INFINITY, f64::min);
        let weights = self.losses.map(|loss| (least - loss).exp());
        // From the middle, so that experts who agree give exactly their bound.
        let offsets = weights
            .iter()
            .zip(bounds)
            .map(|(weight, bound)| weight * (bound - middle));
        let blend = middle + offsets.sum::<f64>() / weights.iter().sum::<f64>();
        let usual = self.disagreements.all();
        // Just after a first great peak, nobody knows if it will last. Mostly it does not.
        let is_unheard_of = !usual.is_empty() && high - low > UNHEARD_OF * median(usual);
        if is_unheard_of && self.share_below < 0.5 {
            blend.min(low)
        } else {
            blend
        }
    }

    fn learn(&mut self, value: f64, bounds: [f64; COUNT]) {
        let [_, middle, _] = quartiles(bounds);
        let disagreement = bounds
            .iter()
            .map(|bound| (bound - middle).abs())
            .sum::<f64>()
            / COUNT as f64;
        if disagreement == 0.0 {
            return;
        }
        self.disagreements.push(disagreement);
        let unit = median(self.disagreements.all()).max(disagreement / MOST_USUAL);
        let pinball = |bound: f64| {
            ((value - bound) * self.share_below).max((bound - value) * (1.0 - self.share_below))
        };
        let losses = bounds.map(pinball);
        let least = losses.into_iter().fold(f64::INFINITY, f64::min);
        for (total, loss) in self.losses.iter_mut().zip(losses) {
            *total += ((loss - least) / unit).min(MOST_LOSS) - *total / MEMORY;
        }
    }
}

fn quartiles(mut bounds: [f64; COUNT]) -> [f64; 3] {
    bounds.sort_unstable_by(f64::total_cmp);
    [COUNT / 4, COUNT / 2, COUNT - 1 - COUNT / 4].map(|rank| bounds[rank])
}
