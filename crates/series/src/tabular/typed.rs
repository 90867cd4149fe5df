//! Tables whose columns come with types, as those of Parquet do.

use std::ops::ControlFlow;

use super::grid::{Cell, Table};
use crate::ReadOptions;
use crate::error::{Fault, Place, Result};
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

impl Column {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(cells) | Self::Times(cells) => cells.len(),
            Self::Text(cells) => cells.len(),
        }
    }

    fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Numbers(cells) => cells[row].map(Cell::Number),
            Self::Times(cells) => cells[row].map(Cell::Time),
            Self::Text(cells) => cells[row].as_deref().map(|text| Cell::Text(text.trim())),
        }
        .unwrap_or(Cell::EMPTY)
    }
}

struct Typed<'a> {
    names: Vec<String>,
    columns: &'a [(String, Column)],
    rows: usize,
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
            .any(|(_, column)| matches!(column, Column::Text(_)))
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

pub(crate) fn read(columns: &[(String, Column)], options: &ReadOptions) -> Result<Samples> {
    if let Some(format) = options.input_format {
        return Err(Fault::new(format!(
            "this is Parquet, not {format}: leave out --input-format"
        )));
    }
    let rows = columns.first().map_or(0, |(_, column)| column.len());
    if columns.iter().any(|(_, column)| column.len() != rows) {
        return Err(Fault::new("its columns differ in length"));
    }
    let names = columns
        .iter()
        .map(|(name, _)| name.trim().to_owned())
        .collect();
    super::extract::read(
        &Typed {
            names,
            columns,
            rows,
        },
        "Parquet",
        options,
    )
}
