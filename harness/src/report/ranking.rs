//! Which predictor forecasts the series best, one step ahead.

use super::chart::{Axis, Chart, Estimate, Marks, Style};
use super::conditions::{conditions, conditions_in_brackets};
use super::digest;
use super::section::Section;
use super::text::{count, standings_note, who_is_undecided};
use crate::analysis::comparison::Comparison;
use crate::analysis::judge::Ranking;
use crate::analysis::judge::predictors::{PredictorSummary, SeriesRanking};
use crate::analysis::method::{Kind, Method};
use crate::analysis::overview::PredictorResults;
use crate::field::{self, CONDITIONS, ERROR_RATE_SD, HORIZON, MSE, SERIES, STANDING};
use crate::input::Input;
use loadlab_console::table::rounded;
use loadlab_forecast::verdict::Verdict;

fn subject(inputs: &[Input]) -> String {
    match inputs {
        [only] => only.series.name.clone(),
        all => format!("{} series", all.len()),
    }
}

/// `None` if nothing was judged.
pub fn section(
    results: &PredictorResults,
    unit: &'static str,
    comparison: &Comparison,
) -> Option<Section> {
    let (inputs, compared, across) = (results.inputs, &results.each, &results.overall);
    let (mut section, verdict) = (Section::new("Predictors"), across.verdict.as_ref()?);
    section.unit = unit;
    section.warnings.extend(across.caveats.iter().cloned());
    let baseline = comparison.methods.baseline.as_ref().map(Method::label);
    let baseline = baseline.as_deref().unwrap_or("a baseline");
    let method = format!(
        "Forecasts are one step ahead, and scored from index {}.",
        comparison.skip
    );
    let chart = chart(inputs, verdict, comparison, baseline).note(&method);
    let has_ratios = comparison.methods.baseline.is_some();
    if let [only] = &compared[..] {
        let series = subject(inputs) + &conditions_in_brackets(inputs);
        section.finding = finding_of_one(&series, only, comparison, unit, baseline);
        if has_ratios {
            section.chart(chart);
        }
        section.table(
            &only.ranking.ranked(),
            &[
                SERIES,
                HORIZON,
                MSE,
                ERROR_RATE_SD,
                CONDITIONS,
                field::METRIC,
            ],
        );
    } else {
        section.finding = finding_of_many(inputs, verdict, comparison, baseline);
        if has_ratios {
            section.chart(chart.note(match verdict.source_count {
                1 => "Geometric means over series of one source.",
                _ => "Geometric means over the sources, with Student's 95% intervals.",
            }));
        }
        add_tables(&mut section, across, compared, baseline);
    }
    section.note(format!(
        "{method} RMSE is the root mean squared error, and the error rate the mean of |error| / \
         |value|. The optimal RMSE takes the best member of nws at each step, in hindsight, and \
         the improvement is how much of the way to it from {baseline} a predictor gets. The \
         standing is by RMSE. {}",
        standings_note(baseline)
    ));
    Some(section)
}

fn chart(inputs: &[Input], verdict: &Verdict, comparison: &Comparison, baseline: &str) -> Chart {
    let Verdict {
        ranking, standings, ..
    } = verdict;
    let estimate =
        |(row, &place): (usize, &usize)| Some(Estimate::of_ratio(row, standings[place].ratio?));
    let estimates = ranking.iter().enumerate().filter_map(estimate).collect();
    let label = format!("RMSE over that of {baseline} (ratio; lower is better)");
    let rows = ranking
        .iter()
        .map(|&place| comparison.methods.entered[place].label());
    Chart::of_rows(
        "ranking".to_owned(),
        format!("Predictor ranking: {}", subject(inputs)),
        &conditions(inputs),
        Axis::new(label).log_if_wide(),
        rows.collect(),
    )
    .layer("", Style::nth(0), Marks::Estimates(estimates))
    .layer(
        format!("level with {baseline}"),
        Style::GUIDE,
        Marks::Level(1.0),
    )
}

fn add_tables(
    section: &mut Section,
    across: &Ranking<PredictorSummary>,
    compared: &[SeriesRanking],
    baseline: &str,
) {
    let minor = [
        field::RATIO_COUNT,
        field::COVERAGE_MIN,
        field::COVERAGE_MEAN,
        field::SPAN,
        field::INTERVAL_SCORE,
    ];
    section.table(
        &across.ranked(),
        &[
            &[HORIZON, CONDITIONS, field::BASELINE, field::METRIC],
            &minor[..],
        ]
        .concat(),
    );
    section.note(format!(
        "Series of one trace or host are one source, and each source weighs the same. A win is a \
         series on which no other had a lower RMSE. Any ratios are to {baseline}."
    ));
    let best = |series: &SeriesRanking| {
        let mut best = series.ranking.ranked()[0].clone();
        // This table has no room for more columns.
        if best
            .method_kind
            .take()
            .is_some_and(|own| own.kind == Kind::Imported)
        {
            best.predictor += " (imported)";
        }
        let tied = series.ranking.verdict.as_ref().map(Verdict::tied);
        if let Some([_, others @ ..]) = tied.as_deref()
            && !others.is_empty()
        {
            best.predictor += &format!(" ({} not behind)", others.len());
        }
        best
    };
    section.folded("The lowest RMSE on each series", |section| {
        section.table(
            &compared.iter().map(best).collect::<Vec<_>>(),
            &[HORIZON, MSE, ERROR_RATE_SD, STANDING, CONDITIONS],
        );
    });
}

/// What `verdict` says, up to the best's figure. That follows `with` where one predictor is named,
/// and is otherwise called the `lowest`.
fn outcome(verdict: &Verdict, comparison: &Comparison, lowest: &str, with: &str) -> String {
    let name = |place: usize| comparison.methods.entered[place].label();
    let all = verdict.ranking.len();
    if let Some(winner) = verdict.winner().map(name) {
        return format!("“{winner}” was significantly the best of {all} predictors, with{with}");
    }
    if !verdict.is_tested() {
        return format!("the data names no winner: it allows no test. The lowest {lowest} was");
    }
    if all == 1 {
        return format!("“{}” had{with}", name(0));
    }
    format!(
        "the data names no winner: {}. The lowest {lowest} was",
        who_is_undecided(verdict, name)
    )
}

fn finding_of_one(
    name: &str,
    series: &SeriesRanking,
    comparison: &Comparison,
    unit: &str,
    baseline: &str,
) -> Option<String> {
    let best = series.ranking.ranked()[0].errors;
    let rmse = best.rmse?;
    let against = series.baseline_rmse.filter(|other| *other != rmse);
    let against = against.map(|other| format!(", against {}{unit} for {baseline}", rounded(other)));
    Some(format!(
        "Over {} of {name}, {} {}{unit}{}.",
        count(best.n, "one-step forecast"),
        outcome(
            series.ranking.verdict.as_ref()?,
            comparison,
            "RMSE",
            " an RMSE of"
        ),
        rounded(rmse),
        against.unwrap_or_default()
    ))
}

fn finding_of_many(
    inputs: &[Input],
    verdict: &Verdict,
    comparison: &Comparison,
    baseline: &str,
) -> Option<String> {
    let ratio = verdict.standings[*verdict.ranking.first()?].ratio?;
    let sources = match verdict.source_count {
        sources if sources == verdict.counted.len() => String::new(),
        1 => " of one trace or host".to_owned(),
        sources => format!(" of {sources} traces or hosts"),
    };
    let interval = digest::interval(ratio).map(|bounds| format!("; 95% interval {bounds}"));
    Some(format!(
        "One step ahead{}, {} {} times the RMSE of {baseline} (geometric mean over {} \
         series{sources}{}).",
        conditions_in_brackets(inputs),
        outcome(verdict, comparison, "figure", ""),
        field::RMSE_RATIO.number(ratio.value),
        verdict.counted.len(),
        interval.unwrap_or_default()
    ))
}
