//! Coverage and span of advisors, as recorded or replayed.
//!
//! A [`Query`] first puts each advisor's intervals beside the testcases, which is the costly step
//! and happens once. The [`Outcomes`] can then be scored in any number of ways.

use super::bins::{DrawnRange, binned};
use super::pooling;
use super::replay::{self, LoadHistory};
use crate::distinct::{distinct, originals};
use crate::store::{Run, StolenTime, TaskRow};
use anyhow::Result;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::advisor::metrics::{self, Metrics, Outcome};
use rayon::prelude::*;
use serde::Serialize;
use std::collections::HashSet;

/// The width of a bin of nominal time in the paper's figures.
pub const NOMINAL_BIN_S: f64 = 2.0;

/// Whose intervals to score.
#[derive(Debug, Clone, Default)]
pub struct Query {
    /// Advisors to replay on every testcase. With none, each testcase has the one that was drawn.
    pub advisors: Vec<Spec>,
    /// Another confidence than the run's.
    pub confidence: Option<Confidence>,
}

/// How to group testcases into records.
#[derive(Debug, Clone, Copy, Default)]
pub struct Grouping {
    /// One record for each advisor over all runs and hosts.
    pub pool: bool,
    /// Splits each record by nominal time, in bins of this width.
    pub nominal_bin_s: Option<f64>,
    /// Fits the discount to each record's hosts, which replays them several times.
    pub fit_discount: bool,
}

/// One advisor on one host.
#[derive(Debug, Clone, Serialize)]
pub struct IntervalScore {
    pub run: String,
    pub host: String,
    pub advisor: String,
    /// The name of the bin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nominal_s: Option<f64>,
    #[serde(flatten)]
    pub metrics: Metrics,
    pub stolen_share: Option<f64>,
    /// Present if asked for; null for an advisor that takes no discount.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub discount_s: Option<Option<f64>>,
    pub conditions: String,
}

/// One advisor's interval for one testcase, and what became of it.
#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub nominal_s: f64,
    pub outcome: Outcome,
    /// Among the tasks of its host.
    position: usize,
    nominal_range: DrawnRange,
    stolen: StolenTime,
}

/// The cases of one host of one run.
struct HostCases<'a> {
    run: &'a Run,
    /// Among the run's hosts.
    host: usize,
    /// Of each of its tasks, to know a host that repeats another.
    fingerprints: Vec<u64>,
    by_advisor: Vec<(Spec, Vec<Case>)>,
}

/// The answer to a [`Query`].
pub struct Outcomes<'a> {
    hosts: Vec<HostCases<'a>>,
}

impl Query {
    /// Refuses `runs` if their outcomes could not be pooled.
    pub fn check_pooling(&self, runs: &[Run]) -> Result<()> {
        match self.confidence {
            Some(_) => Ok(()),
            None => pooling::check_confidence(runs, "add --confidence"),
        }
    }

    /// Replays what it must, in parallel over runs, hosts and advisors.
    pub fn outcomes<'a>(&self, runs: &'a [Run]) -> Result<Outcomes<'a>> {
        let by_run = runs
            .par_iter()
            .map(|run| self.of_run(run))
            .collect::<Result<Vec<_>>>()?;
        Ok(Outcomes {
            hosts: by_run.into_iter().flatten().collect(),
        })
    }

    fn of_run<'a>(&self, run: &'a Run) -> Result<Vec<HostCases<'a>>> {
        let replays = !self.advisors.is_empty() || self.confidence.is_some();
        let histories = if replays {
            LoadHistory::of(run)?
        } else {
            Vec::new()
        };
        let specs = match &self.advisors[..] {
            [] => run.manifest.experiment.advisors(),
            named => distinct(named.iter().cloned()),
        };
        let of_host = |(host, tasks): (usize, Vec<TaskRow>)| {
            let of_advisor = |spec: &Spec| {
                Ok((
                    spec.clone(),
                    self.cases(run, &tasks, histories.get(host), spec)?,
                ))
            };
            Ok(HostCases {
                run,
                host,
                fingerprints: tasks.iter().map(TaskRow::fingerprint).collect(),
                by_advisor: specs.par_iter().map(of_advisor).collect::<Result<_>>()?,
            })
        };
        tasks_by_host(run)?
            .into_par_iter()
            .enumerate()
            .map(of_host)
            .collect()
    }

    /// The testcases on which `spec` is judged: replayed from `history`, or else as recorded.
    fn cases(
        &self,
        run: &Run,
        tasks: &[TaskRow],
        history: Option<&LoadHistory>,
        spec: &Spec,
    ) -> Result<Vec<Case>> {
        let experiment = &run.manifest.experiment;
        let outcomes: Vec<_> = match history {
            Some(history) => {
                let confidence = self.confidence.unwrap_or(experiment.confidence());
                history
                    .replay(tasks, spec, confidence)?
                    .into_iter()
                    .map(Some)
                    .collect()
            }
            None => tasks.iter().map(TaskRow::outcome).collect(),
        };
        let nominal = experiment.task_pattern().nominal;
        let case = |(position, (task, outcome)): (usize, (&TaskRow, Option<Outcome>))| {
            let was_drawn = task
                .advice
                .as_ref()
                .is_some_and(|advice| advice.advisor == spec.as_str());
            (was_drawn || !self.advisors.is_empty()).then_some(Case {
                nominal_s: task.nominal_s?,
                outcome: outcome?,
                position,
                nominal_range: (nominal.0, nominal.1),
                stolen: StolenTime::of_time(task.cpu_s, task.stolen_s),
            })
        };
        Ok(tasks
            .iter()
            .zip(outcomes)
            .enumerate()
            .filter_map(case)
            .collect())
    }
}

fn tasks_by_host(run: &Run) -> Result<Vec<Vec<TaskRow>>> {
    let mut hosts = vec![Vec::new(); run.manifest.hosts.len()];
    run.scan_tasks(|task| {
        run.host_position(&task.host)
            .map(|host| hosts[host].push(task))
    })?;
    Ok(hosts)
}

impl Outcomes<'_> {
    /// The records, by host and then advisor.
    pub fn scores(&self, grouping: Grouping) -> Result<Vec<IntervalScore>> {
        let size = if grouping.pool {
            self.hosts.len().max(1)
        } else {
            1
        };
        let groups = self
            .hosts
            .par_chunks(size)
            .map(|group| score_group(group, grouping));
        Ok(groups.collect::<Result<Vec<_>>>()?.concat())
    }

    /// The pooled cases of the advisor that was typed as `name`.
    pub fn cases(&self, name: &str) -> Vec<Case> {
        pooled_cases(&self.hosts, &original_hosts(&self.hosts), name)
    }
}

fn original_hosts(group: &[HostCases]) -> Vec<usize> {
    let fingerprints: Vec<_> = group.iter().map(|host| &host.fingerprints).collect();
    originals(&fingerprints, u64::cmp)
}

/// A testcase counts once, however many of the hosts repeat it.
fn pooled_cases(group: &[HostCases], originals: &[usize], name: &str) -> Vec<Case> {
    let (mut cases, mut seen) = (Vec::new(), HashSet::new());
    for (host, original) in group.iter().zip(originals) {
        let own = host
            .by_advisor
            .iter()
            .filter(|(spec, _)| spec.as_str() == name);
        cases.extend(
            own.flat_map(|(_, cases)| cases)
                .filter(|case| seen.insert((original, case.position))),
        );
    }
    cases
}

fn score_group(group: &[HostCases], grouping: Grouping) -> Result<Vec<IntervalScore>> {
    let label =
        |text: fn(&HostCases) -> String, many: &str| match &distinct(group.iter().map(text))[..] {
            [only] => only.clone(),
            all => format!("{} {many}", all.len()),
        };
    let run = label(|host| host.run.name(), "runs");
    let host = label(
        |host| host.run.manifest.hosts[host.host].name.clone(),
        "hosts",
    );
    let conditions = distinct(
        group
            .iter()
            .map(|host| host.run.manifest.experiment.conditions()),
    )
    .join("; ");
    let originals = original_hosts(group);

    let mut recordings = Vec::new();
    for (place, host) in group.iter().enumerate() {
        if grouping.fit_discount && originals[place] == place {
            recordings.push((
                LoadHistory::of(host.run)?.swap_remove(host.host),
                tasks_by_host(host.run)?.swap_remove(host.host),
            ));
        }
    }
    let of_advisor = |spec: &&Spec| {
        let discount_s = grouping
            .fit_discount
            .then(|| replay::fit_discount(&recordings, spec))
            .transpose()?;
        let cases = pooled_cases(group, &originals, spec.as_str());
        let score = |(nominal_s, cases): (Option<f64>, Vec<&Case>)| IntervalScore {
            run: run.clone(),
            host: host.clone(),
            advisor: spec.to_string(),
            nominal_s,
            metrics: metrics::score(&cases.iter().map(|case| case.outcome).collect::<Vec<_>>()),
            stolen_share: cases
                .iter()
                .map(|case| case.stolen)
                .fold(StolenTime::default(), StolenTime::merge)
                .share(),
            discount_s,
            conditions: conditions.clone(),
        };
        let bins = binned(&cases, grouping.nominal_bin_s, |case| {
            (case.nominal_s, case.nominal_range)
        });
        Ok(bins.into_iter().map(score).collect::<Vec<_>>())
    };
    let specs = distinct(
        group
            .iter()
            .flat_map(|host| &host.by_advisor)
            .map(|(spec, _)| spec),
    );
    Ok(specs
        .par_iter()
        .map(of_advisor)
        .collect::<Result<Vec<_>>>()?
        .concat())
}
