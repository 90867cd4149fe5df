//! Coverage and span of advisors, as recorded or replayed.
//!
//! A [`Query`] first puts each advisor's intervals beside the testcases, which is the costly step
//! and happens once. The [`Outcomes`] can then be scored in any number of ways.

use super::External;
use super::bins::{DrawnRange, binned};
use super::pooling;
use super::replay::{self, LoadHistory, Method};
use crate::distinct::{distinct, originals};
use crate::progress::{Progress, TimeEstimate};
use crate::store::{Run, StolenTime, TaskRow};
use anyhow::{Context, Result};
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::advisor::metrics::{self, Metrics, Outcome};
use loadlab_forecast::inference;
use rayon::prelude::*;
use serde::Serialize;
use std::collections::{BTreeMap, HashMap, HashSet};

/// The width of a bin of nominal time in the paper's figures.
pub const NOMINAL_BIN_S: f64 = 2.0;

/// Whose intervals to score.
#[derive(Debug, Clone, Default)]
pub struct Query {
    /// Advisors to replay on every testcase. With none, each testcase has the one that was drawn.
    pub advisors: Vec<Spec>,
    /// Another confidence than the run's.
    pub confidence: Option<Confidence>,
    /// An advisor to replay on every testcase, for the others to be set against.
    pub baseline: Option<Spec>,
    /// The users' own programs, whose names are among `advisors`.
    pub externals: Vec<External>,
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
    pub(super) position: usize,
    /// When the task started.
    pub(super) t_s: f64,
    nominal_range: DrawnRange,
    pub(super) stolen: StolenTime,
}

/// The cases of one host of one run.
pub(super) struct HostCases<'a> {
    pub(super) run: &'a Run,
    /// Among the run's hosts.
    pub(super) host: usize,
    /// Of each of its tasks, to know a host that repeats another.
    fingerprints: Vec<u64>,
    by_advisor: Vec<(Spec, Vec<Case>)>,
    /// On every testcase, or empty if there is no baseline.
    pub(super) baseline: Vec<Case>,
}

/// The answer to a [`Query`].
pub struct Outcomes<'a> {
    hosts: Vec<HostCases<'a>>,
    /// For each host, the place of the one whose tasks it repeats, or else its own.
    originals: Vec<usize>,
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
        let replays = |run: &Run| Ok(run.task_count()? * self.replayed(run).len() as u64);
        let steps = runs.iter().map(replays).sum::<Result<u64>>()?;
        let progress = Progress::new(steps, "replayed testcases", TimeEstimate::default());
        let by_run = runs
            .par_iter()
            .with_max_len(1)
            .map(|run| self.of_run(run, &progress))
            .collect::<Result<Vec<_>>>()?;
        let hosts: Vec<_> = by_run.into_iter().flatten().collect();
        Ok(Outcomes {
            originals: original_hosts(&hosts),
            hosts,
        })
    }

    /// The advisors that are judged on `run`.
    fn judged(&self, run: &Run) -> Vec<Spec> {
        match &self.advisors[..] {
            [] => run.manifest.experiment.advisors(),
            named => distinct(named.iter().cloned()),
        }
    }

    /// The advisors that are replayed on `run`, each once.
    fn replayed(&self, run: &Run) -> Vec<Spec> {
        let judged = if self.is_as_recorded() {
            Vec::new()
        } else {
            self.judged(run)
        };
        distinct(judged.into_iter().chain(self.baseline.clone()))
    }

    fn of_run<'a>(&self, run: &'a Run, progress: &Progress) -> Result<Vec<HostCases<'a>>> {
        let replayed = self.replayed(run);
        let histories = if replayed.is_empty() {
            Vec::new()
        } else {
            LoadHistory::of(run)?
        };
        let confidence = self
            .confidence
            .unwrap_or(run.manifest.experiment.confidence());
        let of_host = |(host, tasks): (usize, Vec<TaskRow>)| {
            let replay = |spec: &Spec| {
                let outcomes = match self
                    .externals
                    .iter()
                    .find(|external| external.name == spec.as_str())
                {
                    Some(external) => histories[host]
                        .replay(&tasks, Method::External(external), confidence, || {
                            progress.advance(1)
                        })
                        .with_context(|| format!("advisor `{spec}` on {}", run.name())),
                    None => {
                        histories[host].replay(&tasks, Method::BuiltIn(spec), confidence, || {
                            progress.advance(1)
                        })
                    }
                }?;
                Ok((
                    spec.clone(),
                    cases(run, &tasks, outcomes.into_iter().map(Some)),
                ))
            };
            let replays: HashMap<_, _> = replayed
                .par_iter()
                .with_max_len(1)
                .map(replay)
                .collect::<Result<_>>()?;
            let of_advisor = |spec: Spec| {
                let mut own = if self.is_as_recorded() {
                    cases(run, &tasks, tasks.iter().map(TaskRow::outcome))
                } else {
                    replays[&spec].clone()
                };
                let was_drawn = |case: &Case| {
                    tasks[case.position]
                        .advice
                        .as_ref()
                        .is_some_and(|advice| advice.advisor == spec.as_str())
                };
                own.retain(|case| !self.advisors.is_empty() || was_drawn(case));
                (spec, own)
            };
            Ok(HostCases {
                run,
                host,
                fingerprints: tasks.iter().map(TaskRow::fingerprint).collect(),
                by_advisor: self.judged(run).into_iter().map(of_advisor).collect(),
                baseline: self
                    .baseline
                    .as_ref()
                    .map(|spec| replays[spec].clone())
                    .unwrap_or_default(),
            })
        };
        tasks_by_host(run)?
            .into_par_iter()
            .enumerate()
            .map(of_host)
            .collect()
    }

    fn is_as_recorded(&self) -> bool {
        self.advisors.is_empty() && self.confidence.is_none()
    }
}

/// A case for each of `tasks` that has an outcome.
fn cases(
    run: &Run,
    tasks: &[TaskRow],
    outcomes: impl Iterator<Item = Option<Outcome>>,
) -> Vec<Case> {
    let nominal = run.manifest.experiment.task_pattern().nominal;
    let case = |(position, (task, outcome)): (usize, (&TaskRow, Option<Outcome>))| {
        Some(Case {
            nominal_s: task.nominal_s?,
            outcome: outcome?,
            position,
            t_s: task.t_s,
            nominal_range: (nominal.0, nominal.1),
            stolen: StolenTime::of_time(task.cpu_s, task.stolen_s),
        })
    };
    tasks
        .iter()
        .zip(outcomes)
        .enumerate()
        .filter_map(case)
        .collect()
}

impl HostCases<'_> {
    /// The cases of the advisor that was typed as `name`.
    pub(super) fn cases(&self, name: &str) -> &[Case] {
        let own = self
            .by_advisor
            .iter()
            .find(|(spec, _)| spec.as_str() == name);
        own.map_or(&[], |(_, cases)| cases)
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

    /// The advisors, in order of first appearance.
    pub(super) fn advisors(&self) -> Vec<String> {
        distinct(
            self.hosts
                .iter()
                .flat_map(|host| &host.by_advisor)
                .map(|(spec, _)| spec.to_string()),
        )
    }

    /// The hosts on which the advisor `name` has testcases. Of hosts that repeat each other, it is
    /// the one with most.
    pub(super) fn hosts_of(&self, name: &str) -> Vec<&HostCases<'_>> {
        let mut fullest = BTreeMap::new();
        for (host, &original) in self.hosts.iter().zip(&self.originals) {
            let kept = fullest.entry(original).or_insert(host);
            if host.cases(name).len() > kept.cases(name).len() {
                *kept = host;
            }
        }
        fullest
            .into_values()
            .filter(|host| !host.cases(name).is_empty())
            .collect()
    }

    /// Whether the interval score of `other` is significantly apart from that of the `best` of
    /// `count` advisors. Both were replayed on every testcase.
    pub fn differs_from_best(&self, other: &str, best: &str, count: usize) -> bool {
        let mut pairs: Vec<_> = self
            .cases(other)
            .into_iter()
            .zip(self.cases(best))
            .collect();
        // Runs on one trace meet the same bursts, so their testcases become neighbours.
        pairs.sort_by(|a, b| a.0.t_s.total_cmp(&b.0.t_s));
        let differences: Vec<_> = pairs
            .iter()
            .map(|(a, b)| a.outcome.interval_score_s() - b.outcome.interval_score_s())
            .collect();
        inference::series_p_value(&differences, 1)
            .is_some_and(|p_value| inference::differs_from_best(p_value, count))
    }

    /// The pooled cases of the advisor that was typed as `name`.
    pub fn cases(&self, name: &str) -> Vec<Case> {
        pooled_cases(&self.hosts, &self.originals, name)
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
        cases.extend(
            host.cases(name)
                .iter()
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
