//! Records as an HTML table, rounded as in the terminal. A heading's tooltip is its field.

use crate::field::{self, Role};
use loadlab_console::table::{self, Column, Record};
use maud::{Markup, html};

const MAX_ROWS: usize = 300;

/// Every field of `records` but the remarks. `unit` is that of the series, if it is known.
pub fn html_table(records: &[Record], unit: &str) -> Markup {
    let shown = &records[..records.len().min(MAX_ROWS)];
    let column = |key| Column::of(shown, key, field::style(key, unit));
    let class = |column: &Column| column.is_left.then_some("text");
    let mut keys = table::fields(shown);
    keys.retain(|key| !field::has_role(key, Role::Remark));
    let columns: Vec<_> = keys.into_iter().map(column).collect();
    html! {
        div.table { table {
            thead { tr { @for column in &columns {
                th class=[class(column)] title=(column.key) { (column.heading) }
            } } }
            tbody { @for row in 0..shown.len() { tr { @for column in &columns {
                td class=[class(column)] { (column.cells[row]) }
            } } } }
        } }
        @if shown.len() < records.len() {
            p.note { "These are the first " (shown.len()) " of " (records.len()) " rows." }
        }
    }
}
