//! Trailing Savitzky–Golay smoothing: the least-squares quartic through the last 51 values, read at
//! the newest. The usual centred filter would need 25 values from the future.

use std::sync::LazyLock;

use crate::sums::dot;
use crate::window::Recent;

const SPAN: usize = 51;
const DEGREE: usize = 4;

/// The weights for every count of values up to the span.
static WEIGHTS: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| (0..=SPAN).map(weights).collect());

/// The weights of `count` values, oldest first: Σ p(newest)·p(i) over the orthonormal polynomials
/// p.
fn weights(count: usize) -> Vec<f64> {
    let mut weights = vec![0.0; count];
    let (mut below, mut polynomial) = (vec![0.0; count], vec![1.0; count]);
    let mut below_norm = 1.0;
    for _ in 0..count.min(DEGREE + 1) {
        let norm = dot(&polynomial, &polynomial);
        for (index, weight) in weights.iter_mut().enumerate() {
            *weight += polynomial[count - 1] * polynomial[index] / norm;
            // The three-term recurrence has no constant term on points symmetric about 0.
            let x = index as f64 - (count - 1) as f64 / 2.0;
            below[index] = x * polynomial[index] - norm / below_norm * below[index];
        }
        std::mem::swap(&mut below, &mut polynomial);
        below_norm = norm;
    }
    weights
}

#[derive(Debug, Clone)]
pub(super) struct SavitzkyGolay(Recent);

impl SavitzkyGolay {
    pub(super) fn new() -> Self {
        SavitzkyGolay(Recent::new(SPAN))
    }

    pub(super) fn smooth(&mut self, value: f64) -> f64 {
        self.0.push(value);
        let values = &self.0;
        dot(&WEIGHTS[values.len()], values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each line of the file is `scipy.signal.savgol_coeffs(n, 4, pos=n - 1, use="dot")`.
    #[test]
    fn weights_match_scipy() {
        for line in include_str!("../../tests/expected/savitzky-golay.txt").lines() {
            let expected: Vec<f64> = line
                .split(' ')
                .map(|weight| weight.parse().unwrap())
                .collect();
            for (ours, scipy) in WEIGHTS[expected.len()].iter().zip(&expected) {
                assert!(
                    (ours - scipy).abs() < 1e-9,
                    "{} values: {ours} against {scipy}",
                    expected.len()
                );
            }
        }
    }

    #[test]
    fn a_quartic_passes_through_from_the_first_value() {
        let mut filter = SavitzkyGolay::new();
        for x in (0..120).map(|t| f64::from(t) / 40.0) {
            let value = x.powi(4) - 3.0 * x * x + x + 2.0;
            assert!((filter.smooth(value) - value).abs() < 1e-11, "at {x}");
        }
    }
}
