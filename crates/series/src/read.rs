//! The ways in: a path, bytes or typed columns. Each is handed to its format, and finished alike.

use crate::error::Result;
use crate::samples::Samples;
use crate::source::{self, Content};
use crate::{Column, Format, ReadError, ReadOptions, Reading, detect, formats, tabular, text};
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
        Some(format @ (Format::Loadavg | Format::Uptime)) => {
            formats::loadavg::read(&text, format, options)
        }
        Some(format @ (Format::Swf | Format::Gwf)) => formats::jobs::read(&text, format, options),
        Some(Format::Hyperfine) => formats::hyperfine::read(&text, options),
        _ => tabular::delimited::read(&text, options),
    }?;
    samples.warnings.extend(warning);
    Ok(samples)
}
