//! The interval for the next value of a series of runtimes.

use super::advice::{Advice, Answer, Question};
use super::caveats::scant_history;
use crate::input::{Input, Unit};
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::{Confidence, Interval};
use loadlab_forecast::bounds::{self, Bounder, IntervalPredictor};
use loadlab_series::Quantity;

/// A record for each series and each of `predictors`, in the series' own unit, and what limits them.
/// A series needs two values.
pub fn advise(
    inputs: &[Input],
    predictors: &[Spec],
    question: Question,
) -> Result<(Vec<Advice>, Vec<String>)> {
    let confidence = question.confidence;
    let build = |spec| IntervalPredictor::new(spec, 1, confidence).map_err(bad_input);
    predictors
        .iter()
        .try_for_each(|spec| build(spec).map(drop))?;
    let (mut records, mut warnings) = (Vec::new(), Vec::new());
    if question.deadline_s.is_some() {
        warnings.extend(check_seconds(inputs)?);
    }
    for input in inputs {
        let values = &input.series.values;
        let mut doubts = Vec::from_iter(doubt(input, confidence));
        for spec in predictors {
            let bounder = Bounder::for_predictor(spec, 1, confidence)?;
            let count = std::iter::once(values.len());
            let scant = scant_history(spec.as_str(), &bounder, confidence, count);
            let is_said = !doubts.is_empty() && spec.name() != "quantiles";
            doubts.extend(scant.filter(|_| !is_said));
        }
        warnings.extend(doubts);
        warnings.extend(failure_warning(input, question));
        for spec in predictors.iter().filter(|_| values.len() > 1) {
            let mut predictor = build(spec)?;
            let last = values
                .iter()
                .fold(None, |_, &value| Some(predictor.observe(value)));
            let p_met = match question.deadline_s {
                Some(deadline_s) => bounds::chance_within(spec, values, deadline_s)?,
                None => None,
            };
            records.extend(last.map(|band| {
                let interval = Interval {
                    lower_s: band.lower,
                    expected_s: band.forecast,
                    upper_s: band.upper,
                };
                let record = Advice::unanswered(question, None).of_series(input);
                record.answered(spec.as_str(), Answer { interval, p_met })
            }));
        }
    }
    Ok((records, warnings))
}

/// A deadline is in seconds of wall time. This refuses series that cannot be, and warns of those that may not be.
fn check_seconds(inputs: &[Input]) -> Result<Option<String>> {
    let is_no_time = |input: &&Input| match (input.unit, input.quantity) {
        (Unit::Seconds, _) | (Unit::Other, Quantity::Duration) => false,
        // A run knows which of its columns are times.
        (Unit::Other, Quantity::Unknown) => input.origin.metric.is_some(),
        _ => true,
    };
    if let Some(input) = inputs.iter().find(is_no_time) {
        return Err(bad_input(format!(
            "{}: its values are not times, so none can meet a deadline; choose another --column, or \
             leave out --deadline",
            input.series.name
        )));
    }
    for input in inputs {
        let name = &input.series.name;
        if (input.jobs.as_ref()).is_some_and(|jobs| jobs.design.sharing > 1) {
            return Err(bad_input(format!(
                "{name}: its variants ran together, so it has no wall times of their own to set \
                 against a deadline; run them in turns"
            )));
        }
        if let Some(metric) = &input.origin.metric {
            return Err(bad_input(format!(
                "{name}: a deadline is of wall time, and this is `{metric}`; pass --column actual_s"
            )));
        }
    }
    let unsure = inputs.iter().find(|input| input.unit != Unit::Seconds);
    Ok(unsure.map(|input| {
        format!(
            "{}: for --deadline its values are taken as seconds; if they are not, convert them, as \
             with --scale 0.001 for milliseconds",
            input.series.name
        )
    }))
}

/// Says so if some of the jobs behind `input` failed, since advice knows only the others.
pub(super) fn failure_warning(input: &Input, question: Question) -> Option<String> {
    let jobs = input.jobs.as_ref().filter(|jobs| jobs.failures > 0)?;
    let subject = match question.deadline_s {
        Some(_) => "the interval and p_met are",
        None => "the interval is",
    };
    Some(format!(
        "{}: {subject} for a job that succeeds, and {} of {} did not",
        input.series.name, jobs.failures, jobs.jobs
    ))
}

pub(super) fn doubt(input: &Input, confidence: Confidence) -> Option<String> {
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
        None
    }
}
