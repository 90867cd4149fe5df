//! Records as an HTML table, with the field names and rounding of the terminal's.

use loadlab_console::table::{Record, cell};
use maud::{Markup, html};
use serde_json::Value;

const MAX_ROWS: usize = 300;
/// A field name longer than this may break after an underscore.
const LONG_NAME: usize = 10;

/// Those of `fields` that any of `records` has.
pub fn html_table(records: &[Record], fields: &[&str]) -> Markup {
    let shown = &records[..records.len().min(MAX_ROWS)];
    let value = |record: &Record, field: &str| record.get(field).cloned().unwrap_or(Value::Null);
    let columns: Vec<_> = fields
        .iter()
        .filter(|field| shown.iter().any(|record| record.contains_key(**field)))
        .map(|&field| {
            (
                field,
                shown
                    .iter()
                    .any(|record| value(record, field).is_string())
                    .then_some("text"),
            )
        })
        .collect();
    html! {
        div.table { table {
            thead { tr { @for (field, class) in &columns {
                th class=[class] {
                    @for part in field.split_inclusive('_') {
                        (part)
                        @if field.len() > LONG_NAME { wbr; }
                    }
                }
            } } }
            tbody { @for record in shown { tr { @for (field, class) in &columns {
                td class=[class] { (cell(&value(record, field))) }
            } } } }
        } }
        @if shown.len() < records.len() {
            p.note { "These are the first " (shown.len()) " of " (records.len()) " rows." }
        }
    }
}
