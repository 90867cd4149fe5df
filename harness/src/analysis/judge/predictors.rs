//! Each method on one series, and over all the series of a comparison.

use super::{CoverageDetail, Evidence, Ranking};
use crate::analysis::caveats::{self, Trials};
use crate::analysis::forecast::backtest::{Backtested, Bounds};
use crate::analysis::forecast::indices::Indices;
use crate::analysis::method::{Kind, Methods};
use crate::analysis::score::{Score, Scored};
use crate::distinct::distinct;
use crate::experiment::Factors;
use crate::input::{Input, Origin};
use loadlab_forecast::advisor::Misses;
use loadlab_forecast::bounds::{Band, BandScore};
use loadlab_forecast::score::{self, Errors};
use loadlab_forecast::verdict::{Caveat, Trial, Verdict};
use serde::Serialize;

/// What sets a record apart where not every method is a built-in predictor.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct MethodKind {
    pub kind: Kind,
    /// Present if intervals were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounds: Option<Bounds>,
}

/// One predictor on one series at one horizon.
#[derive(Debug, Clone, Serialize)]
pub struct PredictorScore {
    pub series: String,
    pub predictor: String,
    pub horizon: usize,
    #[serde(flatten)]
    pub errors: Errors,
    pub rmse_optimal: Option<f64>,
    pub improvement_pct: Option<f64>,
    #[serde(flatten)]
    pub bands: Option<BandScore>,
    /// Against the baseline.
    pub p_value: Option<f64>,
    /// Whether it has the lowest RMSE, or cannot be told from the one that has. `None` if there are
    /// too few forecasts for a test.
    pub tied_with_best: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<String>,
    #[serde(flatten)]
    pub method_kind: Option<MethodKind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metric: Option<String>,
    #[serde(flatten)]
    pub misses: Option<Misses>,
    pub factors: Factors,
    /// The forecasts of the values that were scored, if they were kept.
    #[serde(skip)]
    pub forecasts: Vec<Band>,
}

/// Every method on one series at one horizon.
#[derive(Debug)]
pub struct SeriesRanking {
    /// The place of the series among the inputs.
    pub input: usize,
    pub horizon: usize,
    pub indices: Indices,
    /// On this series alone.
    pub ranking: Ranking<PredictorScore>,
    pub baseline_rmse: Option<f64>,
    pub scored: Scored,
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
    pub method_kind: Option<MethodKind>,
    /// What the ratios are against.
    pub baseline: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metric: Option<String>,
    /// It is `coverage`, under the name that advisors have for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coverage_mean: Option<Option<f64>>,
    #[serde(flatten)]
    pub detail: Option<CoverageDetail>,
    pub factors: Factors,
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

impl SeriesRanking {
    /// From the `backtests` of one series, given with its place and source.
    /// They start with those of `methods`.
    pub fn of(
        methods: &Methods,
        (place, input, source): (usize, &Input, usize),
        (horizon, indices): (usize, Indices),
        mut backtests: Vec<Backtested>,
    ) -> SeriesRanking {
        let contest = methods.contest();
        let rmse_optimal = backtests.iter().find_map(|one| one.rmse_optimal);
        let baseline_rmse = contest
            .baseline
            .and_then(|place| backtests[place].errors.rmse);
        backtests.truncate(methods.all().count());

        let score = |one: &Backtested| {
            let bands = one.bands.unwrap_or_default();
            Score {
                n: one.errors.n,
                rmse: one.errors.rmse,
                coverage: bands.coverage,
                misses: bands.misses,
                span: bands.span,
                interval_score: bands.interval_score,
                ..Score::default()
            }
        };
        let losses: Vec<_> = backtests.iter().map(|one| &one.losses).collect();
        let on_timeline = |step| input.place(indices.get(step).unwrap_or_default());
        let scored = Scored {
            name: input.series.name.clone(),
            source,
            origin: input.origin.clone(),
            scores: backtests.iter().map(score).collect(),
            trial: (indices.len() > 0).then(|| Trial::of_forecasts(source, &losses, on_timeline)),
            caveats: distinct(backtests.iter().flat_map(|one| one.caveats.clone())),
        };
        let evidence = Evidence::weigh(contest, &[&scored], Trials::Series { horizon });
        let is_mixed = methods
            .entered
            .iter()
            .any(|own| own.kind() != Kind::Predictor);
        let mut records = Vec::new();
        let standings = methods.entered.iter().zip(&evidence.verdict.standings);
        for ((method, standing), one) in standings.zip(backtests) {
            let improvement =
                || score::improvement_pct(one.errors.rmse?, baseline_rmse?, rmse_optimal?);
            records.push(PredictorScore {
                series: scored.name.clone(),
                predictor: method.name().to_owned(),
                horizon,
                errors: one.errors,
                rmse_optimal,
                improvement_pct: improvement(),
                bands: one.bands,
                p_value: standing.ratio.and_then(|ratio| ratio.p_value),
                tied_with_best: standing.tied_with_best,
                conditions: input.origin.conditions.clone(),
                method_kind: is_mixed.then_some(MethodKind {
                    kind: method.kind(),
                    bounds: one.bounds,
                }),
                metric: input.origin.metric.clone(),
                misses: one.bands.map(|bands| bands.misses),
                factors: input.origin.factors.clone(),
                forecasts: one.forecasts,
            });
        }
        SeriesRanking {
            input: place,
            horizon,
            indices,
            ranking: evidence.into_ranking(records),
            baseline_rmse,
            scored,
        }
    }
}

/// Sums up `series`, which are at one horizon. There is at least one.
pub fn rank(methods: &Methods, series: &[&SeriesRanking]) -> Ranking<PredictorSummary> {
    let (contest, horizon) = (methods.contest(), series[0].horizon);
    let scored: Vec<_> = series.iter().map(|one| &one.scored).collect();
    let mut evidence = Evidence::weigh(contest, &scored, Trials::Series { horizon });
    // A method that has no intervals stands level with the baseline.
    let by_interval_score = |input: &&Scored| {
        let level = input.scores[contest.baseline?].interval_score?;
        let scores = input
            .scores
            .iter()
            .map(|score| score.interval_score.unwrap_or(level));
        Some(Trial::of_scores(input.source, &scores.collect::<Vec<_>>()))
    };
    let band_trials = evidence.counted.iter().filter_map(by_interval_score);
    let band_verdict = contest.judge(&band_trials.collect::<Vec<_>>());
    evidence.caveats.extend(band_limits(&band_verdict));
    // A summary's `conditions` are those of its runs, whatever files it holds.
    let origins = scored.iter().map(|input| &input.origin);
    let origin = Origin::pooled(origins.filter(|origin| origin.conditions.is_some()));

    let factors = Factors::shared(scored.iter().map(|input| &input.origin.factors));

    let bands = |place: usize| BandSummary {
        coverage: evidence.mean(place, |score| score.coverage),
        coverage_min: evidence.coverages(place).reduce(f64::min),
        span: evidence.geometric_mean(place, |score| score.span),
        interval_score: evidence.geometric_mean(place, |score| score.interval_score),
        interval_score_ratio: (evidence.coverages(place).next())
            .and(band_verdict.standings[place].ratio)
            .map(|ratio| ratio.value),
    };
    let summary = |place: usize| {
        let standing = evidence.verdict.standings[place];
        let (low, high) = standing.ratio.and_then(|ratio| ratio.bounds).unzip();
        let count = |holds: &dyn Fn(Option<f64>, &[Score]) -> bool| {
            let all = evidence.counted.iter().map(|input| &input.scores);
            all.filter(|scores| scores[place].rmse.is_some() && holds(scores[place].rmse, scores))
                .count()
        };
        let records = || series.iter().map(|one| &one.ranking.records[place]);
        let mut scored_first = records()
            .filter(|record| record.errors.n > 0)
            .chain(records());
        let bands = records()
            .find_map(|record| record.bands)
            .map(|_| bands(place));
        PredictorSummary {
            predictor: methods.entered[place].name().to_owned(),
            horizon,
            series_count: evidence.counted.len(),
            source_count: evidence.verdict.source_count,
            wins: count(&|own, scores| {
                let mut others = scores[..contest.entered]
                    .iter()
                    .filter_map(|score| score.rmse);
                others.all(|other| Some(other) >= own)
            }),
            rmse_ratio: standing.ratio.map(|ratio| ratio.value),
            rmse_ratio_low: low,
            rmse_ratio_high: high,
            ratio_count: standing.ratio.map_or(0, |_| evidence.counted.len()),
            beats_baseline: (contest.baseline)
                .map(|baseline| count(&|own, scores| own < scores[baseline].rmse)),
            bands,
            p_value: standing.ratio.and_then(|ratio| ratio.p_value),
            tied_with_best: standing.tied_with_best,
            conditions: origin.conditions.clone(),
            caveats: caveats::joined(&evidence.caveats),
            method_kind: scored_first.find_map(|record| record.method_kind),
            baseline: methods.baseline_name(),
            metric: origin.metric.clone(),
            coverage_mean: bands.map(|bands| bands.coverage),
            detail: bands.map(|_| evidence.coverage_detail(place)),
            factors: factors.clone(),
        }
    };
    let records = (0..contest.entered).map(summary).collect();
    evidence.into_ranking(records)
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
