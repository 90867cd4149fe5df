//! The advisors over many traces: Dinda's section 7.2.

use super::chart::{Axis, Chart, Marks, Style};
use super::page::Section;
use super::run_group::RunGroup;
use super::text::{count, percent_exactly};
use crate::analysis::across_traces::{self, AdvisorSummary};
use crate::analysis::intervals::Outcomes;
use crate::analysis::pairs;
use loadlab_console::table::records;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::metrics::Metrics;

const SUMMARY_FIELDS: [&str; 11] = [
    "advisor",
    "run_count",
    "trace_count",
    "coverage_mean",
    "coverage_min",
    "under_90",
    "under_85",
    "span_s",
    "interval_score_ratio",
    "interval_score_ratio_low",
    "interval_score_ratio_high",
];
const PAIR_FIELDS: [&str; 10] = [
    "advisor",
    "against",
    "tasks",
    "trace_count",
    "better",
    "worse",
    "covers_more",
    "covers_less",
    "narrower",
    "wider",
];

/// Adds the summary and its figures.
pub fn add(section: &mut Section, group: &RunGroup, outcomes: &Outcomes, baseline: Option<&Spec>) {
    let mut summaries = across_traces::summaries(outcomes, baseline, &group.conditions);
    summaries.retain(|summary| summary.run_count > 0);
    section.subheading("Across traces");
    section.table(&records(&summaries), &SUMMARY_FIELDS);
    let ratio = |baseline| {
        format!(
            " The ratio is that of the interval score to “{baseline}”, which need not be in the \
             table, on the same testcases, with a 95% interval over traces. Runs on one trace \
             count as one there."
        )
    };
    section.note(format!(
        "Each run and host counts alike, however long it is. Two columns count \
         those with a coverage under 90% and 85%.{}",
        baseline.map(ratio).unwrap_or_default()
    ));

    let chart = |name, title, y: Axis, figure: fn(Metrics) -> Option<f64>| {
        let x = load_axis(outcomes, &summaries);
        let mut chart = Chart::new(group.figure_name(name), title, &group.conditions, x, y);
        for (place, summary) in summaries.iter().enumerate() {
            let runs = across_traces::against_load(outcomes, &summary.advisor);
            let points = runs
                .iter()
                .filter_map(|run| Some((run.mean_load, figure(run.metrics)?)));
            chart = chart.layer(
                &summary.advisor,
                Style::nth(place),
                Marks::Symbols(points.collect()),
            );
        }
        chart.note(
            "One mark for each run and host, with advisors a little apart. The load is the mean of \
             the whole trace, warm-up included.",
        )
    };
    let target = group.confidence.get();
    let coverage = chart(
        "coverage-by-load",
        "Coverage against mean load",
        Axis::percent("Coverage").including(1.0),
        |metrics| metrics.coverage,
    );
    section.chart(coverage.layer(
        format!("target, {}", percent_exactly(target)),
        Style::GUIDE,
        Marks::Level(target),
    ));
    section.chart(chart(
        "span-by-load",
        "Span against mean load",
        Axis::new("Mean span (s)").log_if_wide(),
        |metrics| metrics.span_s,
    ));
}

/// Says whose interval score the traces show to be below the baseline's.
pub fn finding(group: &RunGroup, outcomes: &Outcomes, baseline: Option<&Spec>) -> String {
    let summaries = across_traces::summaries(outcomes, baseline, &group.conditions);
    let tested: Vec<_> = summaries
        .iter()
        .filter(|summary| {
            summary.interval_score_ratio_high.is_some()
                && summary.baseline.as_ref() != Some(&summary.advisor)
        })
        .collect();
    let Some(AdvisorSummary {
        baseline: Some(baseline),
        trace_count,
        ..
    }) = tested.first()
    else {
        return String::new();
    };
    let better: Vec<_> = tested
        .iter()
        .filter(|summary| summary.interval_score_ratio_high < Some(1.0))
        .map(|summary| format!("“{}”", summary.advisor))
        .collect();
    let who = if better.is_empty() {
        "none of them".to_owned()
    } else {
        better.join(" and ")
    };
    format!(
        " Across {}, on all testcases, {who} scored significantly better than “{baseline}”.",
        count(*trace_count, "trace")
    )
}

/// Adds the table of pairs. Every advisor of `outcomes` has been replayed.
pub fn add_pairs(section: &mut Section, group: &RunGroup, outcomes: &Outcomes) {
    let scores = pairs::scores(outcomes, &group.conditions);
    if scores.is_empty() {
        return;
    }
    section.subheading("Pair by pair");
    section.table(&records(&scores), &PAIR_FIELDS);
    section.note(
        "The number of traces on which the first advisor differs from the second at \
         95% confidence, with both replayed on every testcase. Better means a lower interval \
         score. Small, medium and large tasks are thirds of the range of nominal times.",
    );
}

/// An axis with room beside the least and the greatest load, where most marks lie.
fn load_axis(outcomes: &Outcomes, summaries: &[AdvisorSummary]) -> Axis {
    const ROOM: f64 = 1.15;
    let runs = summaries
        .iter()
        .flat_map(|summary| across_traces::against_load(outcomes, &summary.advisor));
    runs.fold(
        Axis::new("Mean load of the trace (runnable threads)").log_if_wide(),
        |axis, run| {
            axis.including(run.mean_load / ROOM)
                .including(run.mean_load * ROOM)
        },
    )
}
