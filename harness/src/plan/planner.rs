//! Puts a plan together, and warns of whatever in it would distort the results.

use super::HostPlan;
use super::placement::{assign_local_cpus, place};
use super::playback::TraceCache;
use super::shell_words;
use super::trace::Substitute;
use crate::experiment::{Backend, Experiment, Protocol, RunLength};
use crate::health;
use crate::progress::TimeEstimate;
use anyhow::{Result, anyhow, ensure};
use loadlab_console::bad_input;
use loadlab_console::duration::format_seconds;
use loadlab_playback::curve::{MAX_LOAD_PER_CPU, slowdown};
use loadlab_playback::player::Policy;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Below this a task sees single time slices, not a share of the CPU.
const SHORTEST_FLUID_TASK_S: f64 = 0.01;
/// Three years of samples, on all hosts together.
const MAX_SAMPLES: f64 = 1e8;

/// On one host.
const MAX_TASKS: u64 = 100_000_000;

/// A run that is ready to start.
#[derive(Debug)]
pub struct Plan {
    pub hosts: Vec<HostPlan>,
    /// The tasks that are expected on each host, or of the whole group when scheduling. It is 0
    /// where nobody can tell.
    pub host_tasks: Vec<u64>,
    /// The tasks of the whole run.
    pub tasks: u64,
    /// In experiment seconds. Nobody can tell for a real command.
    pub duration_s: Option<f64>,
    /// In real seconds, for a live run.
    pub estimate: TimeEstimate,
    pub warnings: Vec<String>,
    /// Warnings of what is expected to happen. The rows will show whether it did.
    pub expectations: Vec<String>,
}

/// Makes plans, reading each trace once.
#[derive(Default)]
pub struct Planner {
    traces: TraceCache,
}

impl Planner {
    /// A planner that reads these `substitutes` in place of the traces that experiments name.
    pub fn with_substitutes(substitutes: HashMap<PathBuf, Substitute>) -> Planner {
        let mut planner = Planner::default();
        planner.traces.reader.substitutes = substitutes;
        planner
    }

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
            if let Some(trace) = &playback.trace {
                warnings.extend_from_slice(&trace.steps.warnings);
            }
            let source = load
                .trace
                .as_ref()
                .map_or("synthetic load".into(), |path| path.display().to_string());
            // A stated mean cannot be a percentage taken for a load, and only a live host needs a
            // thread for each unit.
            let is_deliberate = load.mean.is_some();
            if let Some(cpus) = host.known_cpus() {
                let is_unlimited = is_deliberate && experiment.backend == Backend::Simulated;
                let peak = playback.curve.peak();
                ensure!(
                    !is_deliberate
                        || is_unlimited
                        || peak <= MAX_LOAD_PER_CPU * cpus.count() as f64,
                    "{source}: at this mean the load reaches {peak:.1}, above the limit of \
                     {MAX_LOAD_PER_CPU} for each live CPU; lower `mean`, or simulate it"
                );
                let cpu_count = if is_unlimited {
                    usize::MAX
                } else {
                    cpus.count()
                };
                playback
                    .curve
                    .check_limit(cpu_count)
                    .map_err(|error| anyhow!("{source}: {error}"))?;
            }
            if task_pattern.length == RunLength::Trace {
                let needed_s = load.start.0
                    + task_pattern.warmup_s
                    + task_pattern.delay.1
                    + task_pattern.nominal.1;
                ensure!(
                    playback.record.duration_s > needed_s,
                    "{source}: it lasts {}, and `start`, `warmup` and one testcase take up \
                     to {}; shorten those, or use a longer trace",
                    format_seconds(playback.record.duration_s),
                    format_seconds(needed_s)
                );
            }
            let mut noticed = playback.curve.warnings(playback.period_s, host.cpu_count());
            let percent = playback.curve.percent_warning(host.cpu_count());
            noticed.retain(|warning| !(is_deliberate && Some(warning) == percent.as_ref()));
            warnings.extend(noticed.iter().map(|warning| format!("{source}: {warning}")));
            if experiment.backend == Backend::Simulated && load.policy != Policy::Work {
                warnings.push(
                    "a simulated host follows the work policy, whatever `policy` says".to_owned(),
                );
            }
            if let Some(cpus) = host.known_cpus() {
                let is_unfelt = slowdown(playback.curve.peak(), cpus.count()) == 1.0;
                let limits = health::trace_warnings(&playback.record, cpus.count(), is_unfelt);
                warnings.extend(
                    limits
                        .iter()
                        .map(|text| format!("host {}: {text}", host.name)),
                );
            }
            host.playback = Some(playback);
        }
        if experiment.backend == Backend::Live && experiment.simulated.boost.0 > 0.0 {
            warnings.push("a live host has its own scheduler, whatever `boost` says".to_owned());
        }
        warnings.extend(shell_words::warnings(experiment));
        warnings.extend(early_end_warning(experiment));
        let (host_tasks, duration_s) = expected_work(experiment, &hosts);
        ensure!(
            host_tasks.iter().all(|&tasks| tasks <= MAX_TASKS),
            "a host would run over {MAX_TASKS} tasks; shorten the run, or lengthen the tasks"
        );
        let tasks = match experiment.protocol {
            Protocol::Scheduling => host_tasks[0],
            Protocol::Dinda | Protocol::Planetlab => host_tasks.iter().sum(),
        };
        ensure!(
            duration_s.is_none_or(|duration_s| duration_s * hosts.len() as f64 <= MAX_SAMPLES),
            "the run would record over {MAX_SAMPLES:e} load samples, one a second on each \
             host; shorten it"
        );
        let may_loop = task_pattern.length != RunLength::Trace;
        let looping = hosts.iter().filter(|_| may_loop);
        let expectations = looping
            .filter_map(|host| loop_warning(host, duration_s?))
            .collect();
        let mut estimate = TimeEstimate::default();
        if experiment.backend == Backend::Live {
            estimate.warmup_s = task_pattern.warmup_s / experiment.speed;
            estimate.total_s = duration_s.unwrap_or(0.0) / experiment.speed;
            let shortest_s = task_pattern.nominal.0 / experiment.speed;
            if experiment.spins() && shortest_s < SHORTEST_FLUID_TASK_S * 0.999 {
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
            host_tasks,
            tasks,
            duration_s,
            estimate,
            warnings,
            expectations,
        })
    }
}

/// [`Plan::host_tasks`], and the experiment time of the whole run.
fn expected_work(experiment: &Experiment, hosts: &[HostPlan]) -> (Vec<u64>, Option<f64>) {
    if experiment.times_commands() && experiment.planetlab.interval.is_none() {
        let (tasks, duration_s) = match experiment.task_pattern().length {
            RunLength::Clock { end_s, most_tasks } => {
                (most_tasks, Some(end_s).filter(|end_s| end_s.is_finite()))
            }
            length => (length.tasks(), None),
        };
        return (vec![tasks.unwrap_or(0); hosts.len()], duration_s);
    }
    let workloads: Vec<_> = hosts.iter().map(|host| host.workload(experiment)).collect();
    let durations_s = workloads.iter().map(|workload| workload.duration_s);
    let tasks = workloads
        .iter()
        .map(|workload| workload.tasks.round() as u64);
    if experiment.protocol != Protocol::Scheduling {
        return (tasks.collect(), Some(durations_s.fold(0.0, f64::max)));
    }
    // Scheduled hosts share one sequence of tasks, which ends with the shortest trace.
    let duration_s = match experiment.task_pattern().length {
        RunLength::Trace => durations_s.fold(f64::INFINITY, f64::min),
        _ => durations_s.sum::<f64>() / hosts.len() as f64,
    };
    (
        vec![tasks.min().unwrap_or(0); hosts.len()],
        Some(duration_s),
    )
}

fn early_end_warning(experiment: &Experiment) -> Option<String> {
    let planetlab = &experiment.planetlab;
    let (rounds, duration_s) = (planetlab.rounds()?, planetlab.duration?.0);
    let needed_s = rounds as f64 * planetlab.round_s(|nominal_s| nominal_s);
    (experiment.protocol == Protocol::Planetlab && planetlab.precision.is_none() && needed_s < duration_s).then(|| {
        format!(
            "`jobs = {rounds}` may end the run before its `duration`; leave it out to go by the \
             clock alone"
        )
    })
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
