//! The sums behind every figure of intervals, whether an advisor or a predictor gave them.

use serde::Serialize;

use super::Confidence;
use crate::stats::finite;

/// The shares of values that fell outside their intervals, on each side. Both are `None` if there
/// were no intervals.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Misses {
    /// Below the lower bound.
    pub missed_below: Option<f64>,
    /// Above the upper bound.
    pub missed_above: Option<f64>,
}

/// Of one interval, or the mean of many: the span plus 2/(1 − confidence) times the distance by which
/// the value missed (Gneiting and Raftery, 2007).
pub(crate) fn interval_score(span: f64, distance: f64, confidence: Confidence) -> f64 {
    span + distance / confidence.tail()
}

/// How far `actual` lies outside the bounds.
pub(crate) fn distance_outside(lower: f64, upper: f64, actual: f64) -> f64 {
    (lower - actual).max(actual - upper).max(0.0)
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    count: usize,
    below: usize,
    above: usize,
    spans: f64,
    distances: f64,
}

impl Tally {
    /// A value is covered if it lies within the relative `margin` of its bounds.
    #[inline]
    pub(crate) fn add(&mut self, lower: f64, upper: f64, actual: f64, margin: f64) {
        let is_below = actual < lower * (1.0 - margin);
        self.count += 1;
        self.below += usize::from(is_below);
        self.above += usize::from(!is_below && actual > upper * (1.0 + margin));
        self.spans += upper - lower;
        self.distances += distance_outside(lower, upper, actual);
    }

    fn mean(&self, sum: f64) -> Option<f64> {
        finite(sum / self.count as f64)
    }

    fn covered(&self) -> usize {
        self.count - self.below - self.above
    }

    pub(crate) fn coverage(&self) -> Option<f64> {
        self.mean(self.covered() as f64)
    }

    pub(crate) fn span(&self) -> Option<f64> {
        self.mean(self.spans)
    }

    pub(crate) fn interval_score(&self, confidence: Confidence) -> Option<f64> {
        self.mean(interval_score(self.spans, self.distances, confidence))
    }

    pub(crate) fn misses(&self) -> Misses {
        Misses {
            missed_below: self.mean(self.below as f64),
            missed_above: self.mean(self.above as f64),
        }
    }
}
