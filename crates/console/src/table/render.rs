//! Records as a table, JSON, CSV or Markdown.

use super::layout;
use super::record::{CellFormat, Record, cell, fields, is_text, value};
use crate::message::printable;
use serde_json::Value;

/// How records are printed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum TableFormat {
    /// Aligned and rounded, for people
    #[default]
    Table,
    /// An array of flat records, at full precision
    Json,
    /// At full precision, for spreadsheets
    Csv,
    /// Rounded, for a page or a CI job summary
    Markdown,
}

/// How records are set out for people. JSON and CSV do not depend on it.
#[derive(Debug, Clone, Copy)]
pub struct Layout<'a> {
    headings: &'a [&'a str],
    cell: CellFormat,
}

impl<'a> Layout<'a> {
    /// In a table, the fields in `headings` stand above their rows.
    pub fn new(headings: &'a [&'a str]) -> Layout<'a> {
        Layout {
            headings,
            cell: |_, value| cell(value),
        }
    }

    /// The same, with values written by `cell`.
    pub fn with_cells(self, cell: CellFormat) -> Layout<'a> {
        Layout { cell, ..self }
    }

    /// Whether the fields that are not headings fit side by side.
    pub fn fits_in_rows(self, records: &[Record]) -> bool {
        layout::fits_in_rows(records, self.headings, self.cell)
    }

    /// The records as text that ends in a newline.
    pub fn render(self, records: &[Record], format: TableFormat) -> String {
        let fields = fields(records);
        match format {
            TableFormat::Json => format!("{:#}\n", Value::from_iter(records.iter().cloned())),
            _ if records.is_empty() => String::new(),
            TableFormat::Csv => csv(&fields, records),
            TableFormat::Markdown => markdown(&fields, records, self.cell),
            TableFormat::Table => layout::for_people(&fields, records, self.headings, self.cell),
        }
    }
}

/// [`Layout::render`], with every value written by [`cell`].
pub fn render(records: &[Record], format: TableFormat, headings: &[&str]) -> String {
    Layout::new(headings).render(records, format)
}

/// [`Layout::fits_in_rows`], likewise.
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

fn markdown(fields: &[&str], records: &[Record], cell: CellFormat) -> String {
    let escape = |text: String| {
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
        escaped.collect::<String>()
    };
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let mut text = line(
        fields
            .iter()
            .map(|field| escape(printable(field)))
            .collect(),
    );
    text += &line(
        fields
            .iter()
            .map(|field| {
                if is_text(records, field) {
                    "---"
                } else {
                    "---:"
                }
                .to_owned()
            })
            .collect(),
    );
    for record in records {
        text += &line(
            fields
                .iter()
                .map(|field| escape(cell(field, value(record, field))))
                .collect(),
        );
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::records;
    use serde_json::json;

    #[test]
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

    #[test]
    fn wide_records_still_fit() {
        for figures in [3, 8, 25] {
            let mut record = Record::from_iter([("series".to_owned(), json!("x".repeat(70)))]);
            record.extend((0..figures).map(|i| (format!("figure{i}"), json!(1234.5678))));
            let text = render(&[record], TableFormat::Table, &[]);
            assert!(
                text.lines().all(|line| line.len() <= layout::WIDTH),
                "{text}"
            );
            assert_eq!(text.matches("1235").count(), figures);
        }
    }
}
