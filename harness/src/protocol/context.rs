//! What the hosts of one run share.

use crate::advisor_set::AdvisorSet;
use crate::experiment::{Experiment, Folders};
use crate::progress::Progress;
use crate::store::{Checkpoint, HostRecord, Recorder};
use anyhow::Result;
use loadlab_forecast::Spec;
use std::collections::HashMap;
use std::fmt::Display;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

/// What the hosts of one run share.
pub struct Context<'a> {
    pub experiment: &'a Experiment,
    /// The advisors of the experiment, in the versions with which the run began.
    pub advisors: Vec<Spec>,
    /// By host, the CPUs over which they spread a load average.
    pub advised_cpu_counts: HashMap<String, usize>,
    pub hosts: Vec<HostRecord>,
    pub recorder: &'a Recorder<'a>,
    pub progress: &'a Progress,
    pub checkpoint: &'a Checkpoint,
    /// The size of the spin job, on live hosts.
    pub job_iterations: Option<u64>,
    pub folders: &'a Folders,

    pub successes: Successes,
}

/// Whether anything has worked, which decides if a run that reaches its end is complete.
#[derive(Debug, Default)]
pub struct Successes {
    pub any: AtomicBool,
    /// Why the first job that failed did so.
    pub first_failure: OnceLock<String>,
}

impl Context<'_> {
    /// Gives a `warning` about `host` now, and keeps it with the run.
    pub(super) fn keep_warning(&self, host: &str, warning: impl Display) -> Result<()> {
        self.recorder
            .keep_warning(&format!("host {host}: {warning}"))
    }

    pub(super) fn fresh_advisors(&self, host: &str) -> Result<AdvisorSet> {
        let warmup_s = self.experiment.task_pattern().warmup_s;
        AdvisorSet::new(&self.advisors, warmup_s, self.advised_cpu_counts[host])
    }
}
