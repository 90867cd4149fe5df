//! The Yule–Walker fit, shared by the AR predictor and the AR advisor.

use crate::sums::{autocovariance, mean};

fn largest_deviation(values: &[f64], centre: f64) -> f64 {
    let larger = |most: f64, x: f64| {
        if most > (x - centre).abs() {
            most
        } else {
            (x - centre).abs()
        }
    };
    let (chunks, rest) = values.as_chunks::<4>();
    let lanes = chunks.iter().fold([0.0; 4], |most, x| {
        std::array::from_fn(|lane| larger(most[lane], x[lane]))
    });
    rest.iter()
        .copied()
        .fold(lanes.into_iter().fold(0.0, f64::max), larger)
}

/// An AR(p) model. Its buffers are reused, so a refit allocates nothing.
#[derive(Debug, Clone)]
pub(crate) struct Autoregression {
    /// The mean of the fitted window.
    pub(crate) mean: f64,
    /// φ₁…φₚ.
    pub(crate) weights: Vec<f64>,
    /// σ², the variance of the one-step error.
    pub(crate) variance: f64,
    centred: Vec<f64>,
    gamma: Vec<f64>,
    previous: Vec<f64>,
}

impl Autoregression {
    pub(crate) fn new(order: usize) -> Self {
        Autoregression {
            mean: 0.0,
            weights: vec![0.0; order],
            variance: 0.0,
            centred: Vec::new(),
            gamma: vec![0.0; order + 1],
            previous: vec![0.0; order],
        }
    }

    /// Fits a non-empty `window`, oldest first, by the Levinson–Durbin recursion.
    /// A constant window gives that constant, with no weights and no variance.
    pub(crate) fn fit(&mut self, window: &[f64]) {
        self.weights.fill(0.0);
        self.variance = 0.0;
        self.mean = window[0];
        if window.iter().all(|&x| x == window[0]) {
            return;
        }
        self.mean = mean(window);
        // Working in units of the largest deviation keeps tiny and huge series from under- or
        // overflowing.
        let unit = largest_deviation(window, self.mean).max(f64::MIN_POSITIVE);
        let per_unit = unit.recip();
        self.centred.clear();
        self.centred
            .extend(window.iter().map(|x| (x - self.mean) * per_unit));
        for (lag, gamma) in self.gamma.iter_mut().enumerate() {
            *gamma = autocovariance(&self.centred, lag);
        }
        let mut error = self.gamma[0];
        for m in 0..self.weights.len() {
            let explained: f64 = (0..m).map(|k| self.weights[k] * self.gamma[m - k]).sum();
            let reflection = (self.gamma[m + 1] - explained) / error;
            if !reflection.is_finite() || reflection.abs() >= 1.0 {
                break;
            }
            self.previous[..m].copy_from_slice(&self.weights[..m]);
            for k in 0..m {
                self.weights[k] -= reflection * self.previous[m - 1 - k];
            }
            self.weights[m] = reflection;
            error *= 1.0 - reflection * reflection;
        }
        self.variance = error * unit * unit;
    }
}
