//! Records in any format.

use super::column::{Column, ColumnStyle};
use super::options::{Format, TableFormat};
use super::record::{Record, fields, value};
use crate::terminal;
use serde_json::Value;

/// How records are set out for people. JSON and CSV do not depend on it.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub(super) headings: &'a [&'a str],
    pub(super) style: &'a dyn Fn(&str) -> ColumnStyle,
    pub(super) width: usize,
    pub(super) has_colour: bool,
    pub(super) keeps_rows: bool,
}

impl<'a> Layout<'a> {
    /// For standard output. The fields in `headings` stand apart from the rows that share them.
    pub fn new(headings: &'a [&'a str]) -> Layout<'a> {
        Layout {
            headings,
            style: &ColumnStyle::plain,
            width: terminal::width(),
            has_colour: terminal::takes_colour(&std::io::stdout()),
            keeps_rows: false,
        }
    }

    /// The same, with the `style` of each field.
    pub fn with_styles(self, style: &'a dyn Fn(&str) -> ColumnStyle) -> Layout<'a> {
        Layout { style, ..self }
    }

    /// The same, with a row for each record however wide that is.
    pub fn keeping_rows(mut self) -> Layout<'a> {
        self.keeps_rows = true;
        self
    }

    /// The records as text that ends in a newline.
    pub fn render(&self, records: &[Record], format: Format) -> String {
        match format {
            Format::Json => format!("{:#}\n", Value::from_iter(records.iter().cloned())),
            _ if records.is_empty() => String::new(),
            Format::Csv => csv(&fields(records), records),
            Format::Markdown => self.markdown(records),
            Format::Latex => self.latex(records),
            Format::Table => self.for_terminal(records),
        }
    }

    pub(super) fn column<'k>(&self, records: &[Record], key: &'k str) -> Column<'k> {
        Column::of(records, key, (self.style)(key))
    }

    /// The fields of `records` that are headings, and the others.
    pub(super) fn headings_and_columns<'r>(
        &self,
        records: &'r [Record],
    ) -> (Vec<&'r str>, Vec<&'r str>) {
        let is_heading = |field: &&str| self.headings.contains(field);
        fields(records).into_iter().partition(is_heading)
    }

    fn markdown(&self, records: &[Record]) -> String {
        let columns: Vec<_> = fields(records)
            .into_iter()
            .map(|key| self.column(records, key))
            .collect();
        let line = |cell: &dyn Fn(&Column) -> String| {
            let cells: Vec<_> = columns.iter().map(cell).collect();
            format!("| {} |\n", cells.join(" | "))
        };
        let mut text = line(&|column| markdown_text(&column.title()));
        text += &line(&|column| if column.is_left { "---" } else { "---:" }.to_owned());
        for row in 0..records.len() {
            text += &line(&|column| markdown_text(&column.cells[row]));
        }
        text
    }
}

/// [`Layout::render`] for fields of which nothing is known. The text has no colour.
#[deprecated(since = "0.3.0", note = "use `Layout::render`")]
pub fn render(records: &[Record], format: TableFormat, headings: &[&str]) -> String {
    Layout::new(headings).render(records, format.into())
}

/// [`Layout::fits_in_rows`], likewise.
#[deprecated(since = "0.3.0", note = "use `Layout::fits_in_rows`")]
pub fn fits_in_rows(records: &[Record], headings: &[&str]) -> bool {
    Layout::new(headings).fits_in_rows(records)
}

/// Text for a CSV cell, with an apostrophe in front if a spreadsheet would run it as a formula.
pub fn spreadsheet_text(text: &str) -> String {
    let formula = text.len() > 1 && text.starts_with(['=', '+', '-', '@', '\t', '\r']);
    if formula {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

fn csv(fields: &[&str], records: &[Record]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let text = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => spreadsheet_text(text),
        other => other.to_string(),
    };
    let header = fields
        .iter()
        .map(|field| spreadsheet_text(field))
        .collect::<Vec<_>>();
    let rows = records.iter().map(|record| {
        fields
            .iter()
            .map(|field| text(value(record, field)))
            .collect()
    });
    for row in [header].into_iter().chain(rows) {
        writer
            .write_record(row)
            .expect("equally long rows go to memory");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("the rows go to memory")).into_owned()
}

fn markdown_text(text: &str) -> String {
    let characters: Vec<char> = text.chars().collect();
    let within_word = |at: usize| {
        at > 0
            && [at - 1, at + 1]
                .iter()
                .all(|&i| characters.get(i).is_some_and(|c| c.is_alphanumeric()))
    };
    let escaped = characters.iter().enumerate().map(|(at, &c)| match c {
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        '_' if within_word(at) => c.to_string(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' => format!("\\{c}"),
        _ => c.to_string(),
    });
    escaped.collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::records;
    use serde_json::json;

    #[test]
    #[expect(deprecated)]
    fn users_text_stays_text() {
        let rows = records(&[
            json!({"series": "=cmd|<b>\u{1b}", "rmse": -0.123456789, "n": 3, "r2": null}),
        ]);
        assert_eq!(
            render(&rows, TableFormat::Csv, &[]),
            "series,rmse,n,r2\n'=cmd|<b>\u{1b},-0.123456789,3,\n"
        );
        assert!(
            render(&rows, TableFormat::Markdown, &[])
                .ends_with("| =cmd\\|&lt;b&gt;\\\\u{1b} | -0.1235 | 3 | - |\n")
        );
        assert!(!render(&rows, TableFormat::Table, &[]).contains('\u{1b}'));
        assert_eq!(
            serde_json::from_str::<Vec<Record>>(&render(&rows, TableFormat::Json, &[])).unwrap(),
            rows
        );
    }
}
