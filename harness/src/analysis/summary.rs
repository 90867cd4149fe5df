//! The records that sum a run up, which `[expect]` checks.

use super::deadlines::{self, DeadlineScore};
use super::interval_scores::{self, Grouping};
use super::intervals::Query;
use crate::distinct::distinct;
use crate::experiment::Protocol;
use crate::field::{self, Field};
use crate::input::{self, Input, Jobs, Origin, Unit};
use crate::store::Run;
use anyhow::Result;
use loadlab_console::table::{Record, records};
use loadlab_forecast::advisor::metrics;
use loadlab_forecast::stats::{self, Description};
use loadlab_forecast::verdict::{Ratio, Rounds};
use loadlab_series::ReadOptions;
use serde::Serialize;

/// The statistics of one series.
#[derive(Debug, Serialize)]
pub struct Statistics {
    pub series: String,
    #[serde(flatten)]
    pub jobs: Option<Jobs>,
    #[serde(flatten)]
    pub description: Description,
    #[serde(flatten)]
    pub paired: Option<Paired>,
    #[serde(flatten)]
    pub origin: Origin,
    #[serde(skip)]
    pub unit: Unit,
}

/// A variant over the first, in the rounds in which both succeeded.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Paired {
    ratio: Option<f64>,
    ratio_low: Option<f64>,
    ratio_high: Option<f64>,
    ratio_rounds: usize,
    mean_ratio: Option<f64>,
    mean_ratio_low: Option<f64>,
    mean_ratio_high: Option<f64>,
    /// What those figures are taken from.
    #[serde(skip)]
    pub rounds: Rounds,
    /// Whether rounds have failed, which may be just the slow ones.
    #[serde(skip)]
    pub is_partial: bool,
}

impl Paired {
    fn of(values: &[f64], jobs: &Jobs) -> Paired {
        let pair = |(&value, &reference): (&f64, &Option<f64>)| Some((value, reference?));
        let pairs: Vec<_> = values
            .iter()
            .zip(&jobs.references)
            .filter_map(pair)
            .collect();
        let rounds = Rounds::of(&pairs);
        let bounds = |ratio: Option<Ratio>| ratio.and_then(|ratio| ratio.bounds).unzip();
        let (ratio_low, ratio_high) = bounds(rounds.typical);
        let (mean_ratio_low, mean_ratio_high) = bounds(rounds.mean);
        Paired {
            ratio: rounds.typical.map(|ratio| ratio.value),
            ratio_low,
            ratio_high,
            ratio_rounds: rounds.count,
            mean_ratio: rounds.mean.map(|ratio| ratio.value),
            mean_ratio_low,
            mean_ratio_high,
            rounds,
            is_partial: jobs.failures + jobs.reference_failures > 0,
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
            paired: of_variant.map(|jobs| Paired::of(&series.values, jobs)),
            origin: origin.clone(),
            unit: *unit,
        }
    }

    /// Its jobs and their verdict, if it is a variant but the first.
    pub fn against_first(&self) -> Option<(&Jobs, &Paired)> {
        let jobs = self
            .jobs
            .as_ref()
            .filter(|jobs| jobs.variant != jobs.reference);
        jobs.zip(self.paired.as_ref())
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
        Protocol::Dinda => {
            let outcomes = Query::default().outcomes(runs)?;
            Summary::Scores(records(&interval_scores::of(
                &outcomes,
                Grouping::default(),
            )?))
        }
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
            records(&[Paired::default()]),
        ]
        .concat(),
    };
    let keys = blank.into_iter().flatten().map(|(key, _)| key);
    let figures = keys.filter(|key| field::find(key).is_some_and(Field::is_figure));
    distinct(figures.chain([field::STOLEN_SHARE.key.to_owned()]))
}
