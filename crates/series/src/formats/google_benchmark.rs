//! The JSON and CSV of Google Benchmark: a sample for each repetition, without the aggregates.

use super::{json_text, runtimes};
use crate::error::{Fault, Place, Result};
use crate::samples::Samples;
use crate::tally::Tally;
use crate::{Format, ReadOptions, names, number, tabular};
use serde::Deserialize;

const COLUMNS: [&str; 2] = ["real_time", "cpu_time"];
const CSV_HEADER: &str = "name,iterations,real_time,cpu_time,time_unit";
/// How the names of aggregates end. CSV, and JSON before version 1.5, do not mark them.
const STATISTICS: [&str; 4] = ["mean", "median", "stddev", "cv"];
/// The same for the fit of a complexity, which has no iterations.
const FITS: [&str; 2] = ["BigO", "RMS"];

#[derive(Deserialize)]
struct Export {
    benchmarks: Vec<Repetition>,
}

#[derive(Deserialize, Default)]
#[serde(default)]
struct Repetition {
    name: String,
    run_type: Option<String>,
    iterations: Option<f64>,
    real_time: Option<f64>,
    cpu_time: Option<f64>,
    time_unit: Option<String>,
    error_occurred: bool,
    skipped: bool,
}

/// How many of the rows from `at` on are the aggregates of one benchmark.
///
/// A name does not tell, as a benchmark may be called `BM_rolling_mean`. Aggregates come together,
/// after the repetitions or with a standard deviation among them, and agree in their iterations.
fn aggregates_at(rows: &[Repetition], at: usize) -> usize {
    /// Room for a user's own statistics.
    const MAX_AGGREGATES: usize = 100;
    let first = &rows[at];
    if let Some(run_type) = &first.run_type {
        return usize::from(run_type == "aggregate");
    }
    let Some((stem, end)) = first.name.rsplit_once('_') else {
        return 0;
    };
    if !STATISTICS.contains(&end) {
        return usize::from(
            FITS.contains(&end) && first.iterations.is_none_or(|count| count == 0.0),
        );
    }
    let mut ends = Vec::new();
    for row in rows[at..].iter().take(MAX_AGGREGATES) {
        let end = row
            .name
            .strip_prefix(stem)
            .and_then(|rest| rest.strip_prefix('_'));
        // Early versions give the standard deviation no iterations.
        let agrees = row.iterations == first.iterations || row.iterations == Some(0.0);
        match end.filter(|end| agrees && !ends.contains(end)) {
            Some(end) => ends.push(end),
            None => break,
        }
    }
    let is_repeated = rows.get(at + 1).is_some_and(|next| next.name == first.name);
    let follows_repetitions =
        matches!(&rows[..at], [.., one, other] if one.name == stem && other.name == stem);
    let has_deviation = end == "mean" && ends.contains(&"stddev");
    if has_deviation || (follows_repetitions && !is_repeated) {
        ends.len()
    } else {
        0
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

    fn add_all(&mut self, rows: &[Repetition], place: impl Fn(usize) -> Place) -> Result<()> {
        let mut at = 0;
        while at < rows.len() {
            let aggregates = aggregates_at(rows, at);
            if aggregates == 0 {
                self.add(place(at), &rows[at])?;
            }
            self.has_aggregates |= aggregates > 0;
            at += aggregates.max(1);
        }
        Ok(())
    }

    fn add(&mut self, place: Place, row: &Repetition) -> Result<()> {
        if row.error_occurred || row.skipped {
            self.failed.add(place, &row.name);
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
        repetitions.add_all(&export?.benchmarks, |index| Place::Record(index + 1))?;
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
    let (mut rows, mut places) = (Vec::new(), Vec::new());
    for row in tabular::rows(text, b',') {
        let (place, cells) = row?;
        match cells[..] {
            ["name", "iterations", ..] => {
                is_headed = true;
                error_column = cells.iter().position(|name| *name == "error_occurred");
            }
            [name, iterations, real_time, cpu_time, unit, ..] if is_headed => {
                places.push(place);
                rows.push(Repetition {
                    name: name.to_owned(),
                    run_type: None,
                    iterations: number::bare(iterations),
                    real_time: number::from_tool(real_time, place)?,
                    cpu_time: number::from_tool(cpu_time, place)?,
                    time_unit: Some(unit.to_owned()),
                    error_occurred: error_column.and_then(|at| cells.get(at)) == Some(&"true"),
                    skipped: false,
                });
            }
            _ if is_headed => repetitions.samples.strays.add(place, cells[0]),
            _ => {}
        }
    }
    repetitions.add_all(&rows, |index| places[index])?;
    repetitions.finish()
}
