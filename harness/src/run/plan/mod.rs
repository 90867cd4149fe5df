//! Works out what a run will do, and refuses what cannot be done, before anything starts.

mod placement;
mod playback;

pub use playback::Playback;

use crate::experiment::{Backend, Experiment, Pace, Protocol};
use crate::host::Transport;
use crate::progress::Estimate;
use anyhow::{Result, anyhow, ensure};
use loadlab_console::bad_input;
use loadlab_console::duration::format_seconds;
use loadlab_cpu::{CpuChoice, CpuList};
use loadlab_playback::curve::slowdown;
use loadlab_playback::player::Policy;
use placement::{assign_local_cpus, place};

/// Below this a task sees single time slices, not a share of the CPU.
const SHORTEST_FLUID_TASK_S: f64 = 0.01;
/// Three years of samples, on all hosts together.
const MAX_SAMPLES: f64 = 1e8;

/// One host of a run.
#[derive(Debug, Clone)]
pub struct HostPlan {
    pub name: String,
    pub transport: Transport,
    pub cpus: CpuChoice,
    pub playback: Option<Playback>,
}

impl HostPlan {
    /// This machine as it is.
    pub fn local(cpus: CpuChoice) -> HostPlan {
        HostPlan { name: "local".to_owned(), transport: Transport::Local, cpus, playback: None }
    }

    /// The CPUs, where they are known without connecting.
    pub fn known_cpus(&self) -> Option<&CpuList> {
        if let CpuChoice::These(list) = &self.cpus { Some(list) } else { None }
    }

    /// The measured CPUs, if the host is this machine.
    pub fn local_cpus(&self) -> Option<&CpuList> {
        self.known_cpus().filter(|_| self.transport == Transport::Local)
    }

    fn cpu_count(&self) -> usize {
        self.known_cpus().map_or(1, CpuList::count)
    }

    /// How long the host needs for `pace`, by the fluid model.
    fn duration_s(&self, pace: &Pace) -> f64 {
        let tasks_per_s =
            |load| (pace.delay.at(0.5) + pace.nominal.at(0.5) * slowdown(load, self.cpu_count())).recip();
        let tasks = pace.tasks as f64;
        let Some(Playback { curve, record, .. }) = &self.playback else {
            return pace.warmup_s + tasks / tasks_per_s(0.0);
        };
        let (mut done, mut elapsed_s) = (0.0, 0.0);
        for (start_s, step) in curve.pieces(record.start_s + pace.warmup_s).take(curve.steps().len() + 1) {
            let length_s = (step.end_s - start_s).min((tasks - done) / tasks_per_s(step.load)).max(0.0);
            (done, elapsed_s) = (done + length_s * tasks_per_s(step.load), elapsed_s + length_s);
        }
        pace.warmup_s + elapsed_s * tasks / done
    }
}

/// A run that is ready to start.
#[derive(Debug)]
pub struct Plan {
    pub hosts: Vec<HostPlan>,
    /// In experiment seconds. Nobody can tell for a real command.
    pub duration_s: Option<f64>,
    /// In real seconds, for a live run.
    pub estimate: Estimate,
    pub warnings: Vec<String>,
}

/// Makes plans, reading each trace once.
#[derive(Default)]
pub struct Planner {
    library: playback::Library,
}

impl Planner {
    pub fn plan(&self, experiment: &Experiment) -> Result<Plan> {
        self.try_plan(experiment).map_err(bad_input)
    }

    fn try_plan(&self, experiment: &Experiment) -> Result<Plan> {
        let (entries, pace) = (experiment.host_entries(), experiment.pace());
        let mut hosts: Vec<_> =
            entries.iter().map(|entry| place(experiment, entry)).collect::<Result<_>>()?;
        let mut warnings = Vec::new();
        if experiment.backend == Backend::Live {
            assign_local_cpus(&entries, &mut hosts, &mut warnings)?;
        }
        for (host, entry) in hosts.iter_mut().zip(&entries) {
            let Some(load) = &entry.load else { continue };
            let playback = self.library.playback(experiment, &host.name, load)?;
            let source =
                load.trace.as_ref().map_or("synthetic load".into(), |path| path.display().to_string());
            if let Some(cpus) = host.known_cpus() {
                playback.curve.check_limit(cpus.count()).map_err(|error| anyhow!("{source}: {error}"))?;
            }
            let noticed = playback.curve.warnings(playback.period_s, host.cpu_count());
            warnings.extend(noticed.iter().map(|warning| format!("{source}: {warning}")));
            if experiment.backend == Backend::Simulated && load.policy != Policy::Work {
                warnings.push("a simulated host follows the work policy, whatever `policy` says".to_owned());
            }
            host.playback = Some(playback);
        }
        let durations = hosts.iter().map(|host| host.duration_s(&pace));
        let duration_s = match experiment.protocol {
            Protocol::Scheduling => durations.sum::<f64>() / hosts.len() as f64,
            Protocol::Dinda | Protocol::Planetlab => durations.fold(0.0, f64::max),
        };
        let duration_s = Some(duration_s).filter(|_| experiment.command().is_none());
        ensure!(
            duration_s.is_none_or(|duration_s| duration_s * hosts.len() as f64 <= MAX_SAMPLES),
            "the run would record over {MAX_SAMPLES:e} load samples, one a second on each host; shorten it"
        );
        warnings.extend(hosts.iter().filter_map(|host| loop_warning(host, duration_s?)));
        let mut estimate = Estimate::default();
        if experiment.backend == Backend::Live {
            estimate.warmup_s = pace.warmup_s / experiment.speed;
            estimate.total_s = duration_s.unwrap_or(0.0) / experiment.speed;
            let shortest_s = pace.nominal.0 / experiment.speed;
            if experiment.command().is_none() && shortest_s < SHORTEST_FLUID_TASK_S * 0.999 {
                warnings.push(format!(
                    "the shortest task takes {} of real time, and tasks under 10ms do not slow by 1 + load; \
                     lower `speed` or raise `nominal`",
                    format_seconds(shortest_s)
                ));
            }
        }
        Ok(Plan { hosts, duration_s, estimate, warnings })
    }
}

fn loop_warning(host: &HostPlan, duration_s: f64) -> Option<String> {
    let record = &host.playback.as_ref()?.record;
    (record.start_s + duration_s > record.duration_s).then(|| {
        format!(
            "host {}: the trace lasts {} and is expected to loop, so an advisor could learn it; use a longer trace or a shorter run",
            host.name,
            format_seconds(record.duration_s)
        )
    })
}
