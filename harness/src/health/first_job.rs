//! Notices a first job that paid for cold caches.

use crate::store::Run;
use anyhow::Result;
use loadlab_console::duration::format_seconds;
use loadlab_forecast::stats::quantile;
use std::collections::BTreeMap;

/// The first job is set against up to this many that follow it, which met much the same load.
const COMPARED: usize = 40;

/// With fewer, one slow job says nothing.
const FEWEST: usize = 3;

/// A warning for each host and variant whose first command took over twice the median of the next,
/// and half as long again as nearly all of them.
pub(super) fn warnings(run: &Run) -> Result<Vec<String>> {
    if !run.manifest.experiment.times_commands() {
        return Ok(Vec::new());
    }
    let mut series = BTreeMap::<_, Vec<_>>::new();
    run.scan_tasks(|task| {
        if task.is_ok() && task.nominal_s.is_none() {
            let times_s = series
                .entry((task.host, task.turn.map(|turn| turn.variant)))
                .or_default();
            times_s.extend((times_s.len() <= COMPARED).then_some(task.actual_s));
        }
        Ok(())
    })?;
    let warning = |((host, variant), mut times_s): ((String, Option<String>), Vec<f64>)| {
        let (&mut first_s, next_s) = times_s
            .split_first_mut()
            .filter(|(_, next)| next.len() >= FEWEST)?;
        next_s.sort_by(f64::total_cmp);
        let (median_s, high_s) = (quantile(next_s, 0.5)?, quantile(next_s, 0.9)?);
        let of = variant.map_or(String::new(), |name| format!(" of {name}"));
        (first_s > 2.0 * median_s && first_s > 1.5 * high_s).then(|| {
            format!(
                "host {host}: the first job{of} took {}, and the next about {}; if caches were \
                 cold, raise `warmup_jobs`, or leave it out with `describe --skip 1`",
                format_seconds(first_s),
                format_seconds(median_s)
            )
        })
    };
    Ok(series.into_iter().filter_map(warning).collect())
}
