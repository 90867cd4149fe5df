//! The baselines: the last value, the running mean, a sliding median, and exponential smoothing,
//! ŷₜ₊₁ = ŷₜ + α·(yₜ − ŷₜ).

use super::{Built, MAX_WINDOW, Predictor};
use crate::spec::{Parameters, SpecError};
use crate::window::{self, SortedWindow};

pub(super) fn last(_: &mut Parameters, _horizon: usize) -> Built {
    Ok(Box::new(Last))
}

pub(super) fn mean(_: &mut Parameters, _horizon: usize) -> Built {
    Ok(Box::new(Mean::default()))
}

pub(super) fn median(parameters: &mut Parameters, _horizon: usize) -> Built {
    Ok(Box::new(Median::new(parameters.number(
        "window",
        31,
        1..=MAX_WINDOW,
    )?)))
}

/// The median again. Its [bounds](crate::bounds) are the quantiles of the same window.
pub(super) fn quantiles(parameters: &mut Parameters, _horizon: usize) -> Built {
    Ok(Box::new(Median::new(quantiles_window(parameters)?)))
}

pub(crate) fn quantiles_window(parameters: &mut Parameters) -> Result<usize, SpecError> {
    parameters.number("window", 250, 1..=MAX_WINDOW)
}

pub(super) fn es(parameters: &mut Parameters, _horizon: usize) -> Built {
    Ok(Box::new(Smoothing {
        alpha: parameters.number("alpha", 0.5, 0.0..=1.0)?,
        forecast: None,
    }))
}

struct Last;

impl Predictor for Last {
    fn observe(&mut self, value: f64) -> f64 {
        value
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Mean {
    mean: f64,
    count: f64,
}

impl Predictor for Mean {
    fn observe(&mut self, value: f64) -> f64 {
        self.count += 1.0;
        self.mean += (value - self.mean) / self.count;
        self.mean
    }
}

#[derive(Debug, Clone)]
pub(super) struct Median(SortedWindow);

impl Median {
    pub(super) fn new(window: usize) -> Self {
        Median(SortedWindow::new(window))
    }
}

impl Predictor for Median {
    fn observe(&mut self, value: f64) -> f64 {
        self.0.push(value);
        window::median(self.0.all())
    }
}

struct Smoothing {
    alpha: f64,
    forecast: Option<f64>,
}

impl Predictor for Smoothing {
    fn observe(&mut self, value: f64) -> f64 {
        let forecast = self.forecast.get_or_insert(value);
        *forecast += self.alpha * (value - *forecast);
        *forecast
    }
}
