//! How far the bounds must reach to cover the stated share of real tasks.
//!
//! This is adaptive conformal inference: a miss widens the bounds and a hit narrows them, in steps
//! that balance at the stated confidence. It runs for a ladder of confidences at once, so that
//! nothing depends on which are asked for.

use statrs::distribution::{ContinuousCDF, Normal};

use super::ensemble::Ensemble;
use crate::advisor::metrics::MARGIN;

/// The rungs' normal quantiles are the multiples of this: confidences from 38% to 99.7%.
const SPACING: f64 = 0.5;
const RUNGS: usize = 6;

/// The gain of a step, in reach. At 95% confidence it gives a memory of about 100 tasks.
const GAIN: f64 = 0.1;

/// The limits of a reach, as multiples of its normal quantile. They bound the time that it takes to
/// recover from a long spell of easy tasks, or of hopeless ones.
const LEAST: f64 = 0.7;
const MOST: f64 = 3.0;

pub(super) struct Steering {
    /// The reach for each rung, in rising order.
    reaches: [f64; RUNGS],
}

fn rung_quantile(rung: usize) -> f64 {
    (rung + 1) as f64 * SPACING
}

impl Steering {
    pub(super) fn new() -> Self {
        Steering {
            reaches: std::array::from_fn(rung_quantile),
        }
    }

    /// Learns from a real task that met `log_slowdown`, having been `predicted` as it started.
    pub(super) fn record(&mut self, predicted: &Ensemble, log_slowdown: f64) {
        for (rung, reach) in self.reaches.iter_mut().enumerate() {
            let quantile = rung_quantile(rung);
            let miss_rate = 2.0 * Normal::standard().cdf(-quantile);
            let (lower, upper) = (predicted.bound(-*reach), predicted.bound(*reach));
            if !(lower - MARGIN..=upper + MARGIN).contains(&log_slowdown) {
                *reach += GAIN * (1.0 - miss_rate);
            } else if upper - lower >= MARGIN {
                // A hit by bounds that have no width to lose is no reason to narrow others.
                *reach -= GAIN * miss_rate;
            }
            *reach = reach.clamp(LEAST * quantile, MOST * quantile);
        }
        self.reaches.sort_unstable_by(f64::total_cmp);
    }

    /// The reach for a normal `score`, with its sign: linear between the rungs, and in proportion outside them.
    pub(super) fn reach(&self, score: f64) -> f64 {
        let position = score.abs() / SPACING;
        let reach = match position as usize {
            0 => self.reaches[0] * position,
            RUNGS.. => self.reaches[RUNGS - 1] * position / RUNGS as f64,
            above => {
                let (low, high) = (self.reaches[above - 1], self.reaches[above]);
                low + (high - low) * position.fract()
            }
        };
        reach.copysign(score)
    }
}
