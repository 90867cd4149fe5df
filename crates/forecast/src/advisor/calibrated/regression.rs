//! Weighted ridge regression on a few columns.

use crate::sums::dot;

/// Sweeps of coordinate descent. Each costs only the square of the number of columns.
const SWEEPS: usize = 200;

/// Keeps a column of zeros, or of rounding errors, from getting a coefficient.
const MIN_PENALTY: f64 = 1e-9;

/// Regresses `targets` on as many rows of `columns`, and returns the fitted value of every row.
///
/// Each coefficient is penalised by `ridge` times its column's weighted sum of squares, and none
/// may be below `least`.
pub(super) fn regress(
    columns: &[&[f64]],
    targets: &[f64],
    weights: &[f64],
    ridge: f64,
    least: f64,
) -> Vec<f64> {
    let count = columns.len();
    let (mut gram, mut moments) = (vec![vec![0.0; count]; count], vec![0.0; count]);
    for i in 0..count {
        let weighted: Vec<_> = columns[i]
            .iter()
            .zip(weights)
            .map(|(x, weight)| x * weight)
            .collect();
        moments[i] = dot(&weighted, targets);
        for j in 0..=i {
            gram[i][j] = dot(&weighted, columns[j]);
            gram[j][i] = gram[i][j];
        }
        gram[i][i] = gram[i][i] * (1.0 + ridge) + MIN_PENALTY;
    }
    let mut coefficients = vec![0.0; count];
    for _ in 0..SWEEPS {
        for i in 0..count {
            let step = (moments[i] - dot(&gram[i], &coefficients)) / gram[i][i];
            coefficients[i] = (coefficients[i] + step).max(least);
        }
    }
    let mut fitted = vec![0.0; columns[0].len()];
    for (column, coefficient) in columns.iter().zip(coefficients) {
        for (sum, x) in fitted.iter_mut().zip(*column) {
            *sum += coefficient * x;
        }
    }
    fitted
}

#[cfg(test)]
mod tests {
    use super::*;

    const COLUMNS: [&[f64]; 2] = [&[1.0; 5], &[0.0, 1.0, 2.0, 3.0, 10.0]];

    #[test]
    fn extends_a_line_to_rows_without_a_target() {
        let fitted = regress(
            &COLUMNS,
            &[5.0, 3.0, 1.0, 99.0],
            &[1.0, 2.0, 1.0, 0.0],
            0.0,
            f64::NEG_INFINITY,
        );
        assert!((fitted[4] + 15.0).abs() < 1e-6, "{fitted:?}");
    }

    #[test]
    fn keeps_coefficients_at_or_above_the_least() {
        let fitted = regress(&COLUMNS, &[5.0, 3.0, 1.0], &[1.0; 3], 0.0, 0.0);
        assert!(
            fitted.iter().all(|value| (value - 3.0).abs() < 1e-6),
            "{fitted:?}"
        );
    }
}
