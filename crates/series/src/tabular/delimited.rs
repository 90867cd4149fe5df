//! Tables in text: CSV and TSV, and the plain list and Dinda's ASCII as those of one and two
//! columns.
//!
//! Rows such as `870912000 0.25`, with no header and a first column that rises, are Dinda's.
//! `1 250` and `1 300` may as well be numbers with a space between the thousands, so they are
//! refused.

use std::ops::ControlFlow;

use super::grid::{Cell, Table};
use super::head::{Head, Row, is_comment};
use super::header::Layout;
use super::profile::{is_epoch, is_ordered};
use super::records::Separator;
use super::{cuts, dialect, typeperf};
use crate::error::{Fault, Place, Result, quote};
use crate::samples::Samples;
use crate::{Format, ReadOptions, names, number};

/// Starts the first line of a plain list that states its period in seconds.
pub const PERIOD_COMMENT: &str = "# period_s =";

pub(super) const IF_CUT: &str = "if numbers have a decimal comma or thousands separators, put quotes around \
     them or part the columns with semicolons";

pub(super) struct Delimited<'a> {
    layout: Layout<'a>,
    separator: Separator,
    /// Whether rows start with a label, which may be like `#1` without being a comment.
    labelled: bool,
}

impl<'a> Delimited<'a> {
    pub(super) fn new(layout: Layout<'a>, head: &Head) -> Self {
        Self {
            layout,
            separator: head.separator,
            labelled: head.width > 1 && !head.data_columns.contains(&0),
        }
    }
}

impl<'a> Table<'a> for Delimited<'a> {
    fn names(&self) -> &[String] {
        &self.layout.names
    }

    fn suggests_decimal_comma(&self) -> bool {
        self.separator == Separator::Byte(b';')
    }

    fn may_hold_commas(&self) -> bool {
        self.layout
            .start
            .rest()
            .contains(if self.separator == Separator::Byte(b',') {
                '"'
            } else {
                ','
            })
    }

    fn scan(
        &self,
        mut visit: impl FnMut(Place, &[Cell<'a>]) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let (mut records, width) = (self.layout.start, self.layout.names.len());
        let mut cells = Vec::new();
        while !records.is_done() {
            let start = records;
            let read = records.read(&mut cells);
            if start.at_hash() && is_comment(start.peek()) {
                let is_row = self.labelled
                    && cells.len() == width
                    && !start.peek().trim_start().starts_with("# ");
                if !is_row || read.is_err() {
                    records = start;
                    records.skip_line();
                    continue;
                }
            }
            read?;
            if cells.is_empty() || cells == self.layout.header {
                continue;
            }
            // Where blanks divide the cells, a lost one shifts those after it.
            let shifted = self.separator == Separator::Blanks && cells.len() < width;
            if shifted || cells.iter().skip(width).any(|&cell| cell != Cell::EMPTY) {
                return Err(start.place().fault(format!(
                    "{} does not have the table's {width} columns: correct it, and put \
                     quotes around any cell that holds the separator",
                    quote(start.peek())
                )));
            }
            if visit(start.place(), &cells)?.is_break() {
                break;
            }
        }
        Ok(())
    }
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    if !typeperf::is_output(text) {
        return read_table(text, options);
    }
    typeperf::read(text, options, read_table)
}

fn read_table(text: &str, options: &ReadOptions) -> Result<Samples> {
    let head = dialect::detect(text, options)?;
    let mut layout = Layout::find(text, &head)?;
    let is_unnamed = layout.header.is_empty();
    let cut_duration = cuts::cut_duration(&head, !is_unnamed);
    let cut_assignment =
        cuts::cut_assignment(&head).filter(|_| is_unnamed && options.input_format.is_none());
    if let Some(fault) = cut_duration.or(cut_assignment) {
        return Err(fault);
    }
    let may_be_cut = is_unnamed && cuts::may_cut_numbers(&head);
    let short_header = layout.short_header.take();
    // Each name can stand for no more than the two halves of a number.
    if let Some(header) = &short_header
        && may_be_cut
        && head.width <= 2 * header.cells.len()
    {
        return Err(too_few_names(
            header,
            &head,
            &format!("name every column; {IF_CUT}"),
        ));
    }
    let format = options
        .input_format
        .map_or_else(|| format_of(&head, &layout), Ok)?;
    let mut options = options.clone();
    if format == Format::DindaAscii {
        if layout.names.len() != 2 {
            let message = format!(
                "{} is not a timestamp and a value: check --input-format",
                quote(layout.start.peek())
            );
            return Err(layout.start.place().fault(message));
        }
        let column = options
            .column
            .as_ref()
            .map(|name| names::find(&layout.names, name, "--column"))
            .transpose()?;
        if column != Some(0) && options.time_column.is_none() && options.group_by.is_none() {
            options.time_column = Some("1".to_owned());
        }
    }
    let warnings = std::mem::take(&mut layout.warnings);
    let mut samples = super::extract::read(
        &Delimited::new(layout, &head),
        &format.to_string(),
        &options,
    )
    .map_err(|fault| match &short_header {
        _ if !fault.is_general() => fault,
        Some(header) => {
            let remedy = "name every column, or choose one by its number with --column";
            too_few_names(header, &head, remedy)
        }
        None if may_be_cut => fault.adding(IF_CUT),
        None => fault,
    })?;
    samples.warnings.splice(..0, warnings);
    if let Some(period) = text
        .lines()
        .next()
        .and_then(|line| line.strip_prefix(PERIOD_COMMENT))
    {
        let period_s = number::bare(period.trim()).filter(|&period_s| period_s > 0.0);
        let message = || {
            format!(
                "{} is not a period: write a number of seconds above 0",
                quote(period)
            )
        };
        samples.period_s = Some(period_s.ok_or_else(|| Place::Line(1).fault(message()))?);
    }
    Ok(samples)
}

pub(super) fn too_few_names(header: &Row, head: &Head, remedy: &str) -> Fault {
    header.start.place().fault(format!(
        "the header {} has {} names, but the rows have {} columns: {remedy}",
        quote(header.start.peek()),
        header.cells.len(),
        head.width
    ))
}

fn format_of(head: &Head, layout: &Layout) -> Result<Format> {
    let leading: Vec<f64> = head
        .rows
        .iter()
        .filter_map(|row| number::either(row.cells.first()?))
        .collect();
    let rising = leading.is_sorted() || (is_ordered(&leading) && leading.first() < leading.last());
    let is_trace = (layout.header.is_empty() || layout.commented)
        && head.width == 2
        && head.data_columns == [0, 1]
        && !leading.is_empty()
        && (rising || is_epoch(&leading));
    let is_grouped = |row: &Row| number::either(&row.cells.join("'")).is_some();
    if head.separator == Separator::Blanks
        && is_trace
        && leading.windows(2).any(|pair| pair[0] == pair[1])
        && let [first, ..] = &head.rows[..]
        && head.rows.iter().all(is_grouped)
    {
        return Err(first.start.place().fault(format!(
            "{} may be one number or a time and a value: remove the spaces between \
             thousands, or pass --input-format dinda-ascii",
            quote(first.start.peek())
        )));
    }
    Ok(match head.separator {
        Separator::None if layout.header.is_empty() => Format::Plain,
        Separator::Blanks | Separator::Byte(b'\t') if is_trace => Format::DindaAscii,
        Separator::Byte(b'\t') => Format::Tsv,
        _ => Format::Csv,
    })
}
