//! Coverage and span by the size of the task.

use super::chart::{Axis, Chart, Estimate, Marks, Style, bin_width};
use super::section::Section;
use super::text::percent_exactly;
use crate::analysis::forecast::testcases::Testcases;
use crate::analysis::group::RunGroup;
use crate::analysis::score::intervals::{self, Grouping, IntervalScore};
use anyhow::Result;

pub const SHARE_BARS: &str = "Bars are 95% intervals, which allow for misses that bunch.";

/// Ends a note on bins. A summary counts each source once, so its figures differ from pooled ones.
pub fn pooling(group: &RunGroup) -> &'static str {
    match group.runs.len() {
        1 => "",
        _ => ", pooled over all runs, so long runs weigh most",
    }
}

/// The coverage of `score` with its interval, placed `at` an x or a row.
pub fn coverage(score: &IntervalScore, at: f64) -> Option<Estimate> {
    let metrics = score.metrics;
    Some(Estimate {
        at,
        value: metrics.coverage?,
        interval: metrics.coverage_low.zip(metrics.coverage_high),
    })
}

/// The span of `score`, which has no interval.
pub fn span(score: &IntervalScore, at: f64) -> Option<Estimate> {
    Some(Estimate {
        at,
        value: score.metrics.span_s?,
        interval: None,
    })
}

/// `chart` with a line at the stated confidence.
pub fn with_target(chart: Chart, group: &RunGroup) -> Chart {
    let target = group.confidence.get();
    chart.layer(
        format!("target, {}", percent_exactly(target)),
        Style::GUIDE,
        Marks::Level(target),
    )
}

/// Adds both figures of `advisors` over all testcases, against nominal time.
pub fn by_nominal_time(
    section: &mut Section,
    group: &RunGroup,
    testcases: &Testcases,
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
    let scores = intervals::of(
        testcases,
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
            .note(format!("Bins of {} s{}.", width_s as f32, pooling(group)))
    };
    let share = Axis::percent("Coverage").including(1.0);
    section.chart(with_target(
        chart("coverage", "Coverage against nominal time", share, coverage).note(SHARE_BARS),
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
