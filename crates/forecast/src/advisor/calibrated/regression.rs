//! Weighted ridge regression on a few columns.

use crate::wide::widest;

/// Sweeps of coordinate descent. Each costs only the square of the number of columns.
const SWEEPS: usize = 200;

/// The partial sums of each product, which the compiler puts side by side in vectors.
const LANES: usize = 8;

/// The sums that one pass over the rows finds. Their lanes fill half of the vector registers.
const AT_ONCE: usize = 4;

/// Keeps a column of zeros, or of rounding errors, from getting a coefficient.
const MIN_PENALTY: f64 = 1e-9;

/// Regresses `targets`, which each have one of `weights`, on as many rows of `columns`, and returns
/// the fitted value of every row.
///
/// Each coefficient is penalised by `ridge` times its column's weighted sum of squares, and none
/// may be below `least`.
pub(super) fn regress<const N: usize>(
    columns: &[&[f64]; N],
    targets: &[f64],
    weights: &[f64],
    ridge: f64,
    least: f64,
) -> Vec<f64> {
    let (mut gram, moments) = normal_equations(columns, targets, weights);
    for (i, row) in gram.iter_mut().enumerate() {
        row[i] = row[i] * (1.0 + ridge) + MIN_PENALTY;
    }
    let coefficients = solve(&gram, &moments, least);
    let mut fitted = vec![0.0; columns[0].len()];
    for (column, coefficient) in columns.iter().zip(coefficients) {
        widest(
            #[inline(always)]
            || add_multiple(&mut fitted, coefficient, column),
        );
    }
    fitted
}

#[inline(always)]
fn add_multiple(sums: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

/// XᵀWX and XᵀWy.
fn normal_equations<const N: usize>(
    columns: &[&[f64]; N],
    targets: &[f64],
    weights: &[f64],
) -> ([[f64; N]; N], [f64; N]) {
    let (mut gram, mut moments) = ([[0.0; N]; N], [0.0; N]);
    for i in 0..N {
        // Row i needs the columns up to its own, and the targets.
        let others: Vec<_> = columns[..=i].iter().copied().chain([targets]).collect();
        let mut sums = Vec::with_capacity(others.len() + AT_ONCE);
        for group in others.chunks(AT_ONCE) {
            let group = std::array::from_fn(|place| *group.get(place).unwrap_or(&group[0]));
            sums.extend(weighted_dots(columns[i], weights, group));
        }
        moments[i] = sums[i + 1];
        for j in 0..=i {
            (gram[i][j], gram[j][i]) = (sums[j], sums[j]);
        }
    }
    (gram, moments)
}

/// Σ x·weight·y over the `weights`, for each of `ys`.
fn weighted_dots(x: &[f64], weights: &[f64], ys: [&[f64]; AT_ONCE]) -> [f64; AT_ONCE] {
    let (weight_chunks, other_weights) = weights.as_chunks::<LANES>();
    let lanes = widest(
        #[inline(always)]
        || {
            let count = weight_chunks.len();
            let x = &x.as_chunks::<LANES>().0[..count];
            let ys = ys.map(|y| &y.as_chunks::<LANES>().0[..count]);
            let mut lanes = [[0.0; LANES]; AT_ONCE];
            for chunk in 0..count {
                for (sums, y) in lanes.iter_mut().zip(ys) {
                    for lane in 0..LANES {
                        sums[lane] += x[chunk][lane] * weight_chunks[chunk][lane] * y[chunk][lane];
                    }
                }
            }
            lanes
        },
    );
    let rest = weights.len() - other_weights.len();
    std::array::from_fn(|place| {
        let rows = x[rest..].iter().zip(other_weights).zip(&ys[place][rest..]);
        lanes[place].iter().sum::<f64>() + rows.map(|((x, weight), y)| x * weight * y).sum::<f64>()
    })
}

/// Coordinate descent, with no coefficient below `least`.
fn solve<const N: usize>(gram: &[[f64; N]; N], moments: &[f64; N], least: f64) -> [f64; N] {
    // Where each coefficient would go if it moved next. Keeping these up to date is several times
    // as fast as finding each afresh, since no step has to wait for a sum and a division.
    let mut optima: [f64; N] = std::array::from_fn(|i| moments[i] / gram[i][i]);
    let pulls: [[f64; N]; N] = std::array::from_fn(|i| {
        std::array::from_fn(|j| {
            if i == j {
                0.0
            } else {
                -gram[j][i] / gram[j][j]
            }
        })
    });
    let mut coefficients = [0.0; N];
    for _ in 0..SWEEPS {
        for i in 0..N {
            let moved = if optima[i] > least { optima[i] } else { least };
            add_multiple(&mut optima, moved - coefficients[i], &pulls[i]);
            coefficients[i] = moved;
        }
    }
    coefficients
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
