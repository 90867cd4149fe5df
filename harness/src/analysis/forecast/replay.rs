//! Asks any advisor about recorded testcases, from only what was known when each was decided on.

use super::program_advisor::ProgramAdvisor;
use crate::advisor_set::{AdvisorSet, PastTask, spread};
use crate::analysis::method::Method;
use crate::store::{Run, TaskRow};
use anyhow::{Result, bail};
use loadlab_console::bad_input;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::metrics::Outcome;
use loadlab_forecast::advisor::{self, Confidence, Interval, Load, NoDiscount};
use rayon::prelude::*;
use std::collections::HashMap;

/// A method that is being replayed.
pub enum Replayed {
    BuiltIn(AdvisorSet),
    /// With the CPUs over which a load average is spread.
    Program(Box<ProgramAdvisor>, usize),
}

impl Replayed {
    fn start(method: &Method, warmup_s: f64, cpu_count: usize) -> Result<Replayed> {
        Ok(match method {
            Method::Advisor { spec, .. } => Replayed::BuiltIn(AdvisorSet::new(
                std::slice::from_ref(spec),
                warmup_s,
                cpu_count,
            )?),
            Method::Program(program) => {
                Replayed::Program(Box::new(ProgramAdvisor::start(program)?), cpu_count)
            }
            other => bail!("`{}` cannot predict a task from the load", other.name()),
        })
    }

    fn observe(&mut self, t_s: f64, load: Load) {
        match self {
            Replayed::BuiltIn(advisors) => advisors.observe(load),
            Replayed::Program(advisor, cpu_count) => {
                let load_average = spread(load.load_average, *cpu_count);
                advisor.observe(
                    t_s,
                    Load {
                        load_average,
                        ..load
                    },
                );
            }
        }
    }

    pub fn advise(&mut self, nominal_s: f64, confidence: Confidence) -> Result<Interval> {
        match self {
            Replayed::BuiltIn(advisors) => advisors.advise(0, nominal_s, confidence),
            Replayed::Program(advisor, _) => advisor.advise(nominal_s, confidence),
        }
    }

    /// See [`AdvisorSet::expect_job`].
    pub fn expect_job(&mut self, program: usize, since_sample_s: f64) {
        if let Replayed::BuiltIn(advisors) = self {
            advisors.expect_job(program, since_sample_s);
        }
    }

    pub fn learn(&mut self, task: PastTask) {
        match self {
            Replayed::BuiltIn(advisors) => advisors.learn(task),
            Replayed::Program(advisor, _) => advisor.learn(task.nominal_s, task.actual_s),
        }
    }

    fn finish(self) -> Result<()> {
        match self {
            Replayed::BuiltIn(_) => Ok(()),
            Replayed::Program(advisor, _) => advisor.finish(),
        }
    }
}

/// The load that one host saw, by segment.
#[derive(Debug, Default)]
pub struct LoadHistory {
    run: String,
    warmup_s: f64,
    /// Over which advisors spread a load average.
    cpu_count: usize,
    /// Whether samples may be missing, so that a task's count of them would reach into its future.
    is_damaged: bool,
    /// Each sample with its end.
    segments: HashMap<u64, Vec<(f64, Load)>>,
}

impl LoadHistory {
    /// One for each host of `run`.
    pub fn of(run: &Run) -> Result<Vec<LoadHistory>> {
        let is_damaged = !run.damaged_lines()?.is_empty();
        let empty = |host| LoadHistory {
            cpu_count: run.manifest.advised_cpu_count(host),
            is_damaged,
            run: run.name(),
            warmup_s: run.manifest.experiment.task_pattern().warmup_s,
            ..LoadHistory::default()
        };
        let mut histories: Vec<_> = run.manifest.hosts.iter().map(empty).collect();
        run.scan_load(|row| {
            histories[run.host_position(&row.host)?]
                .segments
                .entry(row.segment)
                .or_default()
                .push((row.t_s, row.load()));
            Ok(())
        })?;
        Ok(histories)
    }

    /// The samples of a `segment`, each with its end.
    pub fn samples(&self, segment: u64) -> &[(f64, Load)] {
        self.segments.get(&segment).map_or(&[], Vec::as_slice)
    }

    /// `task` as advisors hear of it, who have `seen` so many samples and take it for `nominal_s`.
    pub fn past_task(&self, task: &TaskRow, seen: usize, nominal_s: f64) -> PastTask {
        PastTask {
            nominal_s,
            since_sample_s: self.since_sample_s(task, seen),
            cpu_s: task.cpu_s,
            actual_s: task.actual_s,
        }
    }

    /// The time from the end of the last of the samples `seen` to the start of `task`.
    pub fn since_sample_s(&self, task: &TaskRow, seen: usize) -> f64 {
        let latest = self.samples(task.segment)[..seen].last();
        latest.map_or(0.0, |(end_s, _)| task.t_s - end_s)
    }

    /// What `method` would have said of each of the host's `tasks`.
    pub fn replay(
        &self,
        tasks: &[TaskRow],
        method: &Method,
        confidence: Confidence,
        after_each: impl Fn(),
    ) -> Result<Vec<Outcome>> {
        let mut outcomes = Vec::with_capacity(tasks.len());
        self.walk(tasks, method, |advisor, task, seen| {
            let nominal_s = task.nominal_s.ok_or_else(|| self.mismatch(task))?;
            outcomes.push(Outcome {
                interval: advisor.advise(nominal_s, confidence)?,
                confidence,
                actual_s: task.actual_s,
            });
            advisor.learn(self.past_task(task, seen, nominal_s));
            after_each();
            Ok(())
        })?;
        Ok(outcomes)
    }

    /// Brings `method` to the moment at which each of the host's `tasks` was decided on, and gives
    /// `visit` both, with the number of samples known by then. It starts afresh with each segment.
    pub fn walk(
        &self,
        tasks: &[TaskRow],
        method: &Method,
        mut visit: impl FnMut(&mut Replayed, &TaskRow, usize) -> Result<()>,
    ) -> Result<()> {
        for segment in tasks.chunk_by(|a, b| a.segment == b.segment) {
            let samples = self.samples(segment[0].segment);
            let (mut advisor, mut told) =
                (Replayed::start(method, self.warmup_s, self.cpu_count)?, 0);
            for task in segment {
                let mut seen = task.samples_seen as usize;
                if self.is_damaged {
                    seen = seen.min(samples.partition_point(|(end_s, _)| *end_s <= task.t_s));
                }
                let unseen = samples.get(told..seen).ok_or_else(|| self.mismatch(task))?;
                unseen
                    .iter()
                    .for_each(|&(t_s, load)| advisor.observe(t_s, load));
                told = seen;
                visit(&mut advisor, task, seen)?;
            }
            advisor.finish()?;
        }
        Ok(())
    }

    fn mismatch(&self, task: &TaskRow) -> anyhow::Error {
        bad_input(format!(
            "{}: task {} does not match the recorded load; restore the run's files",
            self.run, task.index
        ))
    }
}

/// The load and the tasks of one host.
pub type Recording = (LoadHistory, Vec<TaskRow>);

/// The discount at which the mean of (expected − actual)/expected over all of `hosts` is zero, or
/// why there is none. `None` if the advisor takes no discount.
pub fn fit_discount(hosts: &[&Recording], spec: &Spec) -> Result<Option<Result<f64, NoDiscount>>> {
    if advisor::with_discount(spec, 0.0).is_none() {
        return Ok(None);
    }
    let mut failure = None;
    let discount_s = advisor::find_discount(|discount_s| {
        let discounted = advisor::with_discount(spec, discount_s).unwrap_or_else(|| spec.clone());
        let discounted = Method::advisor(discounted);
        let replays = hosts.par_iter().map(|(history, tasks)| {
            history.replay(tasks, &discounted, Confidence::default(), || {})
        });
        let outcomes = replays
            .collect::<Result<Vec<_>>>()
            .map_err(|error| failure = Some(error))
            .unwrap_or_default()
            .concat();
        let errors = outcomes
            .iter()
            .map(|outcome| 1.0 - outcome.actual_s / outcome.interval.expected_s);
        errors.sum::<f64>() / outcomes.len() as f64
    });
    failure.map_or(Ok(Some(discount_s)), Err)
}
