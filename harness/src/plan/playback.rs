//! From a `[load]` table to the curve that a host plays.

use super::trace::{Trace, TraceReader};
use crate::experiment::draw;
use crate::experiment::{Backend, Experiment, LoadSettings, Protocol, RunLength, is_glob};
use crate::store::TraceRecord;
use anyhow::{Context, Result, ensure};
use loadlab_playback::curve::{Curve, Step};
use loadlab_playback::player::Policy;
use loadlab_playback::synthetic;
use loadlab_series::Quantity;
use loadlab_spinserver::wire::MAX_TRACE_STEPS;
use parking_lot::Mutex;
use sha2::{Digest, Sha256};
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

/// The load that a host plays.
#[derive(Debug, Clone)]
pub struct Playback {
    pub curve: Arc<Curve>,
    pub policy: Policy,
    pub record: TraceRecord,
    pub(super) period_s: f64,
    /// Synthetic load has none.
    pub trace: Option<Arc<Trace>>,
}

impl Playback {
    /// `curve` from its beginning, by the default policy.
    pub fn new(curve: impl Into<Arc<Curve>>) -> Playback {
        let curve = curve.into();
        // Single precision hides the last bit of synthetic load, which depends on the maths
        // library.
        let bytes = curve
            .steps()
            .iter()
            .flat_map(|step| [step.end_s, step.load].map(|value| (value as f32).to_le_bytes()));
        let sha256 = format!(
            "{:x}",
            bytes.fold(Sha256::new(), Sha256::chain_update).finalize()
        );
        let (duration_s, mean) = (curve.duration_s(), curve.mean(0.0, curve.duration_s()));
        let record = TraceRecord {
            sha256,
            shape: None,
            duration_s,
            start_s: 0.0,
            mean,
            mean_met: None,
            scale: None,
            smoothing_s: 0.0,
            quantity: Quantity::RunQueue,
            processors: None,
            copy: None,
            steps: None,
        };
        Playback {
            curve,
            policy: Policy::default(),
            record,
            period_s: 1.0,
            trace: None,
        }
    }

    /// The whole of `trace`, as it was read.
    fn of_trace(trace: Arc<Trace>) -> Playback {
        let steps = &trace.steps;
        let mut playback = Playback::new(steps.curve.clone());
        let record = &mut playback.record;
        if let Some(sha256) = &steps.file_sha256 {
            record.sha256.clone_from(sha256);
        }
        (record.shape, record.smoothing_s) = (Some(steps.shape.clone()), steps.smoothing_s);
        (record.quantity, record.processors) = (steps.quantity, steps.processors);
        playback.period_s = steps.period_s;
        playback.trace = Some(trace);
        playback
    }

    /// The same trace, scaled so that one whole pass has this `mean`.
    fn with_mean(mut self, mean: f64) -> Result<Playback> {
        ensure!(
            self.record.mean > 0.0 || mean == 0.0,
            "its load is 0 throughout, so no scale gives it a mean of {mean}; leave out `mean`"
        );
        let scale = if mean == 0.0 {
            0.0
        } else {
            mean / self.record.mean
        };
        let steps = self.curve.steps().iter().map(|step| Step {
            load: step.load * scale,
            ..*step
        });
        self.curve = Arc::new(Curve::try_from(steps.collect::<Vec<_>>())?);
        (self.record.mean, self.record.scale) = (mean, Some(scale));
        Ok(self)
    }

    /// The mean load between two moments of the experiment.
    pub fn mean(&self, from_s: f64, to_s: f64) -> f64 {
        self.curve
            .mean(self.record.start_s + from_s, self.record.start_s + to_s)
    }
}

/// The traces that have been read, so that a sweep reads each once.
#[derive(Default)]
pub(super) struct TraceCache {
    traces: Mutex<HashMap<String, Playback>>,
    pub(super) reader: TraceReader,
}

impl TraceCache {
    pub(super) fn playback(
        &self,
        experiment: &Experiment,
        host: &str,
        load: &LoadSettings,
    ) -> Result<Playback> {
        let mut playback = match (&load.trace, &load.synthetic) {
            (Some(path), _) => {
                ensure!(
                    !is_glob(path) || self.reader.has_substitute(path),
                    "{}: there is no such file; a glob goes under [sweep], or in --set \
                     sweep.load.trace=GLOB",
                    path.display()
                );
                let trace = self.trace(path, load)?;
                match load.mean {
                    Some(mean) => trace
                        .with_mean(mean)
                        .with_context(|| path.display().to_string())?,
                    None => trace,
                }
            }
            (None, _) => {
                let mean = load.synthetic_mean().unwrap_or(0.0);
                let seed = draw::load_seed(experiment.seed, host);
                let length_s = (load.start.0 + synthetic_length_s(experiment, mean))
                    .min(MAX_TRACE_STEPS as f64);
                Playback::new(synthetic::generate(mean, length_s, seed)?)
            }
        };
        (playback.policy, playback.record.start_s) = (load.policy, load.start.0);
        ensure!(
            experiment.backend == Backend::Simulated
                || playback.curve.steps().len() <= MAX_TRACE_STEPS,
            "the load of host {host} has over {MAX_TRACE_STEPS} samples, which is more than \
             a live host takes; shorten it"
        );
        Ok(playback)
    }

    /// The hash that a run would record of the trace at `path`. A stream is not used up for this.
    pub(super) fn trace_hash(&self, path: &Path, load: &LoadSettings) -> Result<String> {
        match self.reader.file_of(path) {
            Some(file) if !file.is_dir() => self.reader.hash(file),
            _ => Ok(self.trace(path, load)?.record.sha256),
        }
    }

    fn trace(&self, path: &Path, load: &LoadSettings) -> Result<Playback> {
        let key = format!("{path:?} {:?} {:?}", load.read_options(), load.smoothing);
        let mut traces = self.traces.lock();
        if let Some(playback) = traces.get(&key) {
            return Ok(playback.clone());
        }
        let playback = Playback::of_trace(Arc::new(self.reader.read(path, load)?));
        Ok(traces.entry(key).or_insert(playback).clone())
    }
}

/// Long enough that the run does not loop, and no longer, so that the run meets the stated mean.
fn synthetic_length_s(experiment: &Experiment, mean: f64) -> f64 {
    const MARGIN: f64 = 1.1;
    let task_pattern = experiment.task_pattern();
    // Scheduled hosts share one clock, which the busiest may hold up.
    let loads = experiment
        .host_entries()
        .into_iter()
        .filter_map(|host| host.load);
    let others = loads.filter(|_| experiment.protocol == Protocol::Scheduling);
    let mean = others
        .filter_map(|load| load.synthetic_mean())
        .fold(mean, f64::max);
    let (tasks, end_s) = match task_pattern.length {
        RunLength::Clock { end_s, most_tasks } => (
            most_tasks.map_or(f64::INFINITY, |count| count as f64),
            end_s,
        ),
        length => (length.tasks().unwrap_or(0) as f64, f64::INFINITY),
    };
    let planetlab = &experiment.planetlab;
    let expected_s = match experiment.protocol {
        Protocol::Planetlab => {
            let round_s = planetlab.round_s(|nominal_s| nominal_s * (1.0 + mean));
            let rounds_s = tasks / planetlab.kinds().len() as f64 * round_s;
            (planetlab.warmup_s() * (1.0 + mean) + rounds_s).min(end_s)
        }
        Protocol::Dinda | Protocol::Scheduling => {
            task_pattern.warmup_s
                + tasks * (task_pattern.delay.at(0.5) + task_pattern.nominal.at(0.5) * (1.0 + mean))
        }
    };
    match experiment.times_commands() && planetlab.interval.is_none() {
        true if end_s.is_finite() => MARGIN * end_s + 300.0,
        true => 86_400.0,
        false => MARGIN * expected_s + 300.0,
    }
}
