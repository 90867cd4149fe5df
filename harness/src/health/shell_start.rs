//! Notices short commands of which only some pay for starting a shell.

use crate::experiment::{JobKind, Metric};
use crate::store::Run;
use anyhow::Result;
use std::collections::HashMap;

/// Starting a shell is a hundredth of a command that takes this long.
const SHELL_MATTERS_S: f64 = 0.1;

/// A warning if the median job of any variant is that short.
pub(super) fn warning(run: &Run) -> Result<Option<String>> {
    let experiment = &run.manifest.experiment;
    let (kinds, metric) = (experiment.job_kinds(), experiment.metric());
    let has_shell = |kind: &&JobKind| {
        let line = kind.command();
        line.is_some_and(|line| matches!(&line.argv[..], [sh, c, _] if sh == "sh" && c == "-c"))
    };
    let shells = kinds.iter().filter(has_shell).count();
    if !(1..kinds.len()).contains(&shells) || !metric.column().ends_with("_s") {
        return Ok(None);
    }
    // By variant, the short jobs less the others.
    let mut leads = HashMap::<_, i64>::new();
    run.scan_tasks(|task| {
        let time_s = match metric {
            Metric::ActualS => task.actual_s,
            _ => task.cpu_s,
        };
        if task.is_ok() {
            let lead = leads.entry(task.turn.map(|turn| turn.variant)).or_default();
            *lead += if time_s < SHELL_MATTERS_S { 1 } else { -1 };
        }
        Ok(())
    })?;
    Ok(leads.values().any(|&lead| lead > 0).then(|| {
        "only some of the commands need a shell, whose start adds about a millisecond; give the \
         others one too, which `harness time` does if they end with `;`"
            .to_owned()
    }))
}
