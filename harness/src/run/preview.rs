//! What a study will do and how long it will take, for `--dry-run` and the progress bar.

use crate::experiment::{Factors, RunSettings};
use crate::health::RunWarnings;
use crate::plan::Plan;
use crate::progress::TimeEstimate;
use loadlab_console::duration::format_seconds;
use serde::Serialize;
use std::path::{Path, PathBuf};

/// One host of one run, as `--dry-run` shows it.
#[derive(Serialize)]
pub struct PlannedHost {
    run: String,
    protocol: String,
    conditions: String,
    host: String,
    cpus: String,
    load: String,
    mean_load: Option<f64>,
    tasks: Option<u64>,
    /// In experiment seconds.
    duration_s: Option<f64>,
    /// For a live run.
    real_s: Option<f64>,
    factors: Factors,
}

/// What the plans of all points come to.
#[derive(Default)]
pub struct Preview {
    pub hosts: Vec<PlannedHost>,
    pub tasks: u64,
    /// Whether that is only an estimate.
    is_rough: bool,
    duration_s: f64,
    pub estimate: TimeEstimate,
    pub warnings: Vec<RunWarnings>,
}

impl Preview {
    pub fn add(&mut self, point: &RunSettings, plan: Plan, folder: &Path) {
        let experiment = &point.experiment;
        let hosts = plan.hosts.iter().zip(&plan.host_tasks);
        for ((host, &tasks), entry) in hosts.zip(experiment.host_entries()) {
            let file = |path: PathBuf| {
                path.file_name()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into_owned()
            };
            self.hosts.push(PlannedHost {
                run: folder.display().to_string(),
                protocol: experiment.protocol.to_string(),
                conditions: experiment.conditions(),
                host: host.name.clone(),
                cpus: host.cpus.to_string(),
                load: entry.load.map_or("as it is".to_owned(), |load| {
                    load.trace.map_or("synthetic".to_owned(), file)
                }),
                mean_load: host.playback.as_ref().map(|playback| playback.record.mean),
                tasks: Some(tasks).filter(|&tasks| tasks > 0),
                duration_s: plan.duration_s,
                real_s: Some(plan.estimate.total_s).filter(|real_s| *real_s > 0.0),
                factors: experiment.factors(point.sweep.as_ref()),
            });
        }
        if self.tasks == 0 {
            self.estimate.warmup_s = plan.estimate.warmup_s;
        }
        self.tasks += plan.tasks;
        self.is_rough |= experiment.task_count().is_none();
        self.duration_s += plan.duration_s.unwrap_or(0.0);
        self.estimate.total_s += plan.estimate.total_s;
        let (name, texts) = (
            folder.display(),
            [plan.warnings, plan.expectations].concat(),
        );
        self.warnings
            .push(RunWarnings::new(name.to_string(), experiment, texts));
    }

    pub fn sentence(&self, runs: usize) -> String {
        let length = match (self.estimate.total_s, self.duration_s) {
            (0.0, 0.0) => "as long as the command takes".to_owned(),
            (0.0, simulated_s) => format!(
                "about {} of simulated time",
                format_seconds(simulated_s.round())
            ),
            (real_s, _) => format!("about {}", format_seconds(real_s.ceil())),
        };
        let tasks = match (self.tasks, self.is_rough) {
            (0, true) => "as many tasks as fit".to_owned(),
            (tasks, true) => format!("about {tasks} tasks"),
            (tasks, false) => format!("{tasks} tasks"),
        };
        format!(
            "{tasks} in {runs} run{}, {length}",
            if runs == 1 { "" } else { "s" }
        )
    }
}
