//! Checks the expansion of sweeps and overrides against a model that knows nothing of dotted keys.
//!
//! The model has five numbers: the seed, and the scale and start of each of two hosts' loads. A key
//! is only a set of those. For each number, a `--set` counts before a swept key, and a narrow swept
//! key before a wide one.

use super::Study;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeSet;

const FILE: &str = "protocol = 'dinda'\nseed = 0\nhosts = [\n{name = 'a', load = {trace = 't', \
     scale = 0, start = 0}},\n{name = 'b', load = {trace = 't', scale = 0, start = 0}},\n]\n";

/// A key, the numbers that it sets, and its value, in which `N` stands for each of them.
type Key = (&'static str, &'static [usize], &'static str);

const LOAD: &str = "{trace = 't', scale = N, start = N}";
const KEYS: [Key; 10] = [
    ("seed", &[0], "N"),
    ("hosts.a.load.scale", &[1], "N"),
    ("hosts.0.load.scale", &[1], "N"),
    ("hosts.0.load.start", &[2], "N"),
    ("hosts.b.load.scale", &[3], "N"),
    ("hosts.1.load.start", &[4], "N"),
    ("hosts.a.load", &[1, 2], LOAD),
    ("hosts.0.load", &[1, 2], LOAD),
    ("hosts.1.load", &[3, 4], LOAD),
    (
        "hosts",
        &[1, 2, 3, 4],
        "[{name = 'a', load = {trace = 't', scale = N, start = N}}, {name = 'b', load = \
         {trace = 't', scale = N, start = N}}]",
    ),
];

/// The five numbers of every run. Axis i has the values 10·i + 1 and + 2, and set i has 100 + i.
fn model(axes: &[Key], sets: &[Key]) -> BTreeSet<[u64; 5]> {
    let mut runs = BTreeSet::new();
    for choices in 0..1 << axes.len() {
        runs.insert(std::array::from_fn(|number| {
            let last_set = sets.iter().rposition(|key| key.1.contains(&number));
            let swept = (0..axes.len()).filter(|&axis| axes[axis].1.contains(&number));
            match (last_set, swept.min_by_key(|&axis| axes[axis].1.len())) {
                (Some(set), _) => 100 + set as u64,
                (None, Some(axis)) => 10 * axis as u64 + 1 + (choices >> axis & 1),
                (None, None) => 0,
            }
        }));
    }
    runs
}

fn expand(axes: &[Key], sets: &[Key]) -> anyhow::Result<Vec<[u64; 5]>> {
    let value = |key: &Key, number: usize| key.2.replace('N', &number.to_string());
    let mut text = format!("{FILE}[sweep]\n");
    for (axis, key) in axes.iter().enumerate() {
        text += &format!(
            "'{}' = [{}, {}]\n",
            key.0,
            value(key, 10 * axis + 1),
            value(key, 10 * axis + 2)
        );
    }
    let sets: Vec<_> = sets
        .iter()
        .zip(100..)
        .map(|(key, number)| format!("{}={}", key.0, value(key, number)))
        .collect();
    let study = Study::parse("e.toml".as_ref(), &text, &sets, |_| Vec::new())?;
    let numbers = study.points.iter().map(|point| {
        let [a, b] = [0, 1].map(|host| point.experiment.hosts[host].load.clone().unwrap());
        [
            point.experiment.seed as f64,
            a.scale.unwrap(),
            a.start.0,
            b.scale.unwrap(),
            b.start.0,
        ]
        .map(|number| number as u64)
    });
    Ok(numbers.collect())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_study_has_the_runs_of_the_model(
        axes in prop::sample::subsequence(&KEYS[..], 0..5).prop_shuffle(),
        sets in prop::collection::vec(prop::sample::select(&KEYS[..]), 0..4),
    ) {
        let runs = expand(&axes, &sets);
        let swept: BTreeSet<_> = axes.iter().map(|key| key.1).collect();
        if swept.len() < axes.len() {
            prop_assert!(runs.unwrap_err().to_string().contains("overwrite each other"));
            return Ok(());
        }
        let (runs, expected) = (runs.unwrap(), model(&axes, &sets));
        prop_assert_eq!(&BTreeSet::from_iter(runs.iter().copied()), &expected);
        // A wide key that narrower swept ones hide completely still repeats runs, as the file asks.
        let is_hidden = |wide: &Key| wide.1.iter().all(|number| {
            let narrower = axes.iter().filter(|key| key.1.len() < wide.1.len());
            narrower.chain(&sets).any(|key| key.1.contains(number))
        }) && axes.iter().any(|key| key.1.len() < wide.1.len());
        if !axes.iter().any(is_hidden) {
            prop_assert_eq!(runs.len(), expected.len());
        }
    }
}
