//! Which predictor forecasts the series best, one step ahead.

use super::chart::{Axis, Chart, Estimate, Marks, Style};
use super::conditions::{conditions, conditions_in_brackets};
use super::page::Section;
use super::text::count;
use super::text::listed;
use crate::analysis::across_series::{self, PredictorSummary};
use crate::analysis::comparison::{
    Comparison, DEFAULT_SKIP, Forecaster, PredictorScore, least_first,
};
use crate::input::Input;
use anyhow::Result;
use loadlab_console::table::{records, rounded};

const MIN_VALUES: usize = 4;
/// With fewer scored forecasts than this, a ranking is mostly chance.
const FEW_FORECASTS: usize = 30;
/// A percentile bootstrap over fewer series than this gives too narrow an interval.
const FEW_SERIES: usize = 10;
const SCORE_FIELDS: [&str; 13] = [
    "series",
    "predictor",
    "n",
    "rmse",
    "mae",
    "error_rate",
    "rmse_optimal",
    "improvement_pct",
    "coverage",
    "span",
    "interval_score",
    "p_value",
    "tied_with_best",
];
const SUMMARY_FIELDS: [&str; 12] = [
    "predictor",
    "series_count",
    "wins",
    "beats_baseline",
    "ratio_count",
    "rmse_ratio",
    "rmse_ratio_low",
    "rmse_ratio_high",
    "coverage",
    "interval_score_ratio",
    "p_value",
    "tied_with_best",
];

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
    let mut scores = comparison.run(inputs)?;
    let baseline = comparison
        .baseline
        .as_ref()
        .map_or("the baseline", Forecaster::name);
    let method = format!(
        "Forecasts are one step ahead, and scored from index {}.",
        comparison.skip
    );
    if let Some(fewest) = scores
        .iter()
        .map(|score| score.errors.n)
        .min()
        .filter(|n| *n < FEW_FORECASTS)
    {
        section.warnings.push(format!(
            "a series has only {} to score, too few for a firm ranking",
            count(fewest, "forecast")
        ));
    }
    let mut summaries = across_series::summaries(comparison, &scores);
    summaries.sort_by(|a, b| least_first(a.rmse_ratio, b.rmse_ratio).then(b.wins.cmp(&a.wins)));
    for of_series in scores.chunks_mut(comparison.forecasters.len()) {
        of_series.sort_by(|a, b| least_first(a.errors.rmse, b.errors.rmse));
    }
    let estimates = summaries.iter().zip(0..).filter_map(|(summary, row)| {
        let interval = summary.rmse_ratio_low.zip(summary.rmse_ratio_high);
        Some(Estimate {
            at: f64::from(row),
            value: summary.rmse_ratio?,
            interval,
        })
    });
    let (x, rows) = (
        Axis::new(format!(
            "RMSE over that of {baseline} (ratio; lower is better)"
        ))
        .log_if_wide(),
        summaries
            .iter()
            .map(|summary| summary.predictor.clone())
            .collect(),
    );
    let chart = Chart::of_rows(
        name.to_owned(),
        format!("Predictor ranking: {}", subject(inputs)),
        &conditions(inputs),
        x,
        rows,
    )
    .layer("", Style::nth(0), Marks::Estimates(estimates.collect()))
    .layer(
        format!("level with {baseline}"),
        Style::GUIDE,
        Marks::Level(1.0),
    )
    .note(&method);

    if let [only] = inputs {
        section.finding = finding_of_one(
            &(only.series.name.clone() + &conditions_in_brackets(inputs)),
            &scores,
            unit,
            baseline,
        );
        section.chart(chart);
        section.table(&records(&scores), &SCORE_FIELDS[1..]);
    } else {
        if inputs.len() < FEW_SERIES {
            section.warnings.push(format!(
                "over only {} series, the ranking's bootstrap intervals are too narrow",
                inputs.len()
            ));
        }
        let is_tied = |summary: &&PredictorSummary| summary.tied_with_best != Some(false);
        let best = summaries.iter().find(is_tied).unwrap_or(&summaries[0]);
        section.finding = best.rmse_ratio.map(|ratio| {
            // A finding is quoted without the warning that its interval is too narrow.
            let interval = best.rmse_ratio_low.zip(best.rmse_ratio_high);
            let interval = interval
                .filter(|_| best.ratio_count >= FEW_SERIES)
                .map(|(low, high)| format!("; 95% interval {} to {}", rounded(low), rounded(high)));
            let figure = format!(
                "{} times the RMSE of {baseline} (geometric mean over {} series{})",
                rounded(ratio),
                best.ratio_count,
                interval.unwrap_or_default()
            );
            let tied = summaries.iter().filter(is_tied);
            match &tied
                .map(|summary| summary.predictor.as_str())
                .collect::<Vec<_>>()[..]
            {
                _ if summaries.len() == 1 => {
                    format!("One step ahead, “{}” had {figure}.", best.predictor)
                }
                [only] => format!(
                    "One step ahead, “{only}” was significantly the best of {} predictors, with \
                     {figure}.",
                    summaries.len()
                ),
                several => format!(
                    "One step ahead, the data names no winner: it does not tell {} apart. The \
                     lowest figure was {figure}.",
                    names_among(several, summaries.len())
                ),
            }
        });
        section.chart(chart.note("Geometric means over the series, with 95% bootstrap intervals."));
        section.table(&records(&summaries), &SUMMARY_FIELDS);
        section.note(format!(
            "A win is a series on which no other had a lower RMSE. A series has no ratio if only \
             one of its two RMSEs is 0. The baseline is {baseline}."
        ));
        let is_best = |of_series: &[PredictorScore]| {
            let tied = of_series[1..]
                .iter()
                .filter(|score| score.tied_with_best != Some(false))
                .count();
            let mut best = of_series[0].clone();
            if tied > 0 {
                best.predictor += &format!(" (tied with {tied})");
            }
            best
        };
        section.subheading("The lowest RMSE on each series");
        section.table(
            &records(
                &scores
                    .chunks(comparison.forecasters.len())
                    .map(is_best)
                    .collect::<Vec<_>>(),
            ),
            &SCORE_FIELDS[..SCORE_FIELDS.len() - 1],
        );
    }
    section.note(format!(
        "{method} RMSE is the root mean squared error, and the error rate the mean of |error| / \
         |value|. The optimal RMSE takes the best member of nws at each step, in hindsight, and \
         the improvement is how much of the way to it from {baseline} a predictor gets. The \
         p-value tests a difference from {baseline}. A predictor is tied with the best unless a \
         test tells them apart at 95%, allowing for every pair that could be compared."
    ));
    Ok(section)
}

/// `ranked` has the lowest RMSE first.
fn finding_of_one(
    series: &str,
    ranked: &[PredictorScore],
    unit: &str,
    baseline: &str,
) -> Option<String> {
    let best = ranked.first()?;
    let rmse = best.errors.rmse?;
    let tied = ranked
        .iter()
        .filter(|score| score.tied_with_best != Some(false));
    let result = match &tied
        .map(|score| score.predictor.as_str())
        .collect::<Vec<_>>()[..]
    {
        _ if ranked.len() == 1 => format!("“{}” had an RMSE of", best.predictor),
        [only] => format!(
            "“{only}” was significantly the best of {} predictors, with an RMSE of",
            ranked.len()
        ),
        several => format!(
            "the data names no winner: it does not tell {} apart. The lowest RMSE was",
            names_among(several, ranked.len())
        ),
    };
    let against = best.baseline_rmse.filter(|other| *other != rmse);
    let against = against.map(|other| format!(", against {}{unit} for {baseline}", rounded(other)));
    Some(format!(
        "Over {} of {series}, {result} {}{unit}{}.",
        count(best.errors.n, "one-step forecast"),
        rounded(rmse),
        against.unwrap_or_default()
    ))
}

/// `names`, or a count if they are `all` of many.
fn names_among(names: &[&str], all: usize) -> String {
    if names.len() == all && all > 3 {
        format!("the {all} predictors")
    } else {
        listed(names)
    }
}
