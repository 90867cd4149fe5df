//! The interval for the next value of a series of runtimes.

use super::caveats::scant_history;
use crate::experiment::Factors;
use crate::input::{Input, Unit};
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::{Confidence, Interval};
use loadlab_forecast::bounds::{Bounder, IntervalPredictor};
use loadlab_series::Quantity;
use serde::Serialize;

/// One predictor on one series. It has the fields of any advice, in the series' own unit.
#[derive(Debug, Serialize)]
pub struct NextJob {
    series: String,
    advisor: String,
    /// The values that it rests on.
    n: usize,
    /// A series does not tell.
    nominal_s: Option<f64>,
    confidence: Confidence,
    #[serde(flatten)]
    interval: Interval,
    #[serde(skip_serializing_if = "Option::is_none")]
    conditions: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    metric: Option<String>,
    factors: Factors,
    /// The unit of the interval.
    #[serde(skip)]
    pub unit: Unit,
}

/// A record for each series and each of `predictors`, and what limits them. A series needs two
/// values.
pub fn advise(
    inputs: Vec<Input>,
    predictors: &[Spec],
    confidence: Confidence,
) -> Result<(Vec<NextJob>, Vec<String>)> {
    let build = |spec| IntervalPredictor::new(spec, 1, confidence).map_err(bad_input);
    predictors
        .iter()
        .try_for_each(|spec| build(spec).map(drop))?;
    let (mut records, mut warnings) = (Vec::new(), Vec::new());
    for input in inputs {
        let mut doubts = Vec::from_iter(doubt(&input, confidence));
        for spec in predictors {
            let bounder = Bounder::for_predictor(spec, 1, confidence)?;
            let count = std::iter::once(input.series.values.len());
            let scant = scant_history(spec.as_str(), &bounder, confidence, count);
            let is_said = !doubts.is_empty() && spec.name() != "quantiles";
            doubts.extend(scant.filter(|_| !is_said));
        }
        warnings.extend(doubts);
        let Input {
            series,
            origin,
            unit,
            ..
        } = input;
        for spec in predictors.iter().filter(|_| series.values.len() > 1) {
            let mut predictor = build(spec)?;
            let last = series
                .values
                .iter()
                .fold(None, |_, &value| Some(predictor.observe(value)));
            records.extend(last.map(|band| NextJob {
                series: series.name.clone(),
                advisor: spec.to_string(),
                n: series.values.len(),
                nominal_s: None,
                confidence,
                interval: Interval {
                    lower_s: band.lower,
                    expected_s: band.forecast,
                    upper_s: band.upper,
                },
                conditions: origin.conditions.clone(),
                metric: origin.metric.clone(),
                factors: origin.factors.clone(),
                unit,
            }));
        }
    }
    Ok((records, warnings))
}

fn doubt(input: &Input, confidence: Confidence) -> Option<String> {
    let (name, count) = (&input.series.name, input.series.values.len());
    // With fewer, even the least and the greatest value do not hold that share between them.
    let needed = (2.0 / (1.0 - confidence.get())).round();
    if !matches!(input.quantity, Quantity::Duration | Quantity::Unknown) {
        Some(format!(
            "{name}: it holds {}, and no runtimes; for a load, use --trace and --nominal",
            input.quantity
        ))
    } else if (count as f64) < needed {
        Some(format!(
            "{name}: it has only {count} values, and an interval at this confidence needs {needed}"
        ))
    } else {
        let jobs = input.jobs.as_ref().filter(|jobs| jobs.failures > 0)?;
        Some(format!(
            "{name}: the interval is for a job that succeeds, and {} of {} did not",
            jobs.failures, jobs.jobs
        ))
    }
}
