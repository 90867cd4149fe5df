//! Takes the chosen columns out of a table, a row at a time.

use super::choice::ChosenColumns;
use super::grid::{Cell, Table, label};
use super::left_out::LeftOut;
use super::pitfalls::{OddValues, Totals};
use super::profile::{Kind, Profile};
use super::rows::Rows;
use super::times::TimeReader;
use super::{decimal_mark, groups};
use crate::error::{Fault, Result, quote};
use crate::processors::{self, QUANTITY_COLUMN};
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
    let why_unread = |column| {
        Some(format!(
            "left out {}, since {}",
            label(names, column),
            table.unreadable(column)?
        ))
    };
    let unread: Vec<String> = (0..names.len()).filter_map(why_unread).collect();
    let mut chosen = ChosenColumns::make(names, &profiles, options).map_err(|fault| {
        unread
            .iter()
            .fold(fault, |fault, cause| fault.adding(cause))
    })?;
    let (value, time) = (chosen.value, chosen.time);
    for column in chosen.columns() {
        if let Some(reason) = table.unreadable(column) {
            return Err(Fault::new(format!(
                "{} cannot be read, since {reason}: choose another, or save it as a plain column",
                label(names, column)
            )));
        }
    }
    let holds_durations = profiles[value].holds_durations();
    let has_commas = profiles[value].texts().any(|(_, text)| text.contains(','));
    let decimal = if holds_durations && !has_commas && options.decimal.is_none() {
        None
    } else {
        Some(decimal_mark::settle(table, value, &profiles, options)?)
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
    if decimal == Some(Decimal::Comma) {
        source += " with decimal commas";
    }
    source.extend(
        times
            .iter()
            .map(|times| format!(", times from {}", times.describe(names))),
    );
    let mut samples = Samples::new(source);
    samples.are_times_counted = times.as_ref().is_some_and(TimeReader::counts);
    samples.warnings = std::mem::take(&mut chosen.warnings);
    samples.warnings.extend(unread);
    if names::squash(&names[value]) == "samplemeasuredvalue" {
        samples.warnings.push(
            "these are Criterion's times of whole batches; for seconds an \
             iteration, give raw.csv as Criterion wrote it"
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
    let last_needed = last_needed.max(chosen.columns().max()).unwrap_or(value);
    let mark = decimal.unwrap_or(Decimal::Point);
    let mut odd_values = OddValues::default();
    let mut totals = Totals::default();
    let rows = match Rows::of(names, &profiles, &chosen) {
        Rows::Moments if table.holds_runs() => Rows::Results,
        rows => rows,
    };
    let mut left_out = LeftOut::new(names, &profiles, &chosen, rows, options);
    let quantity_column = names.iter().position(|name| name == QUANTITY_COLUMN);
    let quantity_column = quantity_column.filter(|_| names[value] == "value");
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
        if left_out.rejects(row, place) {
            return Ok(ControlFlow::Continue(()));
        }
        if row[value].is_missing()
            || groups::is_unlabelled(&chosen.groups, row)
            || times.as_ref().is_some_and(|times| times.is_missing(row))
        {
            samples.skip(place);
            return Ok(ControlFlow::Continue(()));
        }
        let time_s = times
            .as_mut()
            .map(|times| times.seconds(row, place))
            .transpose()?;
        let number = match row[value] {
            Cell::Text(text) if holds_durations => {
                odd_values.read_duration(text, decimal, place)?
            }
            Cell::Text(text) => odd_values.read(text, mark, place)?,
            cell => cell.number(mark, place)?,
        };
        if let Some(Cell::Text(cell)) = quantity_column.and_then(|column| row.get(column)) {
            samples.processors = processors::in_quantity(cell).or(samples.processors);
        }
        groups::select(&chosen.groups, row, &mut samples)?;
        left_out.see(row, place, &mut samples)?;
        samples
            .push(place, time_s, Some(number))
            .map(ControlFlow::Continue)
    })?;
    totals.check()?;
    samples.meaning = if holds_durations {
        Meaning::of(Quantity::Duration)
    } else if samples.processors.is_some() {
        Meaning::of(Quantity::RunQueue)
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
    left_out.report(&mut samples);
    Ok(samples)
}
