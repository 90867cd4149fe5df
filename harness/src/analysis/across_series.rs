//! Each predictor over all the series of a comparison.

use super::comparison::{Comparison, PredictorScore};
use crate::distinct::distinct;
use loadlab_forecast::{inference, score};
use serde::Serialize;

/// One predictor at one horizon, over all series.
#[derive(Debug, Clone, Serialize)]
pub struct PredictorSummary {
    pub predictor: String,
    pub horizon: usize,
    pub series_count: usize,
    /// The series on which no other had a lower RMSE.
    pub wins: usize,
    pub rmse_ratio: Option<f64>,
    pub rmse_ratio_low: Option<f64>,
    pub rmse_ratio_high: Option<f64>,
    /// The series in the ratio. One on which only one of the two RMSEs is 0 has none.
    pub ratio_count: usize,
    /// The series on which its RMSE was below the baseline's.
    pub beats_baseline: Option<usize>,
    #[serde(flatten)]
    pub bands: Option<BandSummary>,
    /// Against the baseline, with the series as the sample. A lone series keeps its own.
    pub p_value: Option<f64>,
    /// Whether it has the lowest RMSE as a geometric mean, or cannot be told from the one that has.
    pub tied_with_best: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<String>,
}

/// One predictor's intervals. The series may differ in unit, so sizes are geometric means.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct BandSummary {
    /// The mean over the series.
    pub coverage: Option<f64>,
    pub coverage_min: Option<f64>,
    pub span: Option<f64>,
    pub interval_score: Option<f64>,
    /// Over the baseline's.
    pub interval_score_ratio: Option<f64>,
}

/// Of the sizes above 0, if there are any.
fn geometric_mean(sizes: impl Iterator<Item = f64>) -> Option<f64> {
    let logs: Vec<_> = sizes.filter(|size| *size > 0.0).map(f64::ln).collect();
    Some(logs.iter().sum::<f64>() / logs.len() as f64)
        .filter(|mean| mean.is_finite())
        .map(f64::exp)
}

impl BandSummary {
    fn of(scores: &[&PredictorScore]) -> BandSummary {
        let bands = || scores.iter().filter_map(|score| score.bands);
        let coverages: Vec<_> = bands().filter_map(|bands| bands.coverage).collect();
        let pairs: Vec<_> = scores
            .iter()
            .filter_map(|score| {
                score
                    .bands?
                    .interval_score
                    .zip(score.baseline_interval_score)
            })
            .collect();
        BandSummary {
            coverage: (!coverages.is_empty())
                .then(|| coverages.iter().sum::<f64>() / coverages.len() as f64),
            coverage_min: coverages.iter().copied().reduce(f64::min),
            span: geometric_mean(bands().filter_map(|bands| bands.span)),
            interval_score: geometric_mean(bands().filter_map(|bands| bands.interval_score)),
            interval_score_ratio: score::ratio_summary(&pairs).ratio,
        }
    }
}

/// The logarithm of each ratio. Two RMSEs of 0 are a tie, and one alone counts as a thousandth of
/// the other: to leave it out would drop a predictor's clearest wins.
fn log_ratios(pairs: impl Iterator<Item = (f64, f64)>) -> Vec<f64> {
    let log = |rmse: f64, other: f64| {
        if rmse > 0.0 {
            rmse.ln()
        } else {
            (other / 1000.0).ln()
        }
    };
    pairs
        .map(|(own, other)| {
            if own == other {
                0.0
            } else {
                log(own, other) - log(other, own)
            }
        })
        .collect()
}

/// Sums `scores` up over the series, by horizon and then forecaster.
pub fn summaries(comparison: &Comparison, scores: &[PredictorScore]) -> Vec<PredictorSummary> {
    let conditions =
        distinct(scores.iter().filter_map(|score| score.conditions.clone())).join("; ");
    let at_horizon = |&horizon: &usize| {
        let by_series = scores
            .chunks(comparison.forecasters.len())
            .filter(|of_series| of_series[0].horizon == horizon);
        let table = ByForecaster {
            comparison,
            by_series: by_series.collect(),
        };
        let best = table.best();
        let summary = |place| PredictorSummary {
            conditions: Some(conditions.clone()).filter(|text| !text.is_empty()),
            ..table.summary(horizon, place, best)
        };
        (0..comparison.forecasters.len())
            .map(summary)
            .collect::<Vec<_>>()
    };
    comparison.horizons.iter().flat_map(at_horizon).collect()
}

/// The scores at one horizon, in which a forecaster is known by its place.
struct ByForecaster<'a> {
    comparison: &'a Comparison,
    by_series: Vec<&'a [PredictorScore]>,
}

impl ByForecaster<'_> {
    fn log_ratios(&self, own: usize, other: usize) -> Vec<f64> {
        log_ratios(
            self.by_series
                .iter()
                .filter_map(|scores| scores[own].errors.rmse.zip(scores[other].errors.rmse)),
        )
    }

    fn best(&self) -> usize {
        let is_better = |own, other| self.log_ratios(own, other).iter().sum::<f64>() < 0.0;
        (1..self.comparison.forecasters.len()).fold(0, |best, next| {
            if is_better(next, best) { next } else { best }
        })
    }

    fn summary(&self, horizon: usize, place: usize, best: usize) -> PredictorSummary {
        let Comparison {
            forecasters,
            baseline,
            confidence,
            ..
        } = self.comparison;
        let scored: Vec<_> = self
            .by_series
            .iter()
            .filter(|scores| scores[place].errors.rmse.is_some())
            .collect();
        let own: Vec<_> = scored.iter().map(|scores| &scores[place]).collect();
        let is_win = |scores: &&&&[PredictorScore]| {
            scores.iter().all(|other| {
                other.errors.rmse.is_none() || other.errors.rmse >= scores[place].errors.rmse
            })
        };
        let pairs: Vec<_> = own
            .iter()
            .filter_map(|score| score.errors.rmse.zip(score.baseline_rmse))
            .collect();
        let ratio = score::ratio_summary(&pairs);
        let name = forecasters[place].name();
        let (p_value, tied_with_best) = match own[..] {
            [] => (None, None),
            [only] => (only.p_value, only.tied_with_best),
            _ => {
                let is_baseline = baseline
                    .as_ref()
                    .is_some_and(|baseline| baseline.name() == name);
                let against_best = inference::independent_p_value(&self.log_ratios(place, best));
                (
                    inference::independent_p_value(&log_ratios(pairs.iter().copied()))
                        .filter(|_| !is_baseline),
                    against_best
                        .map(|p_value| !inference::differs_from_best(p_value, forecasters.len())),
                )
            }
        };
        PredictorSummary {
            predictor: name.to_owned(),
            horizon,
            series_count: own.len(),
            wins: scored.iter().filter(is_win).count(),
            rmse_ratio: ratio.ratio,
            rmse_ratio_low: ratio.low,
            rmse_ratio_high: ratio.high,
            ratio_count: ratio.count,
            beats_baseline: baseline.as_ref().map(|_| {
                pairs
                    .iter()
                    .filter(|(rmse, baseline)| rmse < baseline)
                    .count()
            }),
            bands: confidence.map(|_| BandSummary::of(&own)),
            p_value,
            tied_with_best,
            conditions: None,
        }
    }
}
