//! Each predictor over all the series of a comparison.

use super::caveats::{self, Trials};
use super::comparison::{Comparison, SeriesScores, in_order};
use super::forecaster::{Authorship, Forecaster};
use crate::distinct::distinct;
use crate::input::Origin;
use loadlab_forecast::bounds::BandScore;
use loadlab_forecast::verdict::{Caveat, Standing, Verdict, mean_over_sources};
use serde::Serialize;

/// The predictors at one horizon, over all series.
#[derive(Debug)]
pub struct AcrossSeries {
    /// In the order of the forecasters.
    pub summaries: Vec<PredictorSummary>,
    pub verdict: Verdict,
    pub caveats: Vec<String>,
}

/// One predictor at one horizon, over the series that count.
#[derive(Debug, Clone, Serialize)]
pub struct PredictorSummary {
    pub predictor: String,
    pub horizon: usize,
    pub series_count: usize,
    pub source_count: usize,
    /// The series on which no other had a lower RMSE.
    pub wins: usize,
    pub rmse_ratio: Option<f64>,
    pub rmse_ratio_low: Option<f64>,
    pub rmse_ratio_high: Option<f64>,
    /// The series in the ratio, which are all if there is a baseline.
    pub ratio_count: usize,
    /// The series on which its RMSE was below the baseline's.
    pub beats_baseline: Option<usize>,
    #[serde(flatten)]
    pub bands: Option<BandSummary>,
    /// Against the baseline.
    pub p_value: Option<f64>,
    pub tied_with_best: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caveats: Option<String>,
    #[serde(flatten)]
    pub authorship: Option<Authorship>,
    /// What the ratios are against.
    pub baseline: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metric: Option<String>,
}

/// One predictor's intervals, with each source weighing the same. The series may differ in unit,
/// so sizes are geometric means, of those above 0.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct BandSummary {
    pub coverage: Option<f64>,
    pub coverage_min: Option<f64>,
    pub span: Option<f64>,
    pub interval_score: Option<f64>,
    /// Over the baseline's.
    pub interval_score_ratio: Option<f64>,
}

impl BandSummary {
    /// Of the forecaster at `place`, which has this `standing` by interval score.
    fn of(counted: &[&SeriesScores], place: usize, standing: Standing) -> BandSummary {
        let figures = |figure: fn(BandScore) -> Option<f64>| {
            let of_series = move |series: &&SeriesScores| {
                Some((series.source, figure(series.scores[place].bands?)?))
            };
            counted.iter().filter_map(of_series)
        };
        let size = |figure| {
            let sizes = figures(figure).filter(|(_, size)| *size > 0.0);
            mean_over_sources(sizes.map(|(source, size)| (source, size.ln()))).map(f64::exp)
        };
        let coverages = || figures(|bands| bands.coverage);
        BandSummary {
            coverage: mean_over_sources(coverages()),
            coverage_min: coverages().map(|(_, share)| share).reduce(f64::min),
            span: size(|bands| bands.span),
            interval_score: size(|bands| bands.interval_score),
            interval_score_ratio: coverages()
                .next()
                .and(standing.ratio)
                .map(|ratio| ratio.value),
        }
    }
}

impl AcrossSeries {
    /// Sums up those of `compared` that are at `horizon`.
    pub fn of(comparison: &Comparison, compared: &[SeriesScores], horizon: usize) -> AcrossSeries {
        let (scored, trials): (Vec<_>, Vec<_>) = compared
            .iter()
            .filter(|series| series.horizon == horizon)
            .filter_map(|series| Some((series, series.trial.clone()?)))
            .unzip();
        let contest = comparison.contest();
        let verdict = contest.judge(&trials);
        let counted: Vec<_> = verdict.counted.iter().map(|&place| scored[place]).collect();
        let band_trials = counted
            .iter()
            .filter_map(|series| series.band_trial.clone());
        let band_verdict = contest.judge(&band_trials.collect::<Vec<_>>());

        let names: Vec<_> = scored
            .iter()
            .map(|series| series.scores[0].series.clone())
            .collect();
        let at_horizon = || compared.iter().filter(|series| series.horizon == horizon);
        let mut caveats = distinct(at_horizon().flat_map(|series| series.doubts.clone()));
        caveats.extend(caveats::worded(
            &verdict,
            Trials::Series { horizon },
            &names,
        ));
        caveats.extend(band_limits(&band_verdict));
        // A summary's `conditions` are those of its runs, whatever files it holds.
        let origins = compared.iter().map(|series| &series.origin);
        let origin = Origin::pooled(origins.filter(|origin| origin.conditions.is_some()));
        let baseline = comparison.baseline.as_ref().map(Forecaster::name);

        let summary = |place: usize| {
            let Standing {
                ratio,
                tied_with_best,
                ..
            } = verdict.standings[place];
            let (rmse_ratio_low, rmse_ratio_high) = ratio.and_then(|ratio| ratio.bounds).unzip();
            let rmse = |series: &SeriesScores| series.scores[place].errors.rmse;
            let count = |holds: &dyn Fn(&SeriesScores) -> bool| {
                let with_rmse = counted.iter().filter(|series| rmse(series).is_some());
                with_rmse.filter(|series| holds(series)).count()
            };
            PredictorSummary {
                predictor: comparison.forecasters[place].name().to_owned(),
                horizon,
                series_count: counted.len(),
                source_count: verdict.source_count,
                wins: count(&|series| {
                    let mut others = series.scores.iter().filter_map(|score| score.errors.rmse);
                    others.all(|other| Some(other) >= rmse(series))
                }),
                rmse_ratio: ratio.map(|ratio| ratio.value),
                rmse_ratio_low,
                rmse_ratio_high,
                ratio_count: ratio.map_or(0, |_| counted.len()),
                beats_baseline: contest
                    .baseline
                    .map(|_| count(&|series| rmse(series) < series.baseline_rmse)),
                bands: comparison
                    .confidence
                    .map(|_| BandSummary::of(&counted, place, band_verdict.standings[place])),
                p_value: ratio.and_then(|ratio| ratio.p_value),
                tied_with_best,
                conditions: origin.conditions.clone(),
                caveats: caveats::joined(&caveats),
                authorship: counted
                    .iter()
                    .copied()
                    .chain(at_horizon())
                    .find_map(|series| series.scores[place].authorship),
                baseline: baseline.map(str::to_owned),
                metric: origin.metric.clone(),
            }
        };
        AcrossSeries {
            summaries: (0..contest.entered).map(summary).collect(),
            verdict,
            caveats,
        }
    }

    /// The summaries from the lowest RMSE up.
    pub fn ranked(&self) -> Vec<&PredictorSummary> {
        in_order(&self.summaries, &self.verdict)
    }
}

/// Of the verdict by interval score only the ratio is shown, so only its limit is a caveat.
fn band_limits(band_verdict: &Verdict) -> Option<String> {
    band_verdict.caveats.iter().find_map(|caveat| match caveat {
        Caveat::AtLimit(places) => Some(format!(
            "on {} series an interval score is 0, and counts as a thousandth of the next lowest",
            places.len()
        )),
        _ => None,
    })
}
