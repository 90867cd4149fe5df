//! Finds the series that a file of forecasts means by each of its labels.
//!
//! For `data/runs.csv#vm1`, a notebook may well write `runs.csv#vm1`, or only `vm1`.

use anyhow::{Result, bail, ensure};
use loadlab_console::printable;
use loadlab_console::table::spreadsheet_text;
use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

/// Which label each series goes by.
pub struct Matching {
    /// For each series, a place among the labels.
    pub labels: Vec<Option<usize>>,
    /// Whether the only label was taken for the only series, though it is unlike its name.
    pub is_guess: bool,
}

/// The ways in which a label may name a series, the surest first.
#[derive(Clone, Copy)]
enum Likeness {
    Same,
    /// The label follows a `#` in the name.
    Group,
    /// As paths, one ends with the other.
    Path,
    /// The label is the name of the file, without its ending.
    Stem,
}

/// A label is like a series if they share a key, so neither is set against all of the others.
#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    Text(Cow<'a, str>),
    /// All of the label, and an end of the series' name.
    LabelPath(&'a Path),
    /// All of the series' name, and an end of the label.
    SeriesPath(&'a Path),
}

impl Likeness {
    const ALL: [Likeness; 4] = [Self::Same, Self::Group, Self::Path, Self::Stem];

    fn keys_of_series(self, name: &str) -> Vec<Key<'_>> {
        let path = Path::new(name);
        match self {
            Self::Same => vec![
                Key::Text(name.into()),
                Key::Text(spreadsheet_text(name).into()),
            ],
            Self::Group => (name.match_indices('#'))
                .map(|(at, _)| Key::Text(name[at + 1..].into()))
                .collect(),
            Self::Path => (ends(path).map(Key::LabelPath))
                .chain([Key::SeriesPath(path)])
                .collect(),
            Self::Stem => {
                let stem = path.file_stem().filter(|_| !name.contains('#'));
                Vec::from_iter(stem.map(|stem| Key::Text(stem.to_string_lossy())))
            }
        }
    }

    fn keys_of_label(self, label: &str) -> Vec<Key<'_>> {
        let path = Path::new(label);
        match self {
            Self::Path => (ends(path).map(Key::SeriesPath))
                .chain([Key::LabelPath(path)])
                .collect(),
            Self::Same | Self::Group | Self::Stem => vec![Key::Text(label.into())],
        }
    }
}

/// `a/b/c`, `b/c` and `c`.
fn ends(path: &Path) -> impl Iterator<Item = &Path> {
    let mut parts = path.components();
    std::iter::from_fn(move || {
        let end = parts.as_path();
        parts.next().map(|_| end)
    })
}

/// Matches the `labels` of a file with the names of the `series`. An empty label names none.
pub fn matched(labels: &[&str], series: &[&str]) -> Result<Matching> {
    let mut matching = Matching {
        labels: vec![None; series.len()],
        is_guess: false,
    };
    let mut open: Vec<_> = (0..labels.len())
        .filter(|&label| !labels[label].is_empty())
        .collect();
    for likeness in Likeness::ALL {
        if open.is_empty() {
            break;
        }
        let mut free = HashMap::<_, Vec<_>>::new();
        for own in (0..series.len()).filter(|&own| matching.labels[own].is_none()) {
            for key in likeness.keys_of_series(series[own]) {
                free.entry(key).or_default().push(own);
            }
        }
        for label in std::mem::take(&mut open) {
            let keys = likeness.keys_of_label(labels[label]);
            let holders = keys.iter().filter_map(|key| free.get(key));
            let fitting: BTreeSet<usize> = holders.flatten().copied().collect();
            let Some(&first) = fitting.first() else {
                open.push(label);
                continue;
            };
            for &own in &fitting {
                let rival = matching.labels[own].replace(label);
                ensure!(
                    series[own] == series[first] && rival.is_none(),
                    "its series {} cannot be told apart among {}; give each its whole name",
                    listed(rival.into_iter().chain([label]).map(|label| labels[label])),
                    listed(fitting.iter().map(|&own| series[own]))
                );
            }
        }
    }
    if matching.labels.iter().any(Option::is_some) {
        return Ok(matching);
    }
    match (labels, series) {
        ([label], [_]) => Ok(Matching {
            labels: vec![Some(0)],
            is_guess: !label.is_empty(),
        }),
        ([""], _) => bail!(
            "it names no series; give it a column `series` with the names {}",
            listed(series.iter().copied())
        ),
        _ => bail!(
            "its series {} are none of {}; give them those names",
            listed(labels.iter().copied()),
            listed(series.iter().copied())
        ),
    }
}

/// A name from a file, for a message.
pub fn quoted(name: &str) -> String {
    let start: String = name.chars().take(100).collect();
    format!("`{}`", printable(&start))
}

/// The first few `names`, for a message.
pub fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    const SHOWN: usize = 8;
    let names: Vec<_> = names.collect();
    let shown: Vec<_> = names.iter().copied().take(SHOWN).map(quoted).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

        #[test]
        fn a_key_is_shared_just_where_the_likeness_holds(label in "[a'=/#.]{1,3}", name in "[a=/#.]{1,5}") {
            let (short, long) = (Path::new(&label), Path::new(&name));
            let expected = [
                label == name || label == spreadsheet_text(&name),
                name.ends_with(&format!("#{label}")),
                long.ends_with(short) || short.ends_with(long),
                !name.contains('#') && long.file_stem() == Some(label.as_ref()),
            ];
            let shares_a_key = |likeness: Likeness| {
                let keys = likeness.keys_of_series(&name);
                likeness.keys_of_label(&label).iter().any(|key| keys.contains(key))
            };
            prop_assert_eq!(Likeness::ALL.map(shares_a_key), expected);
        }
    }
}
