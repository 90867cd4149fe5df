//! The output of JMH with `-rf json`: a sample for each measured iteration, fork after fork.

use super::json_text::{self, Number};
use super::runtimes;
use crate::error::{Place, Result, quote};
use crate::samples::Samples;
use crate::{Format, ReadOptions};
use serde::Deserialize;
use std::collections::{BTreeMap, HashSet};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Benchmark<'a> {
    benchmark: String,
    #[serde(default)]
    mode: String,
    threads: Option<f64>,
    #[serde(default)]
    params: BTreeMap<String, serde_json::Value>,
    #[serde(borrow)]
    primary_metric: Metric<'a>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Metric<'a> {
    score_unit: String,
    /// By fork, then iteration.
    #[serde(default, borrow)]
    raw_data: Vec<Vec<Number<'a>>>,
    /// In `sample` mode, each iteration is pairs of a time and how often it occurred.
    #[serde(default)]
    raw_data_histogram: Vec<Vec<Vec<(f64, f64)>>>,
}

impl Benchmark<'_> {
    /// Such as `lab.Solve.run size=10`.
    fn label(&self, with_mode: bool) -> String {
        let params = self
            .params
            .iter()
            .map(|(name, value)| match value.as_str() {
                Some(text) => format!(" {name}={text}"),
                None => format!(" {name}={value}"),
            });
        let mode = with_mode.then(|| format!(" {}", self.mode));
        [self.benchmark.clone()]
            .into_iter()
            .chain(params)
            .chain(mode)
            .collect()
    }
}

impl Metric<'_> {
    /// The score of each iteration, in `score_unit`.
    fn scores(&self) -> Result<Vec<Option<f64>>> {
        let mean = |bins: &Vec<(f64, f64)>| {
            let total: f64 = bins.iter().map(|(time, count)| time * count).sum();
            Ok(Some(
                total / bins.iter().map(|(_, count)| count).sum::<f64>(),
            ))
        };
        let scores = self.raw_data.iter().flatten().enumerate();
        let scores = scores.map(|(index, score)| score.value(Place::Record(index + 1)));
        scores
            .chain(self.raw_data_histogram.iter().flatten().map(mean))
            .collect()
    }
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let mut samples = runtimes::samples(Format::Jmh, options)?;
    for benchmarks in json_text::documents::<Vec<Benchmark>>(text, Format::Jmh) {
        let benchmarks = benchmarks?;
        let modes: HashSet<&str> = benchmarks.iter().map(|one| one.mode.as_str()).collect();
        for benchmark in &benchmarks {
            add(&mut samples, benchmark, &benchmark.label(modes.len() > 1))?;
        }
    }
    Ok(samples)
}

fn add(samples: &mut Samples, benchmark: &Benchmark, label: &str) -> Result<()> {
    let metric = &benchmark.primary_metric;
    let per_unit = metric.score_unit.strip_prefix("ops/");
    let unit = per_unit.unwrap_or_else(|| metric.score_unit.trim_end_matches("/op"));
    let unit = runtimes::unit(unit, label)?;
    if per_unit.is_some() && benchmark.threads.is_some_and(|threads| threads > 1.0) {
        samples.warnings.push(format!(
            "the throughput of {} is that of all its threads, so each \
             thread took longer over an operation than is read here",
            quote(label)
        ));
    }
    if !metric.raw_data_histogram.is_empty() {
        samples.notes.push(format!(
            "{} keeps no order within an iteration, so each sample is an iteration's mean",
            quote(label)
        ));
    }
    let seconds = |score: f64| {
        unit.to_seconds(if per_unit.is_some() {
            score.recip()
        } else {
            score
        })
    };
    runtimes::add(
        samples,
        label,
        metric.scores()?.into_iter().map(|score| score.map(seconds)),
    )
}
