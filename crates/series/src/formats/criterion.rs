//! Criterion's `raw.csv` and `sample.json`, and the messages of `cargo criterion`.
//!
//! Each sample there is the time of a batch, and batches grow, so it is divided by its iterations.

use super::{json_text, runtimes};
use crate::error::{Fault, Result, quote};
use crate::samples::Samples;
use crate::{Format, ReadOptions, number, tabular};
use serde::Deserialize;

/// A `sample.json`, or one line of `--message-format=json`.
#[derive(Deserialize, Default)]
#[serde(default)]
struct Batches {
    reason: Option<String>,
    id: Option<String>,
    #[serde(alias = "iteration_count")]
    iters: Vec<f64>,
    #[serde(alias = "measured_values")]
    times: Vec<f64>,
    unit: Option<String>,
}

pub fn read_json(text: &str, options: &ReadOptions) -> Result<Samples> {
    let mut samples = runtimes::samples(Format::Criterion, options)?;
    for batches in json_text::documents::<Batches>(text, Format::Criterion) {
        let batches = batches?;
        if batches
            .reason
            .is_some_and(|reason| reason != "benchmark-complete")
        {
            continue;
        }
        let label = batches.id.as_deref().unwrap_or("benchmark");
        if batches.iters.len() != batches.times.len() {
            return Err(Fault::new(format!(
                "{} does not have a count of iterations for each time: run it again",
                quote(label)
            )));
        }
        let unit = runtimes::unit(batches.unit.as_deref().unwrap_or("ns"), label)?;
        let pairs = batches.times.iter().zip(&batches.iters);
        runtimes::add(
            &mut samples,
            label,
            pairs.map(|(time, iterations)| Some(unit.to_seconds(time / iterations))),
        )?;
    }
    Ok(samples)
}

pub fn is_header(line: &str) -> bool {
    line.starts_with("group,function,value,") && line.ends_with(",iteration_count")
}

pub fn read_csv(text: &str, options: &ReadOptions) -> Result<Samples> {
    let mut samples = runtimes::samples(Format::Criterion, options)?;
    for row in tabular::rows(text, b',') {
        let (place, cells) = row?;
        let (time, unit, iterations) = match cells[..] {
            ["group", "function", "value", ..] => continue,
            [_, _, _, _, _, time, unit, iterations] => (time, unit, iterations),
            // Before version 0.3, times were always in nanoseconds.
            [_, _, _, time, iterations] => (time, "ns", iterations),
            _ => {
                return Err(
                    place.fault("this is not a row of Criterion's raw.csv: correct or remove it")
                );
            }
        };
        let parts: Vec<&str> = cells[..3]
            .iter()
            .copied()
            .filter(|part| !part.is_empty())
            .collect();
        let label = parts.join("/");
        let unit = runtimes::unit(unit, &label)?;
        let batch = number::from_tool(time, place)?.zip(number::from_tool(iterations, place)?);
        let time_s = batch.map(|(time, iterations)| unit.to_seconds(time / iterations));
        samples.select(&label)?;
        samples.push(place, None, time_s.filter(|time_s| time_s.is_finite()))?;
    }
    Ok(samples)
}
