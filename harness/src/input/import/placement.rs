//! Finds the index that each row forecasts, and checks it against the actual value.

use super::layout::{Row, When};
use super::sheet::{Moment, Sheet};
use anyhow::{Result, anyhow, bail, ensure};
use loadlab_series::Series;

/// Actual values may have been through a 32-bit float, or been printed with five digits.
const ROUNDING: f64 = 5e-5;
/// Times that are closer than this are the same.
const SAME_S: f64 = 2e-6;

/// The value that a row forecasts, and from how far back.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    pub index: usize,
    pub horizon: usize,
}

/// What the `ds` and `cutoff` of a row may stand for.
#[derive(Clone, Copy)]
enum Dating<'a> {
    /// The series' own times.
    Times(&'a [f64]),
    Index,
    /// Dates that were made up for the library's sake. Cross-validation ends with the series.
    Grid {
        last_s: f64,
        step_s: f64,
        last: usize,
    },
}

impl Dating<'_> {
    fn index(self, moment: Moment) -> Option<usize> {
        let whole = |index: f64| {
            (index > -0.5 && (index - index.round()).abs() < 1e-3).then(|| index.round() as usize)
        };
        match (self, moment) {
            (Dating::Times(times_s), _) => {
                let first = times_s.partition_point(|time_s| *time_s < moment.value() - SAME_S);
                let end = times_s.partition_point(|time_s| *time_s <= moment.value() + SAME_S);
                (end == first + 1).then_some(first)
            }
            (Dating::Index, Moment::Number(index)) => whole(index),
            (
                Dating::Grid {
                    last_s,
                    step_s,
                    last,
                },
                Moment::Instant(time_s),
            ) => whole(last as f64 - (last_s - time_s) / step_s),
            _ => None,
        }
    }

    fn target(self, when: When) -> Option<Target> {
        match when {
            When::Indexed { index, horizon } => Some(Target { index, horizon }),
            When::Dated { ds, cutoff } => {
                let index = self.index(ds)?;
                let horizon = index.checked_sub(self.index(cutoff)?)?;
                Some(Target { index, horizon })
            }
        }
    }
}

/// The target of each of the `rows` of one `series`, by the first dating that the values bear out.
pub fn targets(sheet: &Sheet, rows: &[Row], series: &Series) -> Result<Vec<Target>> {
    let mut spans_s = Vec::new();
    for row in rows {
        if let When::Dated { ds, cutoff } = row.when {
            ensure!(
                cutoff.value() < ds.value(),
                "{}: its `cutoff` is not before its `ds`, so it is no forecast; remove it",
                sheet.place(row.number)
            );
            spans_s.push((cutoff.value(), ds.value()));
        }
    }
    let grid = Dating::Grid {
        last_s: spans_s.iter().map(|span| span.1).fold(f64::MIN, f64::max),
        step_s: spans_s
            .iter()
            .map(|span| span.1 - span.0)
            .fold(f64::MAX, f64::min),
        last: series.values.len().saturating_sub(1),
    };
    let is_checked = rows.iter().all(|row| row.actual.is_some());
    let datings = [
        series.times_s.as_deref().map(Dating::Times),
        Some(Dating::Index),
        is_checked.then_some(grid),
    ];
    let mut first_fault = None;
    for dating in datings.into_iter().flatten() {
        let targets: Option<Vec<_>> = rows.iter().map(|row| dating.target(row.when)).collect();
        let Some(targets) = targets else { continue };
        match check(sheet, rows, &targets, series) {
            Ok(()) => return Ok(targets),
            Err(fault) => first_fault = first_fault.or(Some(fault)),
        }
    }
    Err(first_fault.unwrap_or_else(|| {
        anyhow!(
            "its `ds` and `cutoff` are not times of {}; make them indices, which count from 0",
            series.name
        )
    }))
}

fn check(sheet: &Sheet, rows: &[Row], targets: &[Target], series: &Series) -> Result<()> {
    let Series { name, values, .. } = series;
    // For each actual value, how far it is off if its index is moved by `shift`.
    let misfits = |shift: isize| {
        rows.iter().zip(targets).filter_map(move |(row, target)| {
            let value = values.get(target.index.checked_add_signed(shift)?)?;
            let size = value.abs().max(row.actual?.abs()).max(f64::MIN_POSITIVE);
            Some((row, target.index, (row.actual? - value).abs() / size))
        })
    };
    let worst = |shift| misfits(shift).map(|(.., misfit)| misfit).reduce(f64::max);
    let stated = worst(0).unwrap_or(f64::INFINITY);
    for (shift, remedy) in [(-1, "subtract 1 from"), (1, "add 1 to")] {
        // A series that hardly changes fits at any shift, within rounding. The right one fits best.
        if misfits(shift).nth(1).is_some()
            && worst(shift).is_some_and(|moved| moved <= ROUNDING && 2.0 * moved < stated)
        {
            bail!(
                "its actual values are those of {name} with each index off by one; {remedy} them, \
                 as indices count from 0 and name the value that is forecast"
            );
        }
    }
    if let Some((row, index, _)) = misfits(0).find(|(.., misfit)| *misfit > ROUNDING) {
        bail!(
            "{}: its actual value is {}, but index {index} of {name} is {}; forecast that series, \
             in its unit and order, with indices from 0 and five digits or more",
            sheet.place(row.number),
            row.actual.unwrap_or_default(),
            values[index]
        );
    }
    for (row, target) in rows.iter().zip(targets) {
        ensure!(
            target.index < values.len(),
            "{}: index {} is past the end of {name}, which has {} values; indices count from 0, and \
             name the value that is forecast",
            sheet.place(row.number),
            target.index,
            values.len()
        );
    }
    Ok(())
}
