//! ARIMA and ARFIMA models, shared by the predictors and the advisors of those names.
//!
//! φ(B)·(1 − B)^d·(yₜ − μ) = θ(B)·eₜ, where B steps back. ARIMA is given a whole d, and ARFIMA
//! fits a fractional one. Either way the left side is multiplied out, so that a fitted [`Model`]
//! is one long ARMA.

mod estimate;
mod order;
mod polynomial;

pub(crate) use order::Order;

use crate::sums::mean;

/// yₜ − μ = Σ `ar`ₖ·(yₜ₋ₖ − μ) + eₜ + Σ `ma`ₖ·eₜ₋ₖ, with k from 1.
#[derive(Debug, Clone, Default)]
pub(crate) struct Model {
    pub(crate) mean: f64,
    pub(crate) ar: Vec<f64>,
    pub(crate) ma: Vec<f64>,
    /// Of e.
    pub(crate) variance: f64,
    /// The first values of a window, which have too little past for an error.
    unexplained: usize,
}

/// Σ `weights`ₖ·(the kth latest of `past` − `centre`), where earlier values count as the centre.
pub(crate) fn weighted_past(weights: &[f64], past: &[f64], centre: f64) -> f64 {
    weights
        .iter()
        .zip(past.iter().rev())
        .map(|(weight, value)| weight * (value - centre))
        .sum()
}

impl Model {
    /// Fits a non-empty `window`, oldest first. A constant one gives that constant and no variance.
    pub(crate) fn fit(order: Order, window: &[f64]) -> Model {
        let mean = mean(window);
        let mut series: Vec<_> = window.iter().map(|value| value - mean).collect();
        for _ in 0..order.whole_differences() {
            series = series.windows(2).map(|pair| pair[1] - pair[0]).collect();
        }
        // In units of the largest, tiny and huge series neither underflow nor overflow.
        let unit = series
            .iter()
            .fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
        series.iter_mut().for_each(|value| *value /= unit);
        let fit = if window.len() < order.fewest_values() {
            estimate::Fit::without_terms(&series)
        } else {
            estimate::least_squares(order, &series)
        };
        let differences = polynomial::differences(fit.fraction + order.whole_differences() as f64);
        Model {
            mean,
            ar: polynomial::chained(&fit.phi, &differences),
            unexplained: fit.phi.len() + order.whole_differences(),
            ma: fit.theta,
            variance: fit.mean_square * unit * unit,
        }
    }

    /// The forecast of the value after `values`, whose errors were `errors`.
    pub(crate) fn next(&self, values: &[f64], errors: &[f64]) -> f64 {
        self.mean
            + weighted_past(&self.ar, values, self.mean)
            + weighted_past(&self.ma, errors, 0.0)
    }

    /// The one-step errors over `window`, or none if the model does not use them.
    pub(crate) fn errors(&self, window: &[f64]) -> Vec<f64> {
        if self.ma.is_empty() {
            return Vec::new();
        }
        let centred: Vec<_> = window.iter().map(|value| value - self.mean).collect();
        let mut errors = polynomial::unexplained_by(&self.ar, &centred);
        errors
            .iter_mut()
            .take(self.unexplained)
            .for_each(|error| *error = 0.0);
        polynomial::undo_moving_average(&self.ma, &mut errors);
        errors
    }

    /// The model substituted into itself, so that its [`Model::next`] is `horizon` steps ahead.
    pub(crate) fn ahead(&self, horizon: usize) -> Model {
        let mut far = self.clone();
        for _ in 1..horizon {
            let newest = far.ar.first().copied().unwrap_or(0.0);
            for (weights, own) in [(&mut far.ar, &self.ar), (&mut far.ma, &self.ma)] {
                for lag in 0..own.len() {
                    weights[lag] = newest * own[lag] + weights.get(lag + 1).unwrap_or(&0.0);
                }
            }
        }
        far
    }
}
