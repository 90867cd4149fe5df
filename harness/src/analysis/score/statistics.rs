//! The statistics of a series.

use super::paired::Paired;
use crate::input::{Input, Jobs, Origin, Unit};
use loadlab_forecast::stats::{self, Description};
use serde::Serialize;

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
