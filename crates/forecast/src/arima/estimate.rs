//! Conditional least squares (Box and Jenkins), by Levenberg–Marquardt steps from a Yule–Walker
//! fit.
//!
//! No step is taken to a model that is not stationary and invertible, so forecasts cannot explode.

use nalgebra::{DMatrix, DVector};

use super::order::{Differences, Order};
use super::polynomial::{
    FRACTIONAL_LAGS, decays, differences, undo_moving_average, unexplained_by,
};
use crate::autoregression::Autoregression;
use crate::sums::dot;

const MAX_STEPS: usize = 20;

/// A step that gains less than this share of the squared error is the last.
const LEAST_GAIN: f64 = 1e-4;

/// Each step's damping is this many times less than the last one's, or more after a failure.
const DAMPING_FACTOR: f64 = 8.0;
const DAMPING_RANGE: (f64, f64) = (1e-3, 1e3);

/// The slowest decay, a step, of the autoregression and of the moving average's inverse. The
/// second must forget within a window that the errors before it were taken for 0.
const SLOWEST_AR: f64 = 0.999;
const SLOWEST_MA: f64 = 0.98;

/// Coefficients, and the errors that they leave.
pub(super) struct Fit {
    pub(super) phi: Vec<f64>,
    pub(super) theta: Vec<f64>,
    /// The fractional d.
    pub(super) fraction: f64,
    pub(super) mean_square: f64,
    /// The series after the fractional difference.
    differenced: Vec<f64>,
    /// 0 for the first p values.
    errors: Vec<f64>,
}

impl Fit {
    fn new(series: &[f64], phi: Vec<f64>, theta: Vec<f64>, fraction: f64) -> Fit {
        let differenced = unexplained_by(&differences(fraction), series);
        let mut errors = unexplained_by(&phi, &differenced);
        errors[..phi.len()].fill(0.0);
        undo_moving_average(&theta, &mut errors);
        let mean_square = dot(&errors, &errors) / (errors.len() - phi.len()).max(1) as f64;
        Fit {
            phi,
            theta,
            fraction,
            mean_square,
            differenced,
            errors,
        }
    }

    /// White noise.
    pub(super) fn without_terms(series: &[f64]) -> Fit {
        Fit::new(series, Vec::new(), Vec::new(), 0.0)
    }

    /// For each coefficient, how fast each error falls as it rises.
    fn slopes(&self, order: Order) -> Vec<Vec<f64>> {
        let lagged = |series: &[f64], lag: usize| {
            let mut column = vec![0.0; series.len()];
            let first = lag.max(order.p);
            column[first..].copy_from_slice(&series[first - lag..series.len() - lag]);
            undo_moving_average(&self.theta, &mut column);
            column
        };
        let mut columns: Vec<_> = (1..=order.p)
            .map(|lag| lagged(&self.differenced, lag))
            .collect();
        columns.extend((1..=order.q).map(|lag| lagged(&self.errors, lag)));
        if order.d == Differences::Fractional {
            // The derivative of (1 − B)^d is itself times ln(1 − B) = −B − B²/2 − ….
            let harmonic: Vec<_> = (1..=FRACTIONAL_LAGS)
                .map(|lag| (lag as f64).recip())
                .collect();
            let rest = unexplained_by(&harmonic, &self.errors);
            columns.push(
                self.errors
                    .iter()
                    .zip(rest)
                    .map(|(error, rest)| error - rest)
                    .collect(),
            );
        }
        columns
    }

    /// The fit that `step` leads to, if it is sound and better.
    fn after(&self, step: &[f64], series: &[f64]) -> Option<Fit> {
        let mut changes = step.iter();
        let mut moved = |values: &[f64]| {
            values
                .iter()
                .zip(&mut changes)
                .map(|(value, change)| value + change)
                .collect::<Vec<_>>()
        };
        let (phi, theta) = (moved(&self.phi), moved(&self.theta));
        let fraction = (self.fraction + changes.next().unwrap_or(&0.0)).clamp(0.0, 1.0);
        let is_sound = decays(phi.iter().copied(), SLOWEST_AR)
            && decays(theta.iter().map(|weight| -weight), SLOWEST_MA);
        is_sound
            .then(|| Fit::new(series, phi, theta, fraction))
            .filter(|next| next.mean_square < self.mean_square)
    }
}

fn starting_fit(order: Order, series: &[f64]) -> Fit {
    // The middle of the stationary range, from which a step can go either way.
    let fraction = if order.d == Differences::Fractional {
        0.25
    } else {
        0.0
    };
    let mut start = Autoregression::new(order.p);
    start.fit(&unexplained_by(&differences(fraction), series));
    let phi = start
        .weights
        .iter()
        .zip(1..)
        .map(|(weight, lag)| weight * (SLOWEST_AR * SLOWEST_AR).powi(lag));
    Fit::new(series, phi.collect(), vec![0.0; order.q], fraction)
}

/// `series` has had its whole differences taken, and is at most 1 in size.
pub(super) fn least_squares(order: Order, series: &[f64]) -> Fit {
    let (mut fit, mut damping) = (starting_fit(order, series), DAMPING_RANGE.0);
    for _ in 0..MAX_STEPS {
        let slopes = fit.slopes(order);
        let count = slopes.len();
        let curvature = DMatrix::from_fn(count, count, |i, j| dot(&slopes[i], &slopes[j]));
        let pull = DVector::from_fn(count, |i, _| dot(&slopes[i], &fit.errors));
        let next = loop {
            let ridge = DMatrix::from_diagonal(&(curvature.diagonal() * damping));
            let step = (&curvature + ridge)
                .cholesky()
                .map(|factors| factors.solve(&pull));
            match step.and_then(|step| fit.after(step.as_slice(), series)) {
                Some(next) => break next,
                None if damping < DAMPING_RANGE.1 => damping *= DAMPING_FACTOR,
                None => return fit,
            }
        };
        let is_last = next.mean_square > (1.0 - LEAST_GAIN) * fit.mean_square;
        (fit, damping) = (next, (damping / DAMPING_FACTOR).max(DAMPING_RANGE.0));
        if is_last {
            break;
        }
    }
    fit
}
