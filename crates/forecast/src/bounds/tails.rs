//! The two tail quantiles of a sample, as bounds for one more value.

use crate::stats::quantile;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Range {
    pub(super) lower: f64,
    pub(super) upper: f64,
}

impl Range {
    /// These offsets from `centre`.
    pub(super) fn around(self, centre: f64) -> Range {
        // An error that repeats exactly must not fall outside by the rounding of the sum.
        let slack = |offset: f64| {
            if offset == 0.0 {
                0.0
            } else {
                4.0 * f64::EPSILON * (centre.abs() + offset.abs())
            }
        };
        let Range { lower, upper } = self;
        Range {
            lower: centre + lower - slack(lower),
            upper: centre + upper + slack(upper),
        }
    }
}

/// The values that a further one falls below, and above, with a chance of `tail` each.
///
/// n values cut the line into n + 1 equally likely parts, so the rank is `tail`·(n + 1). Where that
/// lies beyond the sample, its extremes stand in. An empty sample gives 0.
pub(super) fn tails(sorted: &[f64], tail: f64) -> Range {
    let rank = tail * (sorted.len() as f64 + 1.0);
    let share = ((rank - 1.0) / (sorted.len() as f64 - 1.0).max(1.0)).clamp(0.0, 0.5);
    let at = |share| quantile(sorted, share).unwrap_or(0.0);
    Range {
        lower: at(share),
        upper: at(1.0 - share),
    }
}

/// The size of a sample within which [`tails`] lie, up to a limit that keeps a step quick.
pub(super) fn sample_size(tail: f64) -> usize {
    /// Enough for a confidence of 99.99%.
    const LIMIT: usize = 20_000;
    (tail.recip().round() as usize).min(LIMIT)
}
