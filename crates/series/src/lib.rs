//! The one reader of traces and runtime series, and the writer of the formats that need no library.
//!
//! [`read`] tells the format from the content. It prints nothing: what it took and what it doubts come
//! back in the [`Reading`]. `docs/inputs.md` gives the rules.

mod detect;
mod error;
mod formats;
pub mod limits;
mod names;
mod number;
mod options;
mod samples;
mod source;
mod stamp;
mod tabular;
mod text;
mod write;

use std::path::Path;

pub use error::ReadError;
pub use options::{DateOrder, Decimal, Format, ReadOptions, TimeUnit};
pub use tabular::typed::Column;
pub use text::{DecodeError, decode_text};
pub use write::write;

use error::Result;
use samples::Samples;
use source::Content;

/// Samples in time order.
#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    /// The path as given, with `#` and the group or command where the file holds several series.
    pub name: String,
    /// The samples after scaling. They are finite, and there is at least one.
    pub values: Vec<f64>,
    /// The time of each sample, ascending, with repeats possible. `None` if the file has no times or
    /// `--period` overrides them.
    pub times_s: Option<Vec<f64>>,
    /// `--period`, else the median positive step, else the format's own period, else 1. Above 0.
    pub period_s: f64,
    /// The time constant with which the format smooths its values, if it does.
    pub smoothing_s: Option<f64>,
}

/// The series of one file, and what to tell the user about them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// At least one series, in order of first appearance.
    pub series: Vec<Series>,
    /// What was taken: format, column, samples, period and mean.
    pub notes: Vec<String>,
    /// What was skipped, or may not be what the user meant.
    pub warnings: Vec<String>,
}

/// Reads a file, or standard input if `path` is `-`.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Reading, ReadError> {
    finish(&path.display().to_string(), options, || parse(&source::open(path, options)?, options))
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
    let (text, warning) = text::decode_lines(&bytes)?;
    let mut samples = match options.input_format.or_else(|| detect::format_of(&text)) {
        Some(Format::Vmstat) => formats::vmstat::read(&text, options),
        Some(Format::Sar) => formats::sar::read(&text, options),
        Some(Format::Sadf) => formats::sadf::read(&text, options),
        Some(format @ (Format::Loadavg | Format::Uptime)) => formats::loadavg::read(&text, format, options),
        Some(format @ (Format::Swf | Format::Gwf)) => formats::jobs::read(&text, format, options),
        Some(Format::Hyperfine) => formats::hyperfine::read(&text, options),
        _ => tabular::delimited::read(&text, options),
    }?;
    samples.warnings.extend(warning);
    Ok(samples)
}
