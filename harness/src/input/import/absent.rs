//! Finds the values that a table and its series both lack, as after `dropna`.
//!
//! A library's windows have one number of steps. If one has fewer, and the series takes a long step
//! within it, the model counted a value there. A weekend is no such step: whole windows have it too.

use super::rows::{RowId, Rows};
use super::times::{GAP_PERIODS, ascending, count_until};
use std::collections::HashMap;

/// A time within each such step of `times_s`, ascending. The `holes` are the values that are known
/// to be missing.
pub fn find(rows: &Rows, own: &[RowId], times_s: &[f64], period_s: f64, holes: &[f64]) -> Vec<f64> {
    let is_long = |pair: &&[f64]| pair[1] - pair[0] > GAP_PERIODS * period_s;
    let is_unexplained = |pair: &&[f64]| count_until(holes, pair[0]) == count_until(holes, pair[1]);
    let long = Vec::from_iter(times_s.windows(2).filter(is_long).filter(is_unexplained));
    // Prophet's windows are lengths of time.
    if long.is_empty() || rows.is_prophets {
        return Vec::new();
    }
    let mut ends = HashMap::new();
    for (ds, cutoff) in own.iter().map(|&row| rows.span(row)) {
        let end = ends.entry(cutoff.to_bits()).or_insert(ds);
        *end = ds.max(*end);
    }
    let mut windows = Vec::from_iter(
        ends.into_iter()
            .map(|(bits, end)| (f64::from_bits(bits), end)),
    );
    windows.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let until = |time_s| count_until(times_s, time_s) + count_until(holes, time_s);
    let steps = |&(cutoff, end): &(f64, f64)| until(end) - until(cutoff);
    let most = windows.iter().map(steps).max();
    let (whole, short): (Vec<_>, Vec<_>) = windows.iter().partition(|it| Some(steps(it)) == most);
    let usual_s = ascending(within(&long, &whole).map(|pair| pair[1] - pair[0]));
    let is_unusual = |pair: &&[f64]| {
        let until = |off_s: f64| count_until(&usual_s, pair[1] - pair[0] + off_s);
        until(-period_s / 2.0) == until(period_s / 2.0)
    };
    let absent = within(&long, &short).filter(is_unusual);
    absent.map(|pair| pair[0].midpoint(pair[1])).collect()
}

/// The `steps` that lie in one of the `windows`. Both ascend.
fn within<'a>(steps: &[&'a [f64]], windows: &[(f64, f64)]) -> impl Iterator<Item = &'a [f64]> {
    let (mut windows, mut reach) = (windows.iter().peekable(), f64::MIN);
    steps.iter().copied().filter(move |step| {
        while let Some((_, end)) = windows.next_if(|(cutoff, _)| *cutoff <= step[0]) {
            reach = reach.max(*end);
        }
        step[1] <= reach
    })
}
