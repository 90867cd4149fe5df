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
use loadlab_forecast::verdict::{Caveat, Placing, Ratio, Trial, Verdict};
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
    /// Whether it is not behind. `None` if there are too few forecasts for a test.
    pub tied_with_best: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<String>,
    #[serde(flatten)]
    pub method_kind: Option<MethodKind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metric: Option<String>,
    #[serde(flatten)]
    pub misses: Option<Misses>,
    /// By RMSE.
    pub standing: Option<Placing>,
    /// Against the baseline. It is present if intervals were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval_score_p_value: Option<Option<f64>>,
    /// Why it is undecided, if it is far from the best.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caveats: Option<String>,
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
    /// By RMSE.
    pub standing: Option<Placing>,
    #[serde(flatten)]
    pub band_test: Option<BandTest>,
    pub factors: Factors,
}

/// One predictor's intervals, with each source weighing the same. The series may differ in unit,
/// so sizes are geometric means.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct BandSummary {
    pub coverage: Option<f64>,
    pub coverage_min: Option<f64>,
    pub span: Option<f64>,
    pub interval_score: Option<f64>,
    /// Over the baseline's.
    pub interval_score_ratio: Option<f64>,
}

/// How sure the ratio of a [`BandSummary`] is.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct BandTest {
    pub interval_score_ratio_low: Option<f64>,
    pub interval_score_ratio_high: Option<f64>,
    pub interval_score_p_value: Option<f64>,
}

impl BandTest {
    fn of(ratio: Option<Ratio>) -> BandTest {
        let (low, high) = ratio.and_then(|ratio| ratio.bounds).unzip();
        BandTest {
            interval_score_ratio_low: low,
            interval_score_ratio_high: high,
            interval_score_p_value: ratio.and_then(|ratio| ratio.p_value),
        }
    }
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
        // A method that has no intervals stands level with the baseline.
        let has_bands = |one: &&Backtested| score(one).interval_score.is_some();
        let band_trial = |baseline: &Backtested| {
            let each = backtests.iter().map(|one| Some(one).filter(has_bands));
            let losses = each.map(|one| &one.unwrap_or(baseline).band_losses);
            Trial::of_bands(source, &Vec::from_iter(losses), on_timeline)
        };
        let baseline = contest.baseline.map(|place| &backtests[place]);
        let scored = Scored {
            name: input.series.name.clone(),
            source,
            origin: input.origin.clone(),
            scores: backtests.iter().map(score).collect(),
            trial: (indices.len() > 0).then(|| Trial::of_forecasts(source, &losses, on_timeline)),
            band_trial: baseline.filter(has_bands).map(band_trial),
            caveats: distinct(backtests.iter().flat_map(|one| one.caveats.clone())),
        };
        let evidence = Evidence::weigh(methods, &[&scored], Trials::Series { horizon });
        let band_verdict = contest.judge(scored.band_trial.as_slice());
        let is_mixed = methods
            .entered
            .iter()
            .any(|own| own.kind() != Kind::Predictor);
        let mut records = Vec::new();
        let standings = methods.entered.iter().zip(&evidence.verdict.standings);
        for (place, ((method, standing), one)) in standings.zip(backtests).enumerate() {
            let band_p_value = |bands: BandScore| {
                bands.interval_score?;
                band_verdict.standings[place].ratio?.p_value
            };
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
                standing: standing.placing,
                interval_score_p_value: one.bands.map(band_p_value),
                caveats: standing.far_from_best.and(evidence.undecided.clone()),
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
    let mut evidence = Evidence::weigh(methods, &scored, Trials::Series { horizon });
    let band_trials = (evidence.counted.iter()).filter_map(|input| input.band_trial.clone());
    let band_verdict = contest.judge(&band_trials.collect::<Vec<_>>());
    evidence.caveats.extend(band_limits(&band_verdict));
    // A summary's `conditions` are those of its runs, whatever files it holds.
    let origins = scored.iter().map(|input| &input.origin);
    let origin = Origin::pooled(origins.filter(|origin| origin.conditions.is_some()));

    let factors = Factors::shared(scored.iter().map(|input| &input.origin.factors));

    let band_ratio =
        |place: usize| (evidence.coverages(place).next()).and(band_verdict.standings[place].ratio);
    let bands = |place: usize| BandSummary {
        coverage: evidence.mean(place, |score| score.coverage),
        coverage_min: evidence.coverages(place).reduce(f64::min),
        span: evidence.geometric_mean(place, |score| score.span),
        interval_score: evidence.geometric_mean(place, |score| score.interval_score),
        interval_score_ratio: band_ratio(place).map(|ratio| ratio.value),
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
            standing: standing.placing,
            band_test: bands.map(|_| BandTest::of(band_ratio(place))),
            factors: factors.clone(),
        }
    };
    let records = (0..contest.entered).map(summary).collect();
    evidence.into_ranking(records)
}

/// The verdict by interval score shares its other caveats with that by RMSE.
fn band_limits(band_verdict: &Verdict) -> Option<String> {
    band_verdict.caveats.iter().find_map(|caveat| match caveat {
        Caveat::AtLimit(places) => Some(format!(
            "on {} series an interval score is 0, and counts as a thousandth of the next lowest",
            places.len()
        )),
        _ => None,
    })
}
