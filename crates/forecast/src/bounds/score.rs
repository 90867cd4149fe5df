//! How well bands held.

use serde::Serialize;

use super::Band;
use crate::advisor::Confidence;
use crate::advisor::tally::{Misses, Tally};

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
    /// On which side the values that were not covered fell. It is not serialised.
    #[serde(skip)]
    pub misses: Misses,
}

/// Sums bands up, one at a time.
#[derive(Debug, Clone, Copy, Default)]
pub struct BandTally(Tally);

impl BandTally {
    /// Adds a band with the value that came.
    pub fn add(&mut self, band: Band, actual: f64) {
        self.0.add(band.lower, band.upper, actual, 0.0);
    }

    /// The figures, for bands at `confidence`.
    pub fn score(&self, confidence: Confidence) -> BandScore {
        BandScore {
            coverage: self.0.coverage(),
            span: self.0.span(),
            interval_score: self.0.interval_score(confidence),
            misses: self.0.misses(),
        }
    }
}
