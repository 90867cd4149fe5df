//! Flat records, and their values as people read them.

use super::notation::rounded;
use crate::message::printable;
use serde::Serialize;
use serde_json::Value;

/// A flat record: field names, in order, with numbers, text or null.
pub type Record = serde_json::Map<String, Value>;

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
