//! The output of `hyperfine --export-json`: one series of run times for each command.

use std::collections::HashSet;

use serde::Deserialize;

use crate::error::{Fault, Place, Result, count, quote};
use crate::samples::Samples;
use crate::{Format, ReadOptions, names};

#[derive(Deserialize)]
struct Export {
    results: Vec<Benchmark>,
}

#[derive(Deserialize)]
struct Benchmark {
    command: String,
    times: Vec<Option<f64>>,
    /// `null` stands for a run that a signal ended.
    #[serde(default)]
    exit_codes: Vec<Option<i64>>,
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(Format::Hyperfine, &["--column"])?;
    if let Some(column) = &options.column {
        names::find(&["times"], column, "--column")?;
    }
    let export: Export = serde_json::from_str(text).map_err(|error| {
        Fault::new(format!(
            "the only JSON that can be read is that of `hyperfine --export-json`: {error}"
        ))
    })?;
    let mut samples = Samples::new("hyperfine, column `times`".to_owned());
    let mut labels = HashSet::new();
    for (index, benchmark) in export.results.into_iter().enumerate() {
        let mut label = benchmark.command;
        while !labels.insert(label.clone()) {
            label = format!("{label} ({})", index + 1);
        }
        samples.select(&label)?;
        let failed = benchmark
            .exit_codes
            .iter()
            .filter(|&&code| code != Some(0))
            .count();
        if failed > 0 {
            samples.warnings.push(format!(
                "kept {} of {} that failed",
                count(failed, "run"),
                quote(&label)
            ));
        }
        if benchmark.times.is_empty() {
            samples
                .warnings
                .push(format!("skipped {}, which has no times", quote(&label)));
        }
        for (run, time_s) in benchmark.times.into_iter().enumerate() {
            samples.push(Place::Record(run + 1), None, time_s)?;
        }
    }
    Ok(samples)
}
