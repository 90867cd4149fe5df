//! A predictor's squared errors or interval scores, kept for a test.

use crate::advisor::Confidence;
use crate::advisor::tally::{distance_outside, interval_score};
use crate::bounds::Band;
use crate::inference::{ROUNDING, series_p_value};
use crate::stats::binary_unit;

/// Neighbouring errors of a longer series are summed, down to this many blocks.
const MAX_BLOCKS: usize = 8192;

/// An error of up to this share of the largest value may be rounding alone.
const RESOLUTION: f64 = 1e-14;

/// The squared errors of one predictor on one series, or else its interval scores, in time order and
/// in bounded memory.
#[derive(Debug, Clone)]
pub struct Losses {
    per_unit: f64,
    block_length: usize,
    horizon: usize,
    blocks: Vec<f64>,
    /// What the last block still has room for.
    room: usize,
}

impl Losses {
    /// For forecasts of the values `scored`, which were made `horizon` steps ahead.
    pub fn new(scored: &[f64], horizon: usize) -> Losses {
        let largest = scored.iter().fold(0.0, |most, value| value.abs().max(most));
        Losses {
            per_unit: if largest > 0.0 {
                binary_unit(largest).recip()
            } else {
                1.0
            },
            block_length: scored.len().div_ceil(MAX_BLOCKS).max(1),
            horizon,
            blocks: Vec::new(),
            room: 0,
        }
    }

    /// Adds the next forecast.
    #[inline]
    pub fn add(&mut self, actual: f64, forecast: f64) {
        self.push(((actual - forecast) * self.per_unit).powi(2));
    }

    /// Adds the interval score of the next `band`, in place of a squared error.
    #[inline]
    pub fn add_band(&mut self, actual: f64, band: Band, confidence: Confidence) {
        let distance = distance_outside(band.lower, band.upper, actual);
        self.push(interval_score(band.upper - band.lower, distance, confidence) * self.per_unit);
    }

    #[inline]
    fn push(&mut self, loss: f64) {
        match self.blocks.last_mut() {
            Some(block) if self.room > 0 => *block += loss,
            _ => {
                self.blocks.push(loss);
                self.room = self.block_length;
            }
        }
        self.room -= 1;
    }

    /// The two-sided p-value of equal mean squared errors, by [`series_p_value`]. Both must be of
    /// the same values.
    #[deprecated(
        since = "0.3.0",
        note = "use `Contest::judge` on `Trial::of_forecasts`"
    )]
    pub fn p_value(&self, other: &Losses) -> Option<f64> {
        let difference = |(own, other): (&f64, &f64)| {
            if (own - other).abs() < ROUNDING * own {
                0.0
            } else {
                own - other
            }
        };
        let differences: Vec<_> = self
            .blocks
            .iter()
            .zip(&other.blocks)
            .map(difference)
            .collect();
        series_p_value(&differences, self.overlapping_blocks())
    }

    pub(super) fn blocks(&self) -> &[f64] {
        &self.blocks
    }

    /// The number of each block's first forecast.
    pub(super) fn block_starts(&self) -> impl Iterator<Item = usize> {
        (0..self.blocks.len()).map(|block| block * self.block_length)
    }

    pub(super) fn overlapping_blocks(&self) -> usize {
        self.horizon.div_ceil(self.block_length)
    }

    /// The largest block that may stand for no error at all.
    pub(super) fn resolution(&self) -> f64 {
        RESOLUTION.powi(2) * self.block_length as f64
    }
}
