//! What the hosts of one run share.

use crate::advisor_set::AdvisorSet;
use crate::experiment::Experiment;
use crate::progress::Progress;
use crate::store::{Checkpoint, Recorder};
use anyhow::Result;
use std::path::Path;

/// What the hosts of one run share.
pub struct Context<'a> {
    pub experiment: &'a Experiment,
    pub recorder: &'a Recorder,
    pub progress: &'a Progress,
    pub checkpoint: &'a Checkpoint,
    /// The size of the spin job, on live hosts.
    pub job_iterations: Option<u64>,
    /// Where a command runs on this machine.
    pub command_folder: Option<&'a Path>,
}

impl Context<'_> {
    pub(super) fn fresh_advisors(&self) -> Result<AdvisorSet> {
        AdvisorSet::new(
            &self.experiment.advisors(),
            self.experiment.task_pattern().warmup_s,
        )
    }
}
