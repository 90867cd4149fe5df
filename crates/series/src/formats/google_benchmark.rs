//! The JSON and CSV of Google Benchmark: a sample for each repetition, without the aggregates.

use super::{json_text, runtimes};
use crate::error::{Fault, Place, Result};
use crate::samples::Samples;
use crate::tally::Tally;
use crate::{Format, ReadOptions, names, number, tabular};
use serde::Deserialize;

const COLUMNS: [&str; 2] = ["real_time", "cpu_time"];
const CSV_HEADER: &str = "name,iterations,real_time,cpu_time,time_unit";
/// How the names of aggregates end. CSV, and JSON before version 1.5, mark them in no other way.
const AGGREGATES: [&str; 6] = ["mean", "median", "stddev", "cv", "BigO", "RMS"];

#[derive(Deserialize)]
struct Export {
    benchmarks: Vec<Repetition>,
}

#[derive(Deserialize, Default)]
#[serde(default)]
struct Repetition {
    name: String,
    run_type: Option<String>,
    real_time: Option<f64>,
    cpu_time: Option<f64>,
    time_unit: Option<String>,
    error_occurred: bool,
    skipped: bool,
}

impl Repetition {
    fn is_aggregate(&self) -> bool {
        match &self.run_type {
            Some(run_type) => run_type == "aggregate",
            None => self
                .name
                .rsplit_once('_')
                .is_some_and(|(_, end)| AGGREGATES.contains(&end)),
        }
    }
}

struct Repetitions {
    samples: Samples,
    column: usize,
    has_aggregates: bool,
    failed: Tally,
}

impl Repetitions {
    fn new(options: &ReadOptions) -> Result<Self> {
        options.allow_columns(Format::GoogleBenchmark, &["--column"])?;
        let column = options
            .column
            .as_ref()
            .map_or(Ok(0), |name| names::find(&COLUMNS, name, "--column"))?;
        let source = format!(
            "{}, `{}` in seconds an operation",
            Format::GoogleBenchmark,
            COLUMNS[column]
        );
        Ok(Self {
            samples: runtimes::samples_from(source),
            column,
            has_aggregates: false,
            failed: Tally::default(),
        })
    }

    fn add(&mut self, place: Place, row: Repetition) -> Result<()> {
        if row.error_occurred || row.skipped {
            self.failed.add(place, &row.name);
        } else if row.is_aggregate() {
            self.has_aggregates = true;
        } else {
            let unit = runtimes::unit(row.time_unit.as_deref().unwrap_or("ns"), &row.name)?;
            let time = [row.real_time, row.cpu_time][self.column];
            self.samples.select(&row.name)?;
            self.samples
                .push(place, None, time.map(|time| unit.to_seconds(time)))?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Samples> {
        if self.samples.is_empty() && self.has_aggregates {
            return Err(Fault::new(
                "this Google Benchmark file has only aggregates: run it with \
                 `--benchmark_report_aggregates_only=false`",
            ));
        }
        self.samples.warnings.extend(self.failed.report(
            "skipped",
            "repetition",
            "that failed or did not run",
        ));
        Ok(self.samples)
    }
}

pub fn read_json(text: &str, options: &ReadOptions) -> Result<Samples> {
    let mut repetitions = Repetitions::new(options)?;
    for export in json_text::documents::<Export>(text, Format::GoogleBenchmark) {
        for (index, row) in export?.benchmarks.into_iter().enumerate() {
            repetitions.add(Place::Record(index + 1), row)?;
        }
    }
    repetitions.finish()
}

/// Whether this is the CSV's header, and the user wants one of its times. Counters are read as a
/// table.
pub fn is_header(line: &str, options: &ReadOptions) -> bool {
    line.starts_with(CSV_HEADER)
        && options
            .column
            .as_deref()
            .is_none_or(|name| COLUMNS.contains(&name))
}

pub fn read_csv(text: &str, options: &ReadOptions) -> Result<Samples> {
    let mut repetitions = Repetitions::new(options)?;
    // Above the header stands a description of the machine.
    let (mut is_headed, mut error_column) = (false, None);
    let mut last_mean: Option<(&str, &str)> = None;
    for row in tabular::rows(text, b',') {
        let (place, cells) = row?;
        match cells[..] {
            ["name", "iterations", ..] => {
                is_headed = true;
                error_column = cells.iter().position(|name| *name == "error_occurred");
            }
            [name, iterations, real_time, cpu_time, unit, ..] if is_headed => {
                if let Some(stem) = name.strip_suffix("_mean") {
                    last_mean = Some((stem, iterations));
                }
                // A user's own statistics follow the mean, and like it count the repetitions.
                let is_statistic = last_mean.is_some_and(|(stem, count)| {
                    count == iterations
                        && name
                            .strip_prefix(stem)
                            .is_some_and(|end| end.starts_with('_'))
                });
                let row = Repetition {
                    name: name.to_owned(),
                    run_type: is_statistic.then(|| "aggregate".to_owned()),
                    real_time: number::from_tool(real_time, place)?,
                    cpu_time: number::from_tool(cpu_time, place)?,
                    time_unit: Some(unit.to_owned()),
                    error_occurred: error_column.and_then(|at| cells.get(at)) == Some(&"true"),
                    skipped: false,
                };
                repetitions.add(place, row)?;
            }
            _ if is_headed => repetitions.samples.strays.add(place, cells[0]),
            _ => {}
        }
    }
    repetitions.finish()
}
