//! Finds the header and the first row of data, below any title.
//!
//! The search starts at the first row that is data beyond doubt, and goes up:
//!
//! ```text
//! Load on lab1        a title, which is skipped with a warning
//! time,cpu            the header: the nearest row above that is as wide, and holds no number
//! [s],[%]             units, which join the names as `time [s]` and `cpu [%]`
//! 0,12.5              the first row of data
//! ```
//!
//! A first value that is spoilt, such as `12x`, must not pass for a header, or it would vanish.

use super::grid::Cell;
use super::head::{Head, Row, is_comment, is_datum};
use super::records::{Records, Separator};
use crate::error::{Fault, Result, quote};
use crate::names::{self, TimeHint};
use crate::tally::Tally;
use crate::{duration, number};

pub struct Layout<'a> {
    /// One for each column, and all empty if there is no header.
    pub names: Vec<String>,
    /// The header's cells as they stand, to know it when it repeats.
    pub header: Vec<Cell<'a>>,
    /// Whether the header is in a comment, which may be no header at all.
    pub commented: bool,
    /// A row just above the data that would be the header, had it a name for every column.
    pub short_header: Option<Row<'a>>,
    /// Where the data starts.
    pub start: Records<'a>,
    pub warnings: Vec<String>,
}

impl<'a> Layout<'a> {
    pub fn find(text: &'a str, head: &Head<'a>) -> Result<Self> {
        let rows = &head.rows;
        let Some(top) = rows.first() else {
            return Err(Fault::new(
                "there are no samples in it: it is empty, or all comments",
            ));
        };
        if head.data_columns.is_empty() && rows.len() == 1 {
            let message = format!(
                "there are no samples in it, only {}",
                quote(top.start.peek())
            );
            return Err(top.start.place().fault(message));
        }
        let first_full = rows
            .iter()
            .position(|row| is_data(row, head))
            .unwrap_or(1)
            .min(rows.len() - 1);
        let mut header = rows[..first_full]
            .iter()
            .rposition(|row| is_header(row, head));
        if header.is_none() && is_pandas_header(rows) {
            header = Some(0);
        }
        let first = match header {
            Some(header) => header + 1,
            None => rows
                .iter()
                .position(|row| has_data(row, head))
                .unwrap_or(0)
                .min(first_full),
        };
        let mut units = None;
        if let Some(index) = header.filter(|&index| index > 0)
            && is_header(&rows[index - 1], head)
            && is_units(&rows[index], &rows[index - 1])
        {
            (header, units) = (Some(index - 1), Some(&rows[index].cells));
        }

        let cells = match header {
            Some(index) => rows[index].cells.clone(),
            None => commented_header(text, head, &rows[first]).unwrap_or_default(),
        };
        let mut names: Vec<String> = cells
            .iter()
            .map(|cell| cell.replace("\"\"", "\""))
            .collect();
        if names.is_empty() {
            names.resize(head.width, String::new());
        }
        for (name, unit) in names.iter_mut().zip(units.into_iter().flatten()) {
            if !matches!(*unit, "" | "-") {
                *name = format!("{name} [{}]", unit.trim_matches(['[', ']', '(', ')']));
            }
        }

        let mut titles = Tally::default();
        for row in &rows[..header.unwrap_or(first)] {
            titles.add(row.start.place(), row.start.peek());
        }
        let mut warnings = Vec::from_iter(titles.report("skipped", "line", "above the data"));
        if let ([name], Some(index)) = (&names[..], header)
            && name.split_whitespace().any(is_datum)
        {
            warnings.push(format!(
                "took {} on {} as a heading, not a sample",
                quote(name),
                rows[index].start.place()
            ));
        }
        // With no header, the data starts at the top, as a first row may look like a comment.
        let start = match header {
            Some(_) => rows[first - 1].start,
            None if first == 0 && cells.is_empty() => head.top,
            None => rows[first].start,
        };
        let mut layout = Self {
            names,
            commented: header.is_none() && !cells.is_empty(),
            short_header: rows[..first]
                .last()
                .filter(|row| cells.is_empty() && is_short_header(row, head))
                .cloned(),
            header: cells.into_iter().map(Cell::Text).collect(),
            start,
            warnings,
        };
        if header.is_some() {
            layout.start.read(&mut Vec::new())?;
        }
        Ok(layout)
    }
}

fn data_cells<'a>(row: &Row<'a>, head: &Head) -> impl Iterator<Item = &'a str> {
    head.data_columns
        .iter()
        .map(|&column| row.cells.get(column).copied().unwrap_or_default())
}

/// Whether the row is a sample beyond doubt.
fn is_data(row: &Row, head: &Head) -> bool {
    !head.data_columns.is_empty()
        && head
            .data_columns
            .last()
            .is_some_and(|&last| last < row.cells.len())
        && data_cells(row, head).all(|cell| is_datum(cell) || number::is_missing(cell))
        && data_cells(row, head).any(|cell| !cell.is_empty())
}

/// Whether the row may be a sample, if a spoilt one.
fn has_data(row: &Row, head: &Head) -> bool {
    let is_title = head.width > 1 && row.cells.len() == 1 && !is_datum(row.cells[0]);
    !is_title
        && (data_cells(row, head).any(is_spoilt_number)
            || row.cells.iter().any(|cell| is_datum(cell))
            || has_whole_units(row, head))
}

/// Whether the row has a cell like `2m` in a column of durations. Above numbers, that is a name.
fn has_whole_units(row: &Row, head: &Head) -> bool {
    row.cells.iter().enumerate().any(|(column, cell)| {
        let mut others = head.rows.iter().filter_map(|row| row.cells.get(column));
        duration::parse(cell).is_none()
            && duration::parse_surely(cell).is_some()
            && others.any(|cell| duration::parse(cell).is_some() && !cell.contains(':'))
    })
}

/// Whether the cell was meant as a number, as `12x`, `about 1.5`, `NaN` and `#DIV/0!` were.
fn is_spoilt_number(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['-', '+', '.', '<', '>', '~', '(', '$']);
    digits.starts_with(|first: char| first.is_numeric())
        || cell.parse::<f64>().is_ok()
        || !is_comment(cell)
        || cell.split_whitespace().any(|word| {
            word.contains(['.', ','])
                && number::either(word.trim_end_matches(['.', ',']))
                    .is_some_and(|number| number.fract() != 0.0)
        })
        || ["n/a", "null", "none", "?", "error"]
            .iter()
            .any(|word| word.eq_ignore_ascii_case(cell))
}

fn is_header(row: &Row, head: &Head) -> bool {
    if head.width == 1 {
        return row
            .cells
            .iter()
            .all(|cell| !is_spoilt_number(cell) && *cell != "-");
    }
    // Only a column of cells like `5 ms` can hold values without counting as data.
    if head.data_columns.is_empty() && row.cells.iter().any(|cell| duration::parse(cell).is_some())
    {
        return false;
    }
    if has_whole_units(row, head) {
        return false;
    }
    // Beside a column called `time`, even numbers are names, such as those of CPUs.
    let names_time = data_cells(row, head).any(|cell| names::time_hint(cell) != TimeHint::No);
    let wide = row.cells.len() > 1
        && head
            .data_columns
            .last()
            .is_none_or(|&last| last < row.cells.len());
    let is_value = |cell: &str| is_datum(cell) || cell.parse::<f64>().is_ok() || !is_comment(cell);
    wide && (names_time || !data_cells(row, head).any(is_value))
}

/// Whether the row is too few names, joined by bare separators as the words of a title are not.
fn is_short_header(row: &Row, head: &Head) -> bool {
    matches!(head.separator, Separator::Byte(_))
        && (2..head.width).contains(&row.cells.len())
        && row
            .cells
            .iter()
            .all(|cell| !cell.is_empty() && !is_datum(cell))
        && !row.start.peek().contains(", ")
}

/// Whether the first row is `,0,1`, as pandas writes above row numbers and unnamed columns.
fn is_pandas_header(rows: &[Row]) -> bool {
    let [top, next, ..] = rows else { return false };
    let Some((&"", names)) = top.cells.split_first() else {
        return false;
    };
    next.cells.first().is_some_and(|cell| !cell.is_empty())
        && names
            .iter()
            .enumerate()
            .all(|(index, name)| *name == index.to_string())
}

/// Whether the row gives the units of the header above it.
fn is_units(row: &Row, above: &Row) -> bool {
    let is_unit = |cell: &&str| {
        let bracketed = cell.starts_with(['[', '(']) && cell.ends_with([']', ')']);
        let symbols = [
            "", "-", "%", "s", "ms", "us", "µs", "ns", "sec", "kb", "mb", "gb",
        ];
        bracketed
            || symbols
                .iter()
                .any(|symbol| symbol.eq_ignore_ascii_case(cell))
    };
    let named = |(unit, name): (&&str, &&str)| unit.is_empty() || !name.is_empty();
    row.cells.iter().all(is_unit) && row.cells.iter().zip(&above.cells).all(named)
}

/// The names in a comment just above the data, where NumPy and gnuplot users put them.
fn commented_header<'a>(text: &'a str, head: &Head, first: &Row) -> Option<Vec<&'a str>> {
    let above = &text[..first
        .start
        .peek()
        .as_ptr()
        .addr()
        .checked_sub(text.as_ptr().addr())?];
    let comment = above
        .trim_end()
        .lines()
        .next_back()?
        .trim_start()
        .strip_prefix('#')?;
    let mut cells = Vec::new();
    Records::new(comment, head.separator)
        .read(&mut cells)
        .ok()?;
    let name = |cell| match cell {
        Cell::Text(name) if !is_datum(name) && !name.ends_with(':') => Some(name),
        _ => None,
    };
    (head.width > 1 && cells.len() == head.width).then(|| cells.into_iter().map(name).collect())?
}
