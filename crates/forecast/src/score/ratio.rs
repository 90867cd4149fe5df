//! One predictor against a baseline, over many series.
#![expect(deprecated)]

use serde::Serialize;

use crate::verdict::{Contest, Trial};

/// The geometric mean of RMSE over baseline RMSE.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
#[deprecated(since = "0.3.0", note = "use `verdict::Standing`")]
pub struct RatioSummary {
    /// The number of series behind the ratio, which leaves out those that have none.
    pub count: usize,
    /// The geometric mean; below 1 is better than the baseline.
    pub ratio: Option<f64>,
    /// The lower end of its 95% Student interval, from two series on.
    pub low: Option<f64>,
    /// The upper end of that interval.
    pub high: Option<f64>,
}

/// The [`verdict`](crate::verdict) on one (RMSE, baseline RMSE) pair per series, each a source of
/// its own.
///
/// Two RMSEs of 0 are a tie, with a ratio of 1. A series where only one is 0 is left out, and
/// `count` shows that.
#[deprecated(
    since = "0.3.0",
    note = "use `verdict::Contest::judge` on `Trial::of_scores`"
)]
pub fn ratio_summary(pairs: &[(f64, f64)]) -> RatioSummary {
    let has_ratio = |&(rmse, baseline): &(f64, f64)| {
        (rmse, baseline) == (0.0, 0.0) || (rmse.ln() - baseline.ln()).is_finite()
    };
    let trials: Vec<_> = (0..)
        .zip(pairs.iter().copied().filter(has_ratio))
        .map(|(source, (rmse, baseline))| Trial::of_scores(source, &[rmse, baseline]))
        .collect();
    let contest = Contest {
        entered: 1,
        baseline: Some(1),
    };
    let ratio = contest.judge(&trials).standings[0].ratio;
    let (low, high) = ratio.and_then(|ratio| ratio.bounds).unzip();
    RatioSummary {
        count: trials.len(),
        ratio: ratio.map(|ratio| ratio.value),
        low,
        high,
    }
}
