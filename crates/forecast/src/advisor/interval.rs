//! An advisor's answer, and the confidence at which it is asked.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};

/// A predicted running time with its bounds.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    /// The lower bound.
    pub lower_s: f64,
    /// The point prediction.
    pub expected_s: f64,
    /// The upper bound.
    pub upper_s: f64,
}

/// The share of tasks that intervals are meant to cover: above 0 and below 1, and 0.95 by default.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub struct Confidence(f64);

/// A value that is no [`Confidence`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("the confidence must be a number above 0 and below 1, such as 0.95, not `{0}`")]
pub struct ConfidenceError(String);

impl Confidence {
    /// The highest chance of meeting a deadline that is worth stating beside it. A higher one would
    /// say more about the length of a history than about the host.
    pub fn highest_chance(self) -> f64 {
        (1.0 - crate::chance::MOST_TAIL).max(f64::midpoint(1.0, self.get()))
    }

    /// Accepts a share above 0 and below 1.
    pub fn new(share: f64) -> Result<Self, ConfidenceError> {
        if share > 0.0 && share < 1.0 {
            Ok(Confidence(share))
        } else {
            Err(ConfidenceError(share.to_string()))
        }
    }

    /// The share.
    pub fn get(self) -> f64 {
        self.0
    }

    /// The chance of a miss on one side.
    pub(crate) fn tail(self) -> f64 {
        (1.0 - self.0) / 2.0
    }

    /// The half-width of a standard normal's central interval.
    pub(crate) fn normal_quantile(self) -> f64 {
        // (1 + confidence)/2 can round to 1, whose quantile is infinite; the tail cannot round to
        // 0.
        Normal::standard().inverse_cdf(self.tail()).abs()
    }
}

impl Default for Confidence {
    fn default() -> Self {
        Confidence(0.95)
    }
}

impl TryFrom<f64> for Confidence {
    type Error = ConfidenceError;

    fn try_from(share: f64) -> Result<Self, ConfidenceError> {
        Confidence::new(share)
    }
}

impl From<Confidence> for f64 {
    fn from(confidence: Confidence) -> f64 {
        confidence.0
    }
}

impl FromStr for Confidence {
    type Err = ConfidenceError;

    fn from_str(text: &str) -> Result<Self, ConfidenceError> {
        Confidence::new(
            text.trim()
                .parse()
                .map_err(|_| ConfidenceError(text.to_owned()))?,
        )
    }
}

impl fmt::Display for Confidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
