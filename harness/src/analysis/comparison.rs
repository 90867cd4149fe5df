//! Scores predictors on series, in parallel.

use super::External;
use crate::experiment::built_in_spec;
use crate::input::Input;
use crate::progress::{Estimate, Progress};
use anyhow::{Result, anyhow, ensure};
use loadlab_console::{bad_input, interrupted};
use loadlab_forecast::score::{self, Errors};
use loadlab_forecast::{Spec, predictor};
use rayon::prelude::*;
use serde::Serialize;
use std::time::Duration;

/// The predictors that are compared unless others are named.
const DEFAULT_PREDICTORS: [&str; 8] = ["last", "mean", "es", "ar16", "nws", "des", "tendency-mixed", "auto"];
/// The first index that is scored, unless another is given.
pub const DEFAULT_SKIP: usize = 100;
const NWS: &str = "nws";
/// Progress is reported, and Ctrl-C looked for, after this many values.
const STRIDE: usize = 1024;

/// Something that forecasts.
#[derive(Debug, Clone)]
pub enum Entrant {
    BuiltIn(Spec),
    /// With the time that it has for each answer.
    External(External, Duration),
}

impl Entrant {
    pub fn name(&self) -> &str {
        match self {
            Entrant::BuiltIn(spec) => spec.as_str(),
            Entrant::External(external, _) => &external.name,
        }
    }
}

/// What to compare.
#[derive(Debug, Clone)]
pub struct Comparison {
    pub entrants: Vec<Entrant>,
    pub horizons: Vec<usize>,
    pub skip: usize,
    pub baseline: Option<Entrant>,
    pub keep_forecasts: bool,
}

impl Default for Comparison {
    fn default() -> Self {
        let built_in = |name| Entrant::BuiltIn(built_in_spec(name));
        let entrants = DEFAULT_PREDICTORS.map(built_in).into();
        Comparison {
            entrants,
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
pub struct Standing {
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
struct Pass<'a> {
    input: usize,
    horizon: usize,
    entrant: &'a Entrant,
}

struct Scored {
    errors: Errors,
    rmse_optimal: Option<f64>,
    forecasts: Vec<f64>,
}

impl Comparison {
    /// The default comparison, of `specs` if there are any. `all` stands for every predictor.
    pub fn of(specs: &[Spec]) -> Comparison {
        let all = || predictor::catalogue().into_iter().map(|listing| built_in_spec(listing.name)).collect();
        let named =
            specs.iter().flat_map(|spec| if spec.as_str() == "all" { all() } else { vec![spec.clone()] });
        let entrants: Vec<_> = super::distinct(named).into_iter().map(Entrant::BuiltIn).collect();
        if entrants.is_empty() {
            Comparison::default()
        } else {
            Comparison { entrants, ..Comparison::default() }
        }
    }

    /// Refuses a spec or horizon that cannot be built.
    pub fn check(&self) -> Result<()> {
        for entrant in self.entrants.iter().chain(&self.baseline) {
            let Entrant::BuiltIn(spec) = entrant else { continue };
            self.horizons
                .iter()
                .try_for_each(|&horizon| predictor::build(spec, horizon).map(drop))
                .map_err(bad_input)?;
        }
        Ok(())
    }

    /// The scores by series, then horizon, then entrant.
    pub fn run(&self, inputs: &[Input]) -> Result<Vec<PredictorScore>> {
        // The baseline needs a pass even if it is not an entrant, and so does `nws` for the optimum.
        let nws = Entrant::BuiltIn(built_in_spec(NWS));
        let mut passes = Vec::new();
        for (input, &horizon) in
            (0..inputs.len()).flat_map(|input| self.horizons.iter().map(move |horizon| (input, horizon)))
        {
            let (first, optimum) =
                (passes.len(), Some(&nws).filter(|_| horizon == 1 && self.baseline.is_some()));
            for entrant in self.entrants.iter().chain(&self.baseline).chain(optimum) {
                if !passes[first..].iter().any(|pass: &Pass| pass.entrant.name() == entrant.name()) {
                    passes.push(Pass { input, horizon, entrant });
                }
            }
        }
        let steps = passes.iter().map(|pass| inputs[pass.input].series.values.len() as u64).sum();
        let progress = Progress::new(steps, "forecasts", Estimate::default());
        let score = |pass: &Pass| {
            let series = &inputs[pass.input].series;
            let named = |error| anyhow!("predictor `{}` on {}: {error:#}", pass.entrant.name(), series.name);
            self.pass(pass, &series.values, &progress).map_err(named)
        };
        // The dearest predictors come last in the default list, and should start first.
        let mut scored: Vec<_> = passes.par_iter().rev().with_max_len(1).map(score).collect::<Result<_>>()?;
        scored.reverse();

        let (mut scores, mut scored) = (Vec::new(), scored.into_iter());
        for group in passes.chunk_by(|a, b| (a.input, a.horizon) == (b.input, b.horizon)) {
            let results: Vec<_> = group.iter().zip(scored.by_ref()).collect();
            let baseline = results
                .iter()
                .find(|(pass, _)| Some(pass.entrant.name()) == self.baseline.as_ref().map(Entrant::name));
            let baseline_rmse = baseline.and_then(|(_, scored)| scored.errors.rmse);
            let rmse_optimal = results.iter().find_map(|(_, scored)| scored.rmse_optimal);
            for (&Pass { input, horizon, entrant }, Scored { errors, forecasts, .. }) in
                results.into_iter().take(self.entrants.len())
            {
                let improvement = || score::improvement_pct(errors.rmse?, baseline_rmse?, rmse_optimal?);
                scores.push(PredictorScore {
                    series: inputs[input].series.name.clone(),
                    predictor: entrant.name().to_owned(),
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

    fn pass(&self, pass: &Pass, values: &[f64], progress: &Progress) -> Result<Scored> {
        let mut forecasts = Vec::new();
        let keep = |_, forecast| forecasts.extend(self.keep_forecasts.then_some(forecast));
        let mut seen = 0_usize;
        let mut tick = || {
            seen += 1;
            if seen.is_multiple_of(STRIDE) {
                progress.advance(STRIDE as u64);
            }
            ensure!(!interrupted(), "interrupted");
            Ok(())
        };
        let (errors, rmse_optimal) = match pass.entrant {
            Entrant::BuiltIn(spec)
                if spec.as_str() == NWS && pass.horizon == 1 && self.baseline.is_some() =>
            {
                score::evaluate_nws(values, self.skip, keep)
            }
            Entrant::BuiltIn(spec) => {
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
            Entrant::External(external, timeout) => {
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
        Ok(Scored { errors, rmse_optimal, forecasts })
    }

    /// Sums `scores` up over the series, by horizon and then entrant.
    pub fn standings(&self, scores: &[PredictorScore]) -> Vec<Standing> {
        let conditions =
            super::distinct(scores.iter().filter_map(|score| score.conditions.clone())).join("; ");
        let standing = |horizon: usize, place: usize| {
            let contests = scores.chunks(self.entrants.len()).filter(|contest| contest[0].horizon == horizon);
            let scored: Vec<_> =
                contests.filter_map(|contest| Some((contest[place].errors.rmse?, contest))).collect();
            let beaten = |rmse: f64, contest: &[PredictorScore]| {
                contest.iter().any(|other| other.errors.rmse.is_some_and(|other| other < rmse))
            };
            let pairs: Vec<_> = scored
                .iter()
                .filter_map(|(rmse, contest)| Some((*rmse, contest[place].baseline_rmse?)))
                .collect();
            let ratio = score::ratio_summary(&pairs);
            Standing {
                predictor: self.entrants[place].name().to_owned(),
                horizon,
                series_count: scored.len(),
                wins: scored.iter().filter(|(rmse, contest)| !beaten(*rmse, contest)).count(),
                rmse_ratio: ratio.ratio,
                rmse_ratio_low: ratio.low,
                rmse_ratio_high: ratio.high,
                ratio_count: ratio.count,
                beats_baseline: self
                    .baseline
                    .as_ref()
                    .map(|_| pairs.iter().filter(|(rmse, baseline)| rmse < baseline).count()),
                conditions: Some(conditions.clone()).filter(|text| !text.is_empty()),
            }
        };
        self.horizons
            .iter()
            .flat_map(|&horizon| (0..self.entrants.len()).map(move |place| (horizon, place)))
            .map(|(horizon, place)| standing(horizon, place))
            .collect()
    }
}

/// Orders figures from the least up, with undefined ones last.
pub fn least_first(a: Option<f64>, b: Option<f64>) -> std::cmp::Ordering {
    a.unwrap_or(f64::INFINITY).total_cmp(&b.unwrap_or(f64::INFINITY))
}
