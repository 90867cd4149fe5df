//! The output of pyperf and pyperformance: each run's values, without warm-ups and calibration.

use super::{json_text, runtimes};
use crate::error::Result;
use crate::samples::Samples;
use crate::{Format, ReadOptions};
use serde::Deserialize;

#[derive(Deserialize)]
struct Suite {
    #[serde(default)]
    metadata: Metadata,
    benchmarks: Vec<Benchmark>,
}

#[derive(Deserialize)]
struct Benchmark {
    #[serde(default)]
    metadata: Metadata,
    runs: Vec<Run>,
}

#[derive(Deserialize)]
struct Run {
    /// Already divided by the loops. Before version 1.0 they were called samples.
    #[serde(default, alias = "samples")]
    values: Vec<Option<f64>>,
}

/// What all benchmarks have in common stands only in the suite's.
#[derive(Deserialize, Default)]
struct Metadata {
    name: Option<String>,
    unit: Option<String>,
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let mut samples = runtimes::samples(Format::Pyperf, options)?;
    for suite in json_text::documents::<Suite>(text, Format::Pyperf) {
        let Suite {
            metadata: common,
            benchmarks,
        } = suite?;
        for Benchmark { metadata, runs } in benchmarks {
            let label = metadata
                .name
                .as_deref()
                .or(common.name.as_deref())
                .unwrap_or("benchmark");
            let unit = metadata
                .unit
                .as_deref()
                .or(common.unit.as_deref())
                .unwrap_or("second");
            let unit = runtimes::unit(unit, label)?;
            let values = runs.into_iter().flat_map(|run| run.values);
            runtimes::add(
                &mut samples,
                label,
                values.map(|value| Some(unit.to_seconds(value?))),
            )?;
        }
    }
    Ok(samples)
}
