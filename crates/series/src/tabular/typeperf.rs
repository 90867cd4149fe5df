//! The CSV of Windows' `typeperf` and Performance Monitor.
//!
//! typeperf prints messages on the same console. They are in the user's language, and
//! `Exiting, please wait...` even has a comma. But every row starts with a quote or a date. In any
//! locale, that date has the month first, and −1 stands for a counter whose process is not there.

use super::records::rows;
use crate::error::Result;
use crate::samples::Samples;
use crate::stamp::Stamp;
use crate::{DateOrder, Decimal, ReadOptions, names, number, text};

const MINUS: [char; 2] = ['-', '−'];

/// Whether the text has typeperf's header near its top.
pub fn is_output(text: &str) -> bool {
    /// Enough to pass the command itself, if the console was copied.
    const LINES_SEARCHED: usize = 5;
    let mut head = text::lines(text).take(LINES_SEARCHED);
    head.any(|(_, line)| is_header(line))
}

/// Whether the line has `(PDH-CSV 4.0)` or, since users rename that column, a percentage's path.
fn is_header(line: &str) -> bool {
    let has_mark = || {
        let squashed = names::squash(line);
        squashed.contains("pdhcsv4") || squashed.contains("pdhtsv4")
    };
    line.trim_start_matches('"').starts_with("(PDH-")
        || (line.contains(r"\\") && (line.contains(r")\% ") || has_mark()))
}

/// Hands the text to `read_table`, without what only typeperf knows the meaning of.
pub fn read(
    text: &str,
    given: &ReadOptions,
    read_table: impl Fn(&str, &ReadOptions) -> Result<Samples>,
) -> Result<Samples> {
    let table = only_rows(text);
    let mut options = given.clone();
    let has_own_dates = text::lines(&table).all(|(_, line)| is_header(line) || has_own_date(line));
    if has_own_dates {
        options.date_order = Some(DateOrder::MonthFirst);
    }
    // The other columns are counters, and no labels, even those such as `ID Process`.
    options.group_by.get_or_insert_with(|| "none".to_owned());
    let mut samples = read_table(&table, &options)?;
    samples.own_gap = Some("typeperf's -1");
    if has_own_dates && given.date_order == Some(DateOrder::DayFirst) {
        samples.warnings.push(
            "typeperf always writes the month first, so --date-order has no effect".to_owned(),
        );
    }
    Ok(samples)
}

/// The text with a blank line for each message, so that the rows keep their line numbers.
fn only_rows(text: &str) -> String {
    let mut table = String::with_capacity(text.len());
    for line in text.lines().map(str::trim_start) {
        let is_row = line.starts_with(|first: char| first == '"' || first.is_ascii_digit());
        // A spreadsheet may have changed how the rows start, but no message has a time of day.
        let has_clock = line.matches(':').count() > 1 && !line.contains('\\');
        if is_header(line) {
            table.push_str(line);
        } else if is_row || has_clock {
            push_with_gaps(line, &mut table);
        }
        table.push('\n');
    }
    table
}

/// Adds the row to `table`, with an empty cell for each −1.
fn push_with_gaps(row: &str, table: &mut String) {
    let is_gap = |cell: &&str| {
        let is_under = |mark| number::parse(cell, mark) == Some(-1.0);
        cell.starts_with(MINUS) && (is_under(Decimal::Point) || is_under(Decimal::Comma))
    };
    let mut copied = 0;
    if row.contains(MINUS) {
        let separator = row.bytes().find(|byte| b"\t;|".contains(byte));
        // A row that cannot be cut is left for the table's reader to refuse.
        let cells = rows(row, separator.unwrap_or(b',')).flatten();
        for gap in cells.flat_map(|(_, cells)| cells).filter(is_gap) {
            let start = gap.as_ptr().addr() - row.as_ptr().addr();
            table.push_str(&row[copied..start]);
            copied = start + gap.len();
        }
    }
    table.push_str(&row[copied..]);
}

/// Whether the row starts like `03/04/2026 23:59:58.000`, which no spreadsheet has written anew.
fn has_own_date(row: &str) -> bool {
    const SHAPE: &str = "00/00/0000 00:00:00.000";
    let Some(start) = row.trim_start_matches('"').get(..SHAPE.len()) else {
        return false;
    };
    let fits = |(own, wanted): (u8, u8)| own == wanted || (wanted == b'0' && own.is_ascii_digit());
    let order = Stamp::parse(start).and_then(|stamp| stamp.date?.order());
    start.bytes().zip(SHAPE.bytes()).all(fits) && order != Some(DateOrder::DayFirst)
}
