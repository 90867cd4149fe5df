//! Sums over slices, from which the statistics and the models are built.
//!
//! The order of the additions fixes the last bits of every forecast, so it must not change.

/// Σ aᵢ·bᵢ over the shorter slice. Independent lanes let the compiler vectorise it.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let n = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..n].as_chunks::<8>(), b[..n].as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// γₖ = Σ xₜ·xₜ₊ₖ / n of values whose mean has been taken out; 0 from k = n on.
pub(crate) fn autocovariance(centred: &[f64], lag: usize) -> f64 {
    centred
        .get(lag..)
        .map_or(0.0, |later| dot(centred, later) / centred.len() as f64)
}

/// Σ term(value), in independent lanes so that the compiler can vectorise it.
fn sum_by(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<4>();
    let mut lanes = [0.0; 4];
    for chunk in chunks {
        lanes = std::array::from_fn(|lane| lanes[lane] + term(chunk[lane]));
    }
    rest.iter().fold(
        (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]),
        |sum, &value| sum + term(value),
    )
}

/// The mean of a non-empty slice. Summing distances from the first value makes it exact on a
/// constant, whose variance is then exactly 0.
pub(crate) fn mean(values: &[f64]) -> f64 {
    let first = values[0];
    first + sum_by(values, |value| value - first) / values.len() as f64
}

pub(crate) fn squared_deviations(values: &[f64], centre: f64) -> f64 {
    sum_by(values, |value| (value - centre).powi(2))
}

pub(crate) fn sample_sd(values: &[f64]) -> Option<f64> {
    (values.len() > 1)
        .then(|| (squared_deviations(values, mean(values)) / (values.len() - 1) as f64).sqrt())
}
