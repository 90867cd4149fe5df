//! Experts on the current level. Means follow a peak, medians wait for it to last, and clipped
//! smoothers move a bounded step, so between them they cover both peaks and level switches.

use super::typical_size::TypicalSize;
use crate::predictor::join;
use crate::predictor::nws::TrendSmoother;
use crate::window::{SortedWindow, median};

/// From the last value to the running mean.
const ALPHAS: [f64; 7] = [1.0, 0.6, 0.3, 0.12, 0.04, 0.01, 0.0];
const MEDIAN_WINDOWS: [usize; 4] = [3, 5, 11, 31];
const CLIPPED_ALPHAS: [f64; 3] = [0.5, 0.2, 0.05];
/// Errors are clipped at this many times their usual size.
const CLIP: f64 = 2.0;
const TREND_ALPHAS: [f64; 2] = [0.3, 0.1];

pub(super) const COUNT: usize =
    ALPHAS.len() + MEDIAN_WINDOWS.len() + CLIPPED_ALPHAS.len() + TREND_ALPHAS.len();
/// The place of the middle one of the clipped smoothers, which peaks hardly move.
pub(super) const STEADY: usize = ALPHAS.len() + MEDIAN_WINDOWS.len() + 1;

#[derive(Debug, Clone)]
pub(super) struct Levels {
    horizon: f64,
    count: f64,
    smoothed: [f64; ALPHAS.len()],
    sorted: SortedWindow,
    clipped: [f64; CLIPPED_ALPHAS.len()],
    error_size: TypicalSize,
    trends: [TrendSmoother; TREND_ALPHAS.len()],
}

impl Levels {
    pub(super) fn new(horizon: usize) -> Self {
        Levels {
            horizon: horizon as f64,
            count: 0.0,
            smoothed: Default::default(),
            sorted: SortedWindow::new(MEDIAN_WINDOWS[MEDIAN_WINDOWS.len() - 1]),
            clipped: Default::default(),
            error_size: TypicalSize::default(),
            trends: TREND_ALPHAS.map(TrendSmoother::new),
        }
    }

    pub(super) fn observe(&mut self, value: f64) -> [f64; COUNT] {
        if self.count == 0.0 {
            self.clipped.fill(value);
        }
        self.count += 1.0;
        // A slow smoother starts as a running mean, so that it does not cling to the first value.
        let least_alpha = self.count.recip();
        for (level, alpha) in self.smoothed.iter_mut().zip(ALPHAS) {
            *level += alpha.max(least_alpha) * (value - *level);
        }
        let limit = CLIP * self.error_size.update((value - self.clipped[1]).abs());
        for (level, alpha) in self.clipped.iter_mut().zip(CLIPPED_ALPHAS) {
            *level += alpha.max(least_alpha) * (value - *level).max(-limit).min(limit);
        }
        let trends = self
            .trends
            .each_mut()
            .map(|smoother| smoother.observe(value, self.horizon));
        self.sorted.push(value);
        let medians = MEDIAN_WINDOWS.map(|window| median(self.sorted.latest(window)));
        join([&self.smoothed, &medians, &self.clipped, &trends])
    }
}

/// The least and the greatest of some values.
pub(super) fn extremes(values: &[f64]) -> (f64, f64) {
    values
        .iter()
        .fold((values[0], values[0]), |(low, high), &value| {
            (low.min(value), high.max(value))
        })
}
