//! The paper's load models: MEAN, LAST and AR(p), and ARIMA and ARFIMA from the same toolkit.

use crate::arima::{self, Order, weighted_past};
use crate::autoregression::Autoregression;
use crate::sums::autocovariance;

/// The number of samples that a model is fitted to.
pub(super) const WINDOW: usize = 300;

/// The forecast for one second ahead of the one before.
pub(in crate::advisor) struct Forecast {
    pub(super) load: f64,
    /// Vᵢ, the variance of the sum of the errors of this forecast and those before it.
    pub(super) variance_of_sum: f64,
}

/// A load model. Every `window` holds the latest samples, oldest first, and is never empty.
pub(in crate::advisor) trait LoadModel: Send {
    fn fit(&mut self, window: &[f64]);

    /// The fitted variance of the one-step error.
    fn variance(&self) -> f64;

    /// The forecast of the sample after `window`.
    fn next(&self, window: &[f64]) -> f64;

    /// The endless forecasts after `window`, each at a bounded cost.
    fn forecasts(&self, window: &[f64]) -> impl Iterator<Item = Forecast>;
}

/// Forecasts the fitted window's mean. Vᵢ = i·γ₀ + 2·Σ (i − k)·γₖ, over 0 < k < i.
#[derive(Default)]
pub(in crate::advisor) struct MeanModel {
    mean: f64,
    variance: f64,
    /// The fitted window less its mean. Most tasks need few autocovariances, so they are found on
    /// demand.
    centred: Vec<f64>,
}

impl LoadModel for MeanModel {
    fn fit(&mut self, window: &[f64]) {
        // The sum of a constant window can round, which would leave it a variance.
        let is_constant = window.iter().all(|&load| load == window[0]);
        self.mean = if is_constant {
            window[0]
        } else {
            window.iter().sum::<f64>() / window.len() as f64
        };
        self.centred.clear();
        self.centred
            .extend(window.iter().map(|load| load - self.mean));
        self.variance = autocovariance(&self.centred, 0);
    }

    fn variance(&self) -> f64 {
        self.variance
    }

    fn next(&self, _: &[f64]) -> f64 {
        self.mean
    }

    fn forecasts(&self, _: &[f64]) -> impl Iterator<Item = Forecast> {
        // Vᵢ − Vᵢ₋₁ = γ₀ + 2·(γ₁ + … + γᵢ₋₁).
        let (mut growth, mut variance_of_sum) = (0.0, 0.0);
        (0..).map(move |lag| {
            growth += if lag == 0 {
                self.variance
            } else {
                2.0 * autocovariance(&self.centred, lag)
            };
            variance_of_sum += growth;
            Forecast {
                load: self.mean,
                variance_of_sum,
            }
        })
    }
}

/// Forecasts the latest sample, as for a random walk. Vᵢ = σ²·(1² + … + i²).
#[derive(Default)]
pub(in crate::advisor) struct LastModel {
    variance: f64,
}

impl LoadModel for LastModel {
    fn fit(&mut self, window: &[f64]) {
        let squares: f64 = window
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).powi(2))
            .sum();
        self.variance = squares / (window.len() - 1).max(1) as f64;
    }

    fn variance(&self) -> f64 {
        self.variance
    }

    fn next(&self, window: &[f64]) -> f64 {
        window[window.len() - 1]
    }

    fn forecasts(&self, window: &[f64]) -> impl Iterator<Item = Forecast> {
        let (load, mut variance_of_sum) = (self.next(window), 0.0);
        (1..).map(move |step| {
            variance_of_sum += self.variance * f64::from(step).powi(2);
            Forecast {
                load,
                variance_of_sum,
            }
        })
    }
}

/// An autoregression. Vᵢ = σ²·Σ (ψ₀ + … + ψₘ)², over m < i, where ψ is its impulse response.
pub(in crate::advisor) struct ArModel(Autoregression);

impl ArModel {
    /// The window has no autocovariance at longer lags.
    pub(in crate::advisor) const MAX_ORDER: usize = WINDOW - 1;

    pub(in crate::advisor) fn new(order: usize) -> Self {
        ArModel(Autoregression::new(order))
    }
}

impl LoadModel for ArModel {
    fn fit(&mut self, window: &[f64]) {
        self.0.fit(window);
    }

    fn variance(&self) -> f64 {
        self.0.variance
    }

    fn next(&self, window: &[f64]) -> f64 {
        self.0.mean + weighted_past(&self.0.weights, window, self.0.mean)
    }

    fn forecasts(&self, window: &[f64]) -> impl Iterator<Item = Forecast> {
        let mut loads = window[window.len().saturating_sub(self.0.weights.len())..].to_vec();
        let loads = std::iter::repeat_with(move || {
            let load = self.next(&loads);
            loads.push(load);
            load
        });
        with_variances(loads, &self.0.weights, &[], self.0.variance)
    }
}

/// ARIMA or ARFIMA. Vᵢ is as for an autoregression, with the moving average in the response.
pub(in crate::advisor) struct ArimaModel {
    order: Order,
    model: arima::Model,
}

impl ArimaModel {
    pub(in crate::advisor) fn new(order: Order) -> Self {
        ArimaModel {
            order,
            model: arima::Model::default(),
        }
    }
}

impl LoadModel for ArimaModel {
    fn fit(&mut self, window: &[f64]) {
        self.model = arima::Model::fit(self.order, window);
    }

    fn variance(&self) -> f64 {
        self.model.variance
    }

    fn next(&self, window: &[f64]) -> f64 {
        self.model.next(window, &self.model.errors(window))
    }

    fn forecasts(&self, window: &[f64]) -> impl Iterator<Item = Forecast> {
        let model = &self.model;
        let (mut loads, mut errors) = (window.to_vec(), model.errors(window));
        // A differenced model takes a spike for a trend, along which the task would never end.
        let ceiling = 2.0 * window.iter().copied().fold(0.0, f64::max);
        let loads = std::iter::repeat_with(move || {
            let load = model.next(&loads, &errors);
            loads.push(load);
            errors.push(0.0);
            load.clamp(0.0, ceiling)
        });
        let held = move |(forecast, step): (Forecast, i32)| Forecast {
            variance_of_sum: forecast
                .variance_of_sum
                .min((ceiling * f64::from(step)).powi(2)),
            ..forecast
        };
        with_variances(loads, &model.ar, &model.ma, model.variance)
            .zip(1..)
            .map(held)
    }
}

/// Puts Vᵢ beside each of `loads`, from the impulse response of the model that forecast them.
fn with_variances(
    loads: impl Iterator<Item = f64>,
    ar: &[f64],
    ma: &[f64],
    variance: f64,
) -> impl Iterator<Item = Forecast> {
    let (mut responses, mut total_response, mut variance_of_sum) = (Vec::new(), 0.0, 0.0);
    let shocks = [1.0].iter().chain(ma).chain(std::iter::repeat(&0.0));
    loads.zip(shocks).map(move |(load, shock)| {
        let response = shock + weighted_past(ar, &responses, 0.0);
        responses.push(response);
        total_response += response;
        variance_of_sum += variance * total_response * total_response;
        Forecast {
            load,
            variance_of_sum,
        }
    })
}
