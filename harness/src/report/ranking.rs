//! Which predictor forecasts the series best, one step ahead.

use super::chart::{Axis, Chart, Estimate, Marks, Style};
use super::conditions::{conditions, conditions_in_brackets};
use super::digest;
use super::section::Section;
use super::text::{count, listed};
use crate::analysis::across_series::AcrossSeries;
use crate::analysis::comparison::{Comparison, DEFAULT_SKIP, SeriesScores};
use crate::analysis::forecaster::{Forecaster, Kind};
use crate::field::{self, CONDITIONS, ERROR_RATE_SD, HORIZON, MSE, SERIES, TIED_WITH_BEST};
use crate::input::Input;
use anyhow::Result;
use loadlab_console::table::rounded;
use loadlab_forecast::verdict::Verdict;

const MIN_VALUES: usize = 4;

/// How a series can be scored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Length {
    /// As `harness compare` does it.
    Long,
    /// Only with a smaller skip, and so apart from the long ones.
    Short,
    TooShort,
}

impl Length {
    pub fn of(input: &Input) -> Length {
        match input.series.values.len() {
            ..MIN_VALUES => Length::TooShort,
            MIN_VALUES..=DEFAULT_SKIP => Length::Short,
            _ => Length::Long,
        }
    }
}

/// A section for each [`Length`], by which `inputs` are sorted.
pub fn sections(
    inputs: &[Input],
    unit: &'static str,
    comparison: &Comparison,
) -> Result<Vec<Section>> {
    let section = |group: &[Input]| match Length::of(&group[0]) {
        Length::Long => rank(
            Section::new("Predictors"),
            "ranking",
            group,
            unit,
            comparison,
        ),
        Length::Short => {
            let skip = group
                .iter()
                .map(|input| input.series.values.len() / 2)
                .min()
                .unwrap_or(1);
            let mut section = Section::new("Predictors on short series");
            section.warnings.push(format!(
                "{}: with no more than {DEFAULT_SKIP} values, scoring starts at index {skip}, \
                 before the predictors have settled",
                subject(group)
            ));
            rank(
                section,
                "ranking-short",
                group,
                unit,
                &Comparison {
                    skip,
                    ..comparison.clone()
                },
            )
        }
        Length::TooShort => {
            let mut section = Section::new("Series too short to predict");
            section.note(format!(
                "{}: a ranking needs at least {MIN_VALUES} values.",
                subject(group)
            ));
            Ok(section)
        }
    };
    inputs
        .chunk_by(|a, b| Length::of(a) == Length::of(b))
        .map(section)
        .collect()
}

fn subject(inputs: &[Input]) -> String {
    match inputs {
        [only] => only.series.name.clone(),
        all => format!("{} series", all.len()),
    }
}

fn rank(
    mut section: Section,
    name: &str,
    inputs: &[Input],
    unit: &'static str,
    comparison: &Comparison,
) -> Result<Section> {
    section.unit = unit;
    let compared = comparison.run(inputs)?;
    let across = AcrossSeries::of(comparison, &compared, comparison.horizons[0]);
    section.warnings.extend(across.caveats.iter().cloned());
    let baseline = comparison.baseline.as_ref().map(Forecaster::label);
    let baseline = baseline.as_deref().unwrap_or("a baseline");
    let method = format!(
        "Forecasts are one step ahead, and scored from index {}.",
        comparison.skip
    );
    let chart = chart(name, inputs, &across, comparison, baseline).note(&method);
    let has_ratios = comparison.baseline.is_some();
    if let [only] = &compared[..] {
        let series = subject(inputs) + &conditions_in_brackets(inputs);
        section.finding = finding_of_one(&series, only, comparison, unit, baseline);
        if has_ratios {
            section.chart(chart);
        }
        section.table(
            &only.ranked(),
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
        section.finding = finding_of_many(inputs, &across.verdict, comparison, baseline);
        if has_ratios {
            section.chart(chart.note(match across.verdict.source_count {
                1 => "Geometric means over series of one source.",
                _ => "Geometric means over the sources, with Student's 95% intervals.",
            }));
        }
        add_tables(&mut section, &across, &compared, baseline);
    }
    section.note(format!(
        "{method} RMSE is the root mean squared error, and the error rate the mean of |error| / \
         |value|. The optimal RMSE takes the best member of nws at each step, in hindsight, and \
         the improvement is how much of the way to it from {baseline} a predictor gets. The \
         p-value tests a difference from {baseline}. A predictor is tied with the best unless a \
         test tells them apart at 95%, allowing for every pair that could be compared, or its \
         interval lies above another's."
    ));
    Ok(section)
}

fn chart(
    name: &str,
    inputs: &[Input],
    across: &AcrossSeries,
    comparison: &Comparison,
    baseline: &str,
) -> Chart {
    let Verdict {
        ranking, standings, ..
    } = &across.verdict;
    let estimate =
        |(row, &place): (usize, &usize)| Some(Estimate::of_ratio(row, standings[place].ratio?));
    let estimates = ranking.iter().enumerate().filter_map(estimate).collect();
    let label = format!("RMSE over that of {baseline} (ratio; lower is better)");
    let rows = ranking
        .iter()
        .map(|&place| comparison.forecasters[place].label());
    Chart::of_rows(
        name.to_owned(),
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
    across: &AcrossSeries,
    compared: &[SeriesScores],
    baseline: &str,
) {
    let minor = [
        field::RATIO_COUNT,
        field::COVERAGE_MIN,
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
    let best = |series: &SeriesScores| {
        let mut best = series.ranked()[0].clone();
        // This table has no room for more columns.
        if best
            .authorship
            .take()
            .is_some_and(|own| own.kind == Kind::Imported)
        {
            best.predictor += " (imported)";
        }
        if let [_, others @ ..] = &series.verdict.tied()[..]
            && !others.is_empty()
        {
            best.predictor += &format!(" (tied with {})", others.len());
        }
        best
    };
    section.folded("The lowest RMSE on each series", |section| {
        section.table(
            &compared.iter().map(best).collect::<Vec<_>>(),
            &[HORIZON, MSE, ERROR_RATE_SD, TIED_WITH_BEST, CONDITIONS],
        );
    });
}

/// What `verdict` says, up to the best's figure. That follows `with` where one predictor is named,
/// and is otherwise called the `lowest`.
fn outcome(verdict: &Verdict, comparison: &Comparison, lowest: &str, with: &str) -> String {
    let name = |place: usize| comparison.forecasters[place].label();
    let all = verdict.ranking.len();
    let tied: Vec<_> = verdict.tied().into_iter().map(name).collect();
    let tied: Vec<_> = tied.iter().map(String::as_str).collect();
    if let Some(winner) = verdict.winner().map(name) {
        return format!("“{winner}” was significantly the best of {all} predictors, with{with}");
    }
    if !verdict.is_tested() {
        return format!("the data names no winner: it allows no test. The lowest {lowest} was");
    }
    let names = match tied.len() {
        1 => return format!("{} had{with}", listed(&tied)),
        4.. if tied.len() == all => format!("the {all} predictors"),
        _ => listed(&tied),
    };
    format!("the data names no winner: it does not tell {names} apart. The lowest {lowest} was")
}

fn finding_of_one(
    name: &str,
    series: &SeriesScores,
    comparison: &Comparison,
    unit: &str,
    baseline: &str,
) -> Option<String> {
    let best = series.ranked()[0].errors;
    let rmse = best.rmse?;
    let against = series.baseline_rmse.filter(|other| *other != rmse);
    let against = against.map(|other| format!(", against {}{unit} for {baseline}", rounded(other)));
    Some(format!(
        "Over {} of {name}, {} {}{unit}{}.",
        count(best.n, "one-step forecast"),
        outcome(&series.verdict, comparison, "RMSE", " an RMSE of"),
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
