//! Intervals for the next value of any series, from its past alone.
//!
//! ```
//! use loadlab_forecast::advisor::Confidence;
//! use loadlab_forecast::bounds::IntervalPredictor;
//!
//! let mut next_job = IntervalPredictor::new(&"auto".parse()?, 1, Confidence::new(0.95)?)?;
//! let runtimes_s = (0..500).map(|job| 2.0 + 0.1 * f64::from(job * 37 % 11));
//! let band = runtimes_s.map(|runtime_s| next_job.observe(runtime_s)).last().ok_or("no job")?;
//! assert!(1.9 < band.lower && band.upper < 3.1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod blend;
mod deadline;
mod experts;
mod score;
mod tails;

pub use deadline::chance_within;
pub use score::{BandScore, BandTally};

use crate::advisor::Confidence;
use crate::predictor::{self, Predictor};
use crate::spec::{Parameters, Spec, SpecError};
use crate::stats::quantile;
use crate::window::{Delay, SortedWindow};
use blend::Blend;
use serde::Serialize;
use tails::{Range, sample_size, tails};

/// The number of past errors that bound a predictor, unless the confidence needs more: that of the
/// values that bound `quantiles`.
const ERRORS: usize = 250;

/// A forecast with its bounds, in the series' unit. They are in order.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Band {
    /// The lower bound.
    pub lower: f64,
    /// The predictor's forecast.
    pub forecast: f64,
    /// The upper bound.
    pub upper: f64,
}

/// Puts bounds around the forecasts of one predictor, which it is told one at a time.
pub struct Bounder {
    method: Method,
    horizon: usize,
    tail: f64,
    seen_negative: bool,
}

enum Method {
    Errors {
        pending: Delay<f64>,
        errors: SortedWindow,
    },
    Values(SortedWindow),
    Blend(Box<Blend>),
}

impl Bounder {
    /// For any forecasts that are made `horizon` steps ahead: it adds the quantiles of their last
    /// 250 errors, or of 2/(1 − `confidence`) if that is more.
    pub fn from_errors(horizon: usize, confidence: Confidence) -> Bounder {
        let pending = Delay::new(horizon.max(1));
        let errors = SortedWindow::new(ERRORS.max(sample_size(confidence.tail())));
        Bounder::with(Method::Errors { pending, errors }, horizon, confidence)
    }

    /// For the predictor that `spec` names. `auto` and `quantiles` have methods of their own.
    pub fn for_predictor(
        spec: &Spec,
        horizon: usize,
        confidence: Confidence,
    ) -> Result<Bounder, SpecError> {
        predictor::build(spec, horizon)?;
        let method = match spec.name() {
            "auto" => Method::Blend(Box::new(Blend::new(horizon, confidence.tail()))),
            "quantiles" => Method::Values(SortedWindow::new(predictor::quantiles_window(
                &mut Parameters::of(spec),
            )?)),
            _ => return Ok(Bounder::from_errors(horizon, confidence)),
        };
        Ok(Bounder::with(method, horizon, confidence))
    }

    fn with(method: Method, horizon: usize, confidence: Confidence) -> Bounder {
        Bounder {
            method,
            horizon,
            tail: confidence.tail(),
            seen_negative: false,
        }
    }

    /// Whether it adds past errors to the forecast, for want of a method of the predictor's own.
    pub fn is_from_errors(&self) -> bool {
        matches!(self.method, Method::Errors { .. })
    }

    /// The share of independent values that fall outside bounds which rest on `count` values. It is
    /// above the stated one if those are too few, and always a little for `quantiles`.
    pub fn miss_share(&self, count: usize) -> f64 {
        let (count, rank) = match &self.method {
            Method::Values(values) => {
                let count = count.min(values.capacity());
                (count, 1.0 + self.tail * (count as f64 - 1.0))
            }
            Method::Errors { .. } | Method::Blend(_) => {
                let errors = count.saturating_sub(self.horizon);
                (errors.min(sample_size(self.tail)), 1.0)
            }
        };
        (2.0 * self.tail.max(rank / (count as f64 + 1.0))).min(1.0)
    }

    /// Takes in the next value and the `forecast` that the predictor made after it, and bounds
    /// that. A bound is below 0 only once a value has been, or if the forecast is.
    pub fn observe(&mut self, value: f64, forecast: f64) -> Band {
        let Range { lower, upper } = self.range(value, forecast);
        self.seen_negative |= value < 0.0;
        let lower = if self.seen_negative {
            lower
        } else {
            lower.max(0.0)
        };
        Band {
            lower: lower.min(forecast),
            forecast,
            upper: upper.max(forecast),
        }
    }

    /// As [`Bounder::observe`], but the two quantiles, which need not take in the forecast.
    fn range(&mut self, value: f64, forecast: f64) -> Range {
        match &mut self.method {
            Method::Errors { pending, errors } => {
                if let Some(earlier) = pending.push(forecast) {
                    errors.push(value - earlier);
                }
                tails(errors.all(), self.tail).around(forecast)
            }
            Method::Values(values) => {
                values.push(value);
                let at = |share| quantile(values.all(), share).unwrap_or(forecast);
                Range {
                    lower: at(self.tail),
                    upper: at(1.0 - self.tail),
                }
            }
            Method::Blend(blend) => blend.observe(value, forecast),
        }
    }
}

/// A predictor together with its [`Bounder`].
pub struct IntervalPredictor {
    predictor: Box<dyn Predictor>,
    bounder: Bounder,
}

impl IntervalPredictor {
    /// The predictor that `spec` names, `horizon` steps ahead.
    pub fn new(spec: &Spec, horizon: usize, confidence: Confidence) -> Result<Self, SpecError> {
        Ok(IntervalPredictor {
            predictor: predictor::build(spec, horizon)?,
            bounder: Bounder::for_predictor(spec, horizon, confidence)?,
        })
    }

    /// Takes in the next value, and returns the band for the value one horizon after it.
    pub fn observe(&mut self, value: f64) -> Band {
        self.bounder.observe(value, self.predictor.observe(value))
    }
}
