//! Which runs and series are counted together.

use crate::distinct::distinct;
use crate::experiment::{Factors, Level, Protocol};
use crate::health;
use crate::store::Run;
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_forecast::advisor::Confidence;
use std::cmp::Ordering;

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

/// Reorders `items` into groups with one `key`, which come in order of first appearance.
pub fn grouped<T, Key: PartialEq>(items: &mut [T], key: impl Fn(&T) -> Key) -> Vec<&[T]> {
    let keys = different(items.iter().map(&key));
    items.sort_by_cached_key(|item| {
        let own = key(item);
        keys.iter().position(|other| *other == own)
    });
    items.chunk_by(|a, b| key(a) == key(b)).collect()
}

/// Refuses a key of `by` that is none of the `known` factors, nor one of the `others`.
pub fn check_factors(by: &[String], known: &[String], others: &[&str]) -> Result<()> {
    let Some(key) = by.iter().find(|key| !known.contains(key)) else {
        return Ok(());
    };
    let choices: Vec<_> = known
        .iter()
        .map(String::as_str)
        .chain(others.iter().copied())
        .collect();
    let remedy = match &choices[..] {
        [] => "they have none, which come from [sweep], [planetlab.parameters] and [labels]".into(),
        all => format!("choose from {}", all.join(", ")),
    };
    Err(bad_input(format!(
        "--by: no input has the factor `{key}`; {remedy}"
    )))
}

/// Reorders `items` into a group for each level of the factors `by`, within which those stay `apart`
/// that differ in it. Numbers rise, and other levels follow as they come.
pub fn by_factors<'a, T, Key: PartialEq>(
    items: &'a mut [T],
    by: &[String],
    factors: impl Fn(&T) -> Factors,
    apart: impl Fn(&T) -> Key,
) -> Vec<&'a [T]> {
    for name in by.iter().rev() {
        let level = |item: &T| factors(item).get(name).cloned();
        let mut levels = different(items.iter().map(level));
        let number = |level: &Option<Level>| {
            let number = level.as_ref().and_then(Level::as_number);
            (level.is_none(), number.unwrap_or(f64::INFINITY))
        };
        levels.sort_by(|a, b| number(a).partial_cmp(&number(b)).unwrap_or(Ordering::Equal));
        items.sort_by_cached_key(|item| {
            let own = level(item);
            levels.iter().position(|other| *other == own)
        });
    }
    grouped(items, |item| {
        let own = factors(item);
        (
            Vec::from_iter(by.iter().map(|name| own.get(name).cloned())),
            apart(item),
        )
    })
}

/// As [`distinct`], for what has no hash.
pub fn different<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut found = Vec::new();
    for item in items {
        if !found.contains(&item) {
            found.push(item);
        }
    }
    found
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
    fn levels_rise_as_numbers_and_a_missing_one_comes_last() {
        let mut items = [
            (None, 'a'),
            (Some("10"), 'b'),
            (Some("9"), 'c'),
            (Some("10.0"), 'd'),
        ];
        let factors = |item: &(Option<&str>, char)| {
            Factors(Vec::from_iter(
                item.0.map(|text| ("x".to_owned(), Level::parse(text))),
            ))
        };
        let groups = by_factors(&mut items, &["x".to_owned()], factors, |_| ());
        let letters = |group: &&[(_, char)]| String::from_iter(group.iter().map(|item| item.1));
        assert_eq!(Vec::from_iter(groups.iter().map(letters)), ["c", "bd", "a"]);
    }

    #[test]
    fn groups_and_their_members_keep_the_order_in_which_they_came() {
        let mut items = [31, 12, 33, 21, 11];
        let groups = grouped(&mut items, |item| item / 10);
        assert_eq!(groups, [&[31, 33][..], &[12, 11], &[21]]);
    }
}
