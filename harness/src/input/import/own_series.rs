//! The series that a cross-validation table holds in its `y`.
//!
//! Windows overlap, so each `ds` counts once. They must not leave values out between them: the model
//! saw those, and the predictors would not.

use super::dating::ascending;
use super::rows::{Group, RowId, Rows};
use crate::input::origin::Input;
use anyhow::{Result, ensure};
use loadlab_series::{Quantity, ReadOptions, Series};

/// The series of a table, and what to tell the user of them.
pub struct OwnSeries {
    pub series: Vec<Input>,
    pub note: String,
    pub warnings: Vec<String>,
}

/// Whether `options` ask for nothing but what a table's own series are anyway.
pub fn suits(options: &ReadOptions) -> bool {
    let columns = [
        (&options.column, "y"),
        (&options.time_column, "ds"),
        (&options.group_by, "unique_id"),
    ];
    let is_usual = |(asked, usual): &(&Option<String>, &str)| {
        (asked.as_ref()).is_none_or(|asked| asked.trim().eq_ignore_ascii_case(usual))
    };
    columns.iter().all(is_usual) && [options.scale, options.offset, options.period_s] == [None; 3]
}

/// The series of the dated `rows` of the file called `name`.
pub fn of(rows: &Rows, name: &str) -> Result<OwnSeries> {
    let has_actuals = |group: &&Group| rows.of(group).iter().any(|&row| rows.actual(row).is_some());
    // Among named series, a row with no name is of none.
    let is_named = |group: &&Group| rows.groups.len() == 1 || !group.label.is_empty();
    let groups = rows.groups.iter().filter(is_named).filter(has_actuals);
    let (mut series, mut later_count, mut apart_count) = (Vec::new(), 0, 0);
    for group in groups {
        let name = match rows.groups.len() {
            1 => name.to_owned(),
            _ => format!("{name}#{}", group.label),
        };
        let own = rows.of(group);
        series.push(Input::new(series_of(rows, &own, name), Quantity::Unknown));
        let (later, apart) = later_windows(rows, &own);
        (later_count, apart_count) = (later_count + later, apart_count + apart);
    }
    ensure!(
        later_count > 0,
        "it has one window, so its `y` gives the predictors nothing to forecast from; name the file \
         of the whole series in its place, or raise `n_windows`"
    );
    ensure!(
        2 * apart_count <= later_count,
        "its windows leave out values that the model saw, so its `y` is not the whole series; name \
         the file of the series in its place, or let each window start where the last one ends"
    );
    let mut warnings = vec![format!(
        "{name}: the series is its own `y`, so the predictors lack the earlier values that the \
         model was fitted on; for a fair start, name the file of the whole series"
    )];
    if apart_count > 0 {
        warnings.push(format!(
            "{name}: values are left out before {apart_count} of its windows, and those on either \
             side are taken as neighbours"
        ));
    }
    let count: usize = series.iter().map(|input| input.series.values.len()).sum();
    Ok(OwnSeries {
        note: format!(
            "{name}: cross-validation table, column `y` once for each `ds`, {} series, {count} \
             samples",
            series.len()
        ),
        series,
        warnings,
    })
}

/// The first `y` at each `ds`. Placing the forecasts checks that the others agree.
fn series_of(rows: &Rows, own: &[RowId], name: String) -> Series {
    let sample = |&row: &RowId| Some((rows.ds(row), rows.actual(row)?));
    let mut samples: Vec<_> = own.iter().filter_map(sample).collect();
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    samples.dedup_by_key(|sample| sample.0);
    let (times_s, values): (Vec<_>, Vec<_>) = samples.into_iter().unzip();
    let mut steps_s: Vec<_> = times_s.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps_s.sort_unstable_by(f64::total_cmp);
    Series {
        name,
        values,
        times_s: Some(times_s),
        period_s: steps_s.get(steps_s.len() / 2).copied().unwrap_or(1.0),
        smoothing_s: None,
    }
}

/// How many windows follow the first, and how many of them start after the one before has ended.
fn later_windows(rows: &Rows, own: &[RowId]) -> (usize, usize) {
    let spans = || own.iter().map(|&row| rows.span(row));
    let dates = ascending(spans().map(|(ds, _)| ds));
    let cutoffs = ascending(spans().map(|(_, cutoff)| cutoff));
    let length = spans().map(|(ds, cutoff)| ds - cutoff).fold(0.0, f64::max);
    // Prophet's windows are of one length, and need not start or end at a value.
    let is_apart = |pair: &&[f64]| {
        let is_at_value = dates.binary_search_by(|ds| ds.total_cmp(&pair[1])).is_ok();
        !is_at_value && (!rows.is_prophets || pair[1] - pair[0] > length)
    };
    let pairs = cutoffs.windows(2);
    (pairs.len(), pairs.filter(is_apart).count())
}
