//! Criterion's `raw.csv` and `sample.json`, and the messages of `cargo criterion`.
//!
//! Each sample there is the time of a batch, and batches grow, so it is divided by its iterations.

use super::{json_text, runtimes};
use crate::error::{Fault, Result, quote};
use crate::samples::Samples;
use crate::tabular::{self, groups};
use crate::{Format, ReadOptions, names, number};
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

/// The columns that the options choose.
struct Columns {
    /// One that is read as it stands, in place of the times.
    other: Option<usize>,
    groups: Option<Vec<usize>>,
}

impl Columns {
    fn choose(names: &[&str], options: &ReadOptions) -> Result<Self> {
        let find = |wanted: &String| names::find(names, wanted, "--column");
        let column = options.column.as_ref().map(find).transpose()?;
        let groups = options
            .group_by
            .as_ref()
            .map(|_| groups::named(names, options));
        Ok(Self {
            other: column.filter(|&column| !names[column].starts_with("sample_")),
            groups: groups.transpose()?,
        })
    }
}

pub fn read_csv(text: &str, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(Format::Criterion, &["--column", "--group-by"])?;
    let header = text.lines().map(str::trim).find(|line| is_header(line));
    let names: Vec<&str> = header.unwrap_or_default().split(',').collect();
    let columns = Columns::choose(&names, options)?;
    let mut samples = match columns.other.map(|column| quote(names[column])) {
        Some(name) => Samples::new(format!("{}, column {name}", Format::Criterion)),
        None => runtimes::samples_from(format!("{}, seconds an operation", Format::Criterion)),
    };
    let has_choice = columns.other.is_some() || columns.groups.iter().any(|it| !it.is_empty());
    for row in tabular::rows(text, b',') {
        let (place, cells) = row?;
        let not_a_row =
            || place.fault("this is not a row of Criterion's raw.csv: correct or remove it");
        let (time, unit, iterations) = match cells[..] {
            ["group", "function", "value", ..] => continue,
            _ if has_choice && cells.len() != names.len() => return Err(not_a_row()),
            [_, _, _, _, _, time, unit, iterations] => (time, unit, iterations),
            // Before version 0.3, times were always in nanoseconds.
            [_, _, _, time, iterations] => (time, "ns", iterations),
            _ => return Err(not_a_row()),
        };
        let parts: Vec<&str> = cells[..3]
            .iter()
            .copied()
            .filter(|part| !part.is_empty())
            .collect();
        let benchmark = parts.join("/");
        let value = match columns.other {
            Some(column) => number::from_tool(cells[column], place)?,
            None => {
                let unit = runtimes::unit(unit, &benchmark)?;
                let time = number::from_tool(time, place)?;
                let batch = time.zip(number::from_tool(iterations, place)?);
                batch.map(|(time, iterations)| unit.to_seconds(time / iterations))
            }
        };
        let label = |groups: &Vec<usize>| groups::label(groups.iter().map(|&at| cells[at]));
        samples.select(&columns.groups.as_ref().map_or(benchmark, label))?;
        samples.push(place, None, value.filter(|value| value.is_finite()))?;
    }
    Ok(samples)
}
