//! Results against the factors that `--by` names.

use super::chart::{Axis, Chart, Estimate, MAX_ROWS, Marks, Style};
use super::digest;
use super::interval_figures::{SHARE_BARS, with_target};
use super::section::Section;
use super::sources::Quantity;
use crate::analysis::group::different;
use crate::analysis::judge::advisors::AdvisorSummary;
use crate::analysis::overview::GroupResults;
use crate::analysis::results::{Analysis, Order, Results};
use crate::distinct::distinct;
use crate::experiment::{Factors, Level, Protocol};
use crate::field;
use loadlab_console::table::abbreviated;

/// The name of a row of a figure is cut to this.
const ROW_WIDTH: usize = 40;

/// One figure of one record.
struct Mark<'a> {
    /// The method or variant.
    line: &'a str,
    factors: &'a Factors,
    conditions: &'a str,
    value: Option<f64>,
    interval: Option<(f64, f64)>,
}

/// A table of `analysis`, and its main figures against the first of the factors `by`. The `groups` are
/// all those of the report.
pub fn section(
    analysis: &Analysis,
    by: &[String],
    quantity: &Quantity,
    groups: &[GroupResults],
) -> Section {
    let heading = |subject: &str| Section::new(format!("{subject} by {}", by.join(" and ")));
    let records = analysis.results.records(Order::AsNamed);
    let mut section = match &analysis.results {
        Results::Advisors(rankings) => {
            let all: Vec<_> = rankings
                .iter()
                .flat_map(|ranking| &ranking.records)
                .collect();
            let mut section = heading("Advisors");
            section.table(
                &records,
                &[field::UNDER_85, field::MISSED_BELOW, field::MISSED_ABOVE],
            );
            section.note(
                "Each advisor is replayed on every testcase, and each trace weighs the same.",
            );
            add_advisors(&mut section, &all, by, groups);
            section
        }
        Results::Deadlines(scores) => {
            let marks = scores.iter().map(|score| Mark {
                line: &score.strategy,
                factors: &score.factors,
                conditions: &score.conditions,
                value: score.met,
                interval: score.met_bounds,
            });
            let mut section = heading("Deadlines");
            section.table(&records, &[field::RUN]);
            let chart = chart(
                "met",
                "Deadlines met",
                Axis::percent("Deadlines met"),
                marks,
                by,
            );
            section.chart(chart.note(SHARE_BARS));
            section
        }
        Results::Predictors(rankings) => {
            let all = rankings.iter().flat_map(|ranking| &ranking.records);
            let baseline = all.clone().find_map(|summary| summary.baseline.as_deref());
            let marks = all.map(|summary| Mark {
                line: &summary.predictor,
                factors: &summary.factors,
                conditions: summary.conditions.as_deref().unwrap_or_default(),
                value: summary.rmse_ratio,
                interval: summary.rmse_ratio_low.zip(summary.rmse_ratio_high),
            });
            let mut section = heading("Predictors");
            section.table(
                &records,
                &[field::HORIZON, field::RATIO_COUNT, field::COVERAGE_MEAN],
            );
            section.chart(ratio_chart("rmse", "RMSE", baseline, marks, by));
            section
        }
        other => {
            let statistics = other.statistics().unwrap_or_default();
            let marks = statistics.iter().map(|series| Mark {
                line: (series.jobs.as_ref())
                    .and_then(|jobs| jobs.written_name.as_deref())
                    .unwrap_or_default(),
                factors: &series.origin.factors,
                conditions: series.origin.conditions.as_deref().unwrap_or_default(),
                value: series.description.mean,
                interval: series.mean_bounds,
            });
            let mut section = heading("Jobs");
            section.table(&digest::overview(statistics), &[field::RUN]);
            let axis = Axis::new(&quantity.label).log_if_wide();
            section.chart(chart("mean", "Mean", axis, marks, by).note(
                "Bars are 95% intervals of the mean, which allow for load that persists. They need \
                 ten jobs.",
            ));
            section
        }
    };
    section.warnings = analysis.warnings.clone();
    section
}

fn add_advisors<'a>(
    section: &mut Section,
    summaries: &[&'a AdvisorSummary],
    by: &[String],
    groups: &[GroupResults],
) {
    let mark = |summary: &'a AdvisorSummary, value, interval| Mark {
        line: &summary.advisor,
        factors: &summary.factors,
        conditions: summary.conditions.as_deref().unwrap_or_default(),
        value,
        interval,
    };
    let coverages = summaries.iter().map(|&one| {
        let over_traces = one
            .detail
            .coverage_mean_low
            .zip(one.detail.coverage_mean_high);
        let interval = over_traces.or(one.run_coverage_bounds);
        mark(one, one.coverage_mean, interval)
    });
    let axis = Axis::percent("Mean coverage").including(1.0);
    let mut coverage = chart("coverage", "Coverage", axis, coverages, by);
    let groups = groups.iter().map(|results| &results.group);
    let groups: Vec<_> = groups
        .filter(|group| group.protocol == Protocol::Dinda)
        .collect();
    if different(groups.iter().map(|group| group.confidence)).len() == 1 {
        coverage = with_target(coverage, groups[0]);
    }
    section.chart(coverage.note(
        "Bars are 95% intervals across traces. Where there is one trace, they are the mean of its \
         runs' own, and of that trace alone.",
    ));
    let ratios = summaries.iter().map(|&one| {
        let interval = one
            .interval_score_ratio_low
            .zip(one.interval_score_ratio_high);
        mark(one, one.interval_score_ratio, interval)
    });
    let baseline = summaries.iter().find_map(|one| one.baseline.as_deref());
    section.chart(ratio_chart(
        "interval-score",
        "Interval score",
        baseline,
        ratios,
        by,
    ));
}

fn ratio_chart<'a>(
    name: &str,
    what: &str,
    baseline: Option<&str>,
    marks: impl Iterator<Item = Mark<'a>>,
    by: &[String],
) -> Chart {
    let level = format!("level with {}", baseline.unwrap_or("the baseline"));
    let axis = Axis::new(format!("{what} over the baseline's (ratio)")).log_if_wide();
    chart(name, what, axis, marks, by)
        .layer(level, Style::GUIDE, Marks::Level(1.0))
        .note("Lower is better. Bars are 95% intervals across sources, and need two.")
}

/// The first factor is an axis if its levels are numbers, and else gives the rows. Each level of the
/// other factors has lines of its own.
fn chart<'a>(
    name: &str,
    what: &str,
    axis: Axis,
    marks: impl Iterator<Item = Mark<'a>>,
    by: &[String],
) -> Chart {
    let (marks, key) = (Vec::from_iter(marks), &by[0]);
    let line = |mark: &Mark| {
        let mut others = mark.factors.clone();
        others.0.retain(|(name, _)| by[1..].contains(name));
        let parts = [mark.line.to_owned(), others.to_string()].into_iter();
        Vec::from_iter(parts.filter(|part| !part.is_empty())).join(", ")
    };
    // Marks that would share a place are of other conditions, and must not be joined.
    let places = different(marks.iter().map(|mark| (line(mark), mark.factors.get(key))));
    let line = |mark: &Mark| match places.len() == marks.len() {
        true => line(mark),
        false => format!("{} ({})", line(mark), mark.conditions),
    };
    let levels = different(marks.iter().map(|mark| mark.factors.get(key)));
    let is_numeric = levels
        .iter()
        .all(|level| level.and_then(Level::as_number).is_some());
    let estimate = |mark: &Mark| {
        let level = mark.factors.get(key);
        let row = levels
            .iter()
            .take(MAX_ROWS)
            .position(|other| *other == level);
        Some(Estimate {
            at: if is_numeric {
                level?.as_number()?
            } else {
                row? as f64
            },
            value: mark.value?,
            interval: mark.interval,
        })
    };
    let (name, title) = (format!("{name}-by-factor"), format!("{what} against {key}"));
    let conditions = distinct(marks.iter().map(|mark| mark.conditions)).join("; ");
    let chart = if is_numeric {
        let is_whole = |level: &Option<&Level>| matches!(level, Some(Level::Integer(_)));
        let x = if levels.iter().all(is_whole) {
            Axis::whole(key)
        } else {
            Axis::new(key)
        };
        Chart::new(name, title, &conditions, x.log_if_wide(), axis)
    } else {
        let row = |level: &Option<&Level>| level.map_or(format!("no {key}"), Level::to_string);
        let rows: Vec<_> = levels.iter().take(MAX_ROWS).map(row).collect();
        Chart::of_rows(
            name,
            title,
            &conditions,
            axis,
            abbreviated(&rows, ROW_WIDTH),
        )
        .first_of(rows.len(), levels.len())
    };
    chart.estimates(&distinct(marks.iter().map(line)), |own| {
        let marks = marks.iter().filter(|mark| line(mark) == own);
        marks.filter_map(estimate).collect()
    })
}
