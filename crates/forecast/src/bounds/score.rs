//! How well bands held.

use serde::Serialize;

use super::Band;
use crate::advisor::Confidence;
use crate::stats::finite;

/// The figures of some bands. Each is `None` if there were none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BandScore {
    /// The share of values from the lower bound to the upper.
    pub coverage: Option<f64>,
    /// The mean of upper − lower.
    pub span: Option<f64>,
    /// The mean of the span plus 2/(1 − confidence) times the distance by which the value missed.
    pub interval_score: Option<f64>,
}

/// Sums bands up, one at a time.
#[derive(Debug, Clone, Copy, Default)]
pub struct BandTally {
    count: f64,
    covered: f64,
    spans: f64,
    misses: f64,
}

impl BandTally {
    /// Adds a band with the value that came.
    pub fn add(&mut self, band: Band, actual: f64) {
        let miss = (band.lower - actual).max(actual - band.upper).max(0.0);
        self.count += 1.0;
        self.covered += f64::from(miss == 0.0);
        self.spans += band.upper - band.lower;
        self.misses += miss;
    }

    /// The figures, for bands at `confidence`.
    pub fn score(&self, confidence: Confidence) -> BandScore {
        let mean = |sum: f64| finite(sum / self.count);
        BandScore {
            coverage: mean(self.covered),
            span: mean(self.spans),
            interval_score: mean(self.spans + self.misses / confidence.tail()),
        }
    }
}
