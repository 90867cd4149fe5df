//! The JSON and CSV of Google Benchmark: a sample for each repetition, without the aggregates.

use super::{json_text, runtimes};
use crate::error::{Fault, Place, Result, quote};
use crate::samples::Samples;
use crate::tabular::{self, groups};
use crate::tally::Tally;
use crate::{Format, ReadOptions, names, number};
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
    /// In CSV, the value of the counter that `--column` names.
    #[serde(skip)]
    counter: Option<f64>,
    /// In CSV, the series that `--group-by` puts it in.
    #[serde(skip)]
    label: Option<String>,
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
    /// The index in [`COLUMNS`] of the time that is read, unless a counter is.
    time: Option<usize>,
    has_aggregates: bool,
    failed: Tally,
}

impl Repetitions {
    fn new(column: &str) -> Self {
        let time = COLUMNS.iter().position(|name| *name == column);
        let source = format!("{}, {}", Format::GoogleBenchmark, quote(column));
        Self {
            samples: match time {
                Some(_) => runtimes::samples_from(source + " in seconds an operation"),
                None => Samples::new(source),
            },
            time,
            has_aggregates: false,
            failed: Tally::default(),
        }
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
            let value = match self.time {
                Some(time) => [row.real_time, row.cpu_time][time].map(|it| unit.to_seconds(it)),
                None => row.counter,
            };
            self.samples
                .select(row.label.as_ref().unwrap_or(&row.name))?;
            self.samples.push(place, None, value)?;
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
    options.allow_columns(Format::GoogleBenchmark, &["--column"])?;
    let mut repetitions = Repetitions::new(choose(&COLUMNS, options)?);
    for export in json_text::documents::<Export>(text, Format::GoogleBenchmark) {
        repetitions.add_all(&export?.benchmarks, |index| Place::Record(index + 1))?;
    }
    repetitions.finish()
}

/// The one of `names` that is to be read.
fn choose<'a>(names: &[&'a str], options: &ReadOptions) -> Result<&'a str> {
    // With the format named, the two times go by the same numbers in CSV as in JSON.
    let is_named = options.input_format == Some(Format::GoogleBenchmark);
    match (&options.column, options.column_number()) {
        (_, Some(number @ 1..=2)) if is_named => Ok(COLUMNS[number - 1]),
        (Some(wanted), _) => Ok(names[names::find(names, wanted, "--column")?]),
        (None, _) => Ok(COLUMNS[0]),
    }
}

pub fn is_header(line: &str) -> bool {
    line.starts_with(CSV_HEADER)
}

pub fn read_csv(text: &str, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(Format::GoogleBenchmark, &["--column", "--group-by"])?;
    // Above the header stands a description of the machine.
    let (mut column, mut error_column, mut counter_column) = (None, None, None);
    let (mut rows, mut places, mut strays) = (Vec::new(), Vec::new(), Tally::default());
    let mut groups = Vec::new();
    for row in tabular::rows(text, b',') {
        let (place, cells) = row?;
        let is_headed = column.is_some();
        let cell = |at: usize| cells.get(at).copied().unwrap_or_default();
        match cells[..] {
            ["name", "iterations", ..] => {
                let wanted = *column.get_or_insert(choose(&cells, options)?);
                let position = |wanted| cells.iter().position(|name| *name == wanted);
                error_column = position("error_occurred");
                counter_column = position(wanted).filter(|_| !COLUMNS.contains(&wanted));
                groups = groups::named(&cells, options)?;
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
                    error_occurred: error_column.map(cell) == Some("true"),
                    skipped: false,
                    counter: number::from_tool(counter_column.map_or("", cell), place)?,
                    label: (options.group_by.as_ref())
                        .map(|_| groups::label(groups.iter().map(|&at| cell(at)))),
                });
            }
            _ if is_headed => strays.add(place, cells[0]),
            _ => {}
        }
    }
    let mut repetitions = Repetitions::new(column.unwrap_or(COLUMNS[0]));
    repetitions.samples.strays = strays;
    repetitions.add_all(&rows, |index| places[index])?;
    repetitions.finish()
}
