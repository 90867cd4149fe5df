//! The records that sum a run up, which `[expect]` checks.

use super::deadlines::{self, DeadlineScore};
use super::interval_scores::{self, Grouping};
use super::intervals::Query;
use super::paired::Paired;
use crate::distinct::distinct;
use crate::experiment::Protocol;
use crate::experiment::expect::{self, FigureBounds};
use crate::field::{
    self, ADVISOR, CAVEATS, CONDITIONS, Field, HOST, REFERENCE, RUN, SERIES, STOLEN_SHARE, VARIANT,
    VERDICT,
};
use crate::input::{self, Input, Jobs, Origin, Unit};
use crate::store::Run;
use anyhow::Result;
use loadlab_console::table::{Record, records};
use loadlab_forecast::advisor::metrics;
use loadlab_forecast::stats::{self, Description};
use loadlab_series::ReadOptions;
use serde::Serialize;
use std::collections::BTreeMap;

/// The statistics of one series.
#[derive(Debug, Clone, Serialize)]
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
            jobs: jobs.as_ref().map(|jobs| Jobs {
                rounds: Vec::new(),
                ..jobs.clone()
            }),
            description: stats::describe(&series.values),
            paired: of_variant.map(|jobs| Paired::of(&series.values, jobs)),
            origin: origin.clone(),
            unit: *unit,
        }
    }

    /// What limits its verdict against the first variant, each after the name of the series.
    pub fn caveats(&self) -> impl Iterator<Item = String> {
        let caveats = self.paired.iter().flat_map(|paired| &paired.warnings);
        caveats.map(|caveat| format!("{}: {caveat}", self.series))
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
    /// The bounds of `expect` that it breaks.
    pub fn failures(&self, expect: &BTreeMap<String, FigureBounds>) -> Vec<String> {
        let records = self.records();
        let blind_spot = |place: usize| {
            self.of_jobs()?[place]
                .paired
                .as_ref()?
                .blind_spot
                .as_deref()
        };
        expect::failures(
            expect,
            records.iter().zip((0..records.len()).map(blind_spot)),
        )
    }

    /// Its statistics, if it is of a Planetlab run.
    pub fn of_jobs(&self) -> Option<&[Statistics]> {
        match self {
            Summary::Scores(_) => None,
            Summary::Jobs(statistics) => Some(statistics),
        }
    }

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

/// The fields that the summary of `protocol` can have.
pub fn field_names(protocol: Protocol) -> Vec<String> {
    let (labels, blank): (&[Field], _) = match protocol {
        Protocol::Dinda => (&[RUN, HOST, ADVISOR], records(&[metrics::score(&[])])),
        Protocol::Scheduling => (&[], records(&[DeadlineScore::default()])),
        Protocol::Planetlab => (
            &[SERIES, VARIANT, REFERENCE, VERDICT, CAVEATS],
            [
                records(&[stats::describe(&[])]),
                records(&[Jobs::default()]),
                records(&[Paired::default()]),
            ]
            .concat(),
        ),
    };
    let key = |field: &Field| field.key.to_owned();
    let figures = blank.into_iter().flatten().map(|(key, _)| key);
    let keys = labels.iter().map(key).chain(figures);
    distinct(keys.chain([STOLEN_SHARE, CONDITIONS].iter().map(key)))
}

/// Those of [`field_names`] that are numbers.
pub fn figure_names(protocol: Protocol) -> Vec<String> {
    let mut keys = field_names(protocol);
    keys.retain(|key| field::find(key).is_some_and(Field::is_figure));
    keys
}
