//! Records as an HTML table, rounded as in the terminal. A heading's tooltip is its field.

use loadlab_console::table::{Record, cell};
use maud::{Markup, html};
use serde_json::Value;

use super::headings::heading;

const MAX_ROWS: usize = 300;

/// Those of `fields` that any of `records` has. `unit` is that of the series, if it is known.
pub fn html_table(records: &[Record], fields: &[&str], unit: &str) -> Markup {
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
                th class=[class] title=(field) { (heading(field, unit)) }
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
