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

/// As [`read_typed_columns`], with fewer types of column.
#[deprecated(since = "0.3.0", note = "use `read_typed_columns`")]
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

/// Reads the columns of a Parquet file by the same rules as those of a CSV file.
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
        pooled_if_asked(json::read(&text, options)?, options)
    } else {
        read_lines(&text, options)?
    };
    samples.warnings.extend(warnings);
    Ok(samples)
}

fn pooled_if_asked(mut samples: Samples, options: &ReadOptions) -> Samples {
    if options.pools() {
        samples.pool();
    }
    samples
}

fn read_lines(text: &str, options: &ReadOptions) -> Result<Samples> {
    if let Some(format) = options.input_format.filter(|format| !format.is_layout()) {
        return read_as(text, format, options);
    }
    match (detect::format_of(text), options.input_format) {
        (None, _) => read_table(text, options),
        (Some(format), Some(layout)) if !format.is_table() => {
            read_despite(text, format, layout, options)
        }
        (Some(format), _) => read_as(text, format, options),
    }
}

/// Reads a tool's output that the user has called a list or a table. The tool's rules hold, unless
/// they cannot do what is asked, and then there is a warning.
fn read_despite(
    text: &str,
    format: Format,
    layout: Format,
    options: &ReadOptions,
) -> Result<Samples> {
    // The tool's columns may be numbered otherwise than those of the table.
    if options.column_number().is_none()
        && let Ok(mut samples) = read_as(text, format, options)
    {
        let note = format!("it is {format} output, so --input-format {layout} has no effect");
        samples.notes.push(note);
        return Ok(samples);
    }
    let mut samples = tabular::delimited::read(text, options)?;
    samples.warnings.push(format!(
        "this looks like {format} output, but was read as {layout}, so rows that are no samples \
         may count; leave out --input-format unless that is meant"
    ));
    Ok(samples)
}

/// Reads text that is in no tool's format.
fn read_table(text: &str, options: &ReadOptions) -> Result<Samples> {
    if let Some(trace) = tabular::nextflow::Trace::find(text) {
        return trace.read(options);
    }
    let has_layout = options.input_format.is_some();
    if !has_layout {
        json::refuse_below_text(text)?;
    }
    formats::sacct_layout::refuse_headless(text, has_layout)?;
    let (advice, is_meant) = (detect::advice(text), has_layout || options.names_a_column());
    if let Some(advice) = advice.as_ref().filter(|_| !is_meant) {
        return Err(Fault::new(advice));
    }
    let mut samples = tabular::delimited::read(text, options).map_err(|fault| match &advice {
        Some(advice) => fault.adding(advice),
        None if !is_meant && formats::time::may_be_bare(text) => {
            fault.adding("if this is `time -f %e` amid other output, pass --input-format time")
        }
        None => fault,
    })?;
    let doubts = advice
        .into_iter()
        .chain(formats::time::doubt_comments(text));
    samples.warnings.extend(doubts);
    Ok(samples)
}

fn read_as(text: &str, format: Format, options: &ReadOptions) -> Result<Samples> {
    let samples = match format {
        Format::Vmstat => formats::vmstat::read(text, options),
        Format::Sar => formats::sar::read(text, options),
        Format::Sadf => formats::sadf::read(text, options),
        Format::Loadavg | Format::Uptime | Format::Top | Format::W => {
            formats::loadavg::read(text, format, options)
        }
        Format::Swf | Format::Gwf => formats::jobs::read(text, format, options),
        Format::Dstat => formats::dstat::read(text, options),
        Format::Nmon => formats::nmon::read(text, options),
        Format::Sacct => formats::sacct::read(text, options),
        Format::Criterion => formats::criterion::read_csv(text, options),
        Format::GoogleBenchmark => formats::google_benchmark::read_csv(text, options),
        Format::Time => formats::time::read(text, options),
        Format::GoBench => formats::go_bench::read(text, options),
        Format::PerfStat => formats::perf_stat::read(text, options),
        Format::Iostat => formats::iostat::read(text, options),
        _ => {
            json::refuse_below_text(text)?;
            Err(Fault::new(format!(
                "it is not JSON, as {format} input is: check --input-format"
            )))
        }
    };
    Ok(pooled_if_asked(samples?, options))
}
