//! The names of runs, their hosts and their groups.

use super::text::{count, percent_exactly, short_names};
use crate::analysis::group::RunGroup;
use crate::distinct::distinct;
use crate::field;
use crate::store::Run;
use loadlab_console::table::Record;

impl RunGroup<'_> {
    /// The name of one of its figures: `dinda-coverage`, or `dinda2-coverage` in the second group.
    pub fn figure_name(&self, topic: &str) -> String {
        let number = if self.number == 1 {
            String::new()
        } else {
            self.number.to_string()
        };
        format!("{}{number}-{topic}", self.protocol)
    }

    pub fn heading(&self, topic: &str) -> String {
        format!(
            "{topic} at {} confidence ({})",
            percent_exactly(self.confidence.get()),
            self.conditions
        )
    }

    /// Such as `3000 testcases in 2 runs (simulated)`.
    pub fn extent(&self, testcases: usize) -> String {
        let runs = if self.distinct_runs > 1 {
            format!(" in {} runs", self.distinct_runs)
        } else {
            String::new()
        };
        format!(
            "{}{runs} ({})",
            count(testcases, "testcase"),
            self.conditions
        )
    }
}

/// A short name for each run: its place in its sweep if that tells them apart, else its folder.
pub fn run_labels(runs: &[Run]) -> Vec<String> {
    let labels = distinct(
        runs.iter()
            .filter_map(|run| Some(run.manifest.sweep.as_ref()?.label())),
    );
    if labels.len() == runs.len() {
        labels
    } else {
        short_names(&runs.iter().map(Run::name).collect::<Vec<_>>())
    }
}

/// A short name for each host of each run, in order.
pub fn host_labels(runs: &[Run]) -> Vec<String> {
    let of_run = |(run, label): (&Run, String)| {
        let hosts = &run.manifest.hosts;
        let name = |host: &str| match (runs.len(), hosts.len()) {
            (1, 2..) => host.to_owned(),
            (_, 2..) => format!("{label}#{host}"),
            _ => label.clone(),
        };
        hosts
            .iter()
            .map(|host| name(&host.name))
            .collect::<Vec<_>>()
    };
    runs.iter().zip(run_labels(runs)).flat_map(of_run).collect()
}

/// Leaves the folders that all share out of the `run` field, and the field out if it is one run.
pub fn shorten_runs(mut records: Vec<Record>) -> Vec<Record> {
    let runs: Vec<_> = records
        .iter()
        .filter_map(|record| Some(record.get(field::RUN.key)?.as_str()?.to_owned()))
        .collect();
    let is_one = runs.iter().all(|run| *run == runs[0]);
    for (record, run) in records.iter_mut().zip(short_names(&runs)) {
        if is_one {
            record.shift_remove(field::RUN.key);
        } else {
            record[field::RUN.key] = run.into();
        }
    }
    records
}
