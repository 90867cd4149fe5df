//! Whether jobs are what advisors take them for: one thread that only computes, and so takes
//! (1 + load) times its CPU time.

use super::replay::LoadHistory;
use crate::experiment::Backend;
use crate::store::{Run, TaskRow};
use loadlab_console::duration::format_seconds;
use loadlab_forecast::Spec;
use loadlab_forecast::stats::quantile;

/// A shorter job may end within its first time slice, whatever the load.
const SLICE_S: f64 = 0.01;
/// The typical job may take this many times as long as the model says, or be as many times faster.
const TOLERANCE: f64 = 1.25;
/// More CPU time than this for each second of wall time takes several threads.
const ONE_THREAD: f64 = 1.1;

/// How a job departs from that model.
pub struct Misfit {
    cause: String,
    /// It can only be that the job sleeps or waits for I/O.
    is_sleep: bool,
}

impl Misfit {
    /// For the jobs of `series`, unless `advisor` allows for it.
    pub fn warning(&self, series: &str, advisor: &Spec) -> Option<String> {
        let is_learnt = self.is_sleep && advisor.name() == "hybrid";
        (!is_learnt).then(|| format!(
        "{series}: its jobs {}, so they do not take (1 + load) times their CPU time, as advisors \
         assume; rely on a predictor such as `auto`", self.cause
    ))
    }

    /// That of the typical one of a variant's `jobs`, if it has one.
    pub fn of(jobs: &[&TaskRow], history: &LoadHistory, run: &Run) -> Option<Misfit> {
        let experiment = &run.manifest.experiment;
        let median = |figure: &dyn Fn(&TaskRow) -> Option<f64>| {
            let figures = jobs.iter().filter_map(|job| figure(job));
            let mut figures: Vec<_> = figures.filter(|figure| !figure.is_nan()).collect();
            figures.sort_by(f64::total_cmp);
            quantile(&figures, 0.5)
        };
        if experiment.backend == Backend::Simulated {
            return None;
        }
        let explained_s = |job: &TaskRow| Some(job.cpu_s * (1.0 + load_met(job, history)?));
        let is_command = jobs.first()?.nominal_s.is_none();
        let explained =
            median(&|job| Some(explained_s(job)? / job.actual_s)).filter(|_| is_command);
        let cpu_s = median(&|job| Some(job.cpu_s / experiment.speed))?;
        let unexplained_s = median(&|job| Some(job.actual_s - explained_s(job)?));
        let needs_little = (cpu_s < SLICE_S).then(|| {
            let cpu = format_seconds(cpu_s);
            format!("need only {cpu} of CPU time, less than a time slice")
        });
        let mut is_sleep = false;
        let cause = if explained.is_some_and(|share| share * TOLERANCE < 1.0)
            && unexplained_s > Some(SLICE_S)
        {
            let host = &run.manifest.hosts[run.host_position(&jobs[0].host).ok()?];
            let waits = match host.machine.hidden {
                Some(_) => "sleep or wait for I/O, or for processes that a container hides",
                None => "sleep or wait for I/O",
            };
            is_sleep = host.machine.hidden.is_none() && needs_little.is_none();
            // The wait of so short a job may also be one for its first time slice.
            needs_little.map_or(waits.to_owned(), |little| format!("{waits}, and {little}"))
        } else if let Some(little) = needs_little {
            little
        } else if explained > Some(TOLERANCE)
            || median(&|job| Some(job.cpu_s / job.actual_s))? > ONE_THREAD
        {
            "run in parallel".to_owned()
        } else {
            return None;
        };
        Some(Misfit { cause, is_sleep })
    }
}

/// The mean load of the samples that `job` overlaps.
fn load_met(job: &TaskRow, history: &LoadHistory) -> Option<f64> {
    let samples = history.samples(job.segment);
    let first = samples.partition_point(|(end_s, _)| *end_s <= job.t_s);
    let last = samples.partition_point(|(end_s, _)| *end_s < job.end_s());
    let met = samples.get(first..=last)?;
    Some(met.iter().map(|(_, load)| load.contention).sum::<f64>() / met.len() as f64)
}
