//! The plan of one host.

use super::{Playback, Transport};
use crate::experiment::TaskPattern;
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
        }
    }

    /// One, where it is not known.
    pub fn cpu_count(&self) -> usize {
        self.known_cpus().map_or(1, CpuList::count)
    }

    /// How long the host needs for `task_pattern`, by the fluid model.
    pub(super) fn duration_s(&self, task_pattern: &TaskPattern) -> f64 {
        let tasks_per_s = |load| {
            (task_pattern.delay.at(0.5)
                + task_pattern.nominal.at(0.5) * slowdown(load, self.cpu_count()))
            .recip()
        };
        let tasks = task_pattern.tasks as f64;
        let Some(Playback { curve, record, .. }) = &self.playback else {
            return task_pattern.warmup_s + tasks / tasks_per_s(0.0);
        };
        let (mut done, mut elapsed_s) = (0.0, 0.0);
        for (start_s, step) in curve
            .pieces(record.start_s + task_pattern.warmup_s)
            .take(curve.steps().len() + 1)
        {
            let length_s = (step.end_s - start_s)
                .min((tasks - done) / tasks_per_s(step.load))
                .max(0.0);
            (done, elapsed_s) = (
                done + length_s * tasks_per_s(step.load),
                elapsed_s + length_s,
            );
        }
        task_pattern.warmup_s + elapsed_s * tasks / done
    }
}
