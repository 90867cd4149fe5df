//! The records that sum a run up, which `[expect]` checks.

use super::deadlines::{self, DeadlineScore};
use super::intervals::{Grouping, Query};
use crate::distinct::distinct;
use crate::experiment::Protocol;
use crate::input::{self, Input, Origin};
use crate::store::Run;
use anyhow::Result;
use loadlab_console::table::{Record, records};
use loadlab_forecast::advisor::metrics;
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
    pub description: Description,
    #[serde(flatten)]
    pub origin: Origin,
}

impl Statistics {
    pub fn of(input: &Input) -> Statistics {
        let Input { series, origin, .. } = input;
        Statistics {
            series: series.name.clone(),
            description: stats::describe(&series.values),
            origin: origin.clone(),
        }
    }
}

/// As `score`, or as `describe` for Planetlab.
pub fn of(run: &Run) -> Result<Vec<Record>> {
    let runs = std::slice::from_ref(run);
    Ok(match run.manifest.experiment.protocol {
        Protocol::Dinda => records(
            &Query::default()
                .outcomes(runs)?
                .scores(Grouping::default())?,
        ),
        Protocol::Scheduling => records(&deadlines::score(runs, None)?),
        Protocol::Planetlab => records(
            &input::from_run(run, &ReadOptions::default())?
                .iter()
                .map(Statistics::of)
                .collect::<Vec<_>>(),
        ),
    })
}

/// The numeric fields in the summary of `protocol`.
pub fn figure_names(protocol: Protocol) -> Vec<String> {
    let blank = match protocol {
        Protocol::Dinda => records(&[metrics::score(&[])]),
        Protocol::Scheduling => records(&[DeadlineScore::default()]),
        Protocol::Planetlab => records(&[stats::describe(&[])]),
    };
    let figures = blank
        .into_iter()
        .flatten()
        .filter(|(_, value)| !value.is_string())
        .map(|(name, _)| name);
    distinct(figures.chain(["stolen_share".to_owned()]))
}
