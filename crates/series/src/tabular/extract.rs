//! Takes the chosen columns out of a table, a row at a time.

use super::choice::ChosenColumns;
use super::decimal_mark;
use super::grid::{Cell, Table, label};
use super::pitfalls::{OddValues, Totals};
use super::profile::{Kind, Profile};
use super::times::TimeReader;
use crate::error::{Fault, Result, quote};
use crate::quantity::Meaning;
use crate::samples::Samples;
use crate::{Decimal, Quantity, ReadOptions, names};
use std::ops::ControlFlow;

/// Reads the columns that the options name or the table suggests. `format` is for the note.
pub(super) fn read<'a>(
    table: &impl Table<'a>,
    format: &str,
    options: &ReadOptions,
) -> Result<Samples> {
    let names = table.names();
    let mut profiles = Profile::of_table(table)?;
    for (column, profile) in profiles.iter_mut().enumerate() {
        profile.is_unreadable = table.unreadable(column).is_some();
    }
    let why_left_out = |column| {
        Some(format!(
            "left out {}, since {}",
            label(names, column),
            table.unreadable(column)?
        ))
    };
    let left_out: Vec<String> = (0..names.len()).filter_map(why_left_out).collect();
    let ChosenColumns {
        value,
        time,
        group,
        warnings,
    } = ChosenColumns::make(names, &profiles, options).map_err(|fault| {
        left_out
            .iter()
            .fold(fault, |fault, cause| fault.adding(cause))
    })?;
    for column in [Some(value), time, group].into_iter().flatten() {
        if let Some(reason) = table.unreadable(column) {
            return Err(Fault::new(format!(
                "{} cannot be read, since {reason}: choose another, or save it as a plain column",
                label(names, column)
            )));
        }
    }
    let holds_durations = matches!(profiles[value].kind, Kind::Clock | Kind::Duration);
    let decimal = if holds_durations {
        Decimal::Point
    } else {
        decimal_mark::settle(table, value, &profiles, options)?
    };
    let mut times = time
        .map(|column| TimeReader::new(table, column, value, &profiles, options))
        .transpose()?;

    let mut source = format.to_owned();
    if names != [""] {
        source += &format!(", {}", label(names, value));
    }
    if holds_durations {
        source += " in seconds";
    }
    if decimal == Decimal::Comma {
        source += " with decimal commas";
    }
    source.extend(
        times
            .iter()
            .map(|times| format!(", times from {}", times.describe(names))),
    );
    let mut samples = Samples::new(source);
    samples.warnings = warnings;
    samples.warnings.extend(left_out);
    if names::squash(&names[value]) == "samplemeasuredvalue" {
        samples.warnings.push(
            "these are Criterion's times of whole batches; for seconds an \
             iteration, give raw.csv as Criterion wrote it, with no column options"
                .to_owned(),
        );
    }
    samples.used_flags.push("--decimal");
    samples
        .used_flags
        .extend(times.iter().map(TimeReader::flag));

    // A row may leave out remarks at its end, but one that lacks more has probably lost a cell.
    let last_needed = profiles
        .iter()
        .rposition(|profile| !matches!(profile.kind, Kind::Text | Kind::Empty));
    let last_needed = last_needed
        .max(Some(value))
        .max(time)
        .max(group)
        .unwrap_or(value);
    let mut odd_values = OddValues::default();
    let mut totals = Totals::default();
    let unit = unit_beside(value, &profiles).filter(|_| group != Some(value + 1));
    table.scan(|place, row| {
        if row.len() <= last_needed {
            let (found, wanted) = (row.len(), names.len());
            let start = if let Cell::Text(text) = row[0] {
                text
            } else {
                ""
            };
            return Err(place.fault(format!(
                "the row that starts {} has only {found} of the {wanted} columns: complete \
                 or remove it",
                quote(start)
            )));
        }
        totals.see(place, row[0]);
        let unlabelled = group.is_some_and(|column| row[column] == Cell::EMPTY);
        if row[value].is_missing()
            || unlabelled
            || times.as_ref().is_some_and(|times| times.is_missing(row))
        {
            samples.skip(place);
            return Ok(ControlFlow::Continue(()));
        }
        if let (Some(unit), Some(&Cell::Text(other))) = (unit, row.get(value + 1))
            && !other.eq_ignore_ascii_case(unit)
        {
            return Err(place.fault(format!(
                "the unit changes from {} to {}: write every value in one unit",
                quote(unit),
                quote(other)
            )));
        }
        let time_s = times
            .as_mut()
            .map(|times| times.seconds(row, place))
            .transpose()?;
        let number = match row[value] {
            Cell::Text(text) if holds_durations => odd_values.read_duration(text, place)?,
            Cell::Text(text) => odd_values.read(text, decimal, place)?,
            cell => cell.number(decimal, place)?,
        };
        match group.map(|column| row[column]) {
            Some(Cell::Text(label)) if label.contains('"') => {
                samples.select(&label.replace("\"\"", "\""))?
            }
            Some(Cell::Text(label)) => samples.select(label)?,
            Some(
                Cell::Number(label)
                | Cell::Time(label)
                | Cell::Clock(label)
                | Cell::Duration(label),
            ) => samples.select(&label.to_string())?,
            None => {}
        }
        samples
            .push(place, time_s, Some(number))
            .map(ControlFlow::Continue)
    })?;
    totals.check()?;
    samples.meaning = if holds_durations || unit.is_some() {
        Meaning::of(Quantity::Duration)
    } else if odd_values.are_percentages() {
        names::percentage(&names[value])
    } else {
        names::meaning(&names[value])
    };
    samples.warnings.extend(
        odd_values
            .warnings()
            .chain(times.and_then(|times| times.warning())),
    );
    Ok(samples)
}

/// The unit of time that follows the first value, as in `12 ms`.
fn unit_beside<'a>(value: usize, profiles: &[Profile<'a>]) -> Option<&'a str> {
    let (_, text) = profiles.get(value + 1)?.texts().next()?;
    (text.chars().all(char::is_alphabetic) && names::unit(text).is_some()).then_some(text)
}
