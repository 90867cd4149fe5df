//! The statistics of a series.

use super::paired::Paired;
use crate::analysis::group;
use crate::distinct::distinct;
use crate::input::{self, Input, Jobs, Origin, Unit};
use loadlab_forecast::inference::MeanEstimate;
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
    /// What it mixes, if it pools several series.
    #[serde(skip)]
    mixture: Option<String>,
    /// The 95% interval of the mean, by batch means.
    #[serde(skip)]
    pub mean_bounds: Option<(f64, f64)>,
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
        let of_variant = jobs.as_ref().filter(|jobs| jobs.reference.is_some());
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
            mixture: None,
            mean_bounds: MeanEstimate::of_series(&series.values).and_then(|mean| mean.bounds),
        }
    }

    /// The statistics of the jobs in `inputs`, for each level of the factors `by` and each variant. Where that
    /// pools several series, it has no ratio.
    pub fn by_factors(inputs: &[Input], by: &[String]) -> Vec<Statistics> {
        let mut of_jobs: Vec<_> = inputs.iter().filter(|input| input.jobs.is_some()).collect();
        let apart = |input: &&Input| {
            let variant = input.jobs.as_ref().map(|jobs| jobs.written_name.clone());
            (
                variant,
                input.origin.conditions.clone(),
                input.origin.metric.clone(),
            )
        };
        let of_group = |group: &[&Input]| {
            let mut own: Vec<_> = group.iter().copied().cloned().collect();
            input::drop_repeats(&mut own, |_| false);
            match &own[..] {
                [only] => Statistics::of(only),
                all => Statistics {
                    mixture: mixture(all),
                    ..Statistics::of(&Input::pooled(all))
                },
            }
        };
        let factors = |input: &&Input| input.origin.factors.clone();
        let groups = group::by_factors(&mut of_jobs, by, factors, apart);
        groups.into_iter().map(of_group).collect()
    }

    /// What limits its verdict against the first variant, each after the name of the series.
    pub fn caveats(&self) -> impl Iterator<Item = String> {
        let caveats = self.paired.iter().flat_map(|paired| &paired.warnings);
        let caveats = caveats.map(|caveat| format!("{}: {caveat}", self.series));
        caveats.chain(self.mixture.clone())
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

/// Says so if `pooled` series differ in more than their run, host and seed.
fn mixture(pooled: &[Input]) -> Option<String> {
    let differs = |name: &&str| {
        let first = pooled[0].origin.factors.get(name);
        *name != "seed"
            && pooled
                .iter()
                .any(|input| input.origin.factors.get(name) != first)
    };
    let names = distinct(pooled.iter().flat_map(|input| input.origin.factors.names()));
    let names: Vec<_> = names.into_iter().filter(differs).collect();
    let commands = distinct(
        pooled
            .iter()
            .map(|input| Some(&input.jobs.as_ref()?.command)),
    );
    let cause = match (&names[..], commands.len()) {
        ([], 1) => return None,
        ([], _) => "of different commands; tell their runs apart with a --label".to_owned(),
        _ => format!("that differ in {0}; add {0} to --by", names.join(",")),
    };
    Some(format!(
        "some rows are mixtures with no ratio, as they pool jobs {cause}"
    ))
}
