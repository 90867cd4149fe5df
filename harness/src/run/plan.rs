//! Works out what a run will do, and refuses what cannot be done, before anything starts.

use crate::experiment::{Backend, Experiment, HostEntry, Load, Pace, Protocol};
use crate::host::{Ssh, Transport};
use crate::progress::Estimate;
use crate::store::TraceRecord;
use crate::{input, protocol};
use anyhow::{Result, anyhow, bail, ensure};
use loadlab_cpu::{CpuChoice, CpuList};
use loadlab_playback::console::bad_input;
use loadlab_playback::curve::{Curve, slowdown};
use loadlab_playback::duration::format_seconds;
use loadlab_playback::player::Policy;
use loadlab_playback::synthetic;
use loadlab_spinserver::protocol::MAX_TRACE_STEPS;
use sha2::{Digest, Sha256};
use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

/// Below this a task sees single time slices, not a share of the CPU.
const SHORTEST_FLUID_TASK_S: f64 = 0.01;
/// Three years of samples, on all hosts together.
const MAX_SAMPLES: f64 = 1e8;

/// The load that a host plays.
#[derive(Debug, Clone)]
pub struct Playback {
    pub curve: Arc<Curve>,
    pub policy: Policy,
    pub record: TraceRecord,
    period_s: f64,
}

impl Playback {
    /// `curve` from its beginning, by the default policy.
    pub fn new(curve: Curve) -> Playback {
        // Single precision hides the last bit of synthetic load, which depends on the maths library.
        let bytes = curve
            .steps()
            .iter()
            .flat_map(|step| [step.end_s, step.load].map(|value| (value as f32).to_le_bytes()));
        let sha256 = format!("{:x}", bytes.fold(Sha256::new(), Sha256::chain_update).finalize());
        let (duration_s, mean) = (curve.duration_s(), curve.mean(0.0, curve.duration_s()));
        let record = TraceRecord { sha256, duration_s, start_s: 0.0, mean, smoothing_s: 0.0 };
        Playback { curve: Arc::new(curve), policy: Policy::default(), record, period_s: 1.0 }
    }

    /// The mean load between two moments of the experiment.
    pub fn mean(&self, from_s: f64, to_s: f64) -> f64 {
        self.curve.mean(self.record.start_s + from_s, self.record.start_s + to_s)
    }
}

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
    traces: Mutex<HashMap<String, Playback>>,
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
            let playback = self.playback(experiment, &host.name, load)?;
            let source =
                load.trace.as_ref().map_or("synthetic load".into(), |path| path.display().to_string());
            if let Some(cpus) = host.known_cpus() {
                playback.curve.check_limit(cpus.count()).map_err(|error| anyhow!("{source}: {error}"))?;
            }
            let noticed = playback.curve.warnings(playback.period_s, host.cpu_count());
            warnings.extend(noticed.iter().map(|warning| format!("{source}: {warning}")));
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

    fn playback(&self, experiment: &Experiment, host: &str, load: &Load) -> Result<Playback> {
        let mut playback = match (&load.trace, &load.synthetic) {
            (Some(path), _) => self.trace(path, load)?,
            (None, synthetic) => {
                let mean = synthetic.as_ref().map_or(0.0, |synthetic| synthetic.mean) * load.scale;
                let seed = protocol::load_seed(experiment.seed, host);
                Playback::new(synthetic::generate(
                    mean,
                    load.start.0 + synthetic_length_s(experiment, mean),
                    seed,
                )?)
            }
        };
        (playback.policy, playback.record.start_s) = (load.policy, load.start.0);
        ensure!(
            experiment.backend == Backend::Simulated || playback.curve.steps().len() <= MAX_TRACE_STEPS,
            "the load of host {host} has over {MAX_TRACE_STEPS} samples, which is more than a live host takes; shorten it"
        );
        Ok(playback)
    }

    fn trace(&self, path: &Path, load: &Load) -> Result<Playback> {
        let options = load.read_options();
        let key = format!("{path:?} {options:?} {:?}", load.smoothing);
        let mut traces = self.traces.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(playback) = traces.get(&key) {
            return Ok(playback.clone());
        }
        let series = input::read_one(path, &options)?;
        let smoothing_s = load.smoothing.map(|smoothing| smoothing.0).or(series.smoothing_s).unwrap_or(0.0);
        let mut playback = Playback::new(Curve::from_series(&series, smoothing_s)?);
        (playback.period_s, playback.record.smoothing_s) = (series.period_s, smoothing_s);
        if path.is_file() {
            let mut hash = Sha256::new();
            std::io::copy(&mut std::fs::File::open(path)?, &mut hash)?;
            playback.record.sha256 = format!("{:x}", hash.finalize());
        }
        Ok(traces.entry(key).or_insert(playback).clone())
    }
}

/// Long enough that the run does not loop, and no longer, so that the run meets the stated mean.
fn synthetic_length_s(experiment: &Experiment, mean: f64) -> f64 {
    const MARGIN: f64 = 1.1;
    let pace = experiment.pace();
    // Scheduled hosts share one clock, which the busiest may hold up.
    let loads = experiment.host_entries().into_iter().filter_map(|host| host.load);
    let others = loads.filter(|_| experiment.protocol == Protocol::Scheduling);
    let mean = others.filter_map(|load| Some(load.synthetic?.mean * load.scale)).fold(mean, f64::max);
    let expected_s =
        pace.warmup_s + pace.tasks as f64 * (pace.delay.at(0.5) + pace.nominal.at(0.5) * (1.0 + mean));
    let length_s = if experiment.command().is_some() { 86_400.0 } else { MARGIN * expected_s + 300.0 };
    length_s.min(MAX_TRACE_STEPS as f64 / 2.0)
}

fn loop_warning(host: &HostPlan, duration_s: f64) -> Option<String> {
    let record = &host.playback.as_ref()?.record;
    (record.start_s + duration_s > record.duration_s).then(|| {
        format!(
            "host {}: the trace lasts {} and will loop, so an advisor could learn it; use a longer trace or a shorter run",
            host.name,
            format_seconds(record.duration_s)
        )
    })
}

/// How the host is reached, and its CPUs as far as the file says.
fn place(experiment: &Experiment, entry: &HostEntry) -> Result<HostPlan> {
    let transport = match (&entry.ssh, &entry.address) {
        _ if experiment.backend == Backend::Simulated => Transport::Local,
        (Some(destination), _) => {
            let (options, program) = (entry.ssh_options.clone(), entry.spinserver.clone());
            Transport::Ssh(Ssh { destination: destination.clone(), options, program })
        }
        (None, Some(address)) => {
            Transport::Tcp { address: address.clone(), token_file: entry.token_file.clone() }
        }
        (None, None) => Transport::Local,
    };
    // A standing server has chosen its CPUs already.
    let inherited = experiment.cpus.as_ref().filter(|_| !matches!(transport, Transport::Tcp { .. }));
    let cpus = match (
        entry.cpus.as_ref().or(inherited).map(|cpus| cpus.0.clone()).unwrap_or_default(),
        experiment.backend,
    ) {
        (CpuChoice::Last, Backend::Simulated) => CpuChoice::These(CpuList::single(0)),
        (CpuChoice::All, Backend::Simulated) => CpuChoice::These(CpuList::allowed()?),
        (choice, _) => choice,
    };
    Ok(HostPlan { name: entry.name.clone(), transport, cpus, playback: None })
}

/// Gives each host on this machine CPUs of its own: those it names, or else the last that is free.
fn assign_local_cpus(
    entries: &[HostEntry],
    hosts: &mut [HostPlan],
    warnings: &mut Vec<String>,
) -> Result<()> {
    const REMEDY: &str = "give each host its own `cpus`, `ssh` or `address`, or set backend = \"simulated\"";
    let mut local: Vec<_> =
        hosts.iter_mut().zip(entries).filter(|(host, _)| host.transport == Transport::Local).collect();
    local.sort_by_key(|(host, _)| host.cpus == CpuChoice::Last);
    let all_unpinned = local.iter().all(|(host, entry)| host.cpus == CpuChoice::All && entry.load.is_none());
    let (count, mut taken) = (local.len(), Vec::<(String, CpuList)>::new());
    for (host, _) in local {
        let mut cpus = host.cpus.resolve().map_err(|error| anyhow!("host {}: {error}", host.name))?;
        if host.cpus == CpuChoice::Last {
            let allowed = CpuList::allowed()?;
            let free = allowed.ids().iter().rfind(|&&cpu| !taken.iter().any(|(_, list)| list.contains(cpu)));
            let too_few = || {
                anyhow!(
                    "{count} live hosts each need a CPU of their own, but only CPUs {allowed} are available; {REMEDY}"
                )
            };
            cpus = CpuList::single(*free.ok_or_else(too_few)?);
        }
        match taken.iter().find(|(_, list)| list.overlaps(&cpus)) {
            Some((other, _)) if all_unpinned => {
                warnings.push(format!("hosts {other} and {} are load to each other", host.name))
            }
            Some((other, _)) => bail!("hosts {other} and {} would share a CPU; {REMEDY}", host.name),
            None => {}
        }
        taken.push((host.name.clone(), cpus.clone()));
        host.cpus = CpuChoice::These(cpus);
    }
    Ok(())
}
