//! Puts a plan together, and warns of whatever in it would distort the results.

use super::HostPlan;
use super::placement::{assign_local_cpus, place};
use super::playback::TraceCache;
use crate::experiment::{Backend, Experiment, Protocol};
use crate::health;
use crate::progress::TimeEstimate;
use anyhow::{Result, anyhow, ensure};
use loadlab_console::bad_input;
use loadlab_console::duration::format_seconds;
use loadlab_playback::player::Policy;
use std::path::Path;

/// Below this a task sees single time slices, not a share of the CPU.
const SHORTEST_FLUID_TASK_S: f64 = 0.01;
/// Three years of samples, on all hosts together.
const MAX_SAMPLES: f64 = 1e8;

/// A run that is ready to start.
#[derive(Debug)]
pub struct Plan {
    pub hosts: Vec<HostPlan>,
    /// In experiment seconds. Nobody can tell for a real command.
    pub duration_s: Option<f64>,
    /// In real seconds, for a live run.
    pub estimate: TimeEstimate,
    pub warnings: Vec<String>,
}

/// Makes plans, reading each trace once.
#[derive(Default)]
pub struct Planner {
    traces: TraceCache,
}

impl Planner {
    pub fn plan(&self, experiment: &Experiment) -> Result<Plan> {
        self.try_plan(experiment).map_err(bad_input)
    }

    /// The hash that a run of the trace in this file would record.
    pub fn trace_hash(
        &self,
        path: &Path,
        load: &crate::experiment::LoadSettings,
    ) -> Result<String> {
        self.traces.trace_hash(path, load)
    }

    fn try_plan(&self, experiment: &Experiment) -> Result<Plan> {
        let (entries, task_pattern) = (experiment.host_entries(), experiment.task_pattern());
        let mut hosts: Vec<_> = entries
            .iter()
            .map(|entry| place(experiment, entry))
            .collect::<Result<_>>()?;
        let mut warnings = Vec::new();
        if experiment.backend == Backend::Live {
            assign_local_cpus(&entries, &mut hosts, &mut warnings)?;
        }
        for (host, entry) in hosts.iter_mut().zip(&entries) {
            let Some(load) = &entry.load else { continue };
            let playback = self.traces.playback(experiment, &host.name, load)?;
            let source = load
                .trace
                .as_ref()
                .map_or("synthetic load".into(), |path| path.display().to_string());
            if let Some(cpus) = host.known_cpus() {
                playback
                    .curve
                    .check_limit(cpus.count())
                    .map_err(|error| anyhow!("{source}: {error}"))?;
            }
            let noticed = playback.curve.warnings(playback.period_s, host.cpu_count());
            warnings.extend(noticed.iter().map(|warning| format!("{source}: {warning}")));
            if experiment.backend == Backend::Simulated && load.policy != Policy::Work {
                warnings.push(
                    "a simulated host follows the work policy, whatever `policy` says".to_owned(),
                );
            }
            host.playback = Some(playback);
        }
        let durations = hosts.iter().map(|host| host.duration_s(&task_pattern));
        let duration_s = match experiment.protocol {
            Protocol::Scheduling => durations.sum::<f64>() / hosts.len() as f64,
            Protocol::Dinda | Protocol::Planetlab => durations.fold(0.0, f64::max),
        };
        let duration_s = Some(duration_s).filter(|_| experiment.command().is_none());
        ensure!(
            duration_s.is_none_or(|duration_s| duration_s * hosts.len() as f64 <= MAX_SAMPLES),
            "the run would record over {MAX_SAMPLES:e} load samples, one a second on each \
             host; shorten it"
        );
        warnings.extend(
            hosts
                .iter()
                .filter_map(|host| loop_warning(host, duration_s?)),
        );
        let mut estimate = TimeEstimate::default();
        if experiment.backend == Backend::Live {
            estimate.warmup_s = task_pattern.warmup_s / experiment.speed;
            estimate.total_s = duration_s.unwrap_or(0.0) / experiment.speed;
            let shortest_s = task_pattern.nominal.0 / experiment.speed;
            if experiment.command().is_none() && shortest_s < SHORTEST_FLUID_TASK_S * 0.999 {
                warnings.push(format!(
                    "the shortest task takes {} of real time, and tasks under 10ms do not \
                     slow by 1 + load; lower `speed` or raise `nominal`",
                    format_seconds(shortest_s)
                ));
            }
        }
        warnings.extend(health::design_warnings(
            experiment,
            hosts.iter().map(HostPlan::cpu_count),
        ));
        Ok(Plan {
            hosts,
            duration_s,
            estimate,
            warnings,
        })
    }
}

fn loop_warning(host: &HostPlan, duration_s: f64) -> Option<String> {
    let record = &host.playback.as_ref()?.record;
    (record.start_s + duration_s > record.duration_s).then(|| {
        format!(
            "host {}: the trace lasts {} and is expected to loop, so an advisor could learn \
             it; use a longer trace or a shorter run",
            host.name,
            format_seconds(record.duration_s)
        )
    })
}
