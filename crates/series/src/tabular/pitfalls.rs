//! Looks out for what would read without an error, and give a wrong number.
//!
//! A last row of `Total,4711` would be one huge sample, so it is an error. `50%` among `0.4` and
//! `0.6` is read as 50, with a warning.

use super::decimal_mark;
use super::grid::Cell;
use crate::error::{Place, Result, quote};
use crate::tally::Tally;
use crate::{Decimal, duration, number};

/// Keeps track of the odd_values of values that can hide a mistake.
#[derive(Default)]
pub(super) struct OddValues {
    values: usize,
    grouped: Tally,
    percentages: Tally,
    /// Durations such as `1:30`.
    ambiguous: Tally,
}

impl OddValues {
    #[inline]
    pub(super) fn read(&mut self, text: &str, decimal: Decimal, place: Place) -> Result<f64> {
        self.values += 1;
        if decimal == Decimal::Point
            && let Some(number) = number::bare(text)
        {
            return Ok(number);
        }
        if text.contains(number::other_mark(decimal)) {
            self.grouped.add(place, text);
        }
        if text.ends_with('%') {
            self.percentages.add(place, text);
        }
        Cell::Text(text).number(decimal, place)
    }

    /// `decimal` is `None` if the first cells of the column gave no reason to settle it.
    pub(super) fn read_duration(
        &mut self,
        text: &str,
        decimal: Option<Decimal>,
        place: Place,
    ) -> Result<f64> {
        if (decimal.is_some() || text.contains(','))
            && let Some((number, unit)) = duration::number_and_unit(text)
        {
            let decimal = decimal.ok_or_else(|| decimal_mark::ambiguous(text, place))?;
            return Ok(self.read(number, decimal, place)? * unit.seconds());
        }
        self.values += 1;
        if duration::is_ambiguous(text) {
            self.ambiguous.add(place, text);
        }
        duration::parse_surely(text).ok_or_else(|| {
            place.fault(format!(
                "{} is not a duration, as the \
             others in its column are: write it like 01:02:03 or 1.5s, or write NA to skip it",
                quote(text)
            ))
        })
    }

    /// Whether every value had a `%` sign.
    pub(super) fn are_percentages(&self) -> bool {
        self.values > 0 && self.percentages.count == self.values
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        let mixed = self.percentages.report(
            "dropped the % sign of",
            "value",
            "among others that have none",
        );
        let grouped = self
            .grouped
            .report("read", "value", "as having thousands separators");
        // One with hours in it shows that the shorter ones have none.
        let minutes = self.ambiguous.report(
            "read",
            "value",
            "as minutes and seconds, not hours and minutes",
        );
        grouped
            .into_iter()
            .chain(mixed.filter(|_| !self.are_percentages()))
            .chain(minutes.filter(|_| self.ambiguous.count == self.values))
    }
}

/// Looks out for a spreadsheet's row of totals, which would pass for one huge sample.
#[derive(Default)]
pub(super) struct Totals<'a> {
    /// The first of the run of such rows that ends the table so far.
    trailing: Option<(Place, &'a str)>,
    run: usize,
    /// Whether such a label also comes among the other rows, and so is an ordinary one.
    ordinary: bool,
}

impl<'a> Totals<'a> {
    const LABELS: [&'static str; 7] = [
        "total",
        "totals",
        "grand total",
        "sum",
        "average",
        "avg",
        "mean",
    ];
    /// A longer run of them is a group of samples.
    const MAX_ROWS: usize = 3;

    #[inline]
    pub(super) fn see(&mut self, place: Place, first: Cell<'a>) {
        match first {
            Cell::Text(text) if Self::is_label(text) => {
                self.trailing.get_or_insert((place, text));
                self.run += 1;
            }
            _ => self.ordinary |= self.trailing.take().is_some(),
        }
    }

    #[inline]
    fn is_label(text: &str) -> bool {
        if !text.starts_with(|first: char| first.is_ascii_alphabetic()) {
            return false;
        }
        let text = text.trim_end_matches(':');
        Self::LABELS
            .iter()
            .any(|label| label.eq_ignore_ascii_case(text))
    }

    pub(super) fn check(&self) -> Result<()> {
        match self
            .trailing
            .filter(|_| !self.ordinary && self.run <= Self::MAX_ROWS)
        {
            Some((place, text)) => Err(place.fault(format!(
                "{} starts a summary row, not a sample: remove it",
                quote(text)
            ))),
            None => Ok(()),
        }
    }
}
