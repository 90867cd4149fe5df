//! How well the advisors' intervals held, and whose were the best.

use super::distribution::sorted;
use super::interval_figures::by_nominal_time;
use super::nicknames::Nicknames;
use super::run_group::host_labels;
use super::section::Section;
use super::text::{percent, percent_exactly, who_is_undecided};
use super::{across_traces, side_by_side, testcases};
use crate::analysis::group::RunGroup;
use crate::analysis::judge::Ranking;
use crate::analysis::judge::advisors::AdvisorSummary;
use crate::analysis::overview::{AdvisorResults, Assessment};
use crate::distinct::distinct;
use crate::field::{CONDITIONS, HOST, RUN};
use anyhow::Result;
use loadlab_console::table::rounded;

const AS_DRAWN: &str = "Each advisor is judged on the testcases for which it was drawn.";
const REPLAYED: &str =
    "Each advisor is replayed on every testcase, from the load that was known at the time.";

pub fn section(
    group: &RunGroup,
    results: &AdvisorResults,
    nicknames: &Nicknames,
) -> Result<Section> {
    let mut section = Section::new(group.heading("Running time intervals"));
    section.nicknames = nicknames.clone();
    let (shown, replayed, ranked) = (&results.shown, &results.replayed, results.ranked());
    let hosts = host_labels(group.runs);
    if shown.pooled.is_empty() {
        section.finding = Some(format!(
            "No testcase has been recorded ({}), so there are no intervals to score.",
            group.conditions
        ));
        section.note("There is no testcase to score.");
        return Ok(section);
    }
    section.warnings = results.warnings.clone();
    let lead = if replayed.is_some() {
        "Replayed on all of them"
    } else {
        "On these"
    };
    let mut finding = coverages(group, shown);
    finding.extend(ranking(lead, &ranked.ranking));
    finding.extend(across_traces::finding(&ranked.ranking));
    section.finding = Some(section.nicknames.shorten_quoted(&finding));

    add_tables(&mut section, shown, replayed.as_ref(), hosts.len() > 1);
    let (testcases, pooled) = (&shown.testcases, &shown.pooled);
    let advisors: Vec<_> = pooled.iter().map(|score| score.advisor.clone()).collect();
    if hosts.len() > 1 {
        section.subheading("By load");
        if replayed.is_some() {
            section.note(
                "The figures from here on show the recorded draws, as the pooled table does.",
            );
        }
        across_traces::add_figures(&mut section, group, testcases, &shown.ranking.records);
        across_traces::add_pairs(&mut section, &ranked.testcases);
        section.subheading("By the size of the task");
    }
    by_nominal_time(&mut section, group, testcases, &advisors)?;
    if hosts.len() > 1 {
        side_by_side::add(&mut section, group, testcases, &advisors)?;
    }
    let add_testcases =
        |section: &mut Section| testcases::add(section, group, &advisors, testcases);
    if hosts.len() > 1 {
        section.folded("Task by task", add_testcases);
    } else {
        section.subheading("Task by task");
        add_testcases(&mut section);
    }
    Ok(section)
}

fn how_judged(assessment: &Assessment) -> &'static str {
    if assessment.is_replayed() {
        REPLAYED
    } else {
        AS_DRAWN
    }
}

/// The ranking rests on those that were `replayed` for it, if any were.
fn add_tables(
    section: &mut Section,
    shown: &Assessment,
    replayed: Option<&Assessment>,
    are_many: bool,
) {
    let ranked = replayed.unwrap_or(shown);
    let mut pooling = "";
    if are_many {
        across_traces::add_table(section, &ranked.ranking, how_judged(ranked));
        section.subheading("All testcases pooled");
        pooling = " Long runs and heavy loads weigh most here, so this table ranks nothing.";
    }
    section.table(&shown.pooled, &[RUN, HOST, CONDITIONS]);
    section.note(format!(
        "{}{pooling} Coverage is the share of tasks that ended within their interval, with its \
         95% bounds, which allow for misses that bunch. The span is the interval's mean width. The interval score adds a \
         penalty for each miss; lower is better.",
        how_judged(shown)
    ));
    let summaries = &ranked.ranking.records;
    let names: String = summaries
        .iter()
        .map(|summary| &summary.advisor)
        .chain(&summaries[0].baseline)
        .map(|name| section.nicknames.shorten(name))
        .collect();
    if let Some(key) = section.nicknames.key(&names) {
        section.note(key);
    }
    if let Some(replayed) = replayed.filter(|_| !are_many) {
        section.subheading("On the same testcases");
        section.table(&replayed.pooled, &[RUN, HOST, CONDITIONS]);
        section.note(format!(
            "{REPLAYED} The ranking rests on this table, and the figures below show the recorded \
             draws."
        ));
    }
}

/// The opening sentence. There is at least one testcase.
fn coverages(group: &RunGroup, shown: &Assessment) -> String {
    let (opening, testcases) = if shown.is_replayed() {
        ("Replayed on", shown.pooled[0].metrics.n)
    } else {
        (
            "Over",
            shown.pooled.iter().map(|score| score.metrics.n).sum(),
        )
    };
    let opening = format!(
        "{opening} {}, at a stated confidence of {}",
        group.extent(testcases),
        percent_exactly(group.confidence.get())
    );
    let summaries: Vec<_> = shown
        .ranking
        .records
        .iter()
        .filter(|summary| summary.n > 0)
        .collect();
    // The table across traces may be of a replay.
    let as_drawn = if shown.is_replayed() {
        ""
    } else {
        " in the recorded draws"
    };
    let over_traces = match summaries.iter().map(|summary| summary.trace_count).max() {
        Some(traces @ 2..) => format!("{as_drawn}, as a mean over {traces} traces"),
        _ => String::new(),
    };
    let coverages = sorted(summaries.iter().filter_map(|summary| summary.coverage_mean));
    match (&summaries[..], coverages.first().zip(coverages.last())) {
        (_, None) => format!("{opening}, no interval could be scored."),
        ([only], _) => format!(
            "{opening}, “{}” {}{over_traces}.",
            only.advisor,
            result(only)
        ),
        (_, Some((&least, &most))) => {
            let range = distinct([percent(least), percent(most)].into_iter()).join(" to ");
            let from = if range.contains(" to ") { "from " } else { "" };
            format!(
                "{opening}, the {} advisors covered {from}{range} of the running \
                 times{over_traces}.",
                summaries.len()
            )
        }
    }
}

/// The sentence on which advisor is the best, if there are several.
fn ranking(lead: &str, across: &Ranking<AdvisorSummary>) -> Option<String> {
    let verdict = across
        .verdict
        .as_ref()
        .filter(|verdict| verdict.ranking.len() > 1)?;
    let evidence = match (verdict.source_count, verdict.counted.len()) {
        (1, 1) => "",
        (1, _) => ", which are of one trace",
        _ => ", with each trace weighing the same",
    };
    Some(match verdict.winner().map(|place| &across.records[place]) {
        Some(winner) => format!(
            " {lead}{evidence}, “{}” had the lowest interval score, and significantly so: it {}.",
            winner.advisor,
            result(winner)
        ),
        None if !verdict.is_tested() => {
            format!(" {lead}{evidence}, the data names no winner: it allows no test.")
        }
        None => {
            let name = |place: usize| across.records[place].advisor.clone();
            format!(
                " {lead}{evidence}, the data names no winner: by interval score, {}.",
                who_is_undecided(verdict, name)
            )
        }
    })
}

fn result(summary: &AdvisorSummary) -> String {
    match summary.coverage_mean.zip(summary.span_s) {
        Some((coverage, span_s)) => format!(
            "covered {} of its tasks, with a mean span of {} s",
            percent(coverage),
            rounded(span_s)
        ),
        None => "gave no interval that could be scored".to_owned(),
    }
}
