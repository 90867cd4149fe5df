//! The share of deadlines that each strategy met: Dinda's figure 9.

use super::chart::{Axis, Chart, Estimate, MAX_ROWS, bin_width};
use super::interval_figures::{SHARE_BARS, pooling};
use super::nicknames::Nicknames;
use super::run_group::run_labels;
use super::section::Section;
use super::text::percent;
use crate::analysis::group::RunGroup;
use crate::analysis::score::deadlines::{self, DeadlineScore, SLACK_BIN};
use crate::field::{CONDITIONS, RUN};
use crate::health;
use anyhow::Result;

pub fn section(
    group: &RunGroup,
    scores: &[DeadlineScore],
    nicknames: &Nicknames,
) -> Result<Section> {
    let mut section = Section::new(group.heading("Deadlines"));
    section.nicknames = nicknames.clone();
    section.finding = Some(finding(group, scores));
    if scores.is_empty() {
        section.note("There is no testcase to score.");
        return Ok(section);
    }
    section.warnings = health::scheduler_warnings(&[], group.runs);
    section.table(scores, &[RUN, CONDITIONS]);
    section.note(format!(
        "A task's deadline is (1 + slack) times its nominal time. Only an advisor predicts whether \
         it will be met.{}",
        if group.runs.len() > 1 {
            " The testcases of all runs are pooled."
        } else {
            ""
        }
    ));
    let strategies: Vec<_> = scores.iter().map(|score| score.strategy.clone()).collect();
    if let Some(key) = section
        .nicknames
        .key(&section.nicknames.shorten(&strategies.concat()))
    {
        section.note(key);
    }
    by_slack(&mut section, group, &strategies)?;
    if group.runs.len() > 1 {
        side_by_side(&mut section, group, &strategies)?;
    }
    Ok(section)
}

fn finding(group: &RunGroup, scores: &[DeadlineScore]) -> String {
    let mut ranked: Vec<_> = scores
        .iter()
        .filter_map(|score| Some((score, score.met?)))
        .collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let Some(&(best, most)) = ranked.first() else {
        return format!(
            "No testcase has been recorded ({}), so there are no deadlines to score.",
            group.conditions
        );
    };
    let extent = group.extent(scores.iter().map(|score| score.n).sum());
    let result = match ranked[1..].last() {
        None => format!("“{}” met {} of its deadlines", best.strategy, percent(most)),
        Some(&(_, least)) if least == most => {
            format!("every strategy met {} of its deadlines", percent(most))
        }
        Some(&(worst, least)) => format!(
            "the share of deadlines met ran from {} ({}) to {} ({})",
            percent(least),
            worst.strategy,
            percent(most),
            best.strategy
        ),
    };
    let trust = ranked.iter().find_map(|(score, _)| {
        let share = percent(score.met_when_predicted?);
        Some(format!(
            " When “{}” said that a deadline would be met, {share} were.",
            score.strategy
        ))
    });
    format!("Over {extent}, {result}.{}", trust.unwrap_or_default())
}

fn estimate(at: f64, share: Option<f64>, interval: Option<(f64, f64)>) -> Option<Estimate> {
    share.map(|value| Estimate {
        at,
        value,
        interval,
    })
}

fn by_slack(section: &mut Section, group: &RunGroup, strategies: &[String]) -> Result<()> {
    let ranges = || {
        group
            .runs
            .iter()
            .map(|run| run.manifest.experiment.scheduling.slack)
    };
    let least = ranges().map(|range| range.0).fold(f64::MAX, f64::min);
    let most = ranges().map(|range| range.1).fold(0.0, f64::max);
    // The bins of `harness score --by slack`, wherever they suit the range.
    let width = if (1.0..=4.0).contains(&(most - least)) {
        SLACK_BIN
    } else {
        bin_width(least, most)
    };
    let scores = deadlines::score(group.runs, Some(width))?;
    type ShareAndBounds = fn(&DeadlineScore) -> (Option<f64>, Option<(f64, f64)>);
    let chart = |name, title, label, share: ShareAndBounds| {
        let x = Axis::new("Slack (multiples of the nominal time)")
            .including(0.0)
            .including(most.max(0.1));
        let of = |strategy: &str| {
            let own = scores.iter().filter(|score| score.strategy == strategy);
            own.filter_map(|score| estimate(score.slack?, share(score).0, share(score).1))
                .collect()
        };
        Chart::new(
            group.figure_name(name),
            title,
            &group.conditions,
            x,
            Axis::percent(label).including(1.0),
        )
        .estimates(strategies, of)
        .note(format!(
            "Bins of {}{}. {SHARE_BARS}",
            width as f32,
            pooling(group)
        ))
    };
    section.chart(chart(
        "met",
        "Deadlines met against slack",
        "Deadlines met",
        |score| (score.met, score.met_bounds),
    ));
    section.chart(chart(
        "met-when-predicted",
        "Met when predicted, against slack",
        "Met, of those predicted to be",
        |score| (score.met_when_predicted, score.met_when_predicted_bounds),
    ));
    Ok(())
}

fn side_by_side(section: &mut Section, group: &RunGroup, strategies: &[String]) -> Result<()> {
    let labels = run_labels(group.runs);
    let mut by_run = Vec::new();
    for (run, label) in group.runs.chunks(1).zip(&labels) {
        let named = |score| DeadlineScore {
            run: label.clone(),
            ..score
        };
        by_run.push(
            deadlines::score(run, None)?
                .into_iter()
                .map(named)
                .collect::<Vec<_>>(),
        );
    }
    let shown = labels.len().min(MAX_ROWS);
    let of = |strategy: &str| {
        let own = |(row, scores): (usize, &Vec<DeadlineScore>)| {
            let score = scores.iter().find(|score| score.strategy == strategy)?;
            estimate(row as f64, score.met, score.met_bounds)
        };
        by_run[..shown].iter().enumerate().filter_map(own).collect()
    };
    let (name, x) = (
        group.figure_name("met-by-run"),
        Axis::percent("Deadlines met").including(1.0),
    );
    let chart = Chart::of_rows(
        name,
        "Deadlines met, side by side",
        &group.conditions,
        x,
        labels[..shown].to_vec(),
    );
    let chart = chart.estimates(strategies, of).note(SHARE_BARS);
    section.part("Every run", labels.len(), |section| {
        section.chart(chart.first_of(shown, labels.len()));
    });
    section.folded("Every run, in figures", |section| {
        section.table(&by_run.concat(), &[CONDITIONS]);
    });
    Ok(())
}
