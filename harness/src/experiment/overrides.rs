//! Setting a dotted key in an experiment, for `--set` and for sweeps.

use std::path::Path;
use toml::{Table, Value};

/// Splits `KEY=VALUE`. The value is TOML if it parses as such, and otherwise a bare string.
pub(super) fn parse(text: &str) -> Result<(String, Value), String> {
    let (key, value) = text
        .split_once('=')
        .ok_or("write KEY=VALUE, like dinda.testcases=100")?;
    let key = key.trim().replace(['"', '\''], "");
    let value = match value.trim().parse::<Value>() {
        Ok(Value::Datetime(_)) | Err(_) if !value.trim_start().starts_with(['[', '{']) => {
            value.into()
        }
        Ok(parsed) if is_path(&key) && !parsed.is_str() && !parsed.is_array() => value.into(),
        Ok(parsed) => parsed,
        Err(error) => {
            return Err(format!(
                "{}; strings in a list need quotes, like '[\"5s\", \"15s\"]'",
                error.message().trim()
            ));
        }
    };
    Ok((key, value))
}

/// Whether two dotted keys are the same, or one is beneath the other.
pub(super) fn overlap(a: &str, b: &str) -> bool {
    a.split('.').zip(b.split('.')).all(|(a, b)| a == b)
}

fn is_path(key: &str) -> bool {
    matches!(key.rsplit('.').next(), Some("trace" | "token_file"))
}

/// Makes every path beneath `key` relative to `folder`.
pub(super) fn rebase(key: &str, value: &mut Value, folder: &Path) {
    match value {
        Value::String(path) if is_path(key) => {
            *path = folder.join(&*path).to_string_lossy().into_owned()
        }
        Value::Array(items) => items.iter_mut().for_each(|item| rebase(key, item, folder)),
        Value::Table(table) => table
            .iter_mut()
            .for_each(|(key, item)| rebase(key, item, folder)),
        _ => {}
    }
}

/// Sets `key`, making tables on the way. A host is picked by its name or its place from 0.
pub(super) fn set(root: &mut Value, key: &str, value: Value) -> Result<(), String> {
    let mut place = root;
    for part in key.split('.') {
        place = match place {
            Value::Table(table) => {
                // A new kind of load replaces the old one.
                match part {
                    "trace" => drop(table.remove("synthetic")),
                    "synthetic" => drop(table.remove("trace")),
                    _ => {}
                }
                table.entry(part).or_insert_with(|| Table::new().into())
            }
            Value::Array(items) => {
                let named = items
                    .iter()
                    .position(|item| item.get("name").and_then(Value::as_str) == Some(part));
                let index = named.or(part.parse().ok());
                index
                    .and_then(|index| items.get_mut(index))
                    .ok_or(format!("the list has no item `{part}`"))?
            }
            _ => {
                return Err(format!(
                    "what comes before `{part}` is a value, not a table"
                ));
            }
        };
    }
    *place = value;
    Ok(())
}
