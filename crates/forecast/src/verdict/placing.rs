//! Where a method stands against the best, and why the evidence may fail to say.

use serde::Serialize;

/// Where a method stands. The choice of a baseline has no bearing on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Placing {
    /// No other has a lower score. It is the winner only if all others are behind.
    Best,
    /// A test tells it from the best.
    Behind,
    /// Its score is higher than the best, and no test shows that this is more than chance. That does
    /// not make them equal.
    Undecided,
}

/// A method that is undecided, though its score is over twice the best.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct FarFromBest {
    /// Its score over the best.
    pub ratio: f64,
    /// Why no test shows that.
    pub weakness: Weakness,
}

impl FarFromBest {
    pub(super) const LEAST_RATIO: f64 = 2.0;
}

/// Why a test misses a large difference.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Weakness {
    /// There was too little for a test.
    Untested,
    /// On the one source, half of what it lost beyond the best came in this share of the steps.
    Bursts {
        /// Above 0, and about a half if the losses are even.
        share: f64,
    },
    /// Its ratio to the best differs from source to source.
    Spread {
        /// The lowest of those ratios.
        least: f64,
        /// The highest.
        most: f64,
    },
}
