//! Reads series from whatever users bring.
//!
//! `loadlab-series` reads text. This module adds the two sources that only the harness knows,
//! Parquet files and run folders, and keeps each series' [`Origin`] beside it. An [`Import`]
//! adds forecasts that were made elsewhere.

mod columns;
mod given;
mod import;
mod origin;
mod run_folder;
mod table;

pub use columns::{CONTENTION, column_label, value_of};
pub use given::GivenForecasts;
pub use import::{Import, Wanted};
pub use origin::{Input, Jobs, Origin, Round, Unit};
pub use run_folder::from_run;

use crate::distinct::{originals, originals_by_key};
use crate::parquet;
use crate::source::{Source, identities};
use crate::store::{self, Manifest, Run};
use anyhow::Result;
use loadlab_console::duration::format_seconds;
use loadlab_console::{self as console, bad_input};
use loadlab_playback::trace::{announce, only_series};
use loadlab_series::{self as series, Purpose, Quantity, ReadOptions, Reading, Series};
use rayon::prelude::*;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Whether `path` is a folder to look for runs in, and not a file or the parts of one table.
pub fn is_folder_of_runs(path: &Path) -> bool {
    path.is_dir() && !parquet::is_table_folder(path)
}

/// The series of the file at `path`, each with `origin`.
pub fn inputs_of(path: &Path, reading: Reading, origin: &Origin) -> Vec<Input> {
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
        places: None,
        series,
        quantity,
        origin: origin.clone(),
        unit: Unit::Other,
        jobs: None,
        given: HashMap::new(),
    };
    reading
        .series
        .into_iter()
        .zip(reading.quantities)
        .zip(reading.processors)
        .map(input)
        .collect()
}

/// Every series in `paths`, in order. What was taken is said on standard error.
pub fn read_all(paths: &[PathBuf], options: &ReadOptions) -> Result<Vec<Input>> {
    let files: Vec<_> = paths
        .par_iter()
        .map(|path| (!is_folder_of_runs(path)).then(|| read_file(path, options)))
        .collect();
    let mut inputs = Vec::new();
    for (path, file) in paths.iter().zip(files) {
        if let Some((reading, origin)) = file.transpose()? {
            announce(&reading);
            inputs.extend(inputs_of(path, reading, &origin));
            continue;
        }
        let runs = Run::find(std::slice::from_ref(path))?;
        crate::health::announce(&runs, crate::health::Judged::AsDrawn)?;
        crate::health::sweep_warnings(&runs, paths)
            .iter()
            .for_each(console::warn);
        for run in &runs {
            for input in from_run(run, options)? {
                let Series { name, values, .. } = &input.series;
                let column = options
                    .column
                    .as_deref()
                    .unwrap_or(run.manifest.experiment.metric().column());
                console::note(format_args!(
                    "{name}: run folder, column {column}, {}, {} samples",
                    input.quantity,
                    values.len()
                ));
                inputs.push(input);
            }
        }
    }
    Ok(inputs)
}

/// The only series in `path`, which has at least one value.
pub fn read_one(path: &Path, options: &ReadOptions) -> Result<Input> {
    let mut inputs = read_all(&[path.to_owned()], options)?;
    if inputs.len() != 1 {
        // Its error names them.
        only_series(inputs.drain(..).map(|input| input.series).collect())?;
    }
    let input = inputs.remove(0);
    let series = &input.series;
    if series.values.is_empty() {
        return Err(bad_input(format!(
            "{}: the run has recorded no value yet",
            series.name
        )));
    }
    Ok(input)
}

/// The only series in `path`, as load: a run folder gives `run_column` instead of its task times.
pub fn read_load(path: &Path, options: &ReadOptions, run_column: &str) -> Result<Input> {
    let mut options = options.clone();
    options.purpose = Purpose::Load;
    options.column = options
        .column
        .or(is_folder_of_runs(path).then(|| run_column.to_owned()));
    read_one(path, &options)
}

/// Reads a file of any format, or a table's folder. It has an origin if loadlab wrote it.
pub fn read_file(path: &Path, options: &ReadOptions) -> Result<(Reading, Origin)> {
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

/// Drops each series that repeats another, and says which. A summary over series would take it for
/// further evidence.
pub fn drop_repeats(inputs: &mut Vec<Input>) -> Option<String> {
    drop_repeats_unless(inputs, |_| false)
}

/// As [`drop_repeats`], but any that `is_wanted` stays.
pub fn drop_repeats_unless(
    inputs: &mut Vec<Input>,
    is_wanted: fn(&Input) -> bool,
) -> Option<String> {
    /// Fewer values than this may start another series by chance.
    const TELLING_VALUES: usize = 100;
    let values: Vec<_> = inputs.iter().map(|input| &input.series.values).collect();
    // Runs on different loads are no repeats, whatever their values. Of a file, nothing else is known.
    let sources = inputs.iter().map(|input| input.source.clone());
    let sources: Vec<_> = sources.map(Option::unwrap_or_default).collect();
    let mut originals = originals(&values, f64::total_cmp);
    let among_like = originals_by_key(&identities(&sources), &values, f64::total_cmp);
    for (place, original) in originals.iter_mut().enumerate() {
        if sources[place].is_of_run() && sources[*original].is_of_run() {
            *original = among_like[place];
        }
    }
    let is_repeat = |place: usize| {
        let (own, original) = (values[place].len(), values[originals[place]].len());
        originals[place] != place
            && (own == original || own >= TELLING_VALUES)
            && !is_wanted(&inputs[place])
    };
    let repeats: Vec<_> = (0..inputs.len()).map(is_repeat).collect();
    let first = repeats.iter().position(|&is| is)?;
    let warning = format!(
        "left out {} series whose values are identical to another's, and so no further \
         evidence: first {}, which repeats {}",
        repeats.iter().filter(|&&is| is).count(),
        inputs[first].series.name,
        inputs[originals[first]].series.name
    );
    let mut repeats = repeats.into_iter();
    inputs.retain(|_| repeats.next() == Some(false));
    Some(warning)
}
