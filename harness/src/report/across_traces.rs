//! The advisors over many traces: Dinda's section 7.2.

use super::chart::{Axis, Chart, Marks, Style};
use super::run_group::RunGroup;
use super::section::Section;
use super::text::{count, percent_exactly};
use crate::analysis::across_traces::{self, AcrossTraces, AdvisorSummary};
use crate::analysis::intervals::Outcomes;
use crate::analysis::pairs;
use crate::field::{BASELINE, CONDITIONS, N, STOLEN_SHARE};
use loadlab_forecast::advisor::metrics::Metrics;
use loadlab_forecast::verdict::Direction;

/// Adds the table that the verdict rests on. `judged` says on which testcases that is.
pub fn add_table(section: &mut Section, across: &AcrossTraces, judged: &str) {
    section.subheading("Across traces");
    section.table(&across.summaries, &[N, BASELINE, STOLEN_SHARE, CONDITIONS]);
    let ratio = across.summaries[0].baseline.as_ref().map(|baseline| {
        format!(
            " The ratio is that of the interval score to “{baseline}”, which need not be in the \
             table, and the p-value tests it. Its 95% interval is over traces, and needs two."
        )
    });
    section.note(format!(
        "{judged} Each trace weighs the same, however long it is and however often it was \
         played.{}",
        ratio.unwrap_or_default()
    ));
}

/// Adds the figures of each run against its load, for the advisors of `summaries`.
pub fn add_figures(
    section: &mut Section,
    group: &RunGroup,
    outcomes: &Outcomes,
    summaries: &[AdvisorSummary],
) {
    let chart = |name, title, y: Axis, figure: fn(Metrics) -> Option<f64>| {
        let x = load_axis(outcomes, summaries);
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
pub fn finding(across: &AcrossTraces) -> Option<String> {
    let (verdict, baseline) = (
        across.verdict.as_ref()?,
        across.summaries[0].baseline.as_ref()?,
    );
    let standings = across.summaries.iter().zip(&verdict.standings);
    let tested: Vec<_> = standings
        .filter_map(|(summary, standing)| Some((&summary.advisor, standing.ratio?.direction()?)))
        .collect();
    let better: Vec<_> = tested
        .iter()
        .filter(|(_, direction)| *direction == Direction::Lower)
        .map(|(advisor, _)| format!("“{advisor}”"))
        .collect();
    let who = if better.is_empty() {
        "none of them".to_owned()
    } else {
        better.join(" and ")
    };
    (verdict.source_count > 1 && !tested.is_empty()).then(|| {
        format!(
            " Across {}, on all testcases, {who} scored significantly better than “{baseline}”.",
            count(verdict.source_count, "trace")
        )
    })
}

/// Adds the table of pairs. Every advisor of `outcomes` has been replayed.
pub fn add_pairs(section: &mut Section, group: &RunGroup, outcomes: &Outcomes) {
    let scores = pairs::scores(outcomes, &group.conditions);
    if scores.is_empty() {
        return;
    }
    section.folded("Pair by pair", |section| {
        section.table(&scores, &[CONDITIONS]);
        section.note(
            "The number of traces on which the first advisor differs from the second at 95% \
             confidence, with both replayed on every testcase. Better means a lower interval \
             score. Small, medium and large tasks are thirds of the range of nominal times.",
        );
    });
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
