//! Stacking: an online ridge regression of the consensus's error on how far each input lies from
//! the consensus. Unlike a blend, it can weight an expert negatively and remove a bias.

use super::typical_size::TypicalSize;
use super::version::Version;
use crate::sums::dot;
use crate::wide::widest;
use crate::window::Delay;

/// Cases are discounted over about 2,000 steps.
const RETENTION: f64 = 1.0 - 1.0 / 2000.0;
/// The pull of the coefficients toward 0, as a number of average cases.
const RIDGE: f64 = 30.0;

#[derive(Debug, Clone)]
pub(super) struct Stack<const N: usize> {
    /// Each consensus, with its regressors.
    pending: Delay<(f64, [f64; N])>,
    error_size: TypicalSize,
    /// A case whose residual is over this many times its size is weighted down, as in Huber's loss.
    huber: f64,
    gram: [[f64; N]; N],
    /// Σ weight·regressors·residual over the cases, under the present coefficients.
    unexplained: [f64; N],
    /// The discounted number of cases, and the sum of their sizes.
    cases: (f64, f64),
    coefficients: [f64; N],
}

impl<const N: usize> Stack<N> {
    pub(super) fn new(version: Version, horizon: usize) -> Self {
        Stack {
            pending: Delay::new(horizon),
            error_size: TypicalSize::default(),
            huber: match version {
                Version::First => 20.0,
                Version::Second => 5.0,
            },
            gram: [[0.0; N]; N],
            unexplained: [0.0; N],
            cases: (0.0, 0.0),
            coefficients: [0.0; N],
        }
    }

    /// Learns from the consensus that was reached for `value`, then corrects the new one.
    pub(super) fn observe(&mut self, value: f64, consensus: f64, inputs: &[f64; N]) -> f64 {
        let regressors = inputs.map(|input| input - consensus);
        if let Some((due, due_regressors)) = self.pending.push((consensus, regressors)) {
            widest(
                #[inline(always)]
                || self.learn(due_regressors, value - due),
            );
        }
        consensus + dot(&self.coefficients, &regressors)
    }

    #[inline(always)]
    fn learn(&mut self, regressors: [f64; N], error: f64) {
        let usual = self.error_size.size;
        self.error_size.update(error.abs());
        let size = (usual * usual + dot(&regressors, &regressors) / N as f64).sqrt();
        if size == 0.0 {
            return;
        }
        // Dividing by the size lets a turbulent spell count for more than a calm one, but not swamp
        // it.
        let residual = error - dot(&self.coefficients, &regressors);
        let weight = size.max(residual.abs() / self.huber).recip();
        self.cases = (
            RETENTION * self.cases.0 + 1.0,
            RETENTION * self.cases.1 + weight * size * size,
        );
        let ridge = (RIDGE * self.cases.1 / self.cases.0).max(f64::MIN_POSITIVE);
        let mut unexplained = self.unexplained;
        decay_and_add(&mut unexplained, weight * residual, &regressors);
        for (row, regressor) in self.gram.iter_mut().zip(regressors) {
            let mut updated = *row;
            decay_and_add(&mut updated, weight * regressor, &regressors);
            *row = updated;
        }
        // The normal equations change slowly, so one Gauss–Seidel sweep a step keeps up with them.
        for (index, (row, coefficient)) in self.gram.iter().zip(&mut self.coefficients).enumerate()
        {
            let change = (unexplained[index] - ridge * *coefficient) * (row[index] + ridge).recip();
            *coefficient += change;
            for (unexplained, entry) in unexplained.iter_mut().zip(row) {
                *unexplained -= change * entry;
            }
        }
        self.unexplained = unexplained;
    }
}

#[inline(always)]
fn decay_and_add<const N: usize>(sums: &mut [f64; N], factor: f64, terms: &[f64; N]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum = RETENTION * *sum + factor * term;
    }
}
