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
    at_rank(sorted, tail * (sorted.len() as f64 + 1.0))
}

/// As [`tails`], but a small sample gives up a little coverage so that one peak is not its bound.
pub(super) fn guarded_tails(sorted: &[f64], tail: f64) -> Range {
    /// From this size on, a 95% bound is past the extreme value anyway.
    const SMALL: usize = 80;
    if sorted.len() >= SMALL {
        return tails(sorted, tail);
    }
    let count = sorted.len() as f64;
    let interpolated = 1.0 + tail * (count - 1.0);
    at_rank(sorted, (tail * (count + 1.0)).max(interpolated.min(2.0)))
}

/// The values at `rank`, from 1, from either end.
fn at_rank(sorted: &[f64], rank: f64) -> Range {
    let share = ((rank - 1.0) / (sorted.len() as f64 - 1.0).max(1.0)).clamp(0.0, 0.5);
    let at = |share| quantile(sorted, share).unwrap_or(0.0);
    Range {
        lower: at(share),
        upper: at(1.0 - share),
    }
}
