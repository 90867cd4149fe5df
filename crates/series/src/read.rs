//! The ways in: a path, bytes or typed columns. Each is handed to its format, and finished alike.

use crate::error::{Fault, Result};
use crate::formats::json;
use crate::samples::Samples;
use crate::source::{self, Content};
use crate::{
    Column, Format, ReadError, ReadOptions, Reading, TypedColumn, detect, formats, tabular, text,
};
use std::path::Path;

/// Reads a file, or standard input if `path` is `-`.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Reading, ReadError> {
    finish(&path.display().to_string(), options, || {
        parse(&source::open(path, options)?, options)
    })
}

/// Reads the content of a file. `name` stands for it in series names and messages.
pub fn read_bytes(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Reading, ReadError> {
    finish(name, options, || parse(bytes, options))
}

/// Reads the columns of a Parquet file by the same rules as those of a CSV file.
pub fn read_columns(
    name: &str,
    columns: Vec<(String, Column)>,
    options: &ReadOptions,
) -> Result<Reading, ReadError> {
    let columns = columns
        .into_iter()
        .map(|(name, column)| (name, column.into()));
    read_typed_columns(name, columns.collect(), options)
}

/// As [`read_columns`], with every type of column that the reader knows.
pub fn read_typed_columns(
    name: &str,
    columns: Vec<(String, TypedColumn)>,
    options: &ReadOptions,
) -> Result<Reading, ReadError> {
    finish(name, options, || tabular::typed::read(&columns, options))
}

fn finish(
    name: &str,
    options: &ReadOptions,
    samples: impl FnOnce() -> Result<Samples>,
) -> Result<Reading, ReadError> {
    options
        .validate()
        .and_then(|()| samples()?.into_reading(name, options))
        .map_err(|fault| fault.in_file(name))
}

fn parse(bytes: &[u8], options: &ReadOptions) -> Result<Samples> {
    let bytes = source::unpack(bytes, options)?;
    if let Content::Dinda(order) = source::admit(&bytes, options)? {
        return formats::dinda::read(&bytes, order, options);
    }
    let (text, warnings) = text::decode_lines(&bytes)?;
    let mut samples = if detect::is_json(&text, options) {
        json::read(&text, options)?
    } else {
        let format = options.input_format.map_or_else(
            || detect::format_of(&text, options),
            |named| Ok(Some(named)),
        )?;
        read_lines(&text, format, options)?
    };
    samples.warnings.extend(warnings);
    Ok(samples)
}

fn read_lines(text: &str, format: Option<Format>, options: &ReadOptions) -> Result<Samples> {
    match format {
        Some(Format::Vmstat) => formats::vmstat::read(text, options),
        Some(Format::Sar) => formats::sar::read(text, options),
        Some(Format::Sadf) => formats::sadf::read(text, options),
        Some(format @ (Format::Loadavg | Format::Uptime | Format::Top | Format::W)) => {
            formats::loadavg::read(text, format, options)
        }
        Some(format @ (Format::Swf | Format::Gwf)) => formats::jobs::read(text, format, options),
        Some(Format::Dstat) => formats::dstat::read(text, options),
        Some(Format::Nmon) => formats::nmon::read(text, options),
        Some(Format::Sacct) => formats::sacct::read(text, options),
        Some(Format::Criterion) => formats::criterion::read_csv(text, options),
        Some(Format::GoogleBenchmark) => formats::google_benchmark::read_csv(text, options),
        Some(Format::Time) => formats::time::read(text, options),
        Some(Format::GoBench) => formats::go_bench::read(text, options),
        Some(Format::PerfStat) => formats::perf_stat::read(text, options),
        Some(Format::Iostat) => formats::iostat::read(text, options),
        Some(format) if json::reads(format) => {
            json::refuse_below_text(text)?;
            Err(Fault::new(format!(
                "it is not JSON, as {format} input is: check --input-format"
            )))
        }
        Some(_) => tabular::delimited::read(text, options),
        None => tabular::delimited::read(text, options).map_err(|fault| {
            if options.names_a_column() || !formats::time::may_be_bare(text) {
                return fault;
            }
            fault.adding("if this is `time -f %e` amid other output, pass --input-format time")
        }),
    }
}
