//! Sets a rerun beside the run that it repeats: row by row, and by what each was run on.

use crate::distinct::distinct;
use crate::store::{
    FileRecord, FileRole, HostRecord, LoadRow, Manifest, Run, RunStatus, TaskRow, short_hash,
};
use anyhow::Result;
use serde::Serialize;
use serde_json::{Value, json};

/// Maths libraries differ in the last bits, and so do releases that sum in another order.
const TOLERANCE: f64 = 1e-9;
/// The size of a spin job is calibrated anew, and so never comes out quite the same.
const JOB_SIZE_TOLERANCE: f64 = 0.05;

/// How the rows of a simulated rerun compare with those of its original.
#[derive(Debug, Default, PartialEq)]
pub struct RowComparison {
    /// The original's.
    pub tasks: usize,
    pub samples: usize,
    /// Where they first differ, in words.
    pub difference: Option<String>,
}

/// Compares every task and sample. Of an original that was not finished, it compares those that it has.
pub fn compare_rows(original: &Run, rerun: &Run) -> Result<RowComparison> {
    let is_whole = original.manifest.status == RunStatus::Complete;
    let task = |row: &TaskRow| (row.t_s, format!("task {} of host {}", row.index, row.host));
    let mut tasks = Pairing::new(original.tasks()?, "tasks.parquet", task);
    rerun.scan_tasks(|row| tasks.add(&row))?;

    let sample = |row: &LoadRow| (row.t_s, format!("second {} of host {}", row.t_s, row.host));
    let mut samples = Pairing::new(Vec::new(), "load.parquet", sample);
    original.scan_load(|row| {
        samples.original.push(row);
        Ok(())
    })?;
    rerun.scan_load(|row| samples.add(&row))?;

    let differences = [tasks.difference(is_whole), samples.difference(is_whole)];
    let first = differences.into_iter().flatten();
    Ok(RowComparison {
        tasks: tasks.original.len(),
        samples: samples.original.len(),
        difference: first.min_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1),
    })
}

/// Takes in a rerun's rows of one table, in order.
struct Pairing<Row> {
    original: Vec<Row>,
    table: &'static str,
    /// A row's time, and its name.
    identify: fn(&Row) -> (f64, String),
    count: usize,
    first_difference: Option<(f64, String)>,
}

impl<Row: PartialEq + Serialize> Pairing<Row> {
    fn new(original: Vec<Row>, table: &'static str, identify: fn(&Row) -> (f64, String)) -> Self {
        Pairing {
            original,
            table,
            identify,
            count: 0,
            first_difference: None,
        }
    }

    fn add(&mut self, row: &Row) -> Result<()> {
        let then = self.original.get(self.count);
        self.count += 1;
        if let Some(then) = then.filter(|then| self.first_difference.is_none() && *then != row)
            && let Some(cell) = first_other_cell("", &json!(then), &json!(row))
        {
            let ((t_s, name), table) = ((self.identify)(then), self.table);
            let words = format!("row {} of {table} ({name}): {cell}", self.count);
            self.first_difference = Some((t_s, words));
        }
        Ok(())
    }

    /// With its time.
    fn difference(&self, is_whole: bool) -> Option<(f64, String)> {
        let (then, now) = (self.original.len(), self.count);
        let in_length = (now < then || is_whole && now > then).then(|| {
            let (row, table) = (then.min(now) + 1, self.table);
            let words = format!("row {row} of {table}: it had {then} rows, and now has {now}");
            (f64::INFINITY, words)
        });
        self.first_difference.clone().or(in_length)
    }
}

fn first_other_cell(column: &str, then: &Value, now: &Value) -> Option<String> {
    if let (Value::Object(then), Value::Object(now)) = (then, now) {
        let cell = |row: &serde_json::Map<_, _>, key| row.get(key).cloned().unwrap_or_default();
        let mut keys = then.keys().chain(now.keys());
        return keys.find_map(|key| first_other_cell(key, &cell(then, key), &cell(now, key)));
    }
    let is_close = |(a, b): (f64, f64)| (a - b).abs() <= TOLERANCE * a.abs().max(1.0);
    let is_same =
        then == now || then.is_f64() && then.as_f64().zip(now.as_f64()).is_some_and(is_close);
    (!is_same).then(|| format!("`{column}` was {then}, and is now {now}"))
}

/// A line for each thing that bears on the results, and that `rerun` did not share with `original`.
pub fn differences(original: &Manifest, rerun: &Manifest) -> Vec<String> {
    let mut lines = Vec::from_iter(changed("loadlab", &original.version, &rerun.version));
    if let Some((then, now)) = original.job_iterations.zip(rerun.job_iterations)
        && (now as f64 / then as f64 - 1.0).abs() > JOB_SIZE_TOLERANCE
    {
        lines.extend(changed("the spin job's iterations", &then, &now));
    }
    let kinds = rerun.experiment.job_kinds();
    let has_commands = kinds.iter().any(|kind| kind.command().is_some());
    for now in &rerun.hosts {
        let then = original.hosts.iter().find(|then| then.name == now.name);
        let mut own = then.map_or(vec!["it is new".to_owned()], |then| of_host(then, now));
        if has_commands && now.files.is_empty() && then.is_some_and(|then| then.files.is_empty()) {
            own.push("neither has hashes of programs, which may thus differ".to_owned());
        }
        lines.extend(own.iter().map(|line| format!("host {}: {line}", now.name)));
    }
    distinct(lines.into_iter())
}

fn changed<T: PartialEq + std::fmt::Display>(what: &str, then: &T, now: &T) -> Option<String> {
    (then != now).then(|| format!("{what}: {then}, now {now}"))
}

fn of_host(then: &HostRecord, now: &HostRecord) -> Vec<String> {
    const FIELDS: [&str; 16] = [
        "hostname",
        "kernel",
        "cpu_model",
        "cpus",
        "core_kind",
        "core_count",
        "smt_siblings",
        "isolated_cpus",
        "governor",
        "turbo",
        "virtualisation",
        "quota_cpus",
        "autogroup",
        "steal_accounting",
        "hidden",
        "spinserver_version",
    ];
    /// Version 0.2.0 did not look for these.
    const LATER_FIELDS: [&str; 4] = ["core_count", "isolated_cpus", "turbo", "hidden"];
    let (old, new) = (json!(then), json!(now));
    let word = |value: &Value| match value {
        Value::String(text) => text.clone(),
        Value::Null => "none or unknown".to_owned(),
        other => other.to_string(),
    };
    let is_known = |field: &&&str| then.machine.weighs_load || !LATER_FIELDS.contains(field);
    let of_field = |field: &&str| changed(field, &word(&old[field]), &word(&new[field]));
    let mut lines: Vec<_> = FIELDS
        .iter()
        .filter(is_known)
        .filter_map(of_field)
        .collect();
    if now.calibration.is_some() && then.machine.weighs_load != now.machine.weighs_load {
        lines.push("only one of the sensors allowed for priorities and groups".to_owned());
    }
    let trace = |host: &HostRecord| match &host.trace {
        Some(trace) => format!(
            "SHA-256 {} at a mean of {:.4}",
            short_hash(&trace.sha256),
            trace.mean
        ),
        None => "none".to_owned(),
    };
    lines.extend(changed("load", &trace(then), &trace(now)));
    lines.extend(of_files(&then.files, &now.files));
    lines
}

fn of_files(then: &[FileRecord], now: &[FileRecord]) -> Vec<String> {
    if then.is_empty() != now.is_empty() {
        let which = if now.is_empty() { "rerun" } else { "original" };
        return vec![format!(
            "the {which} has no hashes of programs, so it is not known that they are the same"
        )];
    }
    let others = |own: &FileRecord, all: &[FileRecord]| -> Vec<FileRecord> {
        let alike = all.iter().filter(|other| other.has_same_name(own));
        alike.cloned().collect()
    };
    let contents = |records: &[FileRecord]| match records {
        [] => "not found".to_owned(),
        _ => Vec::from_iter(records.iter().map(FileRecord::contents)).join(" and then "),
    };
    let line = |file: &FileRecord| {
        let (old, new) = (others(file, then), others(file, now));
        let mut all = then.iter().chain(now);
        let is_rewritten = all.any(|own| own.is_rewritten && own.name == file.name);
        let name = format!("`{}`", file.name);
        match (is_rewritten, file.role) {
            (false, _) => changed(&name, &contents(&old), &contents(&new)),
            (true, FileRole::Argument) => None,
            (true, _) => Some(format!(
                "{name} is made anew for each job, so it is not known to be the same"
            )),
        }
    };
    then.iter().chain(now).filter_map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_cell_past_the_tolerance_is_named() {
        let difference = |rerun: &[Value], is_whole| {
            let original = vec![json!({"a": 1.0, "b": {"c": 2.0}}); 2];
            let mut pairing = Pairing::new(original, "t", |_| (0.0, "x".to_owned()));
            rerun.iter().for_each(|row| pairing.add(row).unwrap());
            pairing.difference(is_whole).map(|own| own.1)
        };
        let row = |c: f64| json!({"a": 1.0, "b": {"c": c}});
        assert_eq!(difference(&[row(2.0), row(2.0 + 1e-12)], true), None);
        assert_eq!(
            difference(&[row(2.0), row(2.00001), row(3.0)], true).unwrap(),
            "row 2 of t (x): `c` was 2.0, and is now 2.00001"
        );
        let longer = [row(2.0), row(2.0), row(9.0)];
        assert!(difference(&longer, false).is_none() && difference(&longer, true).is_some());
        assert!(difference(&[row(2.0)], false).is_some());
    }
}
