//! How well the advisors' intervals held: Dinda's figures 4 to 8.

use super::chart::{Axis, Chart, Estimate, MAX_ROWS, Marks, Style, bin_width};
use super::distribution::sorted;
use super::nicknames::Nicknames;
use super::page::Section;
use super::run_group::{RunGroup, host_labels};
use super::text::{listed, percent, percent_exactly};
use super::{across_traces, testcases};
use crate::analysis::comparison::least_first;
use crate::analysis::intervals::{Grouping, IntervalScore, Outcomes, Query};
use crate::analysis::pooling;
use crate::distinct::distinct;
use crate::health;
use anyhow::Result;
use loadlab_console::table::{records, rounded};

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
const REPLAYED: &str =
    "Each advisor is replayed on every testcase, from the load that was known at the time.";
const WILSON: &str = "Bars are 95% Wilson intervals.";

const POOLED: Grouping = Grouping {
    pool: true,
    nominal_bin_s: None,
    fit_discount: false,
};

/// Shows the advisors of `query` replayed, or else those that were drawn.
pub fn section(group: &RunGroup, query: &Query, nicknames: &Nicknames) -> Result<Section> {
    let mut section = Section::new(group.heading("Running time intervals"));
    let (named, drawn) = (&query.advisors, pooling::drawn_advisors(group.runs));
    let hosts = host_labels(group.runs);
    // As recorded, an advisor that only some runs drew would be seen on their load alone.
    let replayed = if named.is_empty() && !pooling::draws_are_alike(group.runs) {
        &drawn
    } else {
        named
    };
    let query = Query {
        advisors: replayed.clone(),
        baseline: query.baseline.clone().filter(|_| hosts.len() > 1),
        ..query.clone()
    };
    let shown = if named.is_empty() { &drawn } else { named };
    section.nicknames = nicknames.clone();
    let outcomes = query.outcomes(group.runs)?;
    let mut scores = outcomes.scores(POOLED)?;
    scores.retain(|score| score.metrics.n > 0);
    if scores.is_empty() {
        section.finding = Some(format!(
            "No testcase has been recorded ({}), so there are no intervals to score.",
            group.conditions
        ));
        section.note("There is no testcase to score.");
        return Ok(section);
    }
    section
        .warnings
        .extend(health::replay_warning(replayed, group.runs));

    section.table(&records(&scores), &FIELDS[1..]);
    section.note(format!(
        "{}{} Coverage is the share of tasks that ended within their interval, with its 95% \
         Wilson bounds. The span is the interval's mean width. The interval score adds a \
         penalty for each miss; lower is better.",
        if replayed.is_empty() {
            "Each advisor is judged on the testcases for which it was drawn."
        } else {
            REPLAYED
        },
        if hosts.len() > 1 {
            " The testcases of all runs and hosts are pooled."
        } else {
            ""
        },
    ));
    let names: String = shown
        .iter()
        .chain(&query.baseline)
        .map(|spec| section.nicknames.shorten(spec.as_str()))
        .collect();
    if let Some(key) = section.nicknames.key(&names) {
        section.note(key);
    }
    let mut finding = coverages(group, &scores, !replayed.is_empty());
    let mut all_replayed = None;
    if scores.len() > 1 && replayed.is_empty() {
        // Each was drawn for other testcases, and a few hard ones can decide an interval score.
        let query = Query {
            advisors: drawn.clone(),
            ..query.clone()
        };
        let replays = all_replayed.insert(query.outcomes(group.runs)?);
        let on_all = replays.scores(POOLED)?;
        finding += &ranking("Replayed on all of them, ", &on_all, replays);
        section.subheading("On the same testcases");
        section.table(&records(&on_all), &FIELDS[1..]);
        section.note(format!(
            "{REPLAYED} The ranking rests on this table, and the figures below \
             show the recorded draws."
        ));
    } else if scores.len() > 1 {
        finding += &ranking("On these, ", &scores, &outcomes);
    }
    if hosts.len() > 1 {
        let on_all = all_replayed.as_ref().unwrap_or(&outcomes);
        finding += &across_traces::finding(group, on_all, query.baseline.as_ref());
        across_traces::add(&mut section, group, &outcomes, query.baseline.as_ref());
        if scores.len() > 1 {
            across_traces::add_pairs(&mut section, group, on_all);
        }
    }
    section.finding = Some(section.nicknames.shorten_quoted(&finding));

    let advisors: Vec<_> = scores.iter().map(|score| score.advisor.clone()).collect();
    if hosts.len() > 1 {
        section.subheading("By the size of the task");
    }
    by_nominal_time(&mut section, group, &outcomes, &advisors)?;
    if hosts.len() > 1 {
        let scores = outcomes.scores(Grouping::default())?;
        side_by_side(&mut section, group, scores, &advisors, hosts);
    }
    testcases::add(&mut section, group, &advisors, &outcomes);
    Ok(section)
}

/// The opening sentence. There is at least one score.
fn coverages(group: &RunGroup, scores: &[IntervalScore], is_replayed: bool) -> String {
    let counts = scores.iter().map(|score| score.metrics.n);
    let opening = format!(
        "{} {}, at a stated confidence of {}",
        if is_replayed { "Replayed on" } else { "Over" },
        group.extent(if is_replayed {
            scores[0].metrics.n
        } else {
            counts.sum()
        }),
        percent_exactly(group.confidence.get())
    );
    let coverages = sorted(scores.iter().filter_map(|score| score.metrics.coverage));
    match (scores, coverages.first().zip(coverages.last())) {
        (_, None) => format!("{opening}, no interval could be scored."),
        ([only], _) => format!("{opening}, “{}” {}.", only.advisor, result(only)),
        (_, Some((&least, &most))) => {
            let range = distinct([percent(least), percent(most)].into_iter()).join(" to ");
            let from = if range.contains(" to ") { "from " } else { "" };
            format!(
                "{opening}, the {} advisors covered {from}{range} of the running times.",
                scores.len()
            )
        }
    }
}

/// The sentence that names the best of `scores`, if the data supports one. They are those of
/// `outcomes`, and all of the same testcases.
fn ranking(lead: &str, scores: &[IntervalScore], outcomes: &Outcomes) -> String {
    let lowest = |a: &&IntervalScore, b: &&IntervalScore| {
        least_first(a.metrics.interval_score_s, b.metrics.interval_score_s)
    };
    let Some(best) = scores
        .iter()
        .min_by(lowest)
        .filter(|best| best.metrics.interval_score_s.is_some())
    else {
        return String::new();
    };
    let names = scores.iter().map(|score| score.advisor.as_str());
    let tied: Vec<_> = names
        .filter(|name| !outcomes.differs_from_best(name, &best.advisor, scores.len()))
        .collect();
    match tied[..] {
        [only] => format!(
            " {lead}“{only}” had the lowest interval score, and significantly so: it {}.",
            result(best)
        ),
        _ => format!(
            " {lead}the data names no winner: it does not tell the interval scores of {} apart.",
            listed(&tied)
        ),
    }
}

fn result(score: &IntervalScore) -> String {
    match score.metrics.coverage.zip(score.metrics.span_s) {
        Some((coverage, span_s)) => format!(
            "covered {} of its tasks, with a mean span of {} s",
            percent(coverage),
            rounded(span_s)
        ),
        None => "gave no interval that could be scored".to_owned(),
    }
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
    let scores = outcomes.scores(Grouping {
        nominal_bin_s: Some(width_s),
        ..POOLED
    })?;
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
