//! Scores predictors on series, for `compare` and the report.
//!
//! Each predictor, series and horizon is one independent evaluation, and they run in parallel. The
//! scores are then set against the baseline's, and against the best.

use super::evaluation::{Evaluation, NWS, Scored};
use crate::distinct::distinct;
use crate::experiment::built_in_spec;
use crate::input::Input;
use crate::progress::{Progress, TimeEstimate};
use anyhow::{Result, anyhow};
use loadlab_console::bad_input;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::bounds::{Band, BandScore};
use loadlab_forecast::score::{self, Errors};
use loadlab_forecast::{Spec, inference, predictor};
use rayon::prelude::*;
use serde::Serialize;

pub use super::evaluation::Forecaster;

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

/// What to compare.
#[derive(Debug, Clone)]
pub struct Comparison {
    pub forecasters: Vec<Forecaster>,
    pub horizons: Vec<usize>,
    pub skip: usize,
    pub baseline: Option<Forecaster>,
    /// At which every forecast is bounded.
    pub confidence: Option<Confidence>,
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
            confidence: None,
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
    #[serde(flatten)]
    pub bands: Option<BandScore>,
    /// Against the baseline.
    pub p_value: Option<f64>,
    /// Whether it has the lowest RMSE, or cannot be told from the one that has. `None` if there are
    /// too few forecasts for a test.
    pub tied_with_best: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<String>,
    #[serde(skip)]
    pub baseline_rmse: Option<f64>,
    #[serde(skip)]
    pub baseline_interval_score: Option<f64>,
    /// The place of the series among the inputs.
    #[serde(skip)]
    pub input: usize,
    /// Of the last `errors.n` values, if they were kept.
    #[serde(skip)]
    pub forecasts: Vec<Band>,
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
        let groups: Vec<_> = (0..inputs.len())
            .flat_map(|input| self.horizons.iter().map(move |&horizon| (input, horizon)))
            .collect();
        let steps = groups.iter().map(|&(input, horizon)| {
            inputs[input].series.values.len() * self.passes(horizon).len()
        });
        let progress = Progress::new(
            steps.sum::<usize>() as u64,
            "forecasts",
            TimeEstimate::default(),
        );
        let scores = groups
            .par_iter()
            .with_max_len(1)
            .map(|&(input, horizon)| self.scores(inputs, input, horizon, &progress));
        Ok(scores
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect())
    }

    fn wants_optimum(&self, horizon: usize) -> bool {
        horizon == 1 && self.baseline.is_some()
    }

    /// The forecasters, and then the baseline and `nws` if they are needed and not among them.
    fn passes(&self, horizon: usize) -> Vec<Forecaster> {
        let nws = self
            .wants_optimum(horizon)
            .then(|| Forecaster::BuiltIn(built_in_spec(NWS)));
        let mut passes = self.forecasters.clone();
        for extra in self.baseline.clone().into_iter().chain(nws) {
            if passes.iter().all(|pass| pass.name() != extra.name()) {
                passes.push(extra);
            }
        }
        passes
    }

    /// The score of each forecaster on one of `inputs`.
    fn scores(
        &self,
        inputs: &[Input],
        input: usize,
        horizon: usize,
        progress: &Progress,
    ) -> Result<Vec<PredictorScore>> {
        let (Input { series, origin, .. }, passes) = (&inputs[input], self.passes(horizon));
        let evaluation = Evaluation {
            values: &series.values,
            horizon,
            skip: self.skip,
            confidence: self.confidence,
            keeps_forecasts: self.keep_forecasts,
            wants_optimum: self.wants_optimum(horizon),
        };
        let evaluate = |pass: &Forecaster| {
            evaluation.of(pass, progress).map_err(|error| {
                anyhow!("predictor `{}` on {}: {error:#}", pass.name(), series.name)
            })
        };
        // The dearest predictors come last in the default list, and should start first.
        let mut all: Vec<_> = passes
            .par_iter()
            .rev()
            .with_max_len(1)
            .map(evaluate)
            .collect::<Result<_>>()?;
        all.reverse();
        let forecasts: Vec<_> = all
            .iter_mut()
            .map(|scored| std::mem::take(&mut scored.forecasts))
            .collect();

        let baseline_name = self.baseline.as_ref().map(Forecaster::name);
        let baseline = passes
            .iter()
            .position(|pass| Some(pass.name()) == baseline_name)
            .map(|place| &all[place]);
        let baseline_rmse = baseline.and_then(|baseline| baseline.errors.rmse);
        let rmse_optimal = all.iter().find_map(|scored| scored.rmse_optimal);
        let entered = &all[..self.forecasters.len()];
        let best = entered
            .iter()
            .min_by(|a, b| least_first(a.errors.rmse, b.errors.rmse));
        let score = |((forecaster, scored), forecasts): ((&Forecaster, &Scored), _)| {
            let improvement =
                || score::improvement_pct(scored.errors.rmse?, baseline_rmse?, rmse_optimal?);
            let against = |other: Option<&Scored>| scored.losses.p_value(&other?.losses);
            PredictorScore {
                series: series.name.clone(),
                predictor: forecaster.name().to_owned(),
                horizon,
                errors: scored.errors,
                rmse_optimal,
                improvement_pct: improvement(),
                bands: scored.bands,
                p_value: against(baseline.filter(|_| Some(forecaster.name()) != baseline_name)),
                tied_with_best: against(best)
                    .map(|p_value| !inference::differs_from_best(p_value, entered.len())),
                conditions: origin.conditions.clone(),
                baseline_rmse,
                baseline_interval_score: baseline
                    .and_then(|baseline| baseline.bands?.interval_score),
                input,
                forecasts,
            }
        };
        Ok(self
            .forecasters
            .iter()
            .zip(entered)
            .zip(forecasts)
            .map(score)
            .collect())
    }
}

/// Orders figures from the least up, with undefined ones last.
pub fn least_first(a: Option<f64>, b: Option<f64>) -> std::cmp::Ordering {
    a.unwrap_or(f64::INFINITY)
        .total_cmp(&b.unwrap_or(f64::INFINITY))
}
