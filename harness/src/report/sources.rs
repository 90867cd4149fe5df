//! Sorts a report's inputs into runs and series, and names what the series measure.

use super::text::count;
use crate::distinct::distinct;
use crate::experiment::{Metric, Protocol};
use crate::health;
use crate::input::{self, Import, Input, Inputs};
use anyhow::Result;
use loadlab_series::ReadOptions;
use std::path::PathBuf;

/// Everything that a report is about.
pub struct Sources {
    /// The series of files come before those of runs.
    pub inputs: Inputs,
    pub(super) quantity: Quantity,
}

/// What the series measure, as far as is known.
pub(super) struct Quantity {
    /// The label of an axis, with the unit.
    pub label: String,
    /// Whether the user said how far apart the samples are.
    pub timed: bool,
    /// The column that the user named in files. That of a run goes with its conditions.
    pub column: Option<String>,
}

impl Quantity {
    /// What follows a figure in a sentence.
    pub fn unit(&self) -> &'static str {
        let units = [
            ("(s)", " s"),
            ("(bytes)", " bytes"),
            ("(threads)", " threads"),
        ];
        units
            .into_iter()
            .find(|(ending, _)| self.label.ends_with(ending))
            .map_or("", |(_, unit)| unit)
    }
}

impl Sources {
    /// Reads `paths`. The `options` are for the files, or for the runs if there is no file. A file
    /// may be one of the `imports` too.
    pub fn read(
        paths: &[PathBuf],
        options: &ReadOptions,
        imports: &[Import],
        judged: health::Judged,
    ) -> Result<Sources> {
        let (folders, files): (Vec<_>, Vec<_>) = paths
            .iter()
            .cloned()
            .partition(|path| input::is_folder_of_runs(path));
        let mut inputs = Inputs::find_runs(&folders, judged)?;
        for (run, warnings) in inputs.runs.iter().zip(&mut inputs.run_warnings) {
            let failure = |error| format!("the run ended with: {error}");
            warnings
                .texts
                .extend(run.manifest.error.iter().map(failure));
        }
        inputs = inputs.and(Inputs::read_series_beside(&files, options, imports)?);
        let (of_files, plain) = (inputs.series.len(), ReadOptions::default());
        let asked = input::options_for_runs(options, imports);
        let for_runs = if files.is_empty() { &asked } else { &plain };
        for place in 0..inputs.runs.len() {
            let protocol = inputs.runs[place].manifest.experiment.protocol;
            if protocol == Protocol::Planetlab || *for_runs != plain {
                inputs.take_series(place, for_runs)?;
            }
        }
        let series = &mut inputs.series;
        let only_files = series.len() == of_files;
        // Variants that took the same times are a finding.
        inputs
            .warnings
            .extend(input::drop_repeats(series, Input::is_variant));
        let metrics = distinct(
            series
                .iter()
                .filter_map(|input| Some(input.jobs.as_ref()?.metric.clone())),
        );
        let column = options.column.clone().or_else(|| match &metrics[..] {
            [only] if files.is_empty() && only != Metric::ActualS.column() => Some(only.clone()),
            _ => None,
        });
        let label = match (files.is_empty(), column.as_deref()) {
            (true, None) if metrics.len() > 1 => "Each run's own metric".to_owned(),
            (true, column) => input::column_label(column),
            (false, Some(column)) if only_files => {
                format!("Column “{column}” (the input's unit)")
            }
            (false, _) => "Value (the input's unit)".to_owned(),
        };
        // Among files, a run's series has been given neither the scale nor the period.
        let alike = files.is_empty() || only_files;
        if !alike {
            // One table must not mix milliseconds of a run with bare numbers that may be anything.
            series
                .iter_mut()
                .for_each(|input| input.unit = input::Unit::Other);
        }
        let label = match options.offset {
            Some(offset) if alike => format!("({label} {offset:+})"),
            Some(offset) => format!("{label}, {offset:+} for files"),
            None => label,
        };
        let label = match options.scale {
            Some(scale) if alike => format!("{label} × {scale}"),
            Some(scale) => format!("{label}, × {scale} for files"),
            None => label,
        };
        let quantity = Quantity {
            label,
            timed: alike && options.period_s.is_some(),
            column: column.filter(|_| only_files),
        };
        Ok(Sources { inputs, quantity })
    }

    /// Whether an advisor could be replayed.
    pub fn has_testcases(&self) -> bool {
        self.inputs
            .runs
            .iter()
            .any(|run| run.manifest.experiment.protocol != Protocol::Planetlab)
    }

    pub(super) fn title(&self) -> String {
        let names = distinct(self.inputs.runs.iter().map(|run| run.manifest.name.clone()));
        match (&names[..], &self.inputs.series[..]) {
            ([], [only]) => super::text::file_name(&only.series.name).to_owned(),
            ([], all) => format!("{} series", all.len()),
            (names, _) if names.len() <= 3 => names.join(", "),
            _ => count(self.inputs.runs.len(), "run"),
        }
    }
}
