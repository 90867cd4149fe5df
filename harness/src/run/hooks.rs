//! Sets all hosts up before a run, and cleans them up after it.

use crate::host::Provisioner;
use crate::progress::Progress;
use crate::store::RunStatus;
use anyhow::{Result, anyhow};
use loadlab_console::interrupted;
use std::time::Duration;

fn side_by_side<'a>(
    provisioners: impl Iterator<Item = &'a Provisioner<'a>>,
    work: impl Fn(&Provisioner<'a>) -> Result<()> + Copy + Send,
) -> Result<()> {
    let outcomes = std::thread::scope(|scope| {
        let workers: Vec<_> = provisioners
            .map(|provisioner| scope.spawn(move || work(provisioner)))
            .collect();
        let joined = workers.into_iter().map(|worker| worker.join());
        joined
            .map(|outcome| outcome.unwrap_or_else(|_| Err(anyhow!("a host's thread panicked"))))
            .collect()
    });
    super::all_or_every_error(outcomes).map(drop)
}

pub(super) fn set_up<'a>(
    provisioners: impl Iterator<Item = &'a Provisioner<'a>>,
    retry_for: Duration,
) -> Result<()> {
    side_by_side(provisioners, |provisioner| {
        provisioner.set_up_first(retry_for)
    })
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
    match (
        side_by_side(provisioners.iter(), |provisioner| {
            provisioner.clean_up(patience)
        }),
        outcome,
    ) {
        (Ok(()), outcome) => outcome,
        (Err(error), Ok(RunStatus::Complete)) => Err(error),
        (Err(error), outcome) => {
            progress.warn(format_args!("{error:#}"));
            outcome
        }
    }
}
