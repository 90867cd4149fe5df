//! The cells of a CSV or Parquet file, by the names of their columns.

use crate::input::table;
use crate::parquet;
use anyhow::{Context, Result, anyhow, bail, ensure};
use loadlab_console::{bad_input, printable};
use loadlab_series::{TypedColumn, decode_text, instant_s};
use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

/// How programs write a value that they do not have.
const BLANKS: [&str; 5] = ["", "nan", "na", "null", "none"];

/// A CSV file is held cell by cell, at several times its size.
const MAX_CSV_BYTES: u64 = 512 << 20;

pub struct Sheet {
    columns: Vec<(String, TypedColumn)>,
    /// The line of each row, in a text file.
    lines: Option<Vec<u64>>,
    has_decimal_comma: bool,
}

/// One column of a sheet.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    sheet: &'a Sheet,
    name: &'a str,
    cells: &'a TypedColumn,
}

/// A cell that says when.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Moment {
    Number(f64),
    /// In seconds from the epoch.
    Instant(f64),
}

impl Moment {
    pub fn value(self) -> f64 {
        let (Moment::Number(value) | Moment::Instant(value)) = self;
        value
    }
}

impl Sheet {
    pub fn read(path: &Path) -> Result<Sheet> {
        if parquet::is_parquet(path) || path.is_dir() {
            return Ok(Sheet {
                columns: table::columns(path)?.0,
                lines: None,
                has_decimal_comma: false,
            });
        }
        Sheet::of_csv(path).map_err(|error| bad_input(format!("{}: {error:#}", path.display())))
    }

    fn of_csv(path: &Path) -> Result<Sheet> {
        let (file, mut bytes) = (std::fs::File::open(path)?, Vec::new());
        let limit = MAX_CSV_BYTES;
        let too_large = || format!("it is over the limit of {limit} bytes; save it as Parquet");
        ensure!(file.metadata()?.len() <= limit, too_large());
        file.take(limit + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= limit, too_large());
        let text = decode_text(&bytes).context("it is neither CSV nor Parquet")?;
        let header = text
            .lines()
            .find(|line| !line.is_empty())
            .unwrap_or_default();
        let count = |&mark: &u8| header.bytes().filter(|&byte| byte == mark).count();
        let separator = [b'\t', b';', b',']
            .into_iter()
            .max_by_key(count)
            .unwrap_or(b',');
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(separator)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(text.as_bytes());
        let names = reader.headers()?.clone();
        let (mut columns, mut lines) = (vec![Vec::new(); names.len()], Vec::new());
        for record in reader.records() {
            let record = record?;
            if record.iter().all(str::is_empty) {
                continue;
            }
            let line = record.position().map_or(0, csv::Position::line);
            ensure!(
                record.len() == names.len(),
                "line {line} has {} cells, and the header {}; correct it",
                record.len(),
                names.len()
            );
            lines.push(line);
            for (column, cell) in columns.iter_mut().zip(&record) {
                column.push(Some(cell.to_owned()));
            }
        }
        let cells = columns.into_iter().map(TypedColumn::Text);
        Ok(Sheet {
            columns: names.iter().map(str::to_owned).zip(cells).collect(),
            lines: Some(lines),
            has_decimal_comma: separator == b';',
        })
    }

    pub fn columns(&self) -> impl Iterator<Item = Column<'_>> {
        self.columns.iter().map(|(name, cells)| Column {
            sheet: self,
            name,
            cells,
        })
    }

    /// The column of this name, in any case.
    pub fn column(&self, name: &str) -> Option<Column<'_>> {
        self.columns()
            .find(|column| column.name.eq_ignore_ascii_case(name))
    }

    /// Where a user finds the row of this number, which counts from 0.
    pub fn place(&self, row: usize) -> String {
        match &self.lines {
            Some(lines) => format!("line {}", lines[row]),
            None => format!("row {}", row + 1),
        }
    }
}

impl<'a> Column<'a> {
    pub fn name(self) -> &'a str {
        self.name
    }

    pub fn row_count(self) -> Result<usize> {
        match self.cells {
            TypedColumn::Numbers(cells) | TypedColumn::Times(cells) => Ok(cells.len()),
            TypedColumn::Text(cells) => Ok(cells.len()),
            _ => bail!(
                "`{}` holds no numbers, text or dates; save it as one of those",
                self.name
            ),
        }
    }

    pub fn text(self, row: usize) -> Result<Cow<'a, str>> {
        Ok(match self.cells {
            TypedColumn::Text(cells) => cells[row].as_deref().unwrap_or_default().into(),
            TypedColumn::Numbers(cells) | TypedColumn::Times(cells) => cells[row]
                .map(|cell| cell.to_string())
                .unwrap_or_default()
                .into(),
            _ => return self.row_count().map(|_| "".into()),
        })
    }

    /// A finite number, or `None` for an empty cell.
    pub fn number(self, row: usize) -> Result<Option<f64>> {
        let text = self.text(row)?;
        if BLANKS.iter().any(|blank| text.eq_ignore_ascii_case(blank)) {
            return Ok(None);
        }
        let number = self.parse(&text).map(Some);
        number.ok_or_else(|| self.fault(row, "a finite number"))
    }

    /// A whole number from `least` up.
    pub fn count(self, row: usize, least: usize) -> Result<usize> {
        let number = self.parse(&self.text(row)?);
        let count = number.filter(|number| number.fract() == 0.0 && *number >= least as f64);
        let count = count.map(|number| number as usize);
        count.ok_or_else(|| self.fault(row, &format!("a whole number from {least} up")))
    }

    pub fn moment(self, row: usize) -> Result<Moment> {
        let text = self.text(row)?;
        let moment = match (self.cells, self.parse(&text)) {
            (TypedColumn::Times(_), time_s) => time_s.map(Moment::Instant),
            (_, Some(number)) => Some(Moment::Number(number)),
            (_, None) => instant_s(&text).map(Moment::Instant),
        };
        moment.ok_or_else(|| self.fault(row, "a number or a time like 2024-01-31 12:00:00"))
    }

    fn parse(self, text: &str) -> Option<f64> {
        let number = if self.sheet.has_decimal_comma {
            text.replace(',', ".").parse()
        } else {
            text.parse()
        };
        number.ok().filter(|number: &f64| number.is_finite())
    }

    fn fault(self, row: usize, wanted: &str) -> anyhow::Error {
        let start: String = self
            .text(row)
            .unwrap_or_default()
            .chars()
            .take(40)
            .collect();
        anyhow!(
            "{}: `{}` is `{}`; make it {wanted}",
            self.sheet.place(row),
            printable(self.name),
            printable(&start)
        )
    }
}
