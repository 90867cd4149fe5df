//! The first rows of a text, as one separator would divide them.

use super::grid::Cell;
use super::records::{Records, Separator};
use crate::stamp::Stamp;
use crate::{duration, number};

const ROWS_SAMPLED: usize = 200;

#[derive(Clone)]
pub struct Row<'a> {
    /// Where the row starts.
    pub start: Records<'a>,
    pub cells: Vec<&'a str>,
}

/// The first rows of a text under one separator, without blank lines and comments.
pub struct Head<'a> {
    pub separator: Separator,
    /// The start of the text, past any `sep=` line.
    pub top: Records<'a>,
    pub rows: Vec<Row<'a>>,
    /// The usual number of cells in a row.
    pub width: usize,
    /// The columns that hold mostly numbers or times.
    pub data_columns: Vec<usize>,
}

pub fn is_datum(text: &str) -> bool {
    number::either(text).is_some()
        || Stamp::parse(text).is_some()
        // `5 ms` is a number and a column of units, which keeps the file's own unit.
        || (duration::parse(text).is_some() && (text.contains(':') || !text.contains(' ')))
        || duration::is_spaced(text)
}

/// Whether a line that starts with `#` is a comment, and not a row that starts with a spreadsheet's
/// error such as `#DIV/0!`.
pub fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    let errors = [
        "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!",
    ];
    !errors.iter().any(|error| line.starts_with(error))
}

/// The separator that a first line such as `sep=;` gives to Excel.
pub fn declared(line: &str) -> Option<u8> {
    match line.trim_matches(['"', ' ']).as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', byte] => Some(*byte),
        _ => None,
    }
}

impl<'a> Head<'a> {
    pub fn new(text: &'a str, separator: Separator) -> Self {
        let mut records = Records::new(text, separator);
        if declared(records.peek()).is_some() {
            records.skip_line();
        }
        let top = records;
        let (mut rows, mut cells) = (Vec::new(), Vec::new());
        while !records.is_done() && rows.len() < ROWS_SAMPLED {
            let start = records;
            let read = records.read(&mut cells);
            if read.is_err() || (start.at_hash() && is_comment(start.peek())) {
                records = start;
                records.skip_line();
                if start.at_hash() {
                    continue;
                }
                cells = vec![Cell::Text(start.peek())];
            }
            let texts = cells.iter().map(|cell| {
                if let Cell::Text(text) = cell {
                    *text
                } else {
                    ""
                }
            });
            if !cells.is_empty() {
                rows.push(Row {
                    start,
                    cells: texts.collect(),
                });
            }
        }
        let body = body(&rows);
        let of_width =
            |rows: &[Row], width| rows.iter().filter(|row| row.cells.len() == width).count();
        let widths = body.iter().map(|row| row.cells.len());
        let width = widths
            .max_by_key(|&width| (of_width(body, width), of_width(&rows, width)))
            .unwrap_or(1);
        let holds_data = |&column: &usize| {
            let share = |rows: &[Row]| {
                let cells = rows
                    .iter()
                    .filter_map(|row| row.cells.get(column))
                    .filter(|cell| !number::is_missing(cell));
                cells.fold((0, 0), |(data, all), cell| {
                    (data + usize::from(is_datum(cell)), all + 1)
                })
            };
            [share(body), share(&rows)]
                .iter()
                .any(|&(data, all)| data > 0 && data * 2 >= all)
        };
        let data_columns = (0..width).filter(holds_data).collect();
        Self {
            separator,
            top,
            rows,
            width,
            data_columns,
        }
    }

    /// Whether some row is names joined by bare commas, as a header is and a sentence is not.
    pub fn has_tight_header(&self) -> bool {
        let is_names = |row: &Row| {
            row.cells.len() == self.width && !row.cells.iter().any(|cell| is_datum(cell))
        };
        self.width > 1
            && self
                .rows
                .iter()
                .any(|row| is_names(row) && !row.start.peek().contains(", "))
    }

    /// Columns of data less other columns.
    pub fn score(&self) -> isize {
        2 * self.data_columns.len() as isize - self.width as isize
    }
}

/// The later half of the rows, which is clear of any title and header.
pub fn body<'r, 'a>(rows: &'r [Row<'a>]) -> &'r [Row<'a>] {
    &rows[rows.len() / 2..]
}
