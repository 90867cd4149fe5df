//! Coverage and span by the size of the task and by run: Dinda's figures 4 to 8.

use super::chart::{Axis, Chart, Estimate, MAX_ROWS, Marks, Style, bin_width};
use super::page::Section;
use super::run_group::RunGroup;
use super::text::percent_exactly;
use crate::analysis::interval_scores::{self, Grouping, IntervalScore};
use crate::analysis::intervals::Outcomes;
use crate::field::{CONDITIONS, HOST};
use anyhow::Result;
use std::collections::HashMap;

const WILSON: &str = "Bars are 95% Wilson intervals.";

fn coverage(score: &IntervalScore, at: f64) -> Option<Estimate> {
    let metrics = score.metrics;
    Some(Estimate {
        at,
        value: metrics.coverage?,
        interval: metrics.coverage_low.zip(metrics.coverage_high),
    })
}

fn span(score: &IntervalScore, at: f64) -> Option<Estimate> {
    Some(Estimate {
        at,
        value: score.metrics.span_s?,
        interval: None,
    })
}

fn with_target(chart: Chart, group: &RunGroup) -> Chart {
    let target = group.confidence.get();
    chart
        .layer(
            format!("target, {}", percent_exactly(target)),
            Style::GUIDE,
            Marks::Level(target),
        )
        .note(WILSON)
}

/// Adds both figures of `advisors` over all testcases, against nominal time.
pub fn by_nominal_time(
    section: &mut Section,
    group: &RunGroup,
    outcomes: &Outcomes,
    advisors: &[String],
) -> Result<()> {
    let ranges = || {
        group
            .runs
            .iter()
            .map(|run| run.manifest.experiment.task_pattern().nominal)
    };
    let shortest_s = ranges().map(|range| range.0).fold(f64::MAX, f64::min);
    let longest_s = ranges().map(|range| range.1).fold(0.0, f64::max);
    let width_s = bin_width(shortest_s, longest_s);
    let scores = interval_scores::of(
        outcomes,
        Grouping {
            nominal_bin_s: Some(width_s),
            ..Grouping::POOLED
        },
    )?;
    let chart = |name, title, y, estimate: fn(&IntervalScore, f64) -> Option<Estimate>| {
        let x = Axis::new("Nominal time (s)")
            .including(0.0)
            .including(longest_s);
        let of = |advisor: &str| {
            let own = scores.iter().filter(|score| score.advisor == advisor);
            own.filter_map(|score| estimate(score, score.nominal_s?))
                .collect()
        };
        Chart::new(group.figure_name(name), title, &group.conditions, x, y)
            .estimates(advisors, of)
            .note(format!("Bins of {} s.", width_s as f32))
    };
    let share = Axis::percent("Coverage").including(1.0);
    section.chart(with_target(
        chart("coverage", "Coverage against nominal time", share, coverage),
        group,
    ));
    section.chart(chart(
        "span",
        "Span against nominal time",
        Axis::new("Mean span (s)").including(0.0),
        span,
    ));
    Ok(())
}

/// Adds both figures and a table of `scores`, with a row for each host, which has one of `labels`.
pub fn side_by_side(
    section: &mut Section,
    group: &RunGroup,
    scores: Vec<IntervalScore>,
    advisors: &[String],
    labels: Vec<String>,
) {
    let hosts = group.runs.iter().flat_map(|run| {
        run.manifest
            .hosts
            .iter()
            .map(|host| (run.name(), host.name.clone()))
    });
    let rows: HashMap<_, _> = hosts.zip(0..).collect();
    let placed = |mut score: IntervalScore| {
        let row: usize = rows[&(score.run.clone(), score.host.clone())];
        score.run = labels[row].clone();
        (row, score)
    };
    let (rows, scores): (Vec<_>, Vec<_>) = scores.into_iter().map(placed).unzip();
    let shown = labels.len().min(MAX_ROWS);
    let chart = |name, title, x, estimate: fn(&IntervalScore, f64) -> Option<Estimate>| {
        let of = |advisor: &str| {
            let own = scores
                .iter()
                .zip(&rows)
                .filter(|(score, row)| score.advisor == advisor && **row < shown);
            own.filter_map(|(score, row)| estimate(score, *row as f64))
                .collect()
        };
        let chart = Chart::of_rows(
            group.figure_name(name),
            title,
            &group.conditions,
            x,
            labels[..shown].to_vec(),
        );
        chart.estimates(advisors, of).first_of(shown, labels.len())
    };
    section.subheading("Every run and host");
    let share = Axis::percent("Coverage").including(1.0);
    section.chart(with_target(
        chart(
            "coverage-by-trace",
            "Coverage, side by side",
            share,
            coverage,
        ),
        group,
    ));
    section.chart(chart(
        "span-by-trace",
        "Span, side by side",
        Axis::new("Mean span (s)").log_if_wide(),
        span,
    ));
    section.table(&scores, &[HOST, CONDITIONS]);
}
