//! A table that a user asked for, as CSV or Parquet. It is written a batch at a time.

use super::write_atomically;
use crate::parquet::{BATCH_ROWS, Batch, ColumnValues, Writer};
use anyhow::Result;
use jiff::Timestamp;
use loadlab_console::bad_input;
use loadlab_console::table::spreadsheet_text;
use serde_json::Value;
use std::fs::File;
use std::path::Path;

/// Takes the next row.
pub type RowSink<'a, Row> = &'a mut dyn FnMut(Row) -> Result<()>;

/// Where a table goes.
pub struct TableFile<'a> {
    path: &'a Path,
    is_csv: bool,
}

impl<'a> TableFile<'a> {
    /// Chooses the format by the file's ending. An error calls it the file of `what`.
    pub fn at(path: &'a Path, what: &str) -> Result<Self> {
        let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
        if ending != "csv" && ending != "parquet" {
            return Err(bad_input(format!(
                "{}: name the {what} file .csv or .parquet",
                path.display()
            )));
        }
        let is_csv = ending == "csv";
        Ok(TableFile { path, is_csv })
    }

    /// Writes the rows that `produce` gives, laid out as `columns`. Parquet keeps their `conditions`.
    pub fn write<Row>(
        &self,
        conditions: Option<&str>,
        columns: impl Fn(&[Row]) -> Batch,
        produce: impl FnOnce(RowSink<Row>) -> Result<()>,
    ) -> Result<()> {
        write_atomically(self.path, |file| {
            if self.is_csv {
                return write_csv(file, columns, produce);
            }
            let mut writer = Writer::new(file, conditions, columns)?;
            produce(&mut |row| writer.push(row))?;
            writer.finish()
        })
    }
}

fn write_csv<Row>(
    file: &mut File,
    columns: impl Fn(&[Row]) -> Batch,
    produce: impl FnOnce(RowSink<Row>) -> Result<()>,
) -> Result<()> {
    let mut writer = csv::Writer::from_writer(file);
    writer.write_record(columns(&[]).iter().map(|(name, _)| name))?;
    let mut flush = |rows: Vec<Row>| -> Result<()> {
        let batch = columns(&rows);
        for row in 0..rows.len() {
            let cells: Vec<_> = batch.iter().map(|(_, values)| cell(values, row)).collect();
            writer.serialize(cells)?;
        }
        Ok(writer.flush()?)
    };
    let mut rows = Vec::new();
    produce(&mut |row| {
        rows.push(row);
        match rows.len() {
            BATCH_ROWS => flush(std::mem::take(&mut rows)),
            _ => Ok(()),
        }
    })?;
    flush(rows)
}

fn cell(values: &ColumnValues, row: usize) -> Value {
    match values {
        ColumnValues::Numbers(values) => values[row].into(),
        ColumnValues::Integers(values) => values[row].into(),
        ColumnValues::Flags(values) => values[row].into(),
        ColumnValues::Text(values) => values[row].as_deref().map(spreadsheet_text).into(),
        ColumnValues::Times(values) => {
            let time = values[row].and_then(|time| Timestamp::from_microsecond(time).ok());
            time.map(|time| time.to_string()).into()
        }
    }
}
