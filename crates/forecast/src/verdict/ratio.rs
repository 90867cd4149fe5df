//! One score over another, with the interval and the p-value of one and the same test.

use crate::inference::StudentTest;

/// One score over another.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Ratio {
    /// Below 1 where the first is lower.
    pub value: f64,
    /// Its 95% interval, which leaves out 1 just where the p-value is under 0.05.
    pub bounds: Option<(f64, f64)>,
    /// Two-sided, of a ratio of 1.
    pub p_value: Option<f64>,
}

/// Where a [`Ratio`] lies, at 95% confidence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// Below 1.
    Lower,
    /// Above 1.
    Higher,
    /// It may lie on either side.
    Unclear,
}

impl Ratio {
    /// `None` if there was too little for a test.
    pub fn direction(&self) -> Option<Direction> {
        Some(if self.p_value? < 0.05 {
            self.leaning()
        } else {
            Direction::Unclear
        })
    }

    /// The share of the value within which its interval lies, if it has one.
    pub fn precision(&self) -> Option<f64> {
        let (low, high) = self.bounds?;
        Some((high / self.value - 1.0).max(1.0 - low / self.value))
    }

    /// Where the value itself lies, however uncertain it is.
    pub(super) fn leaning(&self) -> Direction {
        match self.value {
            ..1.0 => Direction::Lower,
            1.0 => Direction::Unclear,
            _ => Direction::Higher,
        }
    }
}

/// The logarithm of a ratio, on which the tests work.
#[derive(Debug, Clone, Copy)]
pub(super) struct LogRatio {
    pub(super) mean: f64,
    pub(super) test: Option<StudentTest>,
}

impl LogRatio {
    pub(super) fn bounds(&self) -> Option<(f64, f64)> {
        self.test?.bounds(self.mean)
    }

    pub(super) fn p_value(&self) -> Option<f64> {
        self.test?.p_value(self.mean)
    }

    pub(super) fn ratio(&self) -> Ratio {
        Ratio {
            value: self.mean.exp(),
            bounds: self.bounds().map(|(low, high)| (low.exp(), high.exp())),
            p_value: self.p_value(),
        }
    }
}
