//! Scores predictors on series, for `compare` and the report.
//!
//! Each predictor, series and horizon is one independent evaluation, and they run in parallel. The
//! scores are then set against the baseline's, and can be summed up over all series.

use super::External;
use crate::distinct::distinct;
use crate::experiment::built_in_spec;
use crate::input::Input;
use crate::progress::{Progress, TimeEstimate};
use anyhow::{Result, anyhow, ensure};
use loadlab_console::{bad_input, interrupted};
use loadlab_forecast::score::{self, Errors};
use loadlab_forecast::{Spec, predictor};
use rayon::prelude::*;
use serde::Serialize;
use std::time::Duration;

/// The predictors that are compared unless others are named.
const DEFAULT_PREDICTORS: [&str; 8] = [
    "last",
    "mean",
    "es",
    "ar16",
    "nws",
    "des",
    "tendency-mixed",
    "auto",
];
/// The first index that is scored, unless another is given.
pub const DEFAULT_SKIP: usize = 100;
const NWS: &str = "nws";
/// Progress is reported, and Ctrl-C looked for, after this many values.
const STRIDE: usize = 1024;

/// Something that forecasts.
#[derive(Debug, Clone)]
pub enum Forecaster {
    BuiltIn(Spec),
    /// With the time that it has for each answer.
    External(External, Duration),
}

impl Forecaster {
    pub fn name(&self) -> &str {
        match self {
            Forecaster::BuiltIn(spec) => spec.as_str(),
            Forecaster::External(external, _) => &external.name,
        }
    }
}

/// What to compare.
#[derive(Debug, Clone)]
pub struct Comparison {
    pub forecasters: Vec<Forecaster>,
    pub horizons: Vec<usize>,
    pub skip: usize,
    pub baseline: Option<Forecaster>,
    pub keep_forecasts: bool,
}

impl Default for Comparison {
    fn default() -> Self {
        let built_in = |name| Forecaster::BuiltIn(built_in_spec(name));
        let forecasters = DEFAULT_PREDICTORS.map(built_in).into();
        Comparison {
            forecasters,
            horizons: vec![1],
            skip: DEFAULT_SKIP,
            baseline: Some(built_in(NWS)),
            keep_forecasts: false,
        }
    }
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<String>,
    #[serde(skip)]
    pub baseline_rmse: Option<f64>,
    /// The place of the series among the inputs.
    #[serde(skip)]
    pub input: usize,
    /// Of the last `errors.n` values, if they were kept.
    #[serde(skip)]
    pub forecasts: Vec<f64>,
}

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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<String>,
}

/// One pass over one series.
struct Evaluation<'a> {
    input: usize,
    horizon: usize,
    forecaster: &'a Forecaster,
}

struct Scored {
    errors: Errors,
    rmse_optimal: Option<f64>,
    forecasts: Vec<f64>,
}

impl Comparison {
    /// The default comparison, of `specs` if there are any. `all` stands for every predictor.
    pub fn of(specs: &[Spec]) -> Comparison {
        let all = || {
            predictor::catalogue()
                .into_iter()
                .map(|listing| built_in_spec(listing.name))
                .collect()
        };
        let named = specs.iter().flat_map(|spec| {
            if spec.as_str() == "all" {
                all()
            } else {
                vec![spec.clone()]
            }
        });
        let forecasters: Vec<_> = distinct(named)
            .into_iter()
            .map(Forecaster::BuiltIn)
            .collect();
        if forecasters.is_empty() {
            Comparison::default()
        } else {
            Comparison {
                forecasters,
                ..Comparison::default()
            }
        }
    }

    /// Refuses a spec or horizon that cannot be built.
    pub fn check(&self) -> Result<()> {
        for forecaster in self.forecasters.iter().chain(&self.baseline) {
            let Forecaster::BuiltIn(spec) = forecaster else {
                continue;
            };
            self.horizons
                .iter()
                .try_for_each(|&horizon| predictor::build(spec, horizon).map(drop))
                .map_err(bad_input)?;
        }
        Ok(())
    }

    /// The scores by series, then horizon, then forecaster.
    pub fn run(&self, inputs: &[Input]) -> Result<Vec<PredictorScore>> {
        // The baseline needs a pass even if it is not one of the forecasters, and so does `nws` for
        // the optimum.
        let nws = Forecaster::BuiltIn(built_in_spec(NWS));
        let mut passes = Vec::new();
        for (input, &horizon) in (0..inputs.len())
            .flat_map(|input| self.horizons.iter().map(move |horizon| (input, horizon)))
        {
            let (first, optimum) = (
                passes.len(),
                Some(&nws).filter(|_| horizon == 1 && self.baseline.is_some()),
            );
            for forecaster in self.forecasters.iter().chain(&self.baseline).chain(optimum) {
                if !passes[first..]
                    .iter()
                    .any(|pass: &Evaluation| pass.forecaster.name() == forecaster.name())
                {
                    passes.push(Evaluation {
                        input,
                        horizon,
                        forecaster,
                    });
                }
            }
        }
        let steps = passes
            .iter()
            .map(|pass| inputs[pass.input].series.values.len() as u64)
            .sum();
        let progress = Progress::new(steps, "forecasts", TimeEstimate::default());
        let score = |pass: &Evaluation| {
            let series = &inputs[pass.input].series;
            let named = |error| {
                anyhow!(
                    "predictor `{}` on {}: {error:#}",
                    pass.forecaster.name(),
                    series.name
                )
            };
            self.pass(pass, &series.values, &progress).map_err(named)
        };
        // The dearest predictors come last in the default list, and should start first.
        let mut scored: Vec<_> = passes
            .par_iter()
            .rev()
            .with_max_len(1)
            .map(score)
            .collect::<Result<_>>()?;
        scored.reverse();

        let (mut scores, mut scored) = (Vec::new(), scored.into_iter());
        for group in passes.chunk_by(|a, b| (a.input, a.horizon) == (b.input, b.horizon)) {
            let results: Vec<_> = group.iter().zip(scored.by_ref()).collect();
            let baseline = results.iter().find(|(pass, _)| {
                Some(pass.forecaster.name()) == self.baseline.as_ref().map(Forecaster::name)
            });
            let baseline_rmse = baseline.and_then(|(_, scored)| scored.errors.rmse);
            let rmse_optimal = results.iter().find_map(|(_, scored)| scored.rmse_optimal);
            for (
                &Evaluation {
                    input,
                    horizon,
                    forecaster,
                },
                Scored {
                    errors, forecasts, ..
                },
            ) in results.into_iter().take(self.forecasters.len())
            {
                let improvement =
                    || score::improvement_pct(errors.rmse?, baseline_rmse?, rmse_optimal?);
                scores.push(PredictorScore {
                    series: inputs[input].series.name.clone(),
                    predictor: forecaster.name().to_owned(),
                    horizon,
                    improvement_pct: improvement(),
                    errors,
                    rmse_optimal,
                    conditions: inputs[input].origin.conditions.clone(),
                    baseline_rmse,
                    input,
                    forecasts,
                });
            }
        }
        Ok(scores)
    }

    fn pass(&self, pass: &Evaluation, values: &[f64], progress: &Progress) -> Result<Scored> {
        let mut forecasts = Vec::new();
        let keep = |_, forecast| forecasts.extend(self.keep_forecasts.then_some(forecast));
        let mut seen = 0_usize;
        let mut tick = || {
            seen += 1;
            if seen.is_multiple_of(STRIDE) {
                progress.advance(STRIDE as u64);
                ensure!(!interrupted(), "interrupted");
            }
            Ok(())
        };
        let (errors, rmse_optimal) = match pass.forecaster {
            Forecaster::BuiltIn(spec)
                if spec.as_str() == NWS && pass.horizon == 1 && self.baseline.is_some() =>
            {
                score::evaluate_nws(values, self.skip, keep)
            }
            Forecaster::BuiltIn(spec) => {
                let mut predictor = predictor::build(spec, pass.horizon)?;
                (
                    score::evaluate(
                        values,
                        pass.horizon,
                        self.skip,
                        |value| tick().map(|()| predictor.observe(value)),
                        keep,
                    )?,
                    None,
                )
            }
            Forecaster::External(external, timeout) => {
                let mut process = external.start(pass.horizon, *timeout)?;
                let errors = score::evaluate(
                    values,
                    pass.horizon,
                    self.skip,
                    |value| tick().and_then(|()| process.observe(value)),
                    keep,
                )?;
                process.finish().map(|()| (errors, None))?
            }
        };
        progress.advance((values.len() - seen / STRIDE * STRIDE) as u64);
        Ok(Scored {
            errors,
            rmse_optimal,
            forecasts,
        })
    }

    /// Sums `scores` up over the series, by horizon and then forecaster.
    pub fn summaries(&self, scores: &[PredictorScore]) -> Vec<PredictorSummary> {
        let conditions =
            distinct(scores.iter().filter_map(|score| score.conditions.clone())).join("; ");
        let summary = |horizon: usize, place: usize| {
            let by_series = scores
                .chunks(self.forecasters.len())
                .filter(|of_series| of_series[0].horizon == horizon);
            let scored: Vec<_> = by_series
                .filter_map(|of_series| Some((of_series[place].errors.rmse?, of_series)))
                .collect();
            let beaten = |rmse: f64, of_series: &[PredictorScore]| {
                of_series
                    .iter()
                    .any(|other| other.errors.rmse.is_some_and(|other| other < rmse))
            };
            let pairs: Vec<_> = scored
                .iter()
                .filter_map(|(rmse, of_series)| Some((*rmse, of_series[place].baseline_rmse?)))
                .collect();
            let ratio = score::ratio_summary(&pairs);
            PredictorSummary {
                predictor: self.forecasters[place].name().to_owned(),
                horizon,
                series_count: scored.len(),
                wins: scored
                    .iter()
                    .filter(|(rmse, of_series)| !beaten(*rmse, of_series))
                    .count(),
                rmse_ratio: ratio.ratio,
                rmse_ratio_low: ratio.low,
                rmse_ratio_high: ratio.high,
                ratio_count: ratio.count,
                beats_baseline: self.baseline.as_ref().map(|_| {
                    pairs
                        .iter()
                        .filter(|(rmse, baseline)| rmse < baseline)
                        .count()
                }),
                conditions: Some(conditions.clone()).filter(|text| !text.is_empty()),
            }
        };
        self.horizons
            .iter()
            .flat_map(|&horizon| (0..self.forecasters.len()).map(move |place| (horizon, place)))
            .map(|(horizon, place)| summary(horizon, place))
            .collect()
    }
}

/// Orders figures from the least up, with undefined ones last.
pub fn least_first(a: Option<f64>, b: Option<f64>) -> std::cmp::Ordering {
    a.unwrap_or(f64::INFINITY)
        .total_cmp(&b.unwrap_or(f64::INFINITY))
}
