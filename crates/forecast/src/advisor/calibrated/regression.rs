//! Weighted ridge regression on a few columns.

use crate::wide::widest;

/// Sweeps of coordinate descent. Each costs only the square of the number of columns.
const SWEEPS: usize = 200;

/// The partial sums of each product, which the compiler puts side by side in vectors.
const LANES: usize = 4;

/// One pass over the rows finds this many rows and columns of the normal equations, whose lanes
/// about fill the vector registers.
const TILE: (usize, usize) = (3, 4);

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
    widest(
        #[inline(always)]
        || {
            let (columns, fitted) = (
                columns.map(|column| &column[..fitted.len()]),
                &mut fitted[..],
            );
            for row in 0..fitted.len() {
                let mut sum = 0.0;
                for column in 0..N {
                    sum += coefficients[column] * columns[column][row];
                }
                fitted[row] = sum;
            }
        },
    );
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
    for first in (0..N).step_by(TILE.0) {
        // These rows need the targets, and the columns up to their own.
        let rows = first..N.min(first + TILE.0);
        let others: Vec<_> = [targets]
            .into_iter()
            .chain(columns[..rows.end].iter().copied())
            .collect();
        let tiles: Vec<_> = others
            .chunks(TILE.1)
            .map(|group| weighted_dots(padded(&columns[rows.clone()]), weights, padded(group)))
            .collect();
        for i in rows {
            let sum = |other: usize| tiles[other / TILE.1][i - first][other % TILE.1];
            moments[i] = sum(0);
            for (j, entry) in gram[i][..=i].iter_mut().enumerate() {
                *entry = sum(j + 1);
            }
        }
    }
    let mirrored = std::array::from_fn(|i| std::array::from_fn(|j| gram[i.max(j)][i.min(j)]));
    (mirrored, moments)
}

/// The first columns, with the very first in place of any that are lacking.
fn padded<'a, const N: usize>(columns: &[&'a [f64]]) -> [&'a [f64]; N] {
    std::array::from_fn(|place| *columns.get(place).unwrap_or(&columns[0]))
}

/// Σ x·weight·y over the `weights`, for each of `xs` and each of `ys`.
fn weighted_dots(
    xs: [&[f64]; TILE.0],
    weights: &[f64],
    ys: [&[f64]; TILE.1],
) -> [[f64; TILE.1]; TILE.0] {
    let (weight_chunks, other_weights) = weights.as_chunks::<LANES>();
    let lanes = widest(
        #[inline(always)]
        || {
            let count = weight_chunks.len();
            let xs = xs.map(|x| &x.as_chunks::<LANES>().0[..count]);
            let ys = ys.map(|y| &y.as_chunks::<LANES>().0[..count]);
            let mut lanes = [[[0.0; LANES]; TILE.1]; TILE.0];
            for chunk in 0..count {
                for (row, x) in lanes.iter_mut().zip(xs) {
                    for (sums, y) in row.iter_mut().zip(ys) {
                        for lane in 0..LANES {
                            sums[lane] +=
                                x[chunk][lane] * weight_chunks[chunk][lane] * y[chunk][lane];
                        }
                    }
                }
            }
            lanes
        },
    );
    let rest = weights.len() - other_weights.len();
    let sum = |i: usize, j: usize| {
        let rows = xs[i][rest..].iter().zip(other_weights).zip(&ys[j][rest..]);
        lanes[i][j].iter().sum::<f64>() + rows.map(|((x, weight), y)| x * weight * y).sum::<f64>()
    };
    std::array::from_fn(|i| std::array::from_fn(|j| sum(i, j)))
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
        let before = coefficients;
        for i in 0..N {
            let moved = if optima[i] > least { optima[i] } else { least };
            add_multiple(&mut optima, moved - coefficients[i], &pulls[i]);
            coefficients[i] = moved;
        }
        if coefficients == before {
            break;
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
