//! What the `ds` and `cutoff` of a table may stand for.
//!
//! A horizon counts the series' values, as it does for the predictors. So a row is lost if the
//! series lacks the value that it forecasts, or one that it counted on the way there: it would else
//! be scored at another horizon than its own.

use super::absent;
use super::rows::{RowId, Rows};
use super::times::{GAP_PERIODS, SAME_S, ascending, count_until};
use loadlab_series::Series;
use std::borrow::Cow;
use std::iter::once_with;

/// The value that a row forecasts, and from how far back.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    pub row: RowId,
    pub index: u32,
    /// It is above the index if the row saw none of the series.
    pub horizon: u32,
}

/// Where the rows of one series go.
#[derive(Default)]
pub struct Placed {
    pub targets: Vec<Target>,
    /// The forecasts that go nowhere.
    pub lost: Vec<RowId>,
}

pub struct Dating<'a> {
    rows: &'a Rows,
    own: &'a [RowId],
    scale: Scale<'a>,
    /// Whether only the actual values can bear it out.
    is_made_up: bool,
    /// Whether values may be missing. Bare numbers with no `y` must all fit, or they may be indices.
    is_lenient: bool,
    has_actuals: bool,
}

enum Scale<'a> {
    /// The times of the values from the index `first` on.
    Times {
        times_s: Cow<'a, [f64]>,
        first: usize,
        period_s: f64,
    },
    /// Even steps, with the index `last` at `last_s`.
    Steps { last_s: f64, step_s: f64, last: f64 },
}

impl Scale<'_> {
    const INDICES: Scale<'static> = Scale::Steps {
        last_s: 0.0,
        step_s: 1.0,
        last: 0.0,
    };

    /// The index of the only value at this time.
    fn index(&self, time_s: f64) -> Option<u32> {
        match *self {
            Scale::Times {
                ref times_s, first, ..
            } => {
                let end = count_until(times_s, time_s);
                let is_at = |back| end >= back && times_s[end - back] >= time_s - SAME_S;
                (is_at(1) && !is_at(2)).then(|| (first + end - 1) as u32)
            }
            Scale::Steps {
                last_s,
                step_s,
                last,
            } => {
                let index = last - (last_s - time_s) / step_s;
                (index > -0.5 && (index - index.round()).abs() < 1e-3).then(|| index.round() as u32)
            }
        }
    }

    /// Whether the time lies outside the series, or where that skips a sample.
    fn is_in_gap(&self, time_s: f64) -> bool {
        let Scale::Times {
            times_s, period_s, ..
        } = self
        else {
            return false;
        };
        let next = times_s.partition_point(|own_s| *own_s < time_s - SAME_S);
        next == times_s.len()
            || (times_s[next] > time_s + SAME_S
                && (next == 0 || times_s[next] - times_s[next - 1] > GAP_PERIODS * period_s))
    }
}

/// Whether the `cutoff` of a dated row lies between two values of `series` with no room for a third.
pub fn is_cut_between_values(rows: &Rows, row: RowId, series: &Series) -> bool {
    let Some(times_s) = series.times_s.as_deref().filter(|_| !rows.is_prophets) else {
        return false;
    };
    let scale = Scale::Times {
        times_s: times_s.into(),
        first: 0,
        period_s: series.period_s,
    };
    let (_, cutoff) = rows.span(row);
    scale.index(cutoff).is_none() && !scale.is_in_gap(cutoff)
}

/// Whether enough of the `own` rows have an actual value to bear out dates that were made up.
pub fn is_checked(rows: &Rows, own: &[RowId]) -> bool {
    2 * own.iter().filter_map(|&row| rows.actual(row)).count() > own.len()
}

impl<'a> Dating<'a> {
    /// The ways to date the `own` rows of `series`, the surest first.
    pub fn all(rows: &'a Rows, own: &'a [RowId], series: &'a Series) -> impl Iterator<Item = Self> {
        let actual_count = own.iter().filter_map(|&row| rows.actual(row)).count();
        let dating = move |scale, is_made_up| Dating {
            rows,
            own,
            scale,
            is_made_up,
            is_lenient: actual_count > 0 || !rows.has_numbers,
            has_actuals: actual_count > 0,
        };
        let times = series.times_s.as_deref().map(|times_s| Scale::Times {
            times_s: times_s.into(),
            first: 0,
            period_s: series.period_s,
        });
        let stated = [times, (!rows.has_dates).then_some(Scale::INDICES)];
        // Dates may be made up for the library's sake. Cross-validation ends with the series.
        let (count, is_checked) = (series.values.len(), is_checked(rows, own));
        let may_be_even = is_checked && !rows.has_numbers;
        let even = once_with(move || may_be_even.then(|| even_steps(rows, own, count)));
        // Indices that are off are a slip, unless a missing value has shifted them.
        let may_be_ranked = may_be_even || (is_checked && actual_count < own.len());
        let ranked = once_with(move || may_be_ranked.then(|| ranks(rows, own, count))?);
        let made_up = even.chain(ranked).flatten();
        (stated.into_iter().flatten())
            .map(move |scale| dating(scale, false))
            .chain(made_up.map(move |scale| dating(scale, true)))
    }

    /// The targets of the rows that have a forecast, or else a row that rules this dating out.
    pub fn place(&self) -> Result<Placed, RowId> {
        let rows = self.rows;
        let dates = self.own.iter().map(|&row| rows.ds(row));
        let mut holes = ascending(dates.filter(|&ds| self.scale.index(ds).is_none()));
        if let Scale::Times {
            times_s, period_s, ..
        } = &self.scale
        {
            let absent = absent::find(rows, self.own, times_s, *period_s, &holes);
            holes = ascending(holes.into_iter().chain(absent));
        }
        let mut placed = Placed::default();
        for row in rows.with_forecasts(self.own) {
            match self.target(row, &holes)? {
                Some(target) => placed.targets.push(target),
                None => placed.lost.push(row),
            }
        }
        match placed.lost.first() {
            Some(&row) if placed.targets.is_empty() => Err(row),
            _ => Ok(placed),
        }
    }

    /// `holes` are the dates in the table that the series has no value for.
    fn target(&self, row: RowId, holes: &[f64]) -> Result<Option<Target>, RowId> {
        let (ds, cutoff) = self.rows.span(row);
        let lacks_actual = self.has_actuals && self.rows.actual(row).is_none();
        let Some(index) = self.scale.index(ds) else {
            let is_excused = lacks_actual || (self.is_lenient && self.scale.is_in_gap(ds));
            return if is_excused { Ok(None) } else { Err(row) };
        };
        let passed = count_until(holes, cutoff);
        let spans_a_hole = holes.get(passed).is_some_and(|&hole| hole < ds);
        if spans_a_hole || (self.is_made_up && lacks_actual) {
            return Ok(None);
        }
        let seen_count = match (self.scale.index(cutoff), &self.scale) {
            (Some(seen), _) => seen.saturating_add(1),
            (None, Scale::Times { times_s, first, .. }) if self.is_lenient => {
                let count = count_until(times_s, cutoff);
                let is_at_hole = passed > 0 && holes[passed - 1] >= cutoff - SAME_S;
                // Any other cutoff is the time of a value that the model saw, and the series lacks.
                match (count, first) {
                    (0, 0) => 0,
                    (1.., _) if is_at_hole || self.rows.is_prophets => (first + count) as u32,
                    _ => return Ok(None),
                }
            }
            (None, _) => return Err(row),
        };
        let horizon = index.checked_sub(seen_count).ok_or(row)?.saturating_add(1);
        Ok(Some(Target {
            row,
            index,
            horizon,
        }))
    }
}

/// Steps as long as the shortest forecast, up to the last of `count` values.
fn even_steps(rows: &Rows, own: &[RowId], count: usize) -> Scale<'static> {
    let spans = || own.iter().map(|&row| rows.span(row));
    Scale::Steps {
        last_s: spans().map(|(ds, _)| ds).fold(f64::MIN, f64::max),
        step_s: (spans().map(|(ds, cutoff)| ds - cutoff)).fold(f64::MAX, f64::min),
        last: count.saturating_sub(1) as f64,
    }
}

/// The dates that have a `y`, as those of the last of `count` values. Months and working days are
/// not evenly spaced, and a series has no place for a value that is missing.
fn ranks(rows: &Rows, own: &[RowId], count: usize) -> Option<Scale<'static>> {
    let known = own.iter().filter(|&&row| rows.actual(row).is_some());
    let mut times_s = ascending(known.map(|&row| rows.ds(row)));
    let cutoffs = own.iter().map(|&row| rows.span(row).1);
    let start_s = *times_s.first()?;
    // Of several cutoffs before them, nothing tells how many values lie between.
    if let [cutoff] = ascending(cutoffs.filter(|&cutoff| cutoff < start_s))[..]
        && times_s.len() < count
    {
        times_s.insert(0, cutoff);
    }
    Some(Scale::Times {
        first: count.checked_sub(times_s.len())?,
        times_s: times_s.into(),
        period_s: f64::INFINITY,
    })
}
