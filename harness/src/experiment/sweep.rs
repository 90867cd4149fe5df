//! `[sweep]`: dotted keys with lists of values, every combination of which runs.
//!
//! Keys may lie within each other, and the narrower one wins. So
//! `load = [{trace = "a"}, {trace = "b"}]` with `"load.scale" = [1, 2]` is four runs. A `--set`
//! holds in every run: it ends the sweep of its own key and of those beneath it, and is written
//! into each value of a key above it.

use super::globs;
use super::overrides::{self, beneath, by_position, clash};
use crate::distinct::distinct;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use toml::{Table, Value};

pub(super) const MAX_POINTS: usize = 10_000;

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

/// One swept key.
#[derive(Debug)]
struct Axis {
    key: String,
    values: Vec<Value>,
    /// What its paths have been made relative to.
    folder: PathBuf,
}

/// Where a swept key was given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum GivenIn<'a> {
    /// A file in this folder. Two that clash are a mistake.
    File(&'a Path),
    /// It replaces any that it clashes with.
    CommandLine,
}

/// The swept keys in order, and the values that `--set` fixes among them.
#[derive(Debug, Default)]
pub(super) struct Sweep {
    axes: Vec<Axis>,
    fixed: Vec<(String, Value)>,
}

impl Sweep {
    /// `key` with its host by position, as far as `root` or a swept list of hosts tells.
    fn spelling(&self, key: &str, root: &Value) -> String {
        let Some(axis) = self.axes.iter().find(|axis| axis.key == "hosts") else {
            return by_position(key, root.get("hosts"));
        };
        match &distinct(
            axis.values
                .iter()
                .map(|hosts| by_position(key, Some(hosts))),
        )[..]
        {
            [only] => only.clone(),
            _ => key.to_owned(),
        }
    }

    /// Adds the keys beneath `key`. `"load.trace" = [...]` and `load.trace = [...]` mean the same.
    pub(super) fn add(
        &mut self,
        key: &str,
        value: Value,
        root: &Value,
        given: GivenIn,
    ) -> Result<(), String> {
        let values = match value {
            Value::Table(table) => {
                return table.into_iter().try_for_each(|(inner, value)| {
                    self.add(
                        format!("{key}.{inner}").trim_start_matches('.'),
                        value,
                        root,
                        given,
                    )
                });
            }
            Value::Array(values)
                if !values.is_empty() && !key.is_empty() && !key.starts_with("sweep") =>
            {
                values
            }
            Value::String(path) if key.ends_with(".trace") => vec![path.into()],
            _ => {
                return Err(format!(
                    "the swept key `{key}` needs a list of one or more values"
                ));
            }
        };
        let spelt = self.spelling(key, root);
        while let Some(place) = self
            .axes
            .iter()
            .position(|axis| clash(&self.spelling(&axis.key, root), &spelt))
        {
            if given != GivenIn::CommandLine {
                return Err(overwrites(key, &self.axes[place].key));
            }
            self.axes.remove(place);
        }
        let fixed = std::mem::take(&mut self.fixed).into_iter();
        self.fixed = fixed
            .filter(|(fixed, _)| !clash(&self.spelling(fixed, root), &spelt))
            .collect();
        let folder = match given {
            GivenIn::File(folder) => folder.to_owned(),
            GivenIn::CommandLine => PathBuf::new(),
        };
        self.axes.push(Axis {
            key: key.to_owned(),
            values,
            folder,
        });
        Ok(())
    }

    /// Sweeps nothing.
    pub(super) fn clear(&mut self) {
        self.axes.clear();
    }

    /// Gives `key` one value in every run. Returns the keys beneath it that are no longer swept.
    pub(super) fn fix(&mut self, key: &str, value: Value, root: &Value) -> Vec<String> {
        let spelt = self.spelling(key, root);
        let spellings: Vec<_> = self
            .axes
            .iter()
            .map(|axis| self.spelling(&axis.key, root))
            .collect();
        let mut ended = Vec::new();
        for (axis, swept) in std::mem::take(&mut self.axes).into_iter().zip(spellings) {
            if beneath(&swept, &spelt).is_some() {
                ended.push(axis.key);
            } else if !clash(&swept, &spelt) {
                self.axes.push(axis);
            }
        }
        self.fixed.push((key.to_owned(), value));
        ended
    }

    /// Whether a swept key lies above `key`, so that only a point can have a place for it.
    pub(super) fn encloses(&self, key: &str, root: &Value) -> bool {
        let spelt = self.spelling(key, root);
        self.axes
            .iter()
            .any(|axis| beneath(&spelt, &self.spelling(&axis.key, root)).is_some())
    }

    /// Writes the fixed values into those of the swept keys above them, and expands globs. Values
    /// that this makes equal merge, and a key that is left with one goes into `root`. An error
    /// names the key at fault.
    pub(super) fn settle(&mut self, root: &mut Value) -> Result<(), (String, String)> {
        let mut changed = Vec::new();
        for (key, value) in std::mem::take(&mut self.fixed) {
            let spelt = self.spelling(&key, root);
            if let Some(swept) = self.clash_in_some_point(&key) {
                return Err((key.clone(), overwrites(&key, swept)));
            }
            for place in 0..self.axes.len() {
                let Some(rest) = beneath(&spelt, &self.spelling(&self.axes[place].key, root))
                else {
                    continue;
                };
                let axis = &mut self.axes[place];
                for swept in &mut axis.values {
                    overrides::set(swept, rest, value.clone())
                        .map_err(|cause| (key.clone(), cause))?;
                }
                axis.values = without_repeats(std::mem::take(&mut axis.values));
                changed.push(axis.key.clone());
            }
        }
        // Only now, since a glob that an override has replaced need match nothing.
        for axis in &mut self.axes {
            axis.values = globs::expand(&axis.key, std::mem::take(&mut axis.values), &axis.folder)
                .map_err(|cause| (axis.key.clone(), cause))?;
        }
        // Beneath another swept key it must stay, or that would overwrite it.
        while let Some(place) = self.axes.iter().position(|axis| {
            axis.values.len() == 1 && changed.contains(&axis.key) && !self.encloses(&axis.key, root)
        }) {
            let Axis {
                key, mut values, ..
            } = self.axes.remove(place);
            overrides::set(root, &key, values.remove(0)).map_err(|cause| (key, cause))?;
        }
        Ok(())
    }

    /// A swept key that is `key` under one of the swept lists of hosts.
    fn clash_in_some_point(&self, key: &str) -> Option<&str> {
        let lists = &self.axes.iter().find(|axis| axis.key == "hosts")?.values;
        let clashes = |axis: &&Axis| {
            lists.iter().any(|hosts| {
                clash(
                    &by_position(key, Some(hosts)),
                    &by_position(&axis.key, Some(hosts)),
                )
            })
        };
        self.axes
            .iter()
            .filter(|axis| axis.key != "hosts")
            .find(clashes)
            .map(|axis| axis.key.as_str())
    }

    /// Every combination; none if nothing is swept.
    pub(super) fn points(&self) -> Result<Vec<SweepPoint>, String> {
        if self.axes.is_empty() {
            return Ok(Vec::new());
        }
        let count = self.axes.iter().fold(1_usize, |count, axis| {
            count.saturating_mul(axis.values.len())
        });
        if count > MAX_POINTS {
            return Err(format!(
                "the sweep has more than {MAX_POINTS} points; split it into several files"
            ));
        }
        let point = |index: usize| {
            let mut stride = count;
            let setting = |Axis { key, values, .. }: &Axis| {
                stride /= values.len();
                (key.clone(), values[index / stride % values.len()].clone())
            };
            SweepPoint {
                index,
                count,
                settings: self.axes.iter().map(setting).collect(),
            }
        };
        Ok((0..count).map(point).collect())
    }
}

/// The error for two swept keys of which only one could have an effect.
pub(super) fn overwrites(a: &str, b: &str) -> String {
    format!("`{a}` and `{b}` overwrite each other; keep one")
}

fn without_repeats(values: Vec<Value>) -> Vec<Value> {
    let mut kept = Vec::new();
    for value in values {
        if !kept.contains(&value) {
            kept.push(value);
        }
    }
    kept
}
