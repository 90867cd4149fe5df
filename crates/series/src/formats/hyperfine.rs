//! The output of `hyperfine --export-json`: one series of run times for each command.

use super::{json_text, runtimes};
use crate::error::{Result, count, quote};
use crate::samples::Samples;
use crate::{Format, ReadOptions, names};
use serde::Deserialize;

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
    let mut samples = runtimes::samples_from("hyperfine, column `times`".to_owned());
    for export in json_text::documents::<Export>(text, Format::Hyperfine) {
        for benchmark in export?.results {
            let failed = benchmark
                .exit_codes
                .iter()
                .filter(|&&code| code != Some(0))
                .count();
            if failed > 0 {
                samples.warnings.push(format!(
                    "kept {} of {} that failed",
                    count(failed, "run"),
                    quote(&benchmark.command)
                ));
            }
            runtimes::add(&mut samples, &benchmark.command, benchmark.times)?;
        }
    }
    Ok(samples)
}
