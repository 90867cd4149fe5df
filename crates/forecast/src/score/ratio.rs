//! One predictor against a baseline, over many series.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use crate::stats::{finite, quantile};
use crate::sums::mean;

const RESAMPLES: usize = 10_000;
const SEED: u64 = 1;

/// The geometric mean of RMSE over baseline RMSE.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RatioSummary {
    /// The number of series behind the ratio, which leaves out those that have none.
    pub count: usize,
    /// The geometric mean; below 1 is better than the baseline.
    pub ratio: Option<f64>,
    /// The lower end of its 95% percentile bootstrap interval, from two series on.
    pub low: Option<f64>,
    /// The upper end of that interval.
    pub high: Option<f64>,
}

/// Summarises one (RMSE, baseline RMSE) pair per series. The same pairs, in any order, always give
/// the same interval.
///
/// Two RMSEs of 0 are a tie, with a ratio of 1. A series where only one is 0 would by itself take
/// the mean to 0 or infinity, so it is left out, and `count` shows that.
pub fn ratio_summary(pairs: &[(f64, f64)]) -> RatioSummary {
    let log_ratio = |&(rmse, baseline): &(f64, f64)| match (rmse, baseline) {
        (0.0, 0.0) => Some(0.0),
        _ => finite(rmse.ln() - baseline.ln()),
    };
    let mut logs: Vec<f64> = pairs.iter().filter_map(log_ratio).collect();
    logs.sort_unstable_by(f64::total_cmp);
    let means = if logs.len() > 1 {
        resampled_means(&logs)
    } else {
        Vec::new()
    };
    let end = |p| finite(quantile(&means, p)?.exp());
    let ratio = if logs.is_empty() {
        None
    } else {
        finite(mean(&logs).exp())
    };
    RatioSummary {
        count: logs.len(),
        ratio,
        low: end(0.025),
        high: end(0.975),
    }
}

/// The means of samples drawn with replacement, in ascending order.
fn resampled_means(values: &[f64]) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(SEED);
    let mut resampled_mean = || {
        let draws = values
            .iter()
            .map(|_| values[rng.random_range(0..values.len())]);
        draws.sum::<f64>() / values.len() as f64
    };
    let mut means: Vec<f64> = (0..RESAMPLES).map(|_| resampled_mean()).collect();
    means.sort_unstable_by(f64::total_cmp);
    means
}
