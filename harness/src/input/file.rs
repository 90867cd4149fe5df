//! The series of one file.

use super::origin::{Input, Origin};
use super::table;
use crate::parquet;
use crate::source::Source;
use crate::store::{self, Manifest};
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_console::duration::format_seconds;
use loadlab_series::{self as series, Purpose, Quantity, ReadOptions, Reading, Series};
use std::path::Path;

/// Whether `path` is a folder to look for runs in, and not a file or the parts of one table.
pub fn is_folder_of_runs(path: &Path) -> bool {
    path.is_dir() && !parquet::is_table_folder(path)
}

/// The series of the file at `path`, each with `origin`.
pub(super) fn inputs_of(path: &Path, reading: Reading, origin: &Origin) -> Vec<Input> {
    let manifest = path
        .parent()
        .filter(|_| store::belongs_to_run(path))
        .and_then(|folder| Manifest::read(folder).ok());
    let sources = manifest.as_ref().map(Source::of_hosts).unwrap_or_default();
    // Of a run's own table, a series that is of no one host mixes them all.
    let source_of = |series: &Series| {
        let mut hosts = manifest.as_ref()?.hosts.iter();
        let host = hosts.position(|host| series.name.ends_with(&format!("#{}", host.name)));
        sources.get(host.unwrap_or(0)).cloned()
    };
    let input = |((series, quantity), processors)| Input {
        processors,
        source: source_of(&series),
        origin: origin.clone(),
        ..Input::new(series, quantity)
    };
    reading
        .series
        .into_iter()
        .zip(reading.quantities)
        .zip(reading.processors)
        .map(input)
        .collect()
}

/// Reads a file of any format, or a table's folder. It has an origin if loadlab wrote it.
pub(super) fn read_file(path: &Path, options: &ReadOptions) -> Result<(Reading, Origin)> {
    let (mut reading, origin) = if parquet::is_parquet(path) || path.is_dir() {
        table::read(path, options)?
    } else {
        (
            series::read(path, options).map_err(bad_input)?,
            Origin::default(),
        )
    };
    // What plays the series as load warns of its gaps in its own words.
    if options.purpose == Purpose::Values {
        reading.warnings.extend(gap_warning(path, &reading));
    }
    Ok((reading, origin))
}

fn gap_warning(path: &Path, reading: &Reading) -> Option<String> {
    // Jobs start when they start, so only samples of a host have a period to keep.
    let sampled = reading
        .series
        .iter()
        .zip(&reading.quantities)
        .filter(|(_, quantity)| **quantity != Quantity::Duration);
    let gaps_s: Vec<f64> = sampled.flat_map(|(series, _)| series.gaps_s()).collect();
    let longest_s = gaps_s.iter().copied().reduce(f64::max)?;
    Some(format!(
        "{}: it has {} gap(s) of up to {}, and the samples on either side are taken as \
         neighbours; split the file there if that matters",
        path.display(),
        gaps_s.len(),
        format_seconds(longest_s)
    ))
}
