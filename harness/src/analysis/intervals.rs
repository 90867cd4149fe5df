//! Advisors' intervals beside the testcases, as recorded or replayed.
//!
//! Answering a [`Query`] is the costly step, and happens once. The [`Outcomes`] can then be scored
//! in any number of ways.

use super::External;
use super::bins::DrawnRange;
use super::pooling;
use super::replay::{LoadHistory, Method};
use crate::distinct::{distinct, originals_by_key};
use crate::progress::{Progress, TimeEstimate};
use crate::source::{self, Source};
use crate::store::{Run, StolenTime, TaskRow};
use anyhow::{Context, Result};
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::advisor::metrics::{MARGIN, Outcome};
use loadlab_forecast::verdict::Trial;
use rayon::prelude::*;
use std::collections::{BTreeMap, HashMap, HashSet};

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

/// One advisor's interval for one testcase, and what became of it.
#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub nominal_s: f64,
    pub outcome: Outcome,
    /// Among the tasks of its host.
    pub(super) position: usize,
    /// When the task started.
    t_s: f64,
    pub(super) nominal_range: DrawnRange,
    pub(super) stolen: StolenTime,
}

/// The cases of one host of one run.
pub(super) struct HostCases<'a> {
    pub(super) run: &'a Run,
    /// Among the run's hosts.
    pub(super) host: usize,
    /// Those of the run.
    pub(super) conditions: String,
    source: Source,
    /// The same for all hosts that played one trace.
    pub(super) trace: usize,
    /// Of each of its tasks, to know a host that repeats another.
    fingerprints: Vec<u64>,
    pub(super) by_advisor: Vec<(Spec, Vec<Case>)>,
    /// On every testcase, or empty if there is no baseline.
    pub(super) baseline: Vec<Case>,
}

/// The answer to a [`Query`].
pub struct Outcomes<'a> {
    pub(super) hosts: Vec<HostCases<'a>>,
    pub(super) query: Query,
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
        let mut hosts: Vec<_> = by_run.into_iter().flatten().collect();
        let sources: Vec<_> = hosts.iter().map(|host| host.source.clone()).collect();
        for (host, trace) in hosts.iter_mut().zip(source::source_numbers(&sources)) {
            host.trace = trace;
        }
        Ok(Outcomes {
            originals: original_hosts(&hosts),
            query: self.clone(),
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
        let sources = Source::of_hosts(&run.manifest);
        let conditions = run.manifest.experiment.conditions();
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
                        let built = match self.advisors[..] {
                            [] => run.manifest.advisor_as_begun(spec),
                            _ => spec.clone(),
                        };
                        histories[host].replay(&tasks, Method::BuiltIn(&built), confidence, || {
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
                conditions: conditions.clone(),
                source: sources[host].clone(),
                trace: 0,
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

    /// The run, and the host if it has several.
    pub(super) fn name(&self) -> String {
        match &self.run.manifest.hosts[..] {
            [_] => self.run.name(),
            hosts => format!("{}#{}", self.run.name(), hosts[self.host].name),
        }
    }

    /// Where `case` lies on the timeline of the trace.
    pub(super) fn place(&self, case: &Case) -> f64 {
        self.source.place(case.t_s)
    }

    /// The trial by interval score of `contenders`, which each have a case for the same testcases.
    pub(super) fn trial(&self, contenders: &[Vec<&Case>]) -> Trial {
        let losses = |cases: &Vec<&Case>| {
            cases
                .iter()
                .map(|case| case.outcome.interval_score_s())
                .collect()
        };
        let cases = &contenders[0];
        let places = cases.iter().map(|case| self.place(case)).collect();
        // Under a constant load a score is only rounding, and its ratio could be anything.
        let total_s: f64 = cases.iter().map(|case| case.outcome.actual_s).sum();
        let resolution_s = MARGIN * total_s / cases.len() as f64;
        Trial::of_losses(
            self.trace,
            contenders.iter().map(losses).collect(),
            places,
            resolution_s,
        )
    }
}

pub(super) fn tasks_by_host(run: &Run) -> Result<Vec<Vec<TaskRow>>> {
    let mut hosts = vec![Vec::new(); run.manifest.hosts.len()];
    run.scan_tasks(|task| {
        run.host_position(&task.host)
            .map(|host| hosts[host].push(task))
    })?;
    Ok(hosts)
}

impl Outcomes<'_> {
    /// For each host of each run, a number that it shares with those that played its trace.
    pub fn trace_numbers(&self) -> impl Iterator<Item = usize> {
        self.hosts.iter().map(|host| host.trace)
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

    /// The run and the name of each host that counts for the advisor `name`, and is no mere repeat.
    pub fn counted_hosts(&self, name: &str) -> HashSet<(String, String)> {
        let names = |host: &HostCases| {
            let record = &host.run.manifest.hosts[host.host];
            (host.run.name(), record.name.clone())
        };
        self.hosts_of(name).into_iter().map(names).collect()
    }

    /// The pooled cases of the advisor that was typed as `name`.
    pub fn cases(&self, name: &str) -> Vec<Case> {
        pooled_cases(&self.hosts, &self.originals, name)
    }
}

pub(super) fn original_hosts(group: &[HostCases]) -> Vec<usize> {
    let fingerprints: Vec<_> = group.iter().map(|host| &host.fingerprints).collect();
    let sources: Vec<_> = group.iter().map(|host| host.source.clone()).collect();
    originals_by_key(&source::identities(&sources), &fingerprints, u64::cmp)
}

/// A testcase counts once, however many of the hosts repeat it.
pub(super) fn pooled_cases(group: &[HostCases], originals: &[usize], name: &str) -> Vec<Case> {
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
