//! Which runs may be counted together, and what a reader of their pooled figures must know.

use crate::distinct::distinct;
use crate::experiment::Protocol;
use crate::store::Run;
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_forecast::Spec;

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
pub fn methods(run: &Run) -> Vec<String> {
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
    distinct(runs.iter().map(methods)).len() <= 1
}

/// Every advisor that any of `runs` draws from.
pub fn drawn_advisors(runs: &[Run]) -> Vec<Spec> {
    distinct(
        runs.iter()
            .flat_map(|run| run.manifest.experiment.advisors()),
    )
}

/// Reorders `runs` into groups with one `key`, which come in order of first appearance.
pub fn grouped<Key: PartialEq>(runs: &mut [Run], key: fn(&Run) -> Key) -> Vec<&[Run]> {
    let keys: Vec<_> = runs.iter().map(key).collect();
    runs.sort_by_cached_key(|run| {
        let own = key(run);
        keys.iter().position(|other| *other == own)
    });
    runs.chunk_by(|a, b| key(a) == key(b)).collect()
}
