//! The chance of ending by a deadline, from the quantiles that also give an interval.
//!
//! A quantile is asked for by its normal score z: it is the time that a share Φ(z) of tasks keep to.

use statrs::distribution::{ContinuousCDF, Normal};

/// The quantiles are followed out to a tail of 1/(observations + 1), held within these limits. So
/// every interval up to 99% agrees with the chance, and up to 99.9% on a long history.
const LEAST_TAIL: f64 = 0.0005;
pub(crate) const MOST_TAIL: f64 = 0.005;

/// A quantile that equals the deadline must not miss it by rounding alone.
const ROUNDING: f64 = 1e-12;

/// These find a score to about 10⁻⁸.
const BISECTIONS: usize = 30;

/// The highest score at which the quantiles of so many `observations` are asked for.
pub(crate) fn outermost_score(observations: usize) -> f64 {
    let tail = (observations as f64 + 1.0).recip();
    -Normal::standard().inverse_cdf(tail.clamp(LEAST_TAIL, MOST_TAIL))
}

/// The chance that a time is at most `deadline`. No time is below `least`, and `quantile` rests on
/// so many `observations`.
///
/// Past the outermost quantiles nothing has been observed. The chance that is left there falls in
/// inverse proportion to the deadline above, and in a line to `least` below.
pub(crate) fn within(
    quantile: impl Fn(f64) -> f64,
    deadline: f64,
    least: f64,
    observations: usize,
) -> f64 {
    if deadline < least {
        return 0.0;
    }
    let deadline = deadline * (1.0 + ROUNDING.copysign(deadline));
    let (normal, edge) = (Normal::standard(), outermost_score(observations));
    // Quantiles stop at the extremes of a sample, which one more value passes with this chance.
    let beyond = |score: f64| {
        let unobserved = (observations as f64 + 1.0).recip();
        normal.cdf(-score).min(unobserved)
    };
    let (bottom, top) = (quantile(-edge), quantile(edge));
    if deadline >= top {
        let reached = last_score(-edge, edge, |score| quantile(score) < top);
        let decay = if top > 0.0 { top / deadline } else { 1.0 };
        1.0 - beyond(reached) * decay
    } else if deadline < bottom {
        let left = last_score(-edge, edge, |score| quantile(score) <= bottom);
        let decay = if least.is_finite() {
            (deadline - least) / (bottom - least)
        } else {
            1.0
        };
        beyond(-left) * decay
    } else {
        normal.cdf(last_score(-edge, edge, |score| quantile(score) <= deadline))
    }
}

/// The highest score from `low` to `high` up to which a condition `holds`, or else `low`.
pub(crate) fn last_score(mut low: f64, mut high: f64, holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..BISECTIONS {
        let middle = low.midpoint(high);
        if holds(middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}
