//! The chance of meeting a deadline, found from an advisor's intervals alone.

use statrs::distribution::{ContinuousCDF, Normal};

use super::{Confidence, Interval};
use crate::chance;

/// The score of the narrowest interval that is asked for, since no confidence is 0.
const INNERMOST: f64 = 1e-9;

/// For a task of `nominal_s`, from the intervals that an advisor gives when asked to `advise`. They
/// rest on so many `samples`.
pub(super) fn chance_within(
    advise: impl Fn(Confidence) -> Option<Interval>,
    nominal_s: f64,
    deadline_s: f64,
    samples: usize,
) -> Option<f64> {
    let interval = |score: f64| {
        let tail = Normal::standard().cdf(-score.abs().max(INNERMOST));
        advise(Confidence::new(1.0 - 2.0 * tail).ok()?)
    };
    let innermost = interval(0.0).filter(|_| !deadline_s.is_nan())?;
    let expected_s = innermost.expected_s;
    let bound_s = |score: f64| match interval(score) {
        Some(interval) if score < 0.0 => interval.lower_s,
        Some(interval) => interval.upper_s,
        None => expected_s,
    };
    // An interval always takes in the expected time, which hides the quantiles between that and the
    // median. They are put on a line.
    let edge = chance::outermost_score(samples);
    let (median_s, hidden) = if expected_s - innermost.lower_s > innermost.upper_s - expected_s {
        let last = chance::last_score(0.0, edge, |score| bound_s(score) <= expected_s);
        (innermost.lower_s, last)
    } else {
        let last = chance::last_score(0.0, edge, |score| bound_s(-score) >= expected_s);
        (innermost.upper_s, -last)
    };
    let quantile_s = |score: f64| match score / hidden {
        part @ 0.0..1.0 => median_s + (expected_s - median_s) * part,
        _ => bound_s(score),
    };
    Some(chance::within(quantile_s, deadline_s, nominal_s, samples))
}
