//! The rule that a split must not cut a number or a duration in two.
//!
//! `12,5` may be one column or two, and `sort 1,5` may end in 1.5 or in 5. Such a file is refused
//! unless something tells, such as a header, or a cell like `05` that no program would write. `0m2`
//! is nothing by itself, so `0m2,417s` is one duration.

use super::head::{Head, Row, body, is_datum};
use super::profile::{is_epoch, is_ordered};
use super::records::Separator;
use crate::error::{Fault, Place, Result, quote};
use crate::stamp::Stamp;
use crate::timeline::clock_step_s;
use crate::{Decimal, ReadOptions, duration, names, number};

fn is_value(text: &str) -> bool {
    number::either(text).is_some() || duration::parse(text).is_some()
}

/// Whether the text starts like `05`, and so can only be a fraction.
fn is_padded(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..])
}

fn one_or_two(text: &str, place: Place) -> Fault {
    place.fault(format!(
        "{} may be one number or two columns: pass --decimal comma (or point, if the \
         comma groups thousands) for one, or --input-format csv for two",
        quote(text)
    ))
}

/// Whether rows such as `12,5` are single numbers, although they split at a comma.
pub fn is_one_number(split: &Head, single: &Head, options: &ReadOptions) -> Result<bool> {
    let is_number = |row: &Row| row.cells.iter().all(|cell| number::either(cell).is_some());
    let Some(first) = single
        .rows
        .iter()
        .position(is_number)
        .filter(|_| single.data_columns == [0])
    else {
        return Ok(false);
    };
    let above = first.checked_sub(1).and_then(|index| split.rows.get(index));
    let rows: Vec<&Row> = split
        .rows
        .iter()
        .skip(first)
        .filter(|row| is_number(row))
        .collect();
    let is_pair = |row: &Row| row.cells.len() > 1 && row.cells.iter().all(|cell| !cell.is_empty());
    let leading: Vec<f64> = rows
        .iter()
        .filter_map(|row| number::either(row.cells[0]))
        .collect();
    // A row such as `3,0.5` is no number under either mark.
    let paired = split
        .rows
        .iter()
        .zip(&single.rows)
        .any(|(split, whole)| is_pair(split) && is_number(split) && !is_number(whole));
    let as_columns = options.input_format.is_some()
        || options.time_column.is_some()
        || (options.group_by.is_some() && !options.pools());
    if above.is_some_and(is_pair) || paired || as_columns {
        return Ok(false);
    }
    if options.decimal == Some(Decimal::Comma) {
        return Ok(true);
    }
    if is_epoch(&leading) {
        return Ok(false);
    }
    let padded = |row: &&Row| row.cells.get(1).is_some_and(|cell| is_padded(cell));
    let rising = leading.len() > 1 && leading.windows(2).all(|pair| pair[0] < pair[1]);
    let uneven = rows.iter().any(|row| row.cells.len() != split.width);
    if options.decimal.is_some()
        || (!rising && (uneven || above.is_some() || rows.iter().any(padded)))
    {
        return Ok(true);
    }
    if options.column.is_some() {
        return Ok(false);
    }
    let start = rows
        .iter()
        .find(|row| row.cells.len() > 1)
        .map_or(single.rows[first].start, |row| row.start);
    Err(one_or_two(start.peek(), start.place()))
}

/// Whether the commas at which the rows `split` are inside values that `whole` keeps whole, as in
/// `sort 1,5`, `1,5 ms` and `0m2,417s`.
pub fn keeps_values_whole(split: &Head, whole: &Head, options: &ReadOptions) -> Result<bool> {
    let Some(values) = values_with_commas(whole) else {
        return Ok(false);
    };
    let halves: Vec<(&str, &str)> = values
        .iter()
        .filter_map(|(_, value)| value.split_once(','))
        .collect();
    let lefts = || halves.iter().map(|(left, _)| *left);
    if lefts().any(|left| !is_datum(left)) {
        return Ok(true);
    }
    let are_numbers = values
        .iter()
        .all(|(_, value)| number::either(value).is_some());
    // The comma in `31 Jan 2024,5` ends a date.
    let is_date = |cell: &&str| {
        cell.contains(' ') && Stamp::parse(cell).is_some_and(|stamp| stamp.date.is_some())
    };
    let mut split_cells = body(&split.rows).iter().flat_map(|row| &row.cells);
    // Rows that are nothing but numbers have been settled by `is_one_number`.
    if (whole.width == 1 && are_numbers)
        || options.input_format.is_some()
        || split_cells.any(is_date)
        || is_epoch(&lefts().filter_map(number::bare).collect::<Vec<_>>())
    {
        return Ok(false);
    }
    let is_delimited = matches!(whole.separator, Separator::Byte(_));
    let has_fraction = halves.iter().any(|(_, right)| is_padded(right));
    if is_delimited || has_fraction || options.decimal == Some(Decimal::Comma) {
        return Ok(true);
    }
    if options.decimal.is_some() {
        let groups_thousands = |(_, value): &(Place, &str)| {
            number::parse(value.trim_end_matches(char::is_alphabetic), Decimal::Point).is_some()
        };
        return Ok(values.iter().all(groups_thousands));
    }
    let heading = heading(whole);
    let clocks_s: Option<Vec<f64>> = lefts().map(|left| Stamp::parse(left)?.clock_s).collect();
    let names_duration = |row: &Row| row.cells.iter().any(|name| names::is_duration(name));
    if clocks_s.is_some_and(|clocks_s| is_log(&clocks_s)) && !heading.is_some_and(names_duration) {
        return Ok(false);
    }
    let lacks_comma =
        |row: &Row| !row.start.peek().contains(',') && row.cells.iter().any(|cell| is_value(cell));
    if heading.is_some() || body(&whole.rows).iter().any(lacks_comma) {
        return Ok(true);
    }
    if whole.width == 1 && options.names_a_column() && options.column.as_deref() != Some("1") {
        return Ok(false);
    }
    let (place, value) = values[0];
    Err(one_or_two(value, place))
}

/// The cells that have a comma, if there are any and all are numbers or durations.
fn values_with_commas<'a>(head: &Head<'a>) -> Option<Vec<(Place, &'a str)>> {
    let mut values = Vec::new();
    for row in &head.rows {
        for &cell in row.cells.iter().filter(|cell| cell.contains(',')) {
            let is_title = values.is_empty() && row.start.peek().contains(", ");
            if is_value(cell) && !cell.starts_with(',') && !cell.ends_with(',') {
                values.push((row.start.place(), cell));
            } else if !is_title {
                return None;
            }
        }
    }
    (!values.is_empty()).then_some(values)
}

/// The row of names just above the first value, if it is as wide as the table.
fn heading<'h, 'a>(head: &'h Head<'a>) -> Option<&'h Row<'a>> {
    let has_value = |row: &Row| row.cells.iter().any(|cell| is_value(cell));
    let first = head.rows.iter().position(has_value)?;
    head.rows[..first]
        .last()
        .filter(|row| row.cells.len() == head.width)
}

/// Whether times of day go one way, as those of a log do and runtimes do not.
fn is_log(clocks_s: &[f64]) -> bool {
    let advances = |pair: &[f64]| clock_step_s(pair[0], pair[1]) >= 0.0;
    clocks_s.windows(2).all(advances) || is_ordered(clocks_s)
}

/// The first duration whose parts lie in two cells, as in `old,0m2,417s` and `old 1m 12s`.
///
/// A name for each column shows that `5m` and `1 day` are whole cells, but `0m2` never is one.
pub fn cut_duration(head: &Head, has_names: bool) -> Option<Fault> {
    let joined = |pair: &[&str]| match head.separator {
        _ if has_names && !pair[0].ends_with(|last: char| last.is_ascii_digit()) => None,
        Separator::Blanks => Some(pair.join(" ")).filter(|text| duration::is_spaced(text)),
        Separator::Byte(b',') if !is_datum(pair[0]) => [pair.join(","), pair.join(", ")]
            .into_iter()
            .find(|text| duration::parse(text).is_some()),
        Separator::Byte(_) | Separator::None => None,
    };
    head.rows.iter().find_map(|row| {
        let text = row.cells.windows(2).find_map(joined)?;
        Some(row.start.place().fault(format!(
            "the separator cuts the duration {} in two: put quotes around each duration, or \
             part the columns with semicolons",
            quote(&text)
        )))
    })
}

/// The first of rows like `time=2,41`, if all are. Only the comma would make a table of them.
pub fn cut_assignment(head: &Head) -> Option<Fault> {
    let is_cut = |row: &Row| match row.cells[..] {
        [left, right] if !is_datum(left) && left.starts_with(char::is_alphabetic) => left
            .split_once(['=', ':'])
            .is_some_and(|(_, start)| !right.is_empty() && is_value(&format!("{start},{right}"))),
        _ => false,
    };
    let rows = body(&head.rows);
    let first = head.rows.iter().find(|row| is_cut(row))?;
    (head.separator == Separator::Byte(b',') && rows.iter().all(is_cut)).then(|| {
        first.start.place().fault(format!(
            "{} may end in one number or be two columns: put a tab before each number, or pass \
             --input-format csv for two",
            quote(first.start.peek())
        ))
    })
}

/// Whether every row has two cells that may be the halves of a value, as `old,1,5` has.
pub fn may_cut_numbers(head: &Head) -> bool {
    let are_halves = |pair: &[&str]| {
        pair.iter().all(|cell| !cell.is_empty())
            && !pair[0].contains(':')
            && is_value(&pair.join(","))
    };
    let is_cut = |row: &Row| row.cells.len() < head.width || row.cells.windows(2).any(are_halves);
    head.separator == Separator::Byte(b',') && body(&head.rows).iter().all(is_cut)
}
