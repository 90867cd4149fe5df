//! The plan of one host.

use super::{Pace, Playback, Transport};
use crate::experiment::{Experiment, Protocol, RunLength};
use crate::store::HostRecord;
use loadlab_cpu::machine::Machine;
use loadlab_cpu::{CpuChoice, CpuList};
use loadlab_playback::curve::slowdown;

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
        HostPlan {
            name: "local".to_owned(),
            transport: Transport::Local,
            cpus,
            playback: None,
        }
    }

    /// The CPUs, where they are known without connecting.
    pub fn known_cpus(&self) -> Option<&CpuList> {
        if let CpuChoice::These(list) = &self.cpus {
            Some(list)
        } else {
            None
        }
    }

    /// The measured CPUs, if the host is this machine.
    pub fn local_cpus(&self) -> Option<&CpuList> {
        self.known_cpus()
            .filter(|_| self.transport == Transport::Local)
    }

    /// What is known of the host without a spin server's word.
    pub fn record(&self, cpus: CpuList) -> HostRecord {
        HostRecord {
            name: self.name.clone(),
            cpus,
            machine: Machine::default(),
            calibration: None,
            spinserver_version: None,
            clock_offset_s: None,
            round_trip_s: None,
            trace: self
                .playback
                .as_ref()
                .map(|playback| playback.record.clone()),
            files: Vec::new(),
        }
    }

    /// One, where it is not known.
    pub fn cpu_count(&self) -> usize {
        self.known_cpus().map_or(1, CpuList::count)
    }

    /// The experiment time at which the host's trace would start again.
    pub fn trace_end_s(&self) -> Option<f64> {
        let record = &self.playback.as_ref()?.record;
        Some(record.duration_s - record.start_s)
    }

    /// What the host would get through in `experiment`, by the fluid model.
    pub(super) fn workload(&self, experiment: &Experiment) -> Workload {
        let pattern = experiment.task_pattern();
        let planetlab = &experiment.planetlab;
        let tasks_per_s = |load| {
            let pace = Pace::new(slowdown(load, self.cpu_count()), experiment.boost_s(), 0.0);
            if experiment.protocol != Protocol::Planetlab {
                return (pattern.delay.at(0.5) + pace.time_for(pattern.nominal.at(0.5))).recip();
            }
            // Nothing is known of a command that keeps no interval, so any pace will do for it.
            let round_s = planetlab.round_s(|nominal_s| pace.time_for(nominal_s));
            planetlab.kinds().len() as f64 / if round_s > 0.0 { round_s } else { 1.0 }
        };
        let (most_tasks, most_s) = match pattern.length {
            RunLength::Tasks(count) => (count as f64, f64::INFINITY),
            RunLength::Trace => (
                f64::INFINITY,
                self.trace_end_s().unwrap_or(0.0) - pattern.warmup_s,
            ),
            RunLength::Clock { end_s, most_tasks } => (
                most_tasks.map_or(f64::INFINITY, |count| count as f64),
                end_s,
            ),
        };
        // One pass over the trace gives the pace of any further ones.
        let (mut done, mut elapsed_s) = (tasks_per_s(0.0), 1.0);
        if let Some(Playback { curve, record, .. }) = &self.playback {
            (done, elapsed_s) = (0.0, 0.0);
            let pieces = curve.pieces(record.start_s + pattern.warmup_s);
            for (start_s, step) in pieces.take(curve.steps().len() + 1) {
                let rate = tasks_per_s(step.load);
                let length_s = (step.end_s - start_s)
                    .min((most_tasks - done) / rate)
                    .min(most_s - elapsed_s)
                    .max(0.0);
                (done, elapsed_s) = (done + length_s * rate, elapsed_s + length_s);
            }
        }
        Workload {
            tasks: most_tasks.min(done * most_s / elapsed_s),
            duration_s: pattern.warmup_s + most_s.min(elapsed_s * most_tasks / done),
        }
    }
}

/// The tasks that are expected of a host, and the experiment time that they take.
#[derive(Debug, Clone, Copy)]
pub struct Workload {
    pub tasks: f64,
    pub duration_s: f64,
}
