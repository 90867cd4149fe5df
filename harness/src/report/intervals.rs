//! How well the advisors' intervals held: Dinda's figures 4 to 8.

use super::chart::{Axis, Chart, Estimate, MAX_ROWS, Marks, Style, bin_width};
use super::page::Section;
use super::run_group::{RunGroup, host_labels};
use super::testcases;
use super::text::{percent, percent_exactly};
use crate::analysis::comparison::least_first;
use crate::analysis::intervals::{IntervalScore, Query};
use anyhow::Result;
use loadlab_console::table::{records, rounded};
use loadlab_forecast::Spec;
use std::collections::HashMap;

const FIELDS: [&str; 10] = [
    "run",
    "advisor",
    "n",
    "coverage",
    "coverage_low",
    "coverage_high",
    "span_s",
    "interval_score_s",
    "r2",
    "stolen_share",
];
const WILSON: &str = "Bars are 95% Wilson intervals.";

pub fn section(group: &RunGroup, replayed: &[Spec]) -> Result<Section> {
    let mut section = Section::new(group.heading("Running time intervals"));
    let query = Query {
        advisors: replayed.to_vec(),
        pool: true,
        ..Query::default()
    };
    let mut scores = query.score(group.runs)?;
    scores.retain(|score| score.metrics.n > 0);
    section.finding = Some(finding(group, &scores, !replayed.is_empty()));
    if scores.is_empty() {
        section.note("There is no testcase to score.");
        return Ok(section);
    }
    let hosts = host_labels(group.runs);
    section.table(&records(&scores), &FIELDS[1..]);
    section.note(format!(
        "{}{} Coverage is the share of tasks that ended within their interval, with its 95% \
         Wilson bounds. The span is the interval's mean width. The interval score adds a \
         penalty for each miss; lower is better.",
        if replayed.is_empty() {
            "Each advisor is judged on the testcases for which it was drawn."
        } else {
            "Each advisor is replayed on every testcase, from the load that was known at the time."
        },
        if hosts.len() > 1 {
            " The testcases of all runs and hosts are pooled."
        } else {
            ""
        },
    ));
    let advisors: Vec<_> = scores.iter().map(|score| score.advisor.clone()).collect();
    by_nominal_time(&mut section, group, &query, &advisors)?;
    if hosts.len() > 1 {
        let scores = Query {
            pool: false,
            ..query.clone()
        }
        .score(group.runs)?;
        side_by_side(&mut section, group, scores, &advisors, hosts);
    }
    testcases::add(&mut section, group, &advisors, &query)?;
    Ok(section)
}

fn finding(group: &RunGroup, scores: &[IntervalScore], replayed: bool) -> String {
    let lowest_score = |a: &&IntervalScore, b: &&IntervalScore| {
        least_first(a.metrics.interval_score_s, b.metrics.interval_score_s)
    };
    let Some(best) = scores.iter().min_by(lowest_score) else {
        return format!(
            "No testcase has been recorded ({}), so there are no intervals to score.",
            group.conditions
        );
    };
    let testcases = if replayed {
        best.metrics.n
    } else {
        scores.iter().map(|score| score.metrics.n).sum()
    };
    let opening = format!(
        "{} {}, at a stated confidence of {}",
        if replayed { "Replayed on" } else { "Over" },
        group.extent(testcases),
        percent_exactly(group.confidence.get())
    );
    let (Some(coverage), Some(span_s)) = (best.metrics.coverage, best.metrics.span_s) else {
        return format!("{opening}, no interval could be scored.");
    };
    let result = format!(
        "covered {} of its tasks, with a mean span of {} s",
        percent(coverage),
        rounded(span_s)
    );
    if scores.len() == 1 {
        return format!("{opening}, “{}” {result}.", best.advisor);
    }
    let coverages = || scores.iter().filter_map(|score| score.metrics.coverage);
    let (least, most) = (
        percent(coverages().fold(1.0, f64::min)),
        percent(coverages().fold(0.0, f64::max)),
    );
    let range = if least == most {
        least
    } else {
        format!("from {least} to {most}")
    };
    let shared = scores
        .iter()
        .filter(|score| lowest_score(score, &best).is_eq())
        .count()
        > 1;
    format!(
        "{opening}, the {} advisors covered {range} of the running times. “{}” {} the lowest \
         interval score: it {result}.",
        scores.len(),
        best.advisor,
        if shared { "shared" } else { "had" }
    )
}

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

fn by_nominal_time(
    section: &mut Section,
    group: &RunGroup,
    query: &Query,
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
    let scores = Query {
        nominal_bin_s: Some(width_s),
        ..query.clone()
    }
    .score(group.runs)?;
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

fn side_by_side(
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
    let placed = |score: IntervalScore| {
        let row: usize = rows[&(score.run.clone(), score.host.clone())];
        (
            row,
            IntervalScore {
                run: labels[row].clone(),
                ..score
            },
        )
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
    section.table(&records(&scores), &FIELDS);
}
