//! Records as an HTML table, rounded as in the terminal. A heading's tooltip is its field.

use crate::field::{self, Role};
use loadlab_console::table::{self, Record};
use maud::{Markup, html};
use serde_json::Value;

const MAX_ROWS: usize = 300;

struct Column<'a> {
    key: &'a str,
    heading: String,
    class: Option<&'static str>,
}

/// Every field of `records` but the remarks. `unit` is that of the series, if it is known.
pub fn html_table(records: &[Record], unit: &str) -> Markup {
    let shown = &records[..records.len().min(MAX_ROWS)];
    let column = |key| {
        let is_text = |record: &Record| record.get(key).is_some_and(Value::is_string);
        let is_text = shown.iter().any(is_text);
        // A figure that has been put in words has its unit with it.
        let unit = if is_text { "" } else { unit };
        Column {
            key,
            heading: field::find(key).map_or(key.to_owned(), |field| field.heading(unit)),
            class: is_text.then_some("text"),
        }
    };
    let mut keys = table::fields(shown);
    keys.retain(|key| !field::has_role(key, Role::Remark));
    let columns: Vec<_> = keys.into_iter().map(column).collect();
    let cell = |record: &Record, key| field::cell(key, record.get(key).unwrap_or(&Value::Null));
    html! {
        div.table { table {
            thead { tr { @for column in &columns {
                th class=[column.class] title=(column.key) { (column.heading) }
            } } }
            tbody { @for record in shown { tr { @for column in &columns {
                td class=[column.class] { (cell(record, column.key)) }
            } } } }
        } }
        @if shown.len() < records.len() {
            p.note { "These are the first " (shown.len()) " of " (records.len()) " rows." }
        }
    }
}
