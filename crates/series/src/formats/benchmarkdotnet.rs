//! The JSON of BenchmarkDotNet: a sample for each iteration that its statistics are made of.

use super::{json_text, runtimes};
use crate::error::{Fault, Result, count};
use crate::samples::Samples;
use crate::{Format, ReadOptions, TimeUnit};
use serde::Deserialize;
use std::collections::HashSet;

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Export {
    benchmarks: Vec<Benchmark>,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "PascalCase")]
struct Benchmark {
    /// With the parameters, but the same for each job, such as a runtime.
    full_name: Option<String>,
    /// With the job.
    display_info: Option<String>,
    /// `null` if the benchmark failed.
    statistics: Option<Statistics>,
    /// Only in the full export.
    measurements: Vec<Measurement>,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "PascalCase")]
struct Statistics {
    /// Nanoseconds an operation. Older versions do not have it.
    original_values: Vec<Option<f64>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Measurement {
    iteration_mode: String,
    /// Older versions have only the mode.
    iteration_stage: Option<String>,
    operations: f64,
    nanoseconds: f64,
}

impl Benchmark {
    /// The measurements of the workload at a stage. At `Result` they are those at `Actual`, less
    /// the overhead and the outliers.
    fn at(&self, stage: &str) -> impl Iterator<Item = &Measurement> {
        let is_at = move |one: &&Measurement| match &one.iteration_stage {
            Some(own) => one.iteration_mode == "Workload" && own == stage,
            None => one.iteration_mode == stage,
        };
        self.measurements.iter().filter(is_at)
    }

    fn times_ns(&self) -> Vec<Option<f64>> {
        match &self.statistics {
            Some(statistics) if !statistics.original_values.is_empty() => {
                statistics.original_values.clone()
            }
            _ => {
                let results = self.at("Result");
                results
                    .map(|one| Some(one.nanoseconds / one.operations))
                    .collect()
            }
        }
    }

    fn label(&self, with_job: bool) -> &str {
        let (name, info) = (self.full_name.as_deref(), self.display_info.as_deref());
        let label = if with_job {
            info.or(name)
        } else {
            name.or(info)
        };
        label.unwrap_or("benchmark")
    }
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let mut samples = runtimes::samples(Format::Benchmarkdotnet, options)?;
    let (mut outliers, mut has_summaries) = (0, false);
    for export in json_text::documents::<Export>(text, Format::Benchmarkdotnet) {
        let benchmarks = export?.benchmarks;
        let names: HashSet<&str> = benchmarks.iter().map(|one| one.label(false)).collect();
        for benchmark in &benchmarks {
            let times_ns = benchmark.times_ns();
            outliers += benchmark
                .at("Actual")
                .count()
                .saturating_sub(times_ns.len());
            has_summaries |= benchmark.statistics.is_some();
            let times_s = times_ns
                .into_iter()
                .map(|time_ns| Some(TimeUnit::Ns.to_seconds(time_ns?)));
            let label = benchmark.label(names.len() < benchmarks.len());
            runtimes::add(&mut samples, label, times_s)?;
        }
    }
    if samples.is_empty() && has_summaries {
        return Err(Fault::new(
            "this BenchmarkDotNet file has only summaries: run it with `--exporters fulljson`",
        ));
    }
    if outliers > 0 {
        samples.notes.push(format!(
            "BenchmarkDotNet had taken out {}, which its `--outliers DontRemove` keeps",
            count(outliers, "outlier")
        ));
    }
    Ok(samples)
}
