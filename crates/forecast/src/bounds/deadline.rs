//! The chance that the next value of a series keeps to a deadline.

use statrs::distribution::{ContinuousCDF, Normal};

use super::tails::Range;
use super::{Bounder, Method};
use crate::advisor::Confidence;
use crate::chance;
use crate::ladder::Ladder;
use crate::predictor;
use crate::spec::{Spec, SpecError};

/// The latest values that the bounds are found from. The longest window that they need is 2,000,
/// and the weights of `auto` keep about a thousandth of what they learnt 2,000 values ago.
const LATEST: usize = 3000;

/// The confidences at which `auto` is run, the most used first. It learns its weights for each one
/// apart, which is too slow to search over.
const LADDER: [f64; 10] = [0.95, 0.8, 0.99, 0.9, 0.5, 0.98, 0.999, 0.65, 0.3, 0.1];

/// The chance that the value after `values` is at most `deadline`, by the predictor that `spec`
/// names. It is `None` if there are no values, or the deadline is not a number.
///
/// It comes from the bounds of an [`IntervalPredictor`](super::IntervalPredictor) one step ahead:
/// at its upper bound for a confidence c the chance is (1 + c)/2, and at its lower (1 − c)/2. For
/// `auto` that holds at 95%, and at 50, 80, 90, 98 and 99% unless their bounds cross. The rest is
/// interpolated. On a short series the bounds are too narrow, so within the range of n values the
/// chance is held from 1/(n + 1) to n/(n + 1).
///
/// The predictor sees every value, and the bounds only the latest 3,000, or the whole window of
/// `quantiles`. So this costs little more than one forecast of the series.
///
/// ```
/// use loadlab_forecast::bounds::chance_within;
///
/// let runtimes_s: Vec<_> = (0..500).map(|job| 2.0 + 0.1 * f64::from(job * 37 % 11)).collect();
/// let chance = chance_within(&"auto".parse()?, &runtimes_s, 4.0)?;
/// assert!(chance > Some(0.99));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn chance_within(spec: &Spec, values: &[f64], deadline: f64) -> Result<Option<f64>, SpecError> {
    let mut predictor = predictor::build(spec, 1)?;
    let method = Bounder::for_predictor(spec, 1, Confidence::default())?.method;
    if values.is_empty() || deadline.is_nan() {
        return Ok(None);
    }
    let steps: Vec<_> = values
        .iter()
        .map(|&value| (value, predictor.observe(value)))
        .collect();
    let (count, observations) = match &method {
        Method::Values(window) => (window.capacity(), window.capacity().min(values.len())),
        Method::Errors { .. } | Method::Blend(_) => (LATEST, LATEST.min(values.len() - 1)),
    };
    let latest = &steps[steps.len().saturating_sub(count)..];
    let range = |confidence: f64| -> Option<Range> {
        let confidence = Confidence::new(confidence.max(f64::EPSILON)).ok()?;
        let mut bounder = Bounder::for_predictor(spec, 1, confidence).ok()?;
        let ranges = latest
            .iter()
            .map(|&(value, forecast)| bounder.range(value, forecast));
        ranges.fold(None, |_, range| Some(range))
    };
    let ladder = matches!(method, Method::Blend(_)).then(|| ladder(range));
    let has_negative = values.iter().any(|&value| value < 0.0);
    let least = if has_negative { f64::NEG_INFINITY } else { 0.0 };
    let quantile = |score: f64| match &ladder {
        Some(ladder) => ladder.quantile(score),
        None => {
            let confidence = 1.0 - 2.0 * Normal::standard().cdf(-score.abs());
            let Range { lower, upper } = range(confidence).unwrap_or_default();
            if score < 0.0 { lower } else { upper }
        }
    };
    // With a single value there is no error yet, and the next is as likely above as below.
    let observations = observations.max(1);
    let chance = chance::within(quantile, deadline, least, observations);
    let chance = chance.max(least_hope(values, deadline, least));
    Ok(Some(chance.min(1.0 - least_risk(values, deadline))))
}

/// The next of n `values` is the greatest so far with a chance of 1/(n + 1), whatever bounds that
/// were fitted to a few of them say. That chance is taken to fall in inverse proportion beyond.
fn least_risk(values: &[f64], deadline: f64) -> f64 {
    let greatest = values.iter().copied().fold(f64::MIN, f64::max);
    let is_beyond = 0.0 <= greatest && greatest < deadline;
    let decay = if is_beyond { greatest / deadline } else { 1.0 };
    decay / (values.len() as f64 + 1.0)
}

/// It is as likely to be the smallest so far. Below that, the chance falls in a line to `least`.
fn least_hope(values: &[f64], deadline: f64, least: f64) -> f64 {
    let smallest = values.iter().copied().fold(f64::MAX, f64::min);
    let decay = match deadline < smallest {
        true if least.is_finite() => ((deadline - least) / (smallest - least)).max(0.0),
        true => 0.0,
        false => 1.0,
    };
    decay / (values.len() as f64 + 1.0)
}

/// The quantiles at the two bounds of each confidence of the [`LADDER`], without any that crosses an
/// earlier one.
fn ladder(range: impl Fn(f64) -> Option<Range>) -> Ladder {
    let mut rungs: Vec<(f64, f64)> = Vec::new();
    for confidence in LADDER {
        let score = Normal::standard().inverse_cdf(confidence.midpoint(1.0));
        let Range { lower, upper } = range(confidence).unwrap_or_default();
        let is_first = rungs.is_empty();
        for (score, quantile) in [(-score, lower), (score, upper)] {
            let crosses = |rung: &(f64, f64)| (score - rung.0) * (quantile - rung.1) < 0.0;
            if is_first || !rungs.iter().any(crosses) {
                rungs.push((score, quantile));
            }
        }
    }
    Ladder::new(rungs)
}
