//! Groups of runs whose testcases may be counted together.

use super::text::{count, percent_exactly, short_names};
use crate::distinct::distinct;
use crate::experiment::Protocol;
use crate::store::Run;
use loadlab_forecast::advisor::Confidence;

/// Runs of one protocol, at one confidence and under the same conditions.
pub struct RunGroup<'a> {
    pub runs: &'a [Run],
    pub protocol: Protocol,
    pub confidence: Confidence,
    pub conditions: String,
    /// From 1, among the groups of its protocol.
    number: usize,
}

fn key(run: &Run) -> (Protocol, Confidence, String) {
    let experiment = &run.manifest.experiment;
    (
        experiment.protocol,
        experiment.confidence(),
        experiment.conditions(),
    )
}

impl RunGroup<'_> {
    /// Reorders `runs` into groups, which come in order of first appearance.
    pub fn split(runs: &mut [Run]) -> Vec<RunGroup<'_>> {
        let keys: Vec<_> = runs.iter().map(key).collect();
        runs.sort_by_cached_key(|run| {
            let own = key(run);
            keys.iter().position(|other| *other == own)
        });
        let mut groups: Vec<RunGroup> = Vec::new();
        for runs in runs.chunk_by(|a, b| key(a) == key(b)) {
            let (protocol, confidence, conditions) = key(&runs[0]);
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
            });
        }
        groups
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
        let runs = if self.runs.len() > 1 {
            format!(" in {} runs", self.runs.len())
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
