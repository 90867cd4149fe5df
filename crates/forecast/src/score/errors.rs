//! The three papers' error measures, accumulated one forecast at a time.

use serde::Serialize;

use crate::stats::{binary_unit, finite};

/// What the error rate divides by where the value is 0.
const STAND_IN_FOR_ZERO: f64 = 0.01;

/// How far forecasts were from the values. A figure is `None` if too few forecasts were scored, if
/// one was not finite, or if the figure is beyond the range of an `f64`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Errors {
    /// The number of scored forecasts.
    pub n: usize,
    /// The root mean squared error.
    pub rmse: Option<f64>,
    /// The mean squared error.
    pub mse: Option<f64>,
    /// The mean absolute error.
    pub mae: Option<f64>,
    /// The mean of |error|/|value| as a fraction, with 0.01 in place of a value of 0.
    pub error_rate: Option<f64>,
    /// The sample standard deviation of those fractions.
    pub error_rate_sd: Option<f64>,
}

/// A root mean square, summed in units of the largest term so that it holds at any magnitude.
#[derive(Default)]
pub(super) struct RootMeanSquare {
    count: usize,
    unit: f64,
    squares: f64,
}

impl RootMeanSquare {
    pub(super) fn add(&mut self, term: f64) {
        if term.abs() >= 2.0 * self.unit {
            let unit = binary_unit(term);
            self.squares *= (self.unit / unit).powi(2);
            self.unit = unit;
        }
        self.squares += (term / self.unit).powi(2);
        self.count += 1;
    }

    pub(super) fn value(&self) -> Option<f64> {
        finite((self.squares / self.count as f64).sqrt() * self.unit)
    }
}

/// Sums errors up, one forecast at a time.
#[derive(Default)]
pub struct ErrorSums {
    squared: RootMeanSquare,
    absolute: f64,
    rate_mean: f64,
    rate_squared_deviations: f64,
}

impl ErrorSums {
    /// Adds a forecast with the value that came.
    #[inline]
    pub fn add(&mut self, actual: f64, forecast: f64) {
        let error = (actual - forecast).abs();
        self.squared.add(error);
        self.absolute += error;
        // Welford's update.
        let rate = error
            / if actual == 0.0 {
                STAND_IN_FOR_ZERO
            } else {
                actual.abs()
            };
        let deviation = rate - self.rate_mean;
        self.rate_mean += deviation * (self.squared.count as f64).recip();
        self.rate_squared_deviations += deviation * (rate - self.rate_mean);
    }

    /// The figures so far.
    pub fn errors(&self) -> Errors {
        let (n, rmse) = (self.squared.count, self.squared.value());
        if n == 0 {
            return Errors::default();
        }
        Errors {
            n,
            rmse,
            // An MSE that underflows to 0 would pass for a perfect score.
            mse: rmse
                .and_then(|rmse| Some(rmse * rmse).filter(|mse| mse.is_normal() || rmse == 0.0)),
            mae: finite(self.absolute / n as f64),
            error_rate: finite(self.rate_mean),
            error_rate_sd: finite((self.rate_squared_deviations / (n - 1) as f64).sqrt()),
        }
    }
}
