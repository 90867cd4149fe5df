//! Which runs are counted together.

use crate::distinct::distinct;
use crate::experiment::Protocol;
use crate::health;
use crate::store::Run;
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::Confidence;

/// Refuses runs whose advisors were asked at different confidences.
pub fn check_confidence(runs: &[Run], remedy: &str) -> Result<()> {
    let confidence = |run: &Run| run.manifest.experiment.confidence();
    if runs
        .iter()
        .all(|run| confidence(run) == confidence(&runs[0]))
    {
        return Ok(());
    }
    Err(bad_input(format!(
        "the runs differ in confidence, so they cannot be pooled as they are; {remedy}"
    )))
}

/// The advisors or strategies that `run` draws from, in order of name.
fn drawn_methods(run: &Run) -> Vec<String> {
    let experiment = &run.manifest.experiment;
    let mut names: Vec<_> = match experiment.protocol {
        Protocol::Scheduling => experiment
            .scheduling
            .strategies
            .iter()
            .map(ToString::to_string)
            .collect(),
        Protocol::Dinda | Protocol::Planetlab => experiment
            .advisors()
            .iter()
            .map(ToString::to_string)
            .collect(),
    };
    names.sort();
    names
}

/// Whether every method had the same chance at every testcase of `runs`. If not, their recorded
/// figures are of different loads, and cannot be compared.
pub fn draws_are_alike(runs: &[Run]) -> bool {
    distinct(runs.iter().map(drawn_methods)).len() <= 1
}

/// Every advisor that any of `runs` draws from.
pub fn drawn_advisors(runs: &[Run]) -> Vec<Spec> {
    distinct(
        runs.iter()
            .flat_map(|run| run.manifest.experiment.advisors()),
    )
}

/// Reorders `items` into groups with one `key`, which come in order of first appearance.
pub fn grouped<T, Key: PartialEq>(items: &mut [T], key: impl Fn(&T) -> Key) -> Vec<&[T]> {
    let mut keys = Vec::new();
    for own in items.iter().map(&key) {
        if !keys.contains(&own) {
            keys.push(own);
        }
    }
    items.sort_by_cached_key(|item| {
        let own = key(item);
        keys.iter().position(|other| *other == own)
    });
    items.chunk_by(|a, b| key(a) == key(b)).collect()
}

/// Runs of one protocol, at one confidence and under the same conditions. A scheduling run cannot
/// be replayed, so those have the same strategies too.
pub struct RunGroup<'a> {
    pub runs: &'a [Run],
    pub protocol: Protocol,
    pub confidence: Confidence,
    pub conditions: String,
    /// From 1, among the groups of its protocol.
    pub number: usize,
    /// Without those that repeat another.
    pub distinct_runs: usize,
}

fn key(run: &Run) -> (Protocol, Confidence, String, Vec<String>) {
    let experiment = &run.manifest.experiment;
    let strategies = match experiment.protocol {
        Protocol::Scheduling => drawn_methods(run),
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
        for runs in grouped(runs, key) {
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
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_and_their_members_keep_the_order_in_which_they_came() {
        let mut items = [31, 12, 33, 21, 11];
        let groups = grouped(&mut items, |item| item / 10);
        assert_eq!(groups, [&[31, 33][..], &[12, 11], &[21]]);
    }
}
