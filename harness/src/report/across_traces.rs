//! The advisors over many traces: Dinda's section 7.2.

use super::chart::{Axis, Chart, Marks, Style};
use super::interval_figures::with_target;
use super::section::Section;
use super::text::{count, standings_note};
use crate::analysis::forecast::testcases::{HostCases, Testcases};
use crate::analysis::group::RunGroup;
use crate::analysis::judge::advisors::AdvisorSummary;
use crate::analysis::judge::{Ranking, pairs};
use crate::analysis::score::intervals::metrics_of;
use crate::field::{BASELINE, CONDITIONS, N, STOLEN_SHARE};
use loadlab_forecast::advisor::metrics::Metrics;
use loadlab_forecast::verdict::Direction;

/// Adds the table that the verdict rests on. `judged` says on which testcases that is.
pub fn add_table(section: &mut Section, across: &Ranking<AdvisorSummary>, judged: &str) {
    section.subheading("Across traces");
    section.table(&across.records, &[N, BASELINE, STOLEN_SHARE, CONDITIONS]);
    let ratio = across.records[0].baseline.as_ref().map(|baseline| {
        format!(
            " The ratio is that of the interval score to “{baseline}”, which need not be in the \
             table. Its 95% interval is over traces, and needs two. {}",
            standings_note(&format!("“{baseline}”"))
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
    testcases: &Testcases,
    summaries: &[AdvisorSummary],
) {
    /// Beside the least and the greatest load, where most marks lie.
    const ROOM: f64 = 1.15;
    let of_advisor = |summary: &AdvisorSummary| against_load(testcases, &summary.advisor);
    let runs: Vec<_> = summaries.iter().map(of_advisor).collect();
    let x = runs.iter().flatten().fold(
        Axis::new("Mean load of the trace (runnable threads)").log_if_wide(),
        |axis, (load, _)| axis.including(load / ROOM).including(load * ROOM),
    );
    let chart = |name, title, y: Axis, figure: fn(Metrics) -> Option<f64>| {
        let mut chart = Chart::new(
            group.figure_name(name),
            title,
            &group.conditions,
            x.clone(),
            y,
        );
        for (place, (summary, runs)) in summaries.iter().zip(&runs).enumerate() {
            let points = runs
                .iter()
                .filter_map(|&(load, metrics)| Some((load, figure(metrics)?)));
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
    let coverage = chart(
        "coverage-by-load",
        "Coverage against mean load",
        Axis::percent("Coverage").including(1.0),
        |metrics| metrics.coverage,
    );
    section.chart(with_target(coverage, group));
    section.chart(chart(
        "span-by-load",
        "Span against mean load",
        Axis::new("Mean span (s)").log_if_wide(),
        |metrics| metrics.span_s,
    ));
}

/// Says whose interval score the traces show to be below the baseline's.
pub fn finding(across: &Ranking<AdvisorSummary>) -> Option<String> {
    let (verdict, baseline) = (
        across.verdict.as_ref()?,
        across.records[0].baseline.as_ref()?,
    );
    let standings = across.records.iter().zip(&verdict.standings);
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

/// Adds the table of pairs. Every advisor of `testcases` has been replayed.
pub fn add_pairs(section: &mut Section, testcases: &Testcases) {
    let scores = pairs::scores(testcases);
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

/// The figures of `advisor` on each host that played a load, each after the mean of that load.
fn against_load(testcases: &Testcases, advisor: &str) -> Vec<(f64, Metrics)> {
    let point = |host: &HostCases| {
        let trace = host.run.manifest.hosts[host.host].trace.as_ref()?;
        Some((trace.mean, metrics_of(host.cases(advisor))))
    };
    testcases
        .hosts_of(advisor)
        .into_iter()
        .filter_map(point)
        .collect()
}
