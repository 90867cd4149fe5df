//! Reads series out of rows and columns, whether they come from text or from Parquet.

mod choice;
pub(super) mod delimited;
mod dialect;
mod header;
mod marks;
mod profile;
mod records;
mod times;
pub(super) mod typed;

use std::ops::ControlFlow;

use super::error::{Place, Result, quote};
use super::samples::{Samples, Tally};
use super::{Decimal, ReadOptions, names, number};
use choice::Choice;
use profile::{Kind, Profile};
use times::TimeReader;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Cell<'a> {
    /// Trimmed, and without its quotes.
    Text(&'a str),
    Number(f64),
    /// Seconds from the epoch.
    Time(f64),
}

impl Cell<'_> {
    const EMPTY: Self = Self::Text("");

    fn is_missing(self) -> bool {
        matches!(self, Self::Text(text) if number::is_missing(text))
    }

    /// The cell as a finite number.
    fn number(self, decimal: Decimal, place: Place) -> Result<f64> {
        match self {
            Self::Text(text) => {
                number::parse(text, decimal).ok_or_else(|| marks::not_a_number(text, decimal, place))
            }
            Self::Number(number) | Self::Time(number) if number.is_finite() => Ok(number),
            Self::Number(number) | Self::Time(number) => {
                Err(number::not_a_number(&number.to_string(), place))
            }
        }
    }
}

/// Rows that can be gone through more than once.
trait Table<'a> {
    /// One for each column, and empty where it has none.
    fn names(&self) -> &[String];

    /// Whether the file is of a kind that spreadsheets write where the decimal mark is a comma.
    fn suggests_decimal_comma(&self) -> bool;

    /// Whether any cell can hold a comma. If none can, no search for a decimal comma is needed.
    fn may_hold_commas(&self) -> bool;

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
            Ok(if found.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        Ok(found)
    }
}

/// How a message refers to a column.
fn label(names: &[String], column: usize) -> String {
    if names[column].is_empty() {
        format!("column {}", column + 1)
    } else {
        format!("column {}", quote(&names[column]))
    }
}

/// Reads the columns that the options name or the table suggests. `format` is for the note.
fn read<'a>(table: &impl Table<'a>, format: &str, options: &ReadOptions) -> Result<Samples> {
    let names = table.names();
    let profiles = Profile::of_table(table)?;
    let Choice { value, time, group, warnings } = Choice::make(names, &profiles, options)?;
    let decimal = marks::settle(table, value, &profiles, options)?;
    let mut times = time.map(|column| TimeReader::new(table, column, &profiles, options)).transpose()?;

    let mut source = format.to_owned();
    if names != [""] {
        source += &format!(", {}", label(names, value));
    }
    if decimal == Decimal::Comma {
        source += " with decimal commas";
    }
    source.extend(times.iter().map(|times| format!(", times from {}", times.describe(names))));
    let mut samples = Samples::new(source);
    samples.warnings = warnings;
    samples.used_flags.push("--decimal");
    samples.used_flags.extend(times.iter().map(TimeReader::flag));

    // A row may leave out remarks at its end, but one that lacks more has probably lost a cell.
    let last_needed = profiles.iter().rposition(|profile| !matches!(profile.kind, Kind::Text | Kind::Empty));
    let last_needed = last_needed.max(Some(value)).max(time).max(group).unwrap_or(value);
    let mut spellings = Spellings::default();
    let mut totals = Totals::default();
    let unit = unit_beside(value, &profiles).filter(|_| group != Some(value + 1));
    table.scan(|place, row| {
        if row.len() <= last_needed {
            let (found, wanted) = (row.len(), names.len());
            let start = if let Cell::Text(text) = row[0] { text } else { "" };
            return Err(place.fault(format!(
                "the row that starts {} has only {found} of the {wanted} columns: complete or remove it",
                quote(start)
            )));
        }
        totals.see(place, row[0]);
        let unlabelled = group.is_some_and(|column| row[column] == Cell::EMPTY);
        if row[value].is_missing() || unlabelled || times.as_ref().is_some_and(|times| times.is_missing(row))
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
        let time_s = times.as_mut().map(|times| times.seconds(row, place)).transpose()?;
        let number = match row[value] {
            Cell::Text(text) => spellings.read(text, decimal, place)?,
            cell => cell.number(decimal, place)?,
        };
        match group.map(|column| row[column]) {
            Some(Cell::Text(label)) if label.contains('"') => samples.select(&label.replace("\"\"", "\""))?,
            Some(Cell::Text(label)) => samples.select(label)?,
            Some(Cell::Number(label) | Cell::Time(label)) => samples.select(&label.to_string())?,
            None => {}
        }
        samples.push(place, time_s, Some(number)).map(ControlFlow::Continue)
    })?;
    totals.check()?;
    samples.warnings.extend(spellings.warnings().chain(times.and_then(|times| times.warning())));
    Ok(samples)
}

/// The unit of time that follows the first value, as in `12 ms`.
fn unit_beside<'a>(value: usize, profiles: &[Profile<'a>]) -> Option<&'a str> {
    let (_, text) = profiles.get(value + 1)?.texts().next()?;
    (text.chars().all(char::is_alphabetic) && names::unit(text).is_some()).then_some(text)
}

/// Keeps track of the spellings of values that can hide a mistake.
#[derive(Default)]
struct Spellings {
    values: usize,
    grouped: Tally,
    percentages: Tally,
}

impl Spellings {
    #[inline]
    fn read(&mut self, text: &str, decimal: Decimal, place: Place) -> Result<f64> {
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

    fn warnings(&self) -> impl Iterator<Item = String> {
        let mixed = self.percentages.report("dropped the % sign of", "value", "among others that have none");
        let grouped = self.grouped.report("read", "value", "as having thousands separators");
        grouped.into_iter().chain(mixed.filter(|_| self.percentages.count < self.values))
    }
}

/// Looks out for a spreadsheet's row of totals, which would pass for one huge sample.
#[derive(Default)]
struct Totals<'a> {
    /// The first of the run of such rows that ends the table so far.
    trailing: Option<(Place, &'a str)>,
    run: usize,
    /// Whether such a label also comes among the other rows, and so is an ordinary one.
    ordinary: bool,
}

impl<'a> Totals<'a> {
    const LABELS: [&'static str; 7] = ["total", "totals", "grand total", "sum", "average", "avg", "mean"];
    /// A longer run of them is a group of samples.
    const MAX_ROWS: usize = 3;

    #[inline]
    fn see(&mut self, place: Place, first: Cell<'a>) {
        match first {
            Cell::Text(text) if Self::is_label(text) => {
                self.trailing.get_or_insert((place, text));
                self.run += 1;
            }
            _ => self.ordinary |= self.trailing.take().is_some(),
        }
    }

    fn is_label(text: &str) -> bool {
        if !text.starts_with(|first: char| first.is_ascii_alphabetic()) {
            return false;
        }
        let text = text.trim_end_matches(':');
        Self::LABELS.iter().any(|label| label.eq_ignore_ascii_case(text))
    }

    fn check(&self) -> Result<()> {
        match self.trailing.filter(|_| !self.ordinary && self.run <= Self::MAX_ROWS) {
            Some((place, text)) => {
                Err(place.fault(format!("{} starts a summary row, not a sample: remove it", quote(text))))
            }
            None => Ok(()),
        }
    }
}
