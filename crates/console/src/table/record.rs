//! Flat records, and their values as people read them.

use crate::message::printable;
use serde::Serialize;
use serde_json::Value;

/// A flat record: field names, in order, with numbers, text or null.
pub type Record = serde_json::Map<String, Value>;

/// Writes the value of the named field for people.
pub type CellFormat = fn(&str, &Value) -> String;

/// Turns structs into records. Figures that are not finite become null.
pub fn records<T: Serialize>(rows: &[T]) -> Vec<Record> {
    let record = |row| match serde_json::to_value(row) {
        Ok(Value::Object(record)) => record,
        _ => unreachable!("rows are structs of numbers and text"),
    };
    rows.iter().map(record).collect()
}

/// Every field name, in order of first appearance.
pub fn fields(records: &[Record]) -> Vec<&str> {
    let mut fields = Vec::new();
    for field in records.iter().flat_map(Record::keys) {
        if !fields.contains(&field.as_str()) {
            fields.push(field.as_str());
        }
    }
    fields
}

pub(super) fn value<'a>(record: &'a Record, field: &str) -> &'a Value {
    record.get(field).unwrap_or(&Value::Null)
}

pub(super) fn is_text(records: &[Record], field: &str) -> bool {
    records
        .iter()
        .any(|record| value(record, field).is_string())
}

/// A figure to four significant digits.
pub fn rounded(figure: f64) -> String {
    match figure.abs() {
        0.0 => "0".to_owned(),
        size if !(1e-4..1e7).contains(&size) => format!("{figure:.3e}"),
        size => format!(
            "{figure:.*}",
            (3.0 - size.log10().floor()).max(0.0) as usize
        ),
    }
}

/// A value as people read it.
pub fn cell(value: &Value) -> String {
    match value {
        Value::Null => "-".to_owned(),
        Value::String(text) => printable(text),
        Value::Number(number) if number.is_f64() => {
            number.as_f64().map(rounded).unwrap_or_default()
        }
        other => other.to_string(),
    }
}
