//! Finds the index and horizon of each row, and checks them against all else that the row says.

use super::dating::{Dating, Placed, Target, is_checked};
use super::rows::{RowId, Rows};
use super::times::count_until;
use anyhow::{Result, bail, ensure};
use loadlab_series::Series;

/// Actual values may have been through a 32-bit float, or been printed with five digits.
const ROUNDING: f64 = 5e-5;

/// Places the `own` rows of one `series`. The targets come by horizon and then by index, once each.
pub fn place(rows: &Rows, own: &[RowId], series: &Series) -> Result<Placed> {
    let mut placed = if rows.is_dated {
        by_date(rows, own, series)?
    } else {
        by_index(rows, own, series)?
    };
    for target in &placed.targets {
        check_horizon(rows, target, series)?;
    }
    // A forecast that saw none of the series has no predictor's to stand beside.
    (placed.targets).retain(|target| target.horizon <= target.index);
    drop_repeats(rows, &mut placed.targets, series)?;
    Ok(placed)
}

fn by_index(rows: &Rows, own: &[RowId], series: &Series) -> Result<Placed> {
    let target = |row| Target {
        row,
        index: rows.index(row),
        horizon: rows.horizon(row).unwrap_or(1),
    };
    let targets: Vec<_> = rows.with_forecasts(own).map(target).collect();
    check_values(rows, &targets, series)?;
    Ok(Placed {
        targets,
        lost: Vec::new(),
    })
}

/// By the first dating that the values bear out.
fn by_date(rows: &Rows, own: &[RowId], series: &Series) -> Result<Placed> {
    let (mut first_fault, mut misfit) = (None, None);
    for dating in Dating::all(rows, own, series) {
        match dating.place() {
            Ok(placed) => match check_values(rows, &placed.targets, series) {
                Ok(()) => return Ok(placed),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            },
            Err(row) => misfit = misfit.or(Some(row)),
        }
    }
    if let Some(fault) = first_fault {
        return Err(fault);
    }
    // A series with few rows may have lost the very `y` that would place them.
    ensure!(
        rows.has_actuals() && !is_checked(rows, own),
        "{}: its `ds` and `cutoff` are not times of {}; make them its times, or indices, which \
         count from 0",
        rows.place(misfit.unwrap_or(own[0])),
        series.name
    );
    Ok(Placed {
        targets: Vec::new(),
        lost: rows.with_forecasts(own).collect(),
    })
}

fn check_values(rows: &Rows, targets: &[Target], series: &Series) -> Result<()> {
    let Series { name, values, .. } = series;
    // For each actual value, how far it is off if its index is moved by `shift`.
    let misfits = |shift: i32| {
        targets.iter().filter_map(move |target| {
            let actual = rows.actual(target.row)?;
            let value = values.get(target.index.checked_add_signed(shift)? as usize)?;
            let size = value.abs().max(actual.abs()).max(f64::MIN_POSITIVE);
            Some((target, actual, (actual - value).abs() / size))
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
    if let Some((target, actual, _)) = misfits(0).find(|(.., misfit)| *misfit > ROUNDING) {
        bail!(
            "{}: its actual value is {actual}, but index {} of {name} is {}; forecast that series, \
             in its unit and order, with indices from 0 and five digits or more",
            rows.place(target.row),
            target.index,
            values[target.index as usize]
        );
    }
    for target in targets {
        ensure!(
            (target.index as usize) < values.len(),
            "{}: index {} is past the end of {name}, which has {} values; indices count from 0, and \
             name the value that is forecast",
            rows.place(target.row),
            target.index,
            values.len()
        );
    }
    Ok(())
}

/// Refuses a `horizon` that the times of the series show to be at odds with the row's `cutoff`.
fn check_horizon(rows: &Rows, target: &Target, series: &Series) -> Result<()> {
    let (Some(stated), Some(cutoff)) = (rows.horizon(target.row), rows.cutoff(target.row)) else {
        return Ok(());
    };
    let count = i64::from(target.index) + 1;
    let steps = match &series.times_s {
        _ if rows.is_dated => i64::from(target.horizon),
        Some(times_s) if times_s.last().is_some_and(|&last_s| cutoff <= last_s) => {
            count - count_until(times_s, cutoff) as i64
        }
        _ => return Ok(()),
    };
    // The steps before the start of the series cannot be counted.
    ensure!(
        steps == i64::from(stated) || steps == count,
        "{}: its `horizon` is {stated}, but the value that it forecasts is {steps} after its \
         `cutoff` in {}; make `horizon` that number of values, or remove the column that is wrong",
        rows.place(target.row),
        series.name
    );
    Ok(())
}

/// Cutoffs between the same two values, as over a weekend, saw the same. The last one stands.
fn drop_repeats(rows: &Rows, targets: &mut Vec<Target>, series: &Series) -> Result<()> {
    let key = |target: &Target| (target.horizon, target.index);
    let cutoff = |target: &Target| {
        let cutoff = rows.cutoff(target.row).filter(|_| rows.is_dated);
        cutoff.unwrap_or_default()
    };
    targets.sort_unstable_by(|a, b| {
        (key(a).cmp(&key(b)))
            .then_with(|| cutoff(b).total_cmp(&cutoff(a)))
            .then(a.row.cmp(&b.row))
    });
    for (earlier, target) in targets.iter().zip(targets.iter().skip(1)) {
        ensure!(
            key(earlier) != key(target) || cutoff(earlier) != cutoff(target),
            "{} repeats the forecast of index {} of {} at horizon {}; keep one",
            rows.place(target.row),
            target.index,
            series.name,
            target.horizon
        );
    }
    targets.dedup_by_key(|target| key(target));
    Ok(())
}
