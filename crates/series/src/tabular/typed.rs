//! Tables whose columns come with types, as those of Parquet do.

use std::ops::ControlFlow;

use super::grid::{Cell, Table};
use crate::ReadOptions;
use crate::error::{Fault, Place, Result, list, quote};
use crate::samples::Samples;

/// One column of a table. `None` is an empty cell.
#[derive(Debug, Clone, PartialEq)]
pub enum Column {
    /// Integers or floats.
    Numbers(Vec<Option<f64>>),
    /// Dates or timestamps, in seconds from the epoch.
    Times(Vec<Option<f64>>),
    /// Strings, which are read as the cells of a CSV file are.
    Text(Vec<Option<String>>),
}

/// A column of any type that a Parquet file can have. `None` is an empty cell.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum TypedColumn {
    /// Integers, floats or decimals.
    Numbers(Vec<Option<f64>>),
    /// Dates or timestamps, in seconds from the epoch.
    Times(Vec<Option<f64>>),
    /// In seconds from midnight.
    TimesOfDay(Vec<Option<f64>>),
    /// In seconds.
    Durations(Vec<Option<f64>>),
    /// Strings, which are read as the cells of a CSV file are.
    Text(Vec<Option<String>>),
    /// One that cannot be read, with the reason. It is an error only if it is asked for.
    Unreadable(String),
}

impl From<Column> for TypedColumn {
    fn from(column: Column) -> Self {
        match column {
            Column::Numbers(cells) => Self::Numbers(cells),
            Column::Times(cells) => Self::Times(cells),
            Column::Text(cells) => Self::Text(cells),
        }
    }
}

impl TypedColumn {
    /// Adds the rows of `more`. If that is of another type, the column becomes unreadable.
    pub fn append(&mut self, more: TypedColumn) {
        match (&mut *self, more) {
            (Self::Numbers(cells), Self::Numbers(more))
            | (Self::Times(cells), Self::Times(more))
            | (Self::TimesOfDay(cells), Self::TimesOfDay(more))
            | (Self::Durations(cells), Self::Durations(more)) => cells.extend(more),
            (Self::Text(cells), Self::Text(more)) => cells.extend(more),
            (Self::Unreadable(_), _) => {}
            (_, more @ Self::Unreadable(_)) => *self = more,
            _ => *self = Self::Unreadable("its type changes from part to part".to_owned()),
        }
    }

    fn len(&self) -> Option<usize> {
        match self {
            Self::Numbers(cells)
            | Self::Times(cells)
            | Self::TimesOfDay(cells)
            | Self::Durations(cells) => Some(cells.len()),
            Self::Text(cells) => Some(cells.len()),
            Self::Unreadable(_) => None,
        }
    }

    fn cell(&self, row: usize) -> Cell<'_> {
        let cell = match self {
            Self::Numbers(cells) => cells[row].map(Cell::Number),
            Self::Times(cells) => cells[row].map(Cell::Time),
            Self::TimesOfDay(cells) => cells[row].map(Cell::Clock),
            Self::Durations(cells) => cells[row].map(Cell::Duration),
            Self::Text(cells) => cells[row].as_deref().map(|text| Cell::Text(text.trim())),
            Self::Unreadable(_) => None,
        };
        cell.unwrap_or(Cell::EMPTY)
    }
}

pub(super) struct Typed<'a> {
    names: Vec<String>,
    columns: &'a [(String, TypedColumn)],
    rows: usize,
}

impl<'a> Typed<'a> {
    pub(super) fn new(columns: &'a [(String, TypedColumn)]) -> Result<Self> {
        let mut lengths = columns.iter().filter_map(|(_, column)| column.len());
        let Some(rows) = lengths.next() else {
            let names = list(columns.iter().map(|(name, _)| quote(name)));
            return Err(Fault::new(format!(
                "none of its columns ({names}) holds numbers, times or text: save the values as \
                 a plain column"
            )));
        };
        if lengths.any(|length| length != rows) {
            return Err(Fault::new("its columns differ in length"));
        }
        let names = columns
            .iter()
            .map(|(name, _)| name.trim().to_owned())
            .collect();
        Ok(Self {
            names,
            columns,
            rows,
        })
    }
}

impl<'a> Table<'a> for Typed<'a> {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn suggests_decimal_comma(&self) -> bool {
        false
    }

    fn may_hold_commas(&self) -> bool {
        self.columns
            .iter()
            .any(|(_, column)| matches!(column, TypedColumn::Text(_)))
    }

    fn unreadable(&self, column: usize) -> Option<&str> {
        match &self.columns[column].1 {
            TypedColumn::Unreadable(reason) => Some(reason),
            _ => None,
        }
    }

    fn scan(
        &self,
        mut visit: impl FnMut(Place, &[Cell<'a>]) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let mut cells = Vec::new();
        for row in 0..self.rows {
            cells.clear();
            cells.extend(self.columns.iter().map(|(_, column)| column.cell(row)));
            if visit(Place::Row(row + 1), &cells)?.is_break() {
                break;
            }
        }
        Ok(())
    }
}

pub(crate) fn read(columns: &[(String, TypedColumn)], options: &ReadOptions) -> Result<Samples> {
    if let Some(format) = options.input_format {
        return Err(Fault::new(format!(
            "this is Parquet, not {format}: leave out --input-format"
        )));
    }
    super::extract::read(&Typed::new(columns)?, "Parquet", options)
}
