//! Advisors' intervals beside the testcases, as recorded or replayed.
//!
//! A [`Replay`] is the costly step, and happens once. The [`Testcases`] can then be scored in any
//! number of ways.

use super::replay::LoadHistory;
use crate::analysis::method::{Method, Methods};
use crate::distinct::{distinct, originals_by_key};
use crate::input::Origin;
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
pub struct Replay {
    /// Each is replayed on every testcase. With none entered, each testcase has the advisor that was
    /// drawn for it.
    pub methods: Methods,
    /// Another confidence than the run's.
    pub confidence: Option<Confidence>,
}

/// One advisor's interval for one testcase, and what became of it.
#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub nominal_s: f64,
    pub outcome: Outcome,
    /// The task's place among the tasks of its host.
    pub position: usize,
    /// The task's index, as it was recorded.
    pub index: u64,
    /// When the task started.
    t_s: f64,
    /// The bounds between which `nominal_s` was drawn.
    pub nominal_range: (f64, f64),
    pub stolen: StolenTime,
}

/// The cases of one host of one run.
pub struct HostCases<'a> {
    pub run: &'a Run,
    /// The host's place among the run's hosts.
    pub host: usize,
    /// The run's conditions and factors.
    pub origin: Origin,
    source: Source,
    /// A number that is the same for all hosts that played one trace.
    pub trace: usize,
    /// A hash of each of its tasks, to know a host that repeats another.
    fingerprints: Vec<u64>,
    pub by_method: Vec<(Method, Vec<Case>)>,
    /// On every testcase, or empty if there is no baseline.
    pub baseline: Vec<Case>,
}

/// What a [`Replay`] finds.
pub struct Testcases<'a> {
    pub hosts: Vec<HostCases<'a>>,
    pub replay: Replay,
    /// For each host, the place of the one whose tasks it repeats, or else its own.
    originals: Vec<usize>,
}

impl Replay {
    /// Whether each advisor has only the testcases for which it was drawn.
    pub fn is_as_drawn(&self) -> bool {
        self.methods.entered.is_empty()
    }

    /// The specs of the built-in advisors that are entered.
    pub fn entered_specs(&self) -> Vec<Spec> {
        let specs = self.methods.entered.iter().filter_map(Method::advisor_spec);
        specs.cloned().collect()
    }

    /// This replay on every testcase: if no method is entered, those that `runs` drew are.
    pub fn on_all(&self, runs: &[Run]) -> Replay {
        let mut replay = self.clone();
        if self.is_as_drawn() {
            let drawn = distinct(
                runs.iter()
                    .flat_map(|run| run.manifest.experiment.advisors()),
            );
            replay.methods.entered = drawn.into_iter().map(Method::advisor).collect();
        }
        replay
    }

    /// Replays what it must, in parallel over runs, hosts and methods.
    pub fn run<'a>(&self, runs: &'a [Run]) -> Result<Testcases<'a>> {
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
        Ok(Testcases {
            originals: original_hosts(&hosts),
            replay: self.clone(),
            hosts,
        })
    }

    /// The methods that are judged on `run`.
    fn judged(&self, run: &Run) -> Vec<Method> {
        if !self.is_as_drawn() {
            return self.methods.entered.clone();
        }
        let drawn = run.manifest.experiment.advisors().into_iter();
        drawn.map(Method::advisor).collect()
    }

    fn is_as_recorded(&self) -> bool {
        self.is_as_drawn() && self.confidence.is_none()
    }

    /// The methods that are replayed on `run`, each once.
    fn replayed(&self, run: &Run) -> Vec<Method> {
        let mut methods = self.methods.clone();
        if !self.is_as_recorded() {
            methods.entered = self.judged(run);
        }
        // A plain name may have moved on to a later version since the run began.
        let as_begun = |method: &Method| match method {
            Method::Advisor { name, spec } if self.is_as_drawn() => Method::Advisor {
                name: name.clone(),
                spec: run.manifest.advisor_as_begun(spec),
            },
            other => other.clone(),
        };
        methods.all().map(as_begun).collect()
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
        let of_host = |(host, tasks): (usize, Vec<TaskRow>)| {
            let replay = |method: &Method| {
                let (name, after_each) = (method.name(), || progress.advance(1));
                let outcomes = histories[host].replay(&tasks, method, confidence, after_each);
                let outcomes = match method {
                    Method::Program(_) => {
                        outcomes.with_context(|| format!("advisor `{name}` on {}", run.name()))?
                    }
                    _ => outcomes?,
                };
                let outcomes = outcomes.into_iter().map(Some);
                Ok((name.to_owned(), cases(run, &tasks, outcomes)))
            };
            let replays = replayed.par_iter().with_max_len(1).map(replay);
            let replays: HashMap<_, _> = replays.collect::<Result<_>>()?;
            let of_method = |method: Method| {
                let mut own = if self.is_as_recorded() {
                    cases(run, &tasks, tasks.iter().map(TaskRow::outcome))
                } else {
                    replays[method.name()].clone()
                };
                let was_drawn = |case: &Case| {
                    let advice = tasks[case.position].advice.as_ref();
                    advice.is_some_and(|advice| advice.advisor == method.name())
                };
                own.retain(|case| !self.is_as_drawn() || was_drawn(case));
                (method, own)
            };
            let baseline = self.methods.baseline.as_ref();
            Ok(HostCases {
                run,
                host,
                origin: Origin::of_run(run),
                source: sources[host].clone(),
                trace: 0,
                fingerprints: tasks.iter().map(TaskRow::fingerprint).collect(),
                by_method: self.judged(run).into_iter().map(of_method).collect(),
                baseline: baseline.map_or(Vec::new(), |method| replays[method.name()].clone()),
            })
        };
        let hosts = run.tasks_by_host()?.into_par_iter();
        hosts.enumerate().map(of_host).collect()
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
            index: task.index,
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
    pub fn cases(&self, name: &str) -> &[Case] {
        let own = self
            .by_method
            .iter()
            .find(|(method, _)| method.name() == name);
        own.map_or(&[], |(_, cases)| cases)
    }

    /// The run, and the host if it has several.
    pub fn name(&self) -> String {
        match &self.run.manifest.hosts[..] {
            [_] => self.run.name(),
            hosts => format!("{}#{}", self.run.name(), hosts[self.host].name),
        }
    }

    /// Where `case` lies on the timeline of the trace.
    pub fn place(&self, case: &Case) -> f64 {
        self.source.place(case.t_s)
    }

    /// The trial by interval score of `methods`, which each have a case for the same testcases.
    pub fn trial(&self, methods: &[Vec<&Case>]) -> Trial {
        let losses = |cases: &Vec<&Case>| {
            cases
                .iter()
                .map(|case| case.outcome.interval_score_s())
                .collect()
        };
        let cases = &methods[0];
        let places = cases.iter().map(|case| self.place(case)).collect();
        // Under a constant load a score is only rounding, and its ratio could be anything.
        let total_s: f64 = cases.iter().map(|case| case.outcome.actual_s).sum();
        let resolution_s = MARGIN * total_s / cases.len() as f64;
        Trial::of_losses(
            self.trace,
            methods.iter().map(losses).collect(),
            places,
            resolution_s,
        )
    }
}

impl Testcases<'_> {
    /// The methods that have been judged, in order of first appearance.
    pub fn methods(&self) -> Vec<Method> {
        methods_of(&self.hosts)
    }

    /// The hosts on which the advisor `name` has testcases. Of hosts that repeat each other, it is
    /// the one with most.
    pub fn hosts_of(&self, name: &str) -> Vec<&HostCases<'_>> {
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

/// The methods that have been judged on any of `hosts`, in order of first appearance.
pub fn methods_of(hosts: &[HostCases]) -> Vec<Method> {
    let (all, mut seen) = (
        hosts.iter().flat_map(|host| &host.by_method),
        HashSet::new(),
    );
    let methods = all.filter(|(method, _)| seen.insert(method.name()));
    methods.map(|(method, _)| method.clone()).collect()
}

/// For each of `group`, the place of the one whose tasks it repeats, or else its own.
pub fn original_hosts(group: &[HostCases]) -> Vec<usize> {
    let fingerprints: Vec<_> = group.iter().map(|host| &host.fingerprints).collect();
    let sources: Vec<_> = group.iter().map(|host| host.source.clone()).collect();
    originals_by_key(&source::identities(&sources), &fingerprints, u64::cmp)
}

/// A testcase counts once, however many of the hosts repeat it. They are in the order of their traces,
/// so that those which met the same burst stand together.
pub fn pooled_cases(group: &[HostCases], originals: &[usize], name: &str) -> Vec<Case> {
    let (mut cases, mut seen) = (Vec::new(), HashSet::new());
    for (host, original) in group.iter().zip(originals) {
        cases.extend(
            host.cases(name)
                .iter()
                .filter(|case| seen.insert((original, case.position)))
                .map(|case| (host.place(case), case)),
        );
    }
    cases.sort_by(|a, b| a.0.total_cmp(&b.0));
    cases.into_iter().map(|(_, case)| *case).collect()
}
