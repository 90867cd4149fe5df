//! Finds the series that a file of forecasts means by each of its labels.
//!
//! For `data/runs.csv#vm1`, a notebook may well write `runs.csv#vm1`, or only `vm1`.

use anyhow::{Result, bail, ensure};
use loadlab_console::printable;
use loadlab_console::table::spreadsheet_text;
use std::path::Path;

/// Which label each series goes by.
pub struct Matching {
    /// For each series, a place among the labels.
    pub labels: Vec<Option<usize>>,
    /// Whether the only label was taken for the only series, though it is unlike its name.
    pub is_guess: bool,
}

/// The ways in which a label may name a series, the surest first.
const LIKENESSES: [fn(&str, &str) -> bool; 4] = [
    |label, series| label == series || label == spreadsheet_text(series),
    |label, series| {
        series
            .strip_suffix(label)
            .is_some_and(|start| start.ends_with('#'))
    },
    |label, series| Path::new(series).ends_with(label) || Path::new(label).ends_with(series),
    |label, series| !series.contains('#') && Path::new(series).file_stem() == Some(label.as_ref()),
];

/// Matches the `labels` of a file with the names of the `series`. An empty label names none.
pub fn matched(labels: &[&str], series: &[&str]) -> Result<Matching> {
    let mut matching = Matching {
        labels: vec![None; series.len()],
        is_guess: false,
    };
    let mut open: Vec<_> = (0..labels.len())
        .filter(|&label| !labels[label].is_empty())
        .collect();
    for is_like in LIKENESSES {
        let free: Vec<_> = (0..series.len())
            .filter(|&own| matching.labels[own].is_none())
            .collect();
        for label in std::mem::take(&mut open) {
            let fitting = || {
                free.iter()
                    .copied()
                    .filter(|&own| is_like(labels[label], series[own]))
            };
            let Some(first) = fitting().next() else {
                open.push(label);
                continue;
            };
            for own in fitting() {
                let rival = matching.labels[own].replace(label);
                ensure!(
                    series[own] == series[first] && rival.is_none(),
                    "its series {} cannot be told apart among {}; give each its whole name",
                    listed(rival.into_iter().chain([label]).map(|label| labels[label])),
                    listed(fitting().map(|own| series[own]))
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

/// The first few `names`, for a message.
pub fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    const SHOWN: usize = 8;
    let quoted = |name: &str| {
        format!(
            "`{}`",
            printable(&name.chars().take(100).collect::<String>())
        )
    };
    let names: Vec<_> = names.collect();
    let shown: Vec<_> = names.iter().copied().take(SHOWN).map(quoted).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
