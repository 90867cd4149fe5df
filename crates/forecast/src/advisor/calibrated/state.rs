//! What was known of the host after each sample: recent levels of ln(1 + load), and their
//! volatility.

use crate::advisor::hindsight::HISTORY;
use crate::window::Recent;

/// The number of earlier samples that enter one by one.
const LAGS: usize = 3;
/// The time constants of the smoothed levels and volatilities.
const SMOOTHING_S: [f64; 4] = [2.0, 8.0, 32.0, 128.0];
pub(super) const OFFSETS: usize = LAGS + SMOOTHING_S.len();
pub(super) const VOLATILITIES: usize = SMOOTHING_S.len();

/// One column for each feature, with a row for each sample held.
#[derive(Clone)]
pub(in crate::advisor) struct States {
    /// ln(1 + load).
    pub(in crate::advisor) level: Recent,
    /// Earlier and smoothed levels, each less the latest.
    pub(super) offsets: [Recent; OFFSETS],
    /// Smoothed sizes of the change from one level to the next.
    pub(super) volatilities: [Recent; VOLATILITIES],
    smoothed_levels: [WeightedMean; SMOOTHING_S.len()],
    smoothed_changes: [WeightedMean; SMOOTHING_S.len()],
}

impl States {
    pub(super) fn new() -> Self {
        States::holding(HISTORY)
    }

    pub(in crate::advisor) fn holding(samples: usize) -> Self {
        States {
            level: Recent::new(samples),
            offsets: std::array::from_fn(|_| Recent::new(samples)),
            volatilities: std::array::from_fn(|_| Recent::new(samples)),
            smoothed_levels: SMOOTHING_S.map(WeightedMean::new),
            smoothed_changes: SMOOTHING_S.map(WeightedMean::new),
        }
    }

    /// The offsets of the previous level, and of that smoothed over 8 s.
    pub(in crate::advisor) fn short_offsets(&self) -> [&[f64]; 2] {
        [&self.offsets[0], &self.offsets[LAGS + 1]]
    }

    pub(in crate::advisor) fn push(&mut self, load: f64) {
        let level = load.ln_1p();
        let lagged: [f64; LAGS] =
            std::array::from_fn(|lag| self.level.iter().nth_back(lag).copied().unwrap_or(level));
        let smoothed = self
            .smoothed_levels
            .iter_mut()
            .map(|smoother| smoother.update(level));
        for (column, earlier) in self
            .offsets
            .iter_mut()
            .zip(lagged.into_iter().chain(smoothed))
        {
            column.push(earlier - level);
        }
        for (column, smoother) in self.volatilities.iter_mut().zip(&mut self.smoothed_changes) {
            column.push(smoother.update((level - lagged[0]).abs()));
        }
        self.level.push(level);
    }
}

/// An exponentially weighted mean, which starts as a plain mean.
#[derive(Clone)]
struct WeightedMean {
    decay: f64,
    weight: f64,
    mean: f64,
}

impl WeightedMean {
    fn new(time_constant_s: f64) -> Self {
        WeightedMean {
            decay: (-time_constant_s.recip()).exp(),
            weight: 0.0,
            mean: 0.0,
        }
    }

    fn update(&mut self, value: f64) -> f64 {
        self.weight = self.decay * self.weight + 1.0;
        self.mean += (value - self.mean) / self.weight;
        // Arithmetic on the subnormal numbers that an idle host decays to is very slow.
        if self.mean < 1e-30 {
            self.mean = 0.0;
        }
        self.mean
    }
}
