//! Rows of cells, whatever kind of file they come from.

use crate::error::{Fault, Place, Result, quote, quote_name};
use crate::{Decimal, number, text};
use std::borrow::Cow;
use std::ops::ControlFlow;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Cell<'a> {
    /// Trimmed, and without its quotes.
    Text(&'a str),
    Number(f64),
    /// Seconds from the epoch.
    Time(f64),
    /// Seconds from midnight.
    Clock(f64),
    /// In seconds.
    Duration(f64),
}

impl<'a> Cell<'a> {
    pub(super) const EMPTY: Self = Self::Text("");

    #[inline]
    pub(super) fn is_missing(self) -> bool {
        match self {
            Self::Text(text) => number::is_missing(text),
            Self::Number(number) => number.is_nan(),
            Self::Time(_) | Self::Clock(_) | Self::Duration(_) => false,
        }
    }

    /// `self == other`, for use on every row.
    #[inline(always)]
    pub(super) fn is_same(self, other: Self) -> bool {
        match (self, other) {
            (Self::Text(own), Self::Text(other)) => text::is_same(own, other),
            _ => self == other,
        }
    }

    /// The cell as the name of a series.
    #[inline]
    pub(super) fn label(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) if text.bytes().any(|byte| byte == b'"') => {
                text.replace("\"\"", "\"").into()
            }
            Self::Text(text) => text.into(),
            Self::Number(number)
            | Self::Time(number)
            | Self::Clock(number)
            | Self::Duration(number) => number.to_string().into(),
        }
    }

    /// The cell as a finite number.
    pub(super) fn number(self, decimal: Decimal, place: Place) -> Result<f64> {
        match self {
            Self::Text(text) => {
                number::parse(text, decimal).ok_or_else(|| not_a_number(text, decimal, place))
            }
            Self::Number(number)
            | Self::Time(number)
            | Self::Clock(number)
            | Self::Duration(number) => Some(number)
                .filter(|number| number.is_finite())
                .ok_or_else(|| number::not_a_number(&number.to_string(), place)),
        }
    }
}

/// Rows that can be gone through more than once.
pub(super) trait Table<'a> {
    /// One for each column, and empty where it has none.
    fn names(&self) -> &[String];

    /// Whether the file is of a kind that spreadsheets write where the decimal mark is a comma.
    fn suggests_decimal_comma(&self) -> bool;

    /// Whether any cell can hold a comma. If none can, no search for a decimal comma is needed.
    fn may_hold_commas(&self) -> bool;

    /// Whether the rows are known to be runs, which may fail, whichever column is read.
    fn holds_runs(&self) -> bool {
        false
    }

    /// Why the cells of `column` cannot be had, if that is so. They then seem empty.
    fn unreadable(&self, _column: usize) -> Option<&str> {
        None
    }

    /// Visits each row until `visit` breaks. A row may have fewer cells than there are names.
    fn scan(&self, visit: impl FnMut(Place, &[Cell<'a>]) -> Result<ControlFlow<()>>) -> Result<()>;

    /// The first answer that `test` gives for a text cell of the column.
    fn search<T>(
        &self,
        column: usize,
        mut test: impl FnMut(Place, &'a str) -> Option<T>,
    ) -> Result<Option<T>> {
        let mut found = None;
        self.scan(|place, row| {
            if let Some(Cell::Text(text)) = row.get(column) {
                found = test(place, text);
            }
            Ok(if found.is_some() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        })?;
        Ok(found)
    }
}

/// How a message refers to a column.
pub(super) fn label(names: &[String], column: usize) -> String {
    if names[column].is_empty() {
        format!("column {}", column + 1)
    } else {
        format!("column {}", quote_name(&names[column]))
    }
}

/// Why a cell is not a number under the column's mark.
fn not_a_number(text: &str, decimal: Decimal, place: Place) -> Fault {
    if number::either(text).is_none() {
        return number::not_a_number(text, place);
    }
    let mark = if decimal == Decimal::Point {
        "point"
    } else {
        "comma"
    };
    place.fault(format!(
        "{} does not fit the column's decimal {mark}: correct it, or check --decimal",
        quote(text)
    ))
}
