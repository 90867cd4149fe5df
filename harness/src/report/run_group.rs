//! Groups of runs whose testcases may be counted together.

use super::text::{count, percent_exactly, short_names};
use crate::analysis::pooling;
use crate::distinct::distinct;
use crate::experiment::Protocol;
use crate::field;
use crate::health;
use crate::store::Run;
use anyhow::Result;
use loadlab_console::table::Record;
use loadlab_forecast::advisor::Confidence;

/// Runs of one protocol, at one confidence and under the same conditions. A scheduling run cannot
/// be replayed, so those have the same strategies too.
pub struct RunGroup<'a> {
    pub runs: &'a [Run],
    pub protocol: Protocol,
    pub confidence: Confidence,
    pub conditions: String,
    /// From 1, among the groups of its protocol.
    number: usize,
    /// Without those that repeat another.
    distinct_runs: usize,
}

fn key(run: &Run) -> (Protocol, Confidence, String, Vec<String>) {
    let experiment = &run.manifest.experiment;
    let strategies = match experiment.protocol {
        Protocol::Scheduling => pooling::methods(run),
        _ => Vec::new(),
    };
    (
        experiment.protocol,
        experiment.confidence(),
        experiment.conditions(),
        strategies,
    )
}

impl RunGroup<'_> {
    /// Reorders `runs` into groups, which come in order of first appearance.
    pub fn split(runs: &mut [Run]) -> Result<Vec<RunGroup<'_>>> {
        let mut groups: Vec<RunGroup> = Vec::new();
        for runs in pooling::grouped(runs, key) {
            let (protocol, confidence, conditions, _) = key(&runs[0]);
            let number = 1 + groups
                .iter()
                .filter(|group| group.protocol == protocol)
                .count();
            groups.push(RunGroup {
                runs,
                protocol,
                confidence,
                conditions,
                number,
                distinct_runs: health::distinct_run_count(runs)?,
            });
        }
        Ok(groups)
    }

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
