//! A table whose caller knows its columns by their names, and so needs no guess at a series.
//!
//! It is found and cut into cells as any other table is. Rows are handed over one at a time, so the
//! only memory that it takes is that of the text.

use super::delimited::{Delimited, IF_CUT, too_few_names};
use super::grid::{Cell, Table, label};
use super::header::Layout;
use super::profile::{Kind, Profile};
use super::typed::Typed;
use super::{decimal_mark, dialect};
use crate::error::{Fault, Place, Result, quote};
use crate::stamp::{self, Date, Stamp};
use crate::{
    DateOrder, Decimal, ReadError, ReadOptions, TimeUnit, TypedColumn, duration, number, text,
};
use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::ops::ControlFlow;

/// The rows of a table below its header.
///
/// Of the [`ReadOptions`], only the decimal mark and the order of dates count, and only where the
/// table does not show them. The same options can then serve files that were saved in other ways.
///
/// ```
/// use loadlab_series::{ReadError, ReadOptions, Sheet};
///
/// let (file, mut loads) = (b"Lab 1\nhost;load\na;0,5\nb;n/a\n", Vec::new());
/// Sheet::read_bytes("load.csv", file, &ReadOptions::default(), |sheet| {
///     assert_eq!(sheet.names(), ["host", "load"]);
///     sheet.for_each_row(|row| row.number(1).map(|load| loads.push(load)))
/// })?;
/// assert_eq!(loads, [Some(0.5), None]);
/// # Ok::<(), ReadError>(())
/// ```
#[non_exhaustive]
pub struct Sheet<'a> {
    name: &'a str,
    cells: Cells<'a>,
    options: &'a ReadOptions,
    profiles: Vec<Profile<'a>>,
    /// Settling these may take a pass over the file, so it waits for a cell that needs them.
    marks: Vec<OnceCell<Result<Decimal>>>,
    order: OnceCell<Result<Option<DateOrder>>>,
    warnings: RefCell<Vec<String>>,
}

/// One row of a [`Sheet`]. A column is known by its place among the names.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct SheetRow<'r, 'a> {
    sheet: &'r Sheet<'a>,
    place: Place,
    cells: &'r [Cell<'a>],
}

/// A cell that says when.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Moment {
    /// An index, or a count of seconds. One that is a date only in a smaller unit comes in seconds.
    Number(f64),
    /// A date, with or without a time, in seconds from the epoch.
    Instant(f64),
}

impl Moment {
    /// The number, or the seconds from the epoch.
    pub fn value(self) -> f64 {
        let (Self::Number(value) | Self::Instant(value)) = self;
        value
    }
}

enum Cells<'a> {
    Text(Delimited<'a>),
    Typed(Typed<'a>),
}

impl<'a> Table<'a> for Cells<'a> {
    fn names(&self) -> &[String] {
        match self {
            Self::Text(table) => table.names(),
            Self::Typed(table) => table.names(),
        }
    }

    fn suggests_decimal_comma(&self) -> bool {
        matches!(self, Self::Text(table) if table.suggests_decimal_comma())
    }

    fn may_hold_commas(&self) -> bool {
        match self {
            Self::Text(table) => table.may_hold_commas(),
            Self::Typed(table) => table.may_hold_commas(),
        }
    }

    fn unreadable(&self, column: usize) -> Option<&str> {
        match self {
            Self::Text(_) => None,
            Self::Typed(table) => table.unreadable(column),
        }
    }

    fn scan(&self, visit: impl FnMut(Place, &[Cell<'a>]) -> Result<ControlFlow<()>>) -> Result<()> {
        match self {
            Self::Text(table) => table.scan(visit),
            Self::Typed(table) => table.scan(visit),
        }
    }
}

impl<'a> Sheet<'a> {
    /// The table in `text`, whose decoding gave these `warnings`.
    pub(crate) fn of_text(
        name: &'a str,
        text: &'a str,
        options: &'a ReadOptions,
        mut warnings: Vec<String>,
    ) -> Result<Self> {
        let head = dialect::detect(text, &ReadOptions::default())?;
        let mut layout = Layout::find(text, &head)?;
        if let Some(header) = &layout.short_header {
            let remedy = format!("name every column; {IF_CUT}");
            return Err(too_few_names(header, &head, &remedy));
        }
        if layout.header.is_empty() {
            let message = "it has no header: name the columns in a row above the first";
            return Err(layout.start.place().fault(message));
        }
        warnings.append(&mut layout.warnings);
        let cells = Cells::Text(Delimited::new(layout, &head));
        Sheet::new(name, cells, options, warnings)
    }

    /// The table that the columns of a Parquet file make up.
    pub fn of_columns(
        name: &'a str,
        columns: &'a [(String, TypedColumn)],
        options: &'a ReadOptions,
    ) -> Result<Self, ReadError> {
        Typed::new(columns)
            .and_then(|table| Sheet::new(name, Cells::Typed(table), options, Vec::new()))
            .map_err(|fault| fault.in_file(name))
    }

    fn new(
        name: &'a str,
        cells: Cells<'a>,
        options: &'a ReadOptions,
        warnings: Vec<String>,
    ) -> Result<Self> {
        Ok(Self {
            name,
            options,
            profiles: Profile::of_table(&cells)?,
            marks: vec![OnceCell::new(); cells.names().len()],
            order: OnceCell::new(),
            warnings: RefCell::new(warnings),
            cells,
        })
    }

    /// The name of each column, which is empty where it has none.
    pub fn names(&self) -> &[String] {
        self.cells.names()
    }

    /// Whether the first cells of `column` are numbers, or else all its cells are empty.
    pub fn may_hold_numbers(&self, column: usize) -> bool {
        matches!(self.profiles[column].kind, Kind::Number | Kind::Empty)
    }

    /// What [`SheetRow::position`] counts: `line` or `row`.
    pub fn position_noun(&self) -> &'static str {
        match self.cells {
            Cells::Text(_) => "line",
            Cells::Typed(_) => "row",
        }
    }

    /// What has been skipped or assumed so far. Each names the file.
    pub fn warnings(&self) -> Vec<String> {
        let named = |warning| format!("{}: {warning}", self.name);
        self.warnings.borrow().iter().map(named).collect()
    }

    /// Visits the rows in file order, up to the first error.
    pub fn for_each_row<E: From<ReadError>>(
        &self,
        mut visit: impl FnMut(SheetRow<'_, 'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        // A row may leave out remarks at its end, but one that lacks more has probably lost a cell.
        let is_needed = |profile: &Profile| !matches!(profile.kind, Kind::Text | Kind::Empty);
        let last_needed = self.profiles.iter().rposition(is_needed).unwrap_or(0);
        let mut outcome = Ok(());
        let scanned = self.cells.scan(|place, cells| {
            if cells.len() <= last_needed {
                return Err(place.fault(format!(
                    "the row has only {} of the {} columns: complete or remove it",
                    cells.len(),
                    self.names().len()
                )));
            }
            outcome = visit(SheetRow {
                sheet: self,
                place,
                cells,
            });
            Ok(match outcome {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            })
        });
        scanned.map_err(|fault| fault.in_file(self.name))?;
        outcome
    }

    fn mark(&self, column: usize) -> Result<Decimal> {
        let settle = || {
            decimal_mark::settle(&self.cells, column, &self.profiles, &ReadOptions::default())
                .or_else(|doubt| self.options.decimal.ok_or(doubt))
                .or_else(|doubt| self.comma_beside_semicolons(column)?.ok_or(doubt))
        };
        self.marks[column].get_or_init(settle).clone()
    }

    /// Spreadsheets part cells with semicolons because the comma is their decimal mark.
    fn comma_beside_semicolons(&self, column: usize) -> Result<Option<Decimal>> {
        let has_point = |_, text: &str| text.contains('.').then_some(());
        if !self.cells.suggests_decimal_comma() || self.cells.search(column, has_point)?.is_some() {
            return Ok(None);
        }
        self.warnings.borrow_mut().push(format!(
            "took the commas in {} for decimal marks; if they group thousands, pass --decimal point",
            label(self.names(), column)
        ));
        Ok(Some(Decimal::Comma))
    }

    /// The order of day and month, which a date in any column may show.
    fn order(&self) -> Result<Option<DateOrder>> {
        let settle = || {
            for (column, profile) in self.profiles.iter().enumerate() {
                let shown = |_, text: &str| Stamp::parse(text)?.date?.order();
                if matches!(profile.kind, Kind::Date | Kind::Instant)
                    && let Some(order) = self.cells.search(column, shown)?
                {
                    return Ok(Some(order));
                }
            }
            Ok(self.options.date_order)
        };
        self.order.get_or_init(settle).clone()
    }
}

impl<'a> SheetRow<'_, 'a> {
    /// The number of its line or row, from 1.
    pub fn position(self) -> usize {
        let (Place::Line(number) | Place::Row(number) | Place::Record(number)) = self.place;
        number
    }

    /// The cell as the label of a series would be.
    pub fn text(self, column: usize) -> Result<Cow<'a, str>, ReadError> {
        let cell = self.cell(column).map_err(|fault| self.error(fault, column));
        Ok(match cell?.label() {
            Cow::Borrowed(label) => text::with_plain_spaces(label),
            Cow::Owned(label) => text::with_plain_spaces(&label).into_owned().into(),
        })
    }

    /// A finite number, or `None` if the cell is empty or says that there is none.
    pub fn number(self, column: usize) -> Result<Option<f64>, ReadError> {
        self.read(column, |cell| {
            cell.number(self.sheet.mark(column)?, self.place)
        })
    }

    /// A number or a date, or `None` as for [`SheetRow::number`].
    pub fn moment(self, column: usize) -> Result<Option<Moment>, ReadError> {
        let of_number = |number: f64| Moment::Number(TimeUnit::of_epoch(number).to_seconds(number));
        self.read(column, |cell| match cell {
            Cell::Time(time_s) => Ok(Moment::Instant(time_s)),
            Cell::Text(text) => match Stamp::parse_compact(text).or_else(|| Stamp::parse(text)) {
                Some(stamp) => self.instant(stamp, text),
                None if number::either(text).is_none() => Err(stamp::not_a_time(text, self.place)),
                None => Ok(of_number(
                    cell.number(self.sheet.mark(column)?, self.place)?,
                )),
            },
            Cell::Number(_) | Cell::Clock(_) | Cell::Duration(_) => {
                cell.number(Decimal::Point, self.place).map(of_number)
            }
        })
    }

    /// The seconds of a duration such as `2 days 12:00:00`. A bare number is none.
    pub fn duration_s(self, column: usize) -> Option<f64> {
        match *self.cells.get(column)? {
            Cell::Duration(seconds) => Some(seconds),
            Cell::Text(text) => duration::parse(text),
            Cell::Number(_) | Cell::Time(_) | Cell::Clock(_) => None,
        }
    }

    fn instant(self, stamp: Stamp, text: &str) -> Result<Moment> {
        let (date, order) = match stamp.date {
            Some(date @ Date::Known(_)) => (date, None),
            Some(date) => (date, self.sheet.order()?),
            None => {
                let message = format!("{} has no date: add it", quote(text));
                return Err(self.place.fault(message));
            }
        };
        let midnight_s = date.seconds(order, text, self.place)?;
        Ok(Moment::Instant(midnight_s + stamp.clock_s.unwrap_or(0.0)))
    }

    fn cell(self, column: usize) -> Result<Cell<'a>> {
        match self.sheet.cells.unreadable(column) {
            None => Ok(self.cells.get(column).copied().unwrap_or(Cell::EMPTY)),
            Some(reason) => Err(Fault::new(format!(
                "a column cannot be read, since {reason}: save it as numbers, text or dates"
            ))),
        }
    }

    fn read<T>(
        self,
        column: usize,
        parse: impl FnOnce(Cell<'a>) -> Result<T>,
    ) -> Result<Option<T>, ReadError> {
        let value = self.cell(column).and_then(|cell| match cell {
            // As Python writes it, and pandas for a date.
            Cell::Text(text) if text.eq_ignore_ascii_case("none") || text == "NaT" => Ok(None),
            _ if cell.is_missing() => Ok(None),
            _ => parse(cell).map(Some),
        });
        value.map_err(|fault| self.error(fault, column))
    }

    fn error(self, fault: Fault, column: usize) -> ReadError {
        let column = label(self.sheet.names(), column);
        fault.adding(&column).in_file(self.sheet.name)
    }
}
