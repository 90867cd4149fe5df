//! The advisors of one host, fed in step.
//!
//! When an advisor is first fitted, and in what order it hears of tasks and samples, changes its
//! answers. Runs and replays both go through [`AdvisorSet`], so they give the same numbers.

use anyhow::{Context, Result};
use loadlab_console::bad_input;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::{self, Advisor, Confidence, Interval, Load};
use loadlab_playback::curve::slowdown;

/// The load that one CPU would need to slow a task as `run_queue` does on `cpu_count` CPUs.
pub fn spread(run_queue: f64, cpu_count: usize) -> f64 {
    // On one CPU the formula would cost the last bit.
    match cpu_count {
        1 => run_queue,
        _ => slowdown(run_queue, cpu_count) - 1.0,
    }
}

/// What advisors hear of a task that has finished.
#[derive(Debug, Clone, Copy)]
pub struct PastTask {
    pub nominal_s: f64,
    /// From the end of the latest sample that they had seen to its start.
    pub since_sample_s: f64,
    pub cpu_s: f64,
    pub actual_s: f64,
}

/// Advisors that see the same samples and tasks.
pub struct AdvisorSet {
    advisors: Vec<Box<dyn Advisor>>,
    samples: u64,
    warmup_samples: u64,
    cpu_count: usize,
}

impl AdvisorSet {
    /// Fresh advisors, which are fitted when `warmup_s` of samples have come. They spread a load
    /// average over `cpu_count` CPUs.
    pub fn new(specs: &[Spec], warmup_s: f64, cpu_count: usize) -> Result<AdvisorSet> {
        let advisors = specs
            .iter()
            .map(advisor::build)
            .collect::<Result<_, _>>()
            .map_err(bad_input)?;
        Ok(AdvisorSet {
            advisors,
            samples: 0,
            warmup_samples: (warmup_s as u64).max(1),
            cpu_count,
        })
    }

    /// The samples seen.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// Whether the warm-up is over.
    pub fn is_warm(&self) -> bool {
        self.samples >= self.warmup_samples
    }

    pub fn observe(&mut self, mut load: Load) {
        load.load_average = spread(load.load_average, self.cpu_count);
        self.samples += 1;
        for advisor in &mut self.advisors {
            advisor.observe(load);
            if self.samples == self.warmup_samples {
                advisor.refit();
            }
        }
    }

    /// See [`Advisor::observe_gap`].
    pub fn observe_gap(&mut self, gap_s: f64) {
        for advisor in &mut self.advisors {
            advisor.observe_gap(gap_s);
        }
    }

    /// Tells that a job of `program` is about to start, `since_sample_s` after the latest sample.
    /// Only a replay may: a run does not know that time until it has asked.
    pub fn expect_job(&mut self, program: usize, since_sample_s: f64) {
        for advisor in &mut self.advisors {
            advisor.select_program(program);
            advisor.observe_clock(since_sample_s);
        }
    }

    /// Tells of a task. Call it before passing on the samples that were taken while it ran.
    pub fn learn(&mut self, task: PastTask) {
        for advisor in &mut self.advisors {
            advisor.task_started(task.nominal_s);
            advisor.task_measured(task.since_sample_s, task.cpu_s);
            advisor.task_finished(task.actual_s);
        }
    }

    /// Asks the advisor at `position` for the chance of ending by `deadline_s`.
    pub fn chance_within(&self, position: usize, nominal_s: f64, deadline_s: f64) -> Option<f64> {
        self.advisors[position].chance_within(nominal_s, deadline_s)
    }

    /// Asks the advisor at `position`.
    pub fn advise(
        &self,
        position: usize,
        nominal_s: f64,
        confidence: Confidence,
    ) -> Result<Interval> {
        self.advisors[position]
            .advise(nominal_s, confidence)
            .context("there is no load sample to advise from")
    }
}
