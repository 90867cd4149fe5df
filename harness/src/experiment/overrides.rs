//! Setting a dotted key in an experiment, for `--set` and for sweeps.

use loadlab_console::bad_input;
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
        // A number would lose its spelling, as 3.10 does.
        Ok(Value::Float(_) | Value::Integer(_)) if key.rsplit('.').nth(1) == Some("env") => {
            value.into()
        }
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

/// [`parse`] for each `--set`.
pub(super) fn parse_all(sets: &[String]) -> anyhow::Result<Vec<(String, Value)>> {
    let one = |set: &String| parse(set).map_err(|cause| bad_input(format!("--set {set}: {cause}")));
    sets.iter().map(one).collect()
}

/// The rest of `key`, if it lies strictly beneath `table`.
pub(super) fn beneath<'a>(key: &'a str, table: &str) -> Option<&'a str> {
    key.strip_prefix(table)?.strip_prefix('.')
}

/// The key that `key` stands in place of, in a `[load]` table or else in a variant.
fn alternative(key: &str, in_variant: bool) -> Option<&'static str> {
    match key {
        "trace" => Some("synthetic"),
        "synthetic" => Some("trace"),
        "mean" => Some("scale"),
        "scale" => Some("mean"),
        "command" if in_variant => Some("nominal"),
        "nominal" if in_variant => Some("command"),
        _ => None,
    }
}

/// Whether setting either key undoes the other: they are the same, or alternatives in one table.
pub(super) fn clash(a: &str, b: &str) -> bool {
    let replaces = |key: &str, other: &str| {
        let (table, last) = key.rsplit_once('.')?;
        let in_variant = table.rsplit('.').nth(1) == Some("variants");
        Some(beneath(other, table)?.split('.').next()? == alternative(last, in_variant)?)
    };
    a == b || replaces(a, b) == Some(true) || replaces(b, a) == Some(true)
}

/// The place in a list that `part` picks: by the item's name, or else counted from 0.
fn position(items: &[Value], part: &str) -> Option<usize> {
    let is_named = |item: &Value| item.get("name").and_then(Value::as_str) == Some(part);
    items
        .iter()
        .position(is_named)
        .or(part.parse().ok())
        .filter(|&index| index < items.len())
}

/// `key` with any host in it given by its place among `hosts`, so that each key has one spelling.
pub(super) fn by_position(key: &str, hosts: Option<&Value>) -> String {
    let mut parts: Vec<_> = key.split('.').map(str::to_owned).collect();
    if let [table, host, ..] = &mut parts[..]
        && table == "hosts"
        && let Some(index) = hosts.and_then(|hosts| position(hosts.as_array()?, host))
    {
        *host = index.to_string();
    }
    parts.join(".")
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
        // A variable may have any name.
        Value::Table(table) if key != "env" => table
            .iter_mut()
            .for_each(|(key, item)| rebase(key, item, folder)),
        _ => {}
    }
}

/// Sets `key`, making tables on the way. A host is picked by its name or its place from 0.
pub(super) fn set(root: &mut Value, key: &str, value: Value) -> Result<(), String> {
    let (mut place, mut in_env) = (root, false);
    for part in key.split('.') {
        place = match place {
            Value::Table(table) => {
                // `key` may start within a swept value. Of the tables with a job, only a variant
                // has a name.
                let replaced = alternative(part, table.contains_key("name"));
                if let Some(replaced) = replaced.filter(|_| !in_env) {
                    table.remove(replaced);
                }
                in_env = part == "env";
                table.entry(part).or_insert_with(|| Table::new().into())
            }
            Value::Array(items) => {
                let index =
                    position(items, part).ok_or(format!("the list has no item `{part}`"))?;
                &mut items[index]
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
