//! How well intervals did against the times that tasks really took.

use serde::Serialize;

use super::bunching::design_effect;
use super::tally::{Misses, Tally, distance_outside, interval_score};
use super::{Confidence, Interval};
use crate::stats::quantile;

#[expect(deprecated)]
pub use super::discount::fit_discount;

/// The relative margin around an interval. It stands for the timer's resolution: without it, an
/// idle host would cover nothing.
pub const MARGIN: f64 = 0.001;

/// An interval, and what became of its task.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outcome {
    /// What the advisor said.
    pub interval: Interval,
    /// The confidence at which it was asked.
    pub confidence: Confidence,
    /// The task's wall time.
    pub actual_s: f64,
}

impl Outcome {
    /// Whether lower·0.999 ≤ actual ≤ upper·1.001.
    pub fn covered(&self) -> bool {
        let Interval {
            lower_s, upper_s, ..
        } = self.interval;
        (lower_s * (1.0 - MARGIN)..=upper_s * (1.0 + MARGIN)).contains(&self.actual_s)
    }

    /// How far the task went from the expected time toward a bound. It is over 1 for a miss.
    fn reach(&self) -> f64 {
        let Interval {
            lower_s,
            expected_s,
            upper_s,
        } = self.interval;
        let bound_s = if self.actual_s > expected_s {
            upper_s * (1.0 + MARGIN)
        } else {
            lower_s * (1.0 - MARGIN)
        };
        (self.actual_s - expected_s) / (bound_s - expected_s)
    }

    /// The width of the interval.
    pub fn span_s(&self) -> f64 {
        self.interval.upper_s - self.interval.lower_s
    }

    /// The span, plus 2/(1 − confidence) times the distance by which the task missed.
    pub fn interval_score_s(&self) -> f64 {
        let Interval {
            lower_s, upper_s, ..
        } = self.interval;
        let outside_s = distance_outside(lower_s, upper_s, self.actual_s);
        interval_score(self.span_s(), outside_s, self.confidence)
    }
}

/// A summary of outcomes. A figure that is undefined is `None`, never NaN.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Metrics {
    /// The number of outcomes.
    pub n: usize,
    /// The share that were [covered](Outcome::covered).
    pub coverage: Option<f64>,
    /// The lower end of the coverage's 95% interval, which allows for misses that bunch.
    pub coverage_low: Option<f64>,
    /// Its upper end.
    pub coverage_high: Option<f64>,
    /// The mean of upper − lower.
    pub span_s: Option<f64>,
    /// The mean of the span plus 2/(1 − confidence) times the distance outside it. Lower is better.
    pub interval_score_s: Option<f64>,
    /// The share of the actual times' variance that the expected times explain. It can be negative,
    /// and is undefined where the actual times are all the same.
    pub r2: Option<f64>,
    /// On which side the others fell. It is not serialised.
    #[serde(skip)]
    pub misses: Misses,
}

/// Summarises `outcomes`, which are in time order. If one has a time that is not finite, only `n` is defined.
pub fn score(outcomes: &[Outcome]) -> Metrics {
    let n = outcomes.len();
    let times = |o: &Outcome| {
        [
            o.actual_s,
            o.interval.lower_s,
            o.interval.expected_s,
            o.interval.upper_s,
        ]
    };
    if n == 0 || !outcomes.iter().flat_map(times).all(f64::is_finite) {
        return Metrics {
            n,
            ..Metrics::default()
        };
    }
    let mean = |of: &dyn Fn(&Outcome) -> f64| outcomes.iter().map(of).sum::<f64>() / n as f64;
    let defined = |figure: f64| figure.is_finite().then_some(figure);

    let mut tally = Tally::default();
    for [actual_s, lower_s, _, upper_s] in outcomes.iter().map(times) {
        tally.add(lower_s, upper_s, actual_s, MARGIN);
    }
    let (coverage_low, coverage_high) = coverage_bounds(outcomes).unzip();
    let mean_actual_s = mean(&|o| o.actual_s);
    let unexplained = mean(&|o| (o.actual_s - o.interval.expected_s).powi(2))
        / mean(&|o| (o.actual_s - mean_actual_s).powi(2));
    // The mean of equal values can round away from them, so a zero variance is not a safe test.
    let varies = outcomes
        .iter()
        .any(|outcome| outcome.actual_s != outcomes[0].actual_s);
    Metrics {
        n,
        coverage: tally.coverage(),
        coverage_low,
        coverage_high,
        span_s: tally.span(),
        // Each outcome has a confidence of its own.
        interval_score_s: defined(mean(&Outcome::interval_score_s)),
        r2: defined(1.0 - unexplained).filter(|_| varies),
        misses: tally.misses(),
    }
}

/// A run with few misses does not show how they bunch, but the tasks that came nearest to missing do.
fn coverage_bounds(outcomes: &[Outcome]) -> Option<(f64, f64)> {
    /// The share of tasks that count as near.
    const NEAR: f64 = 0.2;
    /// Under a constant load, tasks differ only by this.
    const ROUNDING: f64 = 1e-6;
    let mut reaches: Vec<_> = outcomes.iter().map(Outcome::reach).collect();
    reaches.sort_by(f64::total_cmp);
    let far = quantile(&reaches, 1.0 - NEAR)?;
    let is_near = |outcome: &Outcome| !outcome.covered() || outcome.reach() > far + ROUNDING;
    let near: Vec<_> = outcomes.iter().map(is_near).collect();
    let hits: Vec<_> = outcomes.iter().map(Outcome::covered).collect();
    widened_wilson(&hits, design_effect(&hits).max(design_effect(&near)))
}

/// The 95% interval of the share of `hits`, which are in time order. It allows for misses that bunch,
/// and is never narrower than [Wilson's](wilson). `None` if there are no cases.
pub fn share_bounds(hits: &[bool]) -> Option<(f64, f64)> {
    widened_wilson(hits, design_effect(hits))
}

fn widened_wilson(hits: &[bool], design_effect: f64) -> Option<(f64, f64)> {
    let successes = hits.iter().filter(|&&hit| hit).count();
    let (least, most) = wilson(successes, hits.len())?;
    let [successes, n] = [successes, hits.len()].map(|count| count as f64 / design_effect);
    let (low, high) = wilson_of_share(successes, n);
    Some((low.clamp(0.0, least), high.clamp(most, 1.0)))
}

/// The 95% Wilson interval of a share, or `None` if `n` is 0 or below `successes`.
pub fn wilson(successes: usize, n: usize) -> Option<(f64, f64)> {
    if n == 0 || successes > n {
        return None;
    }
    let (low, high) = wilson_of_share(successes as f64, n as f64);
    let low = if successes == 0 { 0.0 } else { low };
    let high = if successes == n { 1.0 } else { high };
    Some((low, high))
}

/// The same for counts that need not be whole.
pub(crate) fn wilson_of_share(hits: f64, trials: f64) -> (f64, f64) {
    let z = Confidence::default().normal_quantile();
    let centre = (hits + z * z / 2.0) / (trials + z * z);
    let half = z * (hits * (trials - hits) / trials + z * z / 4.0).sqrt() / (trials + z * z);
    (centre - half, centre + half)
}
