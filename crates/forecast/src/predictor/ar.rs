//! AR(p), fitted by Yule–Walker (Dinda, 2002): ŷₜ₊₁ = x̄ + Σ φₖ·(yₜ₊₁₋ₖ − x̄), run on for the
//! horizon.
//!
//! Where the paper is silent: it repeats the last value until it has 3·p values. It is fitted then
//! and every 30 values later, whereas the advisor refits when its errors grow. It can forecast
//! below 0.

use super::{Built, MAX_WINDOW, Predictor};
use crate::autoregression::Autoregression;
use crate::spec::Parameters;
use crate::window::Recent;

const MAX_ORDER: usize = 256;
const DEFAULT_WINDOW: usize = 300;
const REFIT_EVERY: usize = 30;

pub(super) fn any_order(parameters: &mut Parameters, horizon: usize) -> Built {
    let order = parameters.number("order", 16, 1..=MAX_ORDER)?;
    with_order(order, parameters, horizon)
}

pub(super) fn order_16(parameters: &mut Parameters, horizon: usize) -> Built {
    with_order(16, parameters, horizon)
}

fn with_order(order: usize, parameters: &mut Parameters, horizon: usize) -> Built {
    let window = parameters.number("window", DEFAULT_WINDOW, order + 1..=MAX_WINDOW)?;
    Ok(Box::new(Ar::new(order, window, horizon)))
}

/// An AR(p) model of a sliding window, first fitted at 3·p values and then after every 30.
#[derive(Debug, Clone)]
pub(super) struct RollingFit {
    pub(super) recent: Recent,
    model: Autoregression,
    until_fit: usize,
    refit_every: usize,
    fitted: bool,
}

impl RollingFit {
    pub(super) fn new(order: usize, window: usize) -> Self {
        let model = Autoregression::new(order);
        RollingFit {
            recent: Recent::new(window),
            model,
            until_fit: 3 * order,
            refit_every: REFIT_EVERY,
            fitted: false,
        }
    }

    /// Takes in a value, and gives the model if that brought a new fit.
    pub(super) fn push(&mut self, value: f64) -> Option<&Autoregression> {
        self.recent.push(value);
        self.until_fit -= 1;
        if self.until_fit > 0 {
            return None;
        }
        self.model.fit(&self.recent);
        self.until_fit = self.refit_every;
        self.fitted = true;
        Some(&self.model)
    }

    pub(super) fn model(&self) -> Option<&Autoregression> {
        self.fitted.then_some(&self.model)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Ar {
    fit: RollingFit,
    horizon: usize,
    /// The weights of the last p values, oldest first, in the forecast for the whole horizon.
    weights: Box<[f64]>,
}

impl Ar {
    pub(super) fn new(order: usize, window: usize, horizon: usize) -> Self {
        Ar {
            fit: RollingFit::new(order, window),
            horizon,
            weights: vec![0.0; order].into(),
        }
    }

    /// The same, fitted anew after every `count` values.
    pub(super) fn refitted_every(mut self, count: usize) -> Self {
        self.fit.refit_every = count;
        self
    }
}

impl Predictor for Ar {
    fn observe(&mut self, value: f64) -> f64 {
        if let Some(model) = self.fit.push(value) {
            weights_for_horizon(&model.weights, self.horizon, &mut self.weights);
        }
        let Some(model) = self.fit.model() else {
            return value;
        };
        let latest = self.fit.recent.latest(self.weights.len());
        model.mean
            + self
                .weights
                .iter()
                .zip(latest)
                .map(|(w, y)| w * (y - model.mean))
                .sum::<f64>()
    }
}

/// Substitutes the model into itself once per fit, so that a step costs the same at any horizon.
fn weights_for_horizon(phi: &[f64], horizon: usize, weights: &mut [f64]) {
    let last = phi.len() - 1;
    weights.copy_from_slice(phi);
    for _ in 1..horizon {
        let newest = weights[0];
        for lag in 0..last {
            weights[lag] = newest * phi[lag] + weights[lag + 1];
        }
        weights[last] = newest * phi[last];
    }
    weights.reverse();
}
