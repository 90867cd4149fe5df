//! Coverage and span of advisors, as recorded or replayed.

use super::bins::binned;
use super::replay::{self, LoadHistory};
use crate::distinct::distinct;
use crate::store::StolenTime;
use crate::store::{Run, TaskRow};
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::advisor::metrics::{self, Metrics, Outcome};
use rayon::prelude::*;
use serde::Serialize;

/// The width of a bin of nominal time in the paper's figures.
pub const NOMINAL_BIN_S: f64 = 2.0;

/// What to score.
#[derive(Debug, Clone, Default)]
pub struct Query {
    /// Advisors to replay on every testcase. With none, each testcase has the one that was drawn.
    pub advisors: Vec<Spec>,
    /// Another confidence than the run's.
    pub confidence: Option<Confidence>,
    /// Splits each record by nominal time, in bins of this width.
    pub nominal_bin_s: Option<f64>,
    pub fit_discount: bool,
    /// One record for each advisor over all runs and hosts.
    pub pool: bool,
}

/// One advisor on one host.
#[derive(Debug, Clone, Serialize)]
pub struct IntervalScore {
    pub run: String,
    pub host: String,
    pub advisor: String,
    /// The centre of the bin.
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

/// What one host of one run recorded.
struct Recording<'a> {
    run: &'a Run,
    host: &'a str,
    tasks: Vec<TaskRow>,
    /// Empty unless something is replayed.
    history: LoadHistory,
}

impl Query {
    /// Scores `runs`.
    pub fn score(&self, runs: &[Run]) -> Result<Vec<IntervalScore>> {
        let confidence = |run: &Run| {
            self.confidence
                .unwrap_or(run.manifest.experiment.confidence())
        };
        if self.pool
            && runs
                .iter()
                .any(|run| confidence(run) != confidence(&runs[0]))
        {
            return Err(bad_input(
                "the runs differ in confidence, so they cannot be pooled as they are; add \
                 --confidence",
            ));
        }
        let per_run = runs.par_iter().map(|run| self.recordings(run));
        let scores: Vec<_> = if self.pool {
            let recordings: Vec<_> = per_run.collect::<Result<_>>()?;
            vec![self.score_group(&recordings.into_iter().flatten().collect::<Vec<_>>())?]
        } else {
            let per_host = |hosts: Result<Vec<_>>| {
                hosts?
                    .chunks(1)
                    .map(|host| self.score_group(host))
                    .collect::<Result<Vec<_>>>()
            };
            per_run.map(per_host).collect::<Result<Vec<_>>>()?.concat()
        };
        Ok(scores.concat())
    }

    /// The nominal time and outcome of each testcase of `run` on which `spec` is judged.
    pub fn outcomes(&self, run: &Run, spec: &Spec) -> Result<Vec<(f64, Outcome)>> {
        let mut outcomes = Vec::new();
        for host in self.recordings(run)? {
            outcomes.extend(
                self.cases(&host, spec)?
                    .into_iter()
                    .filter_map(|(task, outcome)| Some((task.nominal_s?, outcome))),
            );
        }
        Ok(outcomes)
    }

    fn recordings<'a>(&self, run: &'a Run) -> Result<Vec<Recording<'a>>> {
        let replays = !self.advisors.is_empty() || self.confidence.is_some() || self.fit_discount;
        let mut histories = if replays {
            LoadHistory::of(run)?
        } else {
            Vec::new()
        }
        .into_iter();
        let recording = |host: &'a crate::store::HostRecord| Recording {
            run,
            host: &host.name,
            tasks: Vec::new(),
            history: histories.next().unwrap_or_default(),
        };
        let mut recordings: Vec<_> = run.manifest.hosts.iter().map(recording).collect();
        run.scan_tasks(|task| {
            run.host_position(&task.host)
                .map(|host| recordings[host].tasks.push(task))
        })?;
        Ok(recordings)
    }

    fn score_group(&self, group: &[Recording]) -> Result<Vec<IntervalScore>> {
        let drawn = group
            .iter()
            .flat_map(|host| host.run.manifest.experiment.advisors());
        let specs = if self.advisors.is_empty() {
            distinct(drawn)
        } else {
            distinct(self.advisors.iter().cloned())
        };
        let scores: Vec<_> = specs
            .par_iter()
            .map(|spec| self.score_advisor(group, spec))
            .collect::<Result<_>>()?;
        Ok(scores.concat())
    }

    fn score_advisor(&self, group: &[Recording], spec: &Spec) -> Result<Vec<IntervalScore>> {
        let cases: Vec<_> = group
            .par_iter()
            .map(|host| self.cases(host, spec))
            .collect::<Result<_>>()?;
        let hosts: Vec<_> = group
            .iter()
            .map(|host| (&host.history, &host.tasks[..]))
            .collect();
        let discount_s = self
            .fit_discount
            .then(|| replay::fit_discount(&hosts, spec))
            .transpose()?;
        let label = |text: fn(&Recording) -> String, many: &str| match &distinct(
            group.iter().map(text),
        )[..]
        {
            [only] => only.clone(),
            all => format!("{} {many}", all.len()),
        };
        let score = |(nominal_s, cases): (Option<f64>, Vec<&(&TaskRow, Outcome)>)| IntervalScore {
            run: label(|host| host.run.name(), "runs"),
            host: label(|host| host.host.to_owned(), "hosts"),
            advisor: spec.to_string(),
            metrics: metrics::score(
                &cases
                    .iter()
                    .map(|(_, outcome)| *outcome)
                    .collect::<Vec<_>>(),
            ),
            stolen_share: StolenTime::share_of(cases.iter().map(|(task, _)| *task)),
            nominal_s,
            discount_s,
            conditions: distinct(
                group
                    .iter()
                    .map(|host| host.run.manifest.experiment.conditions()),
            )
            .join("; "),
        };
        Ok(binned(&cases.concat(), self.nominal_bin_s, |(task, _)| {
            task.nominal_s.unwrap_or(0.0)
        })
        .into_iter()
        .map(score)
        .collect())
    }

    /// The testcases on which `spec` is judged, with its intervals.
    fn cases<'a>(&self, host: &'a Recording, spec: &Spec) -> Result<Vec<(&'a TaskRow, Outcome)>> {
        let counts = |task: &TaskRow| {
            !self.advisors.is_empty()
                || task
                    .advice
                    .as_ref()
                    .is_some_and(|advice| advice.advisor == spec.as_str())
        };
        if self.advisors.is_empty() && self.confidence.is_none() {
            return Ok(host
                .tasks
                .iter()
                .filter(|task| counts(task))
                .filter_map(|task| Some((task, task.outcome()?)))
                .collect());
        }
        let recorded = host.run.manifest.experiment.confidence();
        let outcomes =
            host.history
                .replay(&host.tasks, spec, self.confidence.unwrap_or(recorded))?;
        Ok(host
            .tasks
            .iter()
            .zip(outcomes)
            .filter(|(task, _)| counts(task))
            .collect())
    }
}
