//! `[sweep]`: dotted keys with lists of values, every combination of which runs.

use super::overrides::overlap;
use serde::{Deserialize, Serialize};
use std::path::Path;
use toml::{Table, Value};

const MAX_POINTS: usize = 10_000;

/// A run's place in its sweep.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SweepPoint {
    /// From 0. The last key varies fastest.
    pub index: usize,
    /// The points of the whole sweep.
    pub count: usize,
    /// The swept keys and this point's values.
    pub settings: Table,
}

impl SweepPoint {
    /// The settings in few words, with files by their stem: `trace=a,seed=2`.
    pub fn label(&self) -> String {
        let setting = |(key, value): (&String, &Value)| {
            let key = key.rsplit('.').next().unwrap_or(key);
            let text = match value.get("trace").unwrap_or(value) {
                Value::String(path) if key == "trace" || value.is_table() => Path::new(path)
                    .file_stem()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into_owned(),
                Value::String(text) => text.clone(),
                other => other
                    .to_string()
                    .replace([' ', '"', '{', '}', '[', ']'], ""),
            };
            format!("{key}={text}")
        };
        self.settings
            .iter()
            .map(setting)
            .collect::<Vec<_>>()
            .join(",")
    }

    /// The name of the point's folder: its index and label, safe in any shell.
    pub fn folder_name(&self) -> String {
        let safe = |c: char| {
            if c.is_ascii_alphanumeric() || c == '.' {
                c
            } else if c == ',' {
                '_'
            } else {
                '-'
            }
        };
        let label: String = self.label().chars().map(safe).take(60).collect();
        format!(
            "{:0width$}_{label}",
            self.index,
            width = self.count.to_string().len().max(3)
        )
    }
}

/// The swept keys in order.
#[derive(Debug, Default)]
pub(super) struct Sweep(Vec<(String, Vec<Value>)>);

impl Sweep {
    /// Adds the keys beneath `key`. `"load.trace" = [...]` and `load.trace = [...]` mean the same.
    pub(super) fn add(&mut self, key: &str, value: Value) -> Result<(), String> {
        match value {
            Value::Table(table) => table.into_iter().try_for_each(|(inner, value)| {
                self.add(format!("{key}.{inner}").trim_start_matches('.'), value)
            }),
            Value::Array(values)
                if !values.is_empty() && !key.is_empty() && !key.starts_with("sweep") =>
            {
                self.remove(key);
                self.0.push((key.to_owned(), values));
                Ok(())
            }
            _ => Err(format!(
                "the swept key `{key}` needs a list of one or more values"
            )),
        }
    }

    /// Stops sweeping whatever would overwrite `key` or be overwritten by it.
    pub(super) fn remove(&mut self, key: &str) {
        // A trace and synthetic load replace each other.
        let rival = match (key.strip_suffix("trace"), key.split_once("synthetic")) {
            (Some(table), _) => format!("{table}synthetic"),
            (_, Some((table, _))) => format!("{table}trace"),
            _ => key.to_owned(),
        };
        self.0
            .retain(|(swept, _)| !overlap(swept, key) && !overlap(swept, &rival));
    }

    /// Every combination; none if nothing is swept.
    pub(super) fn points(&self) -> Result<Vec<SweepPoint>, String> {
        if self.0.is_empty() {
            return Ok(Vec::new());
        }
        let count = self.0.iter().fold(1_usize, |count, (_, values)| {
            count.saturating_mul(values.len())
        });
        if count > MAX_POINTS {
            return Err(format!(
                "the sweep has more than {MAX_POINTS} points; split it into several files"
            ));
        }
        let point = |index: usize| {
            let mut stride = count;
            let setting = |(key, values): &(String, Vec<Value>)| {
                stride /= values.len();
                (key.clone(), values[index / stride % values.len()].clone())
            };
            SweepPoint {
                index,
                count,
                settings: self.0.iter().map(setting).collect(),
            }
        };
        Ok((0..count).map(point).collect())
    }
}
