//! The share of deadlines that each scheduling strategy met.

use super::bins::{DrawnRange, binned};
use crate::distinct::distinct;
use crate::experiment::Factors;
use crate::source::host_identities;
use crate::store::StolenTime;
use crate::store::{Run, TaskRow};
use anyhow::Result;
use loadlab_forecast::advisor::metrics::share_bounds;
use serde::Serialize;
use std::collections::HashSet;

/// The width of a bin of slack.
pub const SLACK_BIN: f64 = 0.25;

/// One strategy in one run.
#[derive(Debug, Clone, Default, Serialize)]
pub struct DeadlineScore {
    pub run: String,
    pub strategy: String,
    /// The name of the bin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slack: Option<f64>,
    pub n: usize,
    pub met: Option<f64>,
    /// The share met among the `n_predicted` tasks that an advisor said would meet their deadline.
    pub met_when_predicted: Option<f64>,
    pub n_predicted: usize,
    pub stolen_share: Option<f64>,
    pub conditions: String,
    pub factors: Factors,
    /// The 95% intervals of the two shares.
    #[serde(skip)]
    pub met_bounds: Option<(f64, f64)>,
    #[serde(skip)]
    pub met_when_predicted_bounds: Option<(f64, f64)>,
}

fn share_met(tasks: &[&TaskRow]) -> Option<f64> {
    (!tasks.is_empty()).then(|| {
        tasks.iter().filter(|task| task.met() == Some(true)).count() as f64 / tasks.len() as f64
    })
}

/// Runs of the same hosts meet the same bursts at the same times, so their tasks are interleaved.
fn bounds_of_met(tasks: &[&TaskRow]) -> Option<(f64, f64)> {
    let mut tasks = tasks.to_vec();
    tasks.sort_by(|a, b| a.t_s.total_cmp(&b.t_s));
    let outcomes = tasks.iter().map(|task| task.met() == Some(true));
    share_bounds(&Vec::from_iter(outcomes))
}

/// The tasks of `runs`, each with the range of its slack. One that an earlier run has too is left
/// out.
fn distinct_tasks(runs: &[Run]) -> Result<Vec<(TaskRow, DrawnRange)>> {
    let (mut kept, mut earlier) = (Vec::new(), HashSet::new());
    for (run, hosts) in runs.iter().zip(host_identities(runs)) {
        // The same task among other hosts, or with another deadline or strategy, is another testcase.
        let key = |task: &TaskRow| {
            let placement = task
                .placement
                .as_ref()
                .map(|placement| (placement.strategy.clone(), placement.slack.to_bits()));
            (hosts.clone(), task.fingerprint(), placement)
        };
        let mut tasks = run.tasks()?;
        tasks.retain(|task| !earlier.contains(&key(task)));
        earlier.extend(tasks.iter().map(key));
        let slack = run.manifest.experiment.scheduling.slack;
        kept.extend(tasks.into_iter().map(|task| (task, slack)));
    }
    Ok(kept)
}

/// Scores the tasks of `runs` together, split into bins of `slack_bin` if that is given.
pub fn score(runs: &[Run], slack_bin: Option<f64>) -> Result<Vec<DeadlineScore>> {
    let tasks = distinct_tasks(runs)?;
    let experiments = || runs.iter().map(|run| &run.manifest.experiment);
    let run = if let [only] = runs {
        only.name()
    } else {
        format!("{} runs", runs.len())
    };
    let conditions = distinct(experiments().map(|experiment| experiment.conditions())).join("; ");
    let factors: Vec<_> = runs.iter().map(|run| run.manifest.factors()).collect();
    let factors = Factors::shared(factors.iter());
    let mut scores = Vec::new();
    for strategy in distinct(
        experiments()
            .flat_map(|experiment| &experiment.scheduling.strategies)
            .map(ToString::to_string),
    ) {
        let placed = tasks
            .iter()
            .filter_map(|(task, range)| Some((task, task.placement.as_ref()?, *range)));
        let placed: Vec<_> = placed
            .filter(|(_, placement, _)| placement.strategy == strategy)
            .collect();
        for (slack, bin) in binned(&placed, slack_bin, |(_, placement, range)| {
            (placement.slack, *range)
        }) {
            let all: Vec<_> = bin.iter().map(|(task, ..)| *task).collect();
            let predicted: Vec<_> = bin
                .iter()
                .filter(|(_, placement, _)| placement.predicted_met == Some(true))
                .map(|(task, ..)| *task)
                .collect();
            scores.push(DeadlineScore {
                run: run.clone(),
                strategy: strategy.clone(),
                n: all.len(),
                met: share_met(&all),
                met_when_predicted: share_met(&predicted),
                n_predicted: predicted.len(),
                met_bounds: bounds_of_met(&all),
                met_when_predicted_bounds: bounds_of_met(&predicted),
                stolen_share: StolenTime::share_of(all.into_iter()),
                slack,
                conditions: conditions.clone(),
                factors: factors.clone(),
            });
        }
    }
    Ok(scores)
}
