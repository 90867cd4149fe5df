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
    /// What it mixes or leaves out, if it pools several series.
    #[serde(skip)]
    pooling_caveats: Vec<String>,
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
            pooling_caveats: Vec::new(),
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
            // One wording serves all rows, which may be many.
            let repeats = input::drop_repeats(&mut own, |_| false).map(|_| {
                "some rows leave out series whose values are identical to another's".to_owned()
            });
            let mut statistics = match &own[..] {
                [only] => Statistics::of(only),
                all => Statistics::of(&Input::pooled(all)),
            };
            statistics.pooling_caveats = mixture(&own).into_iter().chain(repeats).collect();
            statistics
        };
        let factors = |input: &&Input| input.origin.factors.clone();
        let groups = group::by_factors(&mut of_jobs, by, factors, apart);
        groups.into_iter().map(of_group).collect()
    }

    /// What limits its verdict against the first variant, each after the name of the series.
    pub fn caveats(&self) -> impl Iterator<Item = String> {
        let caveats = self.paired.iter().flat_map(|paired| &paired.warnings);
        let caveats = caveats.map(|caveat| format!("{}: {caveat}", self.series));
        caveats.chain(self.pooling_caveats.clone())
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::{Factors, Level};

    fn jobs_at(size: i64, seed: i64, values: &[f64]) -> Input {
        let mut input = Input::of_values(values);
        let factor = |(name, level): (&str, _)| (name.to_owned(), Level::Integer(level));
        input.origin.factors = Factors([("size", size), ("seed", seed)].map(factor).into());
        input.jobs = Some(Jobs::default());
        input
    }

    #[test]
    fn a_row_pools_its_level_and_says_what_it_mixes_or_leaves_out() {
        let inputs = [
            jobs_at(20, 1, &[1.0, 2.0]),
            jobs_at(20, 2, &[6.0]),
            jobs_at(3, 1, &[8.0, 9.0]),
            jobs_at(3, 2, &[8.0, 9.0]),
        ];
        let by = |key: &str| Statistics::by_factors(&inputs, &[key.to_owned()]);
        let count_and_mean = |row: &Statistics| (row.description.n, row.description.mean);
        let said = |row: &Statistics| String::from_iter(row.caveats());
        let rows = by("size");
        assert_eq!(count_and_mean(&rows[0]), (2, Some(8.5)));
        assert!(said(&rows[0]).contains("identical"));
        assert_eq!(count_and_mean(&rows[1]), (3, Some(3.0)));
        assert_eq!(said(&rows[1]), "");
        assert!(said(&by("seed")[0]).ends_with("add size to --by"));
    }
}
