//! Sets all hosts up before a run, and cleans them up after it.

use super::{all_or_every_error, side_by_side};
use crate::host::Provisioner;
use crate::progress::Progress;
use crate::store::RunStatus;
use anyhow::Result;
use loadlab_console::interrupted;
use std::time::Duration;

pub(super) fn set_up<'a>(
    provisioners: impl Iterator<Item = &'a Provisioner<'a>>,
    retry_for: Duration,
) -> Result<()> {
    let outcomes = side_by_side(provisioners, |provisioner| {
        provisioner.set_up_first(retry_for)
    });
    all_or_every_error(outcomes).map(drop)
}

/// A cleanup that fails turns a complete run into a failed one, and hides no other `outcome`. Only
/// such a run waits `retry_for` a host that is lost.
pub(super) fn clean_up<'a>(
    provisioners: &'a [Provisioner<'a>],
    outcome: Result<RunStatus>,
    retry_for: Duration,
    progress: &Progress,
) -> Result<RunStatus> {
    if interrupted() && provisioners.iter().any(Provisioner::is_cleanup_due) {
        progress.note("cleaning up; Ctrl-C again stops that too");
    }
    let patience = match outcome {
        Ok(RunStatus::Complete) => retry_for,
        _ => Duration::ZERO,
    };
    let cleanups = side_by_side(provisioners, |provisioner| provisioner.clean_up(patience));
    match (all_or_every_error(cleanups), outcome) {
        (Ok(_), outcome) => outcome,
        (Err(error), Ok(RunStatus::Complete)) => Err(error),
        (Err(error), outcome) => {
            progress.warn(format_args!("{error:#}"));
            outcome
        }
    }
}
