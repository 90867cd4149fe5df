//! Polynomials in the step back B. A slice of weights w stands for 1 − w₁B − w₂B² − ….

use crate::sums::dot;

/// A fractional difference never ends, and is cut off after this many lags.
pub(super) const FRACTIONAL_LAGS: usize = 128;

/// The weights of (1 − B)^d.
pub(super) fn differences(d: f64) -> Vec<f64> {
    let weights = (0..FRACTIONAL_LAGS).scan(-1.0, |weight, lag| {
        *weight *= (lag as f64 - d) / (lag as f64 + 1.0);
        Some(*weight)
    });
    weights.take_while(|weight| *weight != 0.0).collect()
}

/// The weights of the product of two.
pub(super) fn chained(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; a.len() + b.len()];
    product[..b.len()].copy_from_slice(b);
    for (i, a) in a.iter().enumerate() {
        product[i] += a;
        for (j, b) in b.iter().enumerate() {
            product[i + j + 1] -= a * b;
        }
    }
    product
}

/// xₜ − Σ `weights`ₖ·xₜ₋ₖ for each of `series`, with 0 before its start.
pub(super) fn unexplained_by(weights: &[f64], series: &[f64]) -> Vec<f64> {
    let oldest_first: Vec<_> = weights.iter().rev().copied().collect();
    let rest = |(t, value): (usize, &f64)| {
        let lags = t.min(weights.len());
        value - dot(&oldest_first[weights.len() - lags..], &series[t - lags..t])
    };
    series.iter().enumerate().map(rest).collect()
}

/// Turns each eₜ + Σ `theta`ₖ·eₜ₋ₖ back into eₜ.
pub(super) fn undo_moving_average(theta: &[f64], series: &mut [f64]) {
    for t in 0..series.len() {
        let carried: f64 = theta
            .iter()
            .zip(series[..t].iter().rev())
            .map(|(weight, error)| weight * error)
            .sum();
        series[t] -= carried;
    }
}

/// Whether every shock dies away faster than `rate` a step, by the Schur–Cohn test.
pub(super) fn decays(weights: impl Iterator<Item = f64>, rate: f64) -> bool {
    let mut weights: Vec<_> = weights
        .zip(1..)
        .map(|(weight, lag)| weight / rate.powi(lag))
        .collect();
    while let Some(reflection) = weights.pop() {
        if reflection.is_nan() || reflection.abs() >= 1.0 {
            return false;
        }
        let lower = |(weight, mirrored): (&f64, &f64)| {
            (weight + reflection * mirrored) / (1.0 - reflection * reflection)
        };
        weights = weights
            .iter()
            .zip(weights.iter().rev())
            .map(lower)
            .collect();
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn differences_multiply_out() {
        assert_eq!(
            (differences(0.0), differences(2.0)),
            (vec![], vec![2.0, -1.0])
        );
        assert_eq!(differences(0.5)[..3], [0.5, 0.125, 0.0625]);
        assert_eq!(chained(&[0.5], &[1.0]), [1.5, -0.5]);
    }

    #[test]
    fn a_product_decays_as_its_slowest_factor_does() {
        let product = chained(&chained(&[0.9], &[-0.5]), &[0.3]);
        assert!(decays(product.iter().copied(), 0.91) && !decays(product.into_iter(), 0.89));
    }
}
