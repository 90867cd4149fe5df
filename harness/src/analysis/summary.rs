//! The records that sum a run up, which `[expect]` checks.

use super::deadlines::{self, DeadlineScore};
use super::intervals::{Grouping, Query};
use crate::distinct::distinct;
use crate::experiment::Protocol;
use crate::input::{self, Input, Jobs, Origin, Unit};
use crate::store::Run;
use anyhow::Result;
use loadlab_console::table::{Record, records};
use loadlab_forecast::advisor::metrics;
use loadlab_forecast::inference;
use loadlab_forecast::stats::{self, Description};
use loadlab_series::ReadOptions;
use serde::Serialize;

/// The fields that head a table for people, instead of repeating in every row.
pub const HEADINGS: &[&str] = &["run", "conditions"];

/// The statistics of one series.
#[derive(Debug, Serialize)]
pub struct Statistics {
    pub series: String,
    #[serde(flatten)]
    pub jobs: Option<Jobs>,
    #[serde(flatten)]
    pub description: Description,
    #[serde(flatten)]
    pub ratio: Option<Ratio>,
    #[serde(flatten)]
    pub origin: Origin,
    #[serde(skip)]
    pub unit: Unit,
}

/// A variant over the first, in the rounds in which both succeeded.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Ratio {
    pub ratio: Option<f64>,
    pub ratio_low: Option<f64>,
    pub ratio_high: Option<f64>,
    pub ratio_rounds: usize,
}

impl Ratio {
    fn of(values: &[f64], jobs: &Jobs) -> Ratio {
        let pair = |(&value, &reference): (&f64, &Option<f64>)| Some((value, reference?));
        let pairs: Vec<_> = values
            .iter()
            .zip(&jobs.references)
            .filter_map(pair)
            .collect();
        let estimate = inference::paired_ratio(&pairs);
        let (ratio_low, ratio_high) = estimate.and_then(|estimate| estimate.bounds).unzip();
        Ratio {
            ratio: estimate.map(|estimate| estimate.mean),
            ratio_low,
            ratio_high,
            ratio_rounds: pairs.len(),
        }
    }
}

impl Statistics {
    pub fn of(input: &Input) -> Statistics {
        let Input {
            series,
            origin,
            jobs,
            unit,
            ..
        } = input;
        let of_variant = jobs.as_ref().filter(|jobs| jobs.variant.is_some());
        Statistics {
            series: series.name.clone(),
            jobs: jobs.clone(),
            description: stats::describe(&series.values),
            ratio: of_variant.map(|jobs| Ratio::of(&series.values, jobs)),
            origin: origin.clone(),
            unit: *unit,
        }
    }
}

/// What sums one run up.
pub enum Summary {
    Scores(Vec<Record>),
    Jobs(Vec<Statistics>),
}

impl Summary {
    pub fn records(&self) -> Vec<Record> {
        match self {
            Summary::Scores(scores) => scores.clone(),
            Summary::Jobs(statistics) => records(statistics),
        }
    }
}

/// As `score`, or as `describe` for Planetlab.
pub fn of(run: &Run) -> Result<Summary> {
    let runs = std::slice::from_ref(run);
    Ok(match run.manifest.experiment.protocol {
        Protocol::Dinda => Summary::Scores(records(
            &Query::default()
                .outcomes(runs)?
                .scores(Grouping::default())?,
        )),
        Protocol::Scheduling => Summary::Scores(records(&deadlines::score(runs, None)?)),
        Protocol::Planetlab => Summary::Jobs(
            input::from_run(run, &ReadOptions::default())?
                .iter()
                .map(Statistics::of)
                .collect(),
        ),
    })
}

/// The numeric fields in the summary of `protocol`.
pub fn figure_names(protocol: Protocol) -> Vec<String> {
    let blank = match protocol {
        Protocol::Dinda => records(&[metrics::score(&[])]),
        Protocol::Scheduling => records(&[DeadlineScore::default()]),
        Protocol::Planetlab => [
            records(&[stats::describe(&[])]),
            records(&[Jobs::default()]),
            records(&[Ratio::default()]),
        ]
        .concat(),
    };
    let figures = blank
        .into_iter()
        .flatten()
        .filter(|(_, value)| !value.is_string())
        .map(|(name, _)| name);
    distinct(figures.chain(["stolen_share".to_owned()]))
}
