//! Coverage and span trace by trace, and the table of every run.

use super::chart::{Axis, Chart, Estimate, MAX_ROWS};
use super::interval_figures::{SHARE_BARS, coverage, span, with_target};
use super::run_group::host_labels;
use super::section::Section;
use super::text::{file_name, short_names};
use crate::analysis::forecast::testcases::Testcases;
use crate::analysis::group::RunGroup;
use crate::analysis::score::intervals::{self, Grouping, IntervalScore};
use crate::distinct::distinct;
use crate::experiment::HostEntry;
use crate::field::{CONDITIONS, HOST};
use crate::store::Run;
use anyhow::Result;
use std::collections::HashMap;

const OVER_RUNS: &str = "A mark is the mean over a trace's runs, and its bar is their range.";
const NO_TESTCASES: &str = "A row without marks has no testcases, or only repeats of others.";

/// Makes the estimate of a score, in a row.
type Figure = fn(&IntervalScore, f64) -> Option<Estimate>;

/// One row of a figure: a trace, or one host of a run.
struct Row {
    label: String,
    scores: Vec<IntervalScore>,
}

/// One host of a run.
struct Host {
    trace_number: usize,
    trace_name: String,
    row: Row,
    /// Its scores that repeat no other host's.
    counted: Vec<IntervalScore>,
}

/// Adds both figures of `advisors`, and the table. Runs of one trace share a row, unless that would
/// leave only one.
pub fn add(
    section: &mut Section,
    group: &RunGroup,
    testcases: &Testcases,
    advisors: &[String],
) -> Result<()> {
    let hosts = hosts(group, testcases, advisors)?;
    let traces: Vec<_> = hosts
        .chunk_by(|a, b| a.trace_number == b.trace_number)
        .collect();
    let is_by_trace = (2..hosts.len()).contains(&traces.len());
    let rows = hosts.iter().map(|host| &host.row);
    let table: Vec<_> = rows.flat_map(|row| row.scores.clone()).collect();
    let rows: Vec<_> = if is_by_trace {
        let row = |(label, own): (String, &&[Host])| Row {
            label,
            scores: own.iter().flat_map(|host| host.counted.clone()).collect(),
        };
        trace_labels(&traces)
            .into_iter()
            .zip(&traces)
            .map(row)
            .collect()
    } else {
        hosts.into_iter().map(|host| host.row).collect()
    };

    let shown = &rows[..rows.len().min(MAX_ROWS)];
    let chart = |name, title, x, figure: Figure| {
        let of = |advisor: &str| {
            let estimate = |(row, place): (&Row, u32)| {
                let own = row.scores.iter().filter(|score| score.advisor == advisor);
                let each: Vec<_> = own
                    .filter_map(|score| figure(score, place.into()))
                    .collect();
                if is_by_trace {
                    mean_and_range(&each)
                } else {
                    each.first().copied()
                }
            };
            shown.iter().zip(0..).filter_map(estimate).collect()
        };
        let labels = shown.iter().map(|row| row.label.clone()).collect();
        let mut chart =
            Chart::of_rows(group.figure_name(name), title, &group.conditions, x, labels)
                .estimates(advisors, of)
                .first_of(shown.len(), rows.len());
        if shown.iter().any(|row| row.scores.is_empty()) {
            chart = chart.note(NO_TESTCASES);
        }
        if is_by_trace {
            chart.narrow().note(OVER_RUNS)
        } else {
            chart
        }
    };
    let share = Axis::percent("Coverage").including(1.0);
    let mut coverages = chart(
        "coverage-by-trace",
        "Coverage, side by side",
        share,
        coverage,
    );
    if !is_by_trace {
        coverages = coverages.note(SHARE_BARS);
    }
    let width = Axis::new("Mean span (s)").log_if_wide();
    let heading = if is_by_trace {
        "By trace"
    } else {
        "By run and host"
    };
    section.part(heading, rows.len(), |section| {
        section.chart(with_target(coverages, group));
        section.chart(chart("span-by-trace", "Span, side by side", width, span));
    });
    section.folded("Every run and host", |section| {
        section.table(&table, &[HOST, CONDITIONS]);
    });
    Ok(())
}

/// Each host of each run, with those of one trace together.
fn hosts(group: &RunGroup, testcases: &Testcases, advisors: &[String]) -> Result<Vec<Host>> {
    let counted: HashMap<_, _> = advisors
        .iter()
        .map(|advisor| (advisor, testcases.counted_hosts(advisor)))
        .collect();
    let mut scores = HashMap::<_, Vec<_>>::new();
    for score in intervals::of(testcases, Grouping::default())? {
        let key = (score.run.clone(), score.host.clone());
        scores.entry(key).or_default().push(score);
    }
    let entries = group.runs.iter().flat_map(|run| {
        let entries = run.manifest.experiment.host_entries().into_iter();
        entries.map(move |entry| (run, entry))
    });
    let places = testcases
        .hosts
        .iter()
        .map(|host| host.trace)
        .zip(host_labels(group.runs));
    let mut hosts = Vec::new();
    for ((run, entry), (trace_number, label)) in entries.zip(places) {
        let key = (run.name(), entry.name.clone());
        let mut scores = scores.remove(&key).unwrap_or_default();
        scores
            .iter_mut()
            .for_each(|score| score.run = label.clone());
        let counts = |score: &&IntervalScore| {
            let hosts = counted.get(&score.advisor);
            hosts.is_some_and(|hosts| hosts.contains(&key))
        };
        hosts.push(Host {
            counted: scores.iter().filter(counts).cloned().collect(),
            trace_number,
            trace_name: trace_name(run, entry),
            row: Row { label, scores },
        });
    }
    hosts.sort_by_key(|host| host.trace_number);
    Ok(hosts)
}

/// The shortest names that tell `traces` apart: their files, their paths, or else their first runs.
fn trace_labels(traces: &[&[Host]]) -> Vec<String> {
    let names =
        |name: fn(&Host) -> &str| distinct(traces.iter().map(|own| name(&own[0]).to_owned()));
    let candidates = [
        names(|host| file_name(&host.trace_name)),
        short_names(&names(|host| &host.trace_name)),
    ];
    let telling = candidates
        .into_iter()
        .find(|names| names.len() == traces.len());
    let with_run = |own: &&[Host]| format!("{}, as in {}", own[0].trace_name, own[0].row.label);
    telling.unwrap_or_else(|| traces.iter().map(with_run).collect())
}

/// The path of the trace that a host played, or else what stood in for one.
fn trace_name(run: &Run, entry: HostEntry) -> String {
    let experiment = &run.manifest.experiment;
    let Some(load) = entry.load else {
        return format!("{}, as it was", entry.name);
    };
    match (load.trace, load.column) {
        (Some(path), Some(column)) => format!("{}#{}", path.display(), column.0),
        (Some(path), None) => path.display().to_string(),
        (None, _) => format!("{}, synthetic with seed {}", entry.name, experiment.seed),
    }
}

fn mean_and_range(estimates: &[Estimate]) -> Option<Estimate> {
    let values = || estimates.iter().map(|estimate| estimate.value);
    Some(Estimate {
        at: estimates.first()?.at,
        value: values().sum::<f64>() / estimates.len() as f64,
        interval: values().reduce(f64::min).zip(values().reduce(f64::max)),
    })
}
