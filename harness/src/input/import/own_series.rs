//! The series that a cross-validation table holds in its `y`.
//!
//! Windows overlap, so each `ds` counts once. They must not leave values out between them: the model
//! saw those, and the predictors would not.

use super::rows::{Group, LEAST_EPOCH_S, RowId, Rows};
use super::times::{GAP_PERIODS, ascending, count_until};
use crate::input::origin::Input;
use anyhow::{Result, ensure};
use loadlab_series::{Quantity, ReadOptions, Series};

const DAY_S: f64 = 86_400.0;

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
    let mut doubt = None;
    for group in groups {
        let name = match rows.groups.len() {
            1 => name.to_owned(),
            _ => format!("{name}#{}", group.label),
        };
        let own = rows.of(group);
        series.push(Input::new(series_of(rows, &own, name), Quantity::Unknown));
        doubt = doubt.or(doubt_steps(rows, &own)?);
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
         the file of the series in its place{}",
        // Prophet's table does not show where a window ends, so its windows may meet already.
        if rows.is_prophets {
            ""
        } else {
            ", or let each window start where the last one ends"
        }
    );
    let mut warnings = vec![format!(
        "{name}: the series is its own `y`, so the predictors lack the earlier values that the \
         model was fitted on; for a fair start, name the file of the whole series"
    )];
    warnings.extend(doubt.map(|doubt| {
        format!(
            "{name}: {doubt}; if rows were taken out of its windows, the horizons are too short, \
             so name the file of the whole series"
        )
    }));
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

/// What leaves it open whether each `ds` is one step after the last. It is an error if one is not.
fn doubt_steps(rows: &Rows, own: &[RowId]) -> Result<Option<&'static str>> {
    let dates = ascending(own.iter().map(|&row| rows.ds(row)));
    let steps = |row| {
        let (ds, cutoff) = rows.span(row);
        count_until(&dates, ds) - count_until(&dates, cutoff)
    };
    let lengths = || dates.windows(2).map(|pair| pair[1] - pair[0]);
    let shortest = lengths().fold(f64::INFINITY, f64::min);
    let are_single = dates.len() > 1 && own.iter().all(|&row| steps(row) == 1);
    let stated = own.iter().filter_map(|&row| rows.horizon(row)).max();
    let skips_indices = !rows.has_dates && shortest > 1.0 && dates[0] < LEAST_EPOCH_S;
    ensure!(
        !are_single || stated.map_or(!skips_indices, |most| most == 1),
        "each of its windows has one row, which is several steps after its `cutoff`, so its `y` is \
         not the whole series; name the file of the series in its place{}",
        if stated.is_none() {
            ", or add a column `horizon` of 1 if no value lies between"
        } else {
            ""
        }
    );
    Ok(if stated.is_some() {
        None
    } else if are_single {
        Some("each window has one row, which is taken to be one step ahead")
    } else if skips_indices || lengths().any(|length| length > GAP_PERIODS * shortest) {
        Some("its `ds` skip some times, and each is taken to be one step after the last")
    } else {
        None
    })
}

/// Whether the `dates` on either side of `cutoff` are a Friday and the next Monday.
fn is_at_weekend(dates: &[f64], cutoff: f64) -> bool {
    let day = |index: usize| dates.get(index).map(|ds| (ds / DAY_S).floor() as i64);
    let next = count_until(dates, cutoff);
    let days = next.checked_sub(1).and_then(day).zip(day(next));
    // The epoch's second day was a Friday.
    days.is_some_and(|(before, after)| before.rem_euclid(7) == 1 && after == before + 3)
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
        let may_meet = || pair[1] - pair[0] <= length || is_at_weekend(&dates, pair[1]);
        !(is_at_value || (rows.is_prophets && may_meet()))
    };
    let pairs = cutoffs.windows(2);
    (pairs.len(), pairs.filter(is_apart).count())
}
