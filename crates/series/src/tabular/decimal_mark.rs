//! Settles whether a column's decimal mark is a point or a comma.
//!
//! One cell that reads only one way settles the column. Under a header, in `1,234` `0,5` `2,750`,
//! the second can only be a half, so the first is 1.234. With only `1,234` and `2,750`, the other
//! columns are asked, and if they do not tell either, the user is.

use super::grid::Table;
use super::profile::{Kind, Profile};
use crate::error::{Fault, Place, Result, quote};
use crate::{Decimal, ReadOptions, duration, number};

/// The mark under which alone the text is a number.
fn shown_by(text: &str) -> Option<Decimal> {
    if !text.contains(['.', ',']) {
        return None;
    }
    match (
        number::parse(text, Decimal::Point),
        number::parse(text, Decimal::Comma),
    ) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

/// The mark from `--decimal`, else from the first telling cell of the column, else from other
/// columns.
pub fn settle<'a>(
    table: &impl Table<'a>,
    column: usize,
    profiles: &[Profile],
    options: &ReadOptions,
) -> Result<Decimal> {
    if let Some(decimal) = options.decimal {
        return Ok(decimal);
    }
    if !table.suggests_decimal_comma() && !table.may_hold_commas() {
        return Ok(Decimal::Point);
    }
    // The first cells like 1,234 and like 1.234, and whether there are any like 987.
    let (mut comma, mut point, mut whole) = (None, None, false);
    let holds_durations = profiles[column].holds_durations();
    let shown = table.search(column, |place, mut text| {
        if holds_durations {
            (text, _) = duration::number_and_unit(text)?;
        }
        let shown = shown_by(text);
        match text.bytes().find(|byte| matches!(byte, b'.' | b',')) {
            Some(b',') if comma.is_none() && number::either(text).is_some() => {
                comma = Some((place, text))
            }
            Some(b'.') if point.is_none() && number::either(text).is_some() => {
                point = Some((place, text))
            }
            None if !whole => whole = number::bare(text).is_some(),
            _ => {}
        }
        shown
    })?;
    if let Some(decimal) = shown {
        return Ok(decimal);
    }
    let Some((place, text)) = comma.or(point) else {
        return Ok(Decimal::Point);
    };
    let numeric = profiles
        .iter()
        .filter(|profile| profile.kind == Kind::Number);
    let elsewhere = numeric
        .flat_map(Profile::texts)
        .find_map(|(_, text)| shown_by(text));
    match (comma, elsewhere) {
        (Some(_), Some(Decimal::Comma)) if point.is_none() => Ok(Decimal::Comma),
        (_, Some(Decimal::Point)) => Ok(Decimal::Point),
        (None, None) if !(whole && table.suggests_decimal_comma()) => Ok(Decimal::Point),
        _ => Err(ambiguous(text, place)),
    }
}

pub fn ambiguous(text: &str, place: Place) -> Fault {
    place.fault(format!(
        "{} may have a decimal mark or a thousands separator: pass --decimal point or \
         --decimal comma",
        quote(text)
    ))
}
