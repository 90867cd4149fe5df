//! The output of `pytest --benchmark-json`: a sample for each round, which is already per call.

use super::{json_text, runtimes};
use crate::error::{Fault, Result};
use crate::samples::Samples;
use crate::{Format, ReadOptions};
use serde::Deserialize;

#[derive(Deserialize)]
struct Export {
    benchmarks: Vec<Benchmark>,
}

#[derive(Deserialize)]
struct Benchmark {
    name: String,
    /// With the test's file and class.
    fullname: Option<String>,
    stats: Stats,
}

#[derive(Deserialize)]
struct Stats {
    #[serde(default)]
    data: Vec<Option<f64>>,
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let mut samples = runtimes::samples(Format::PytestBenchmark, options)?;
    let mut has_benchmarks = false;
    for export in json_text::documents::<Export>(text, Format::PytestBenchmark) {
        for benchmark in export?.benchmarks {
            has_benchmarks = true;
            let label = benchmark.fullname.unwrap_or(benchmark.name);
            runtimes::add(&mut samples, &label, benchmark.stats.data)?;
        }
    }
    if !has_benchmarks {
        return Err(Fault::new(
            "this pytest-benchmark file has no benchmarks: check that tests which use the \
             `benchmark` fixture were selected, and passed",
        ));
    }
    if samples.is_empty() {
        return Err(Fault::new(
            "this pytest-benchmark file has only summaries: run pytest with \
             `--benchmark-json FILE`, or add `--benchmark-save-data`",
        ));
    }
    Ok(samples)
}
