//! Scores predictors on series, for `compare` and the report.
//!
//! Each predictor, series and horizon is one independent evaluation, and they run in parallel. The
//! scores on a series then get a verdict of their own.

use super::caveats::{self, Trials};
use super::evaluation::{Evaluation, Scored};
use super::forecaster::{Authorship, Forecaster, Kind, NWS};
use super::indices::Indices;
use crate::distinct::distinct;
use crate::experiment::built_in_spec;
use crate::input::{Input, Origin};
use crate::progress::{Progress, TimeEstimate};
use crate::source;
use anyhow::{Result, anyhow};
use loadlab_console::bad_input;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::bounds::{Band, BandScore};
use loadlab_forecast::score::{self, Errors};
use loadlab_forecast::verdict::{Contest, Trial, Verdict};
use loadlab_forecast::{Spec, predictor};
use rayon::prelude::*;
use serde::Serialize;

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
    #[serde(flatten)]
    pub authorship: Option<Authorship>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metric: Option<String>,
    /// Of the values that were scored, if they were kept.
    #[serde(skip)]
    pub forecasts: Vec<Band>,
}

/// Every predictor on one series at one horizon.
#[derive(Debug)]
pub struct SeriesScores {
    /// The place of the series among the inputs.
    pub input: usize,
    pub horizon: usize,
    pub indices: Indices,
    /// In the order of the forecasters.
    pub scores: Vec<PredictorScore>,
    pub baseline_rmse: Option<f64>,
    /// On this series alone.
    pub verdict: Verdict,
    pub(super) source: usize,
    pub(super) origin: Origin,
    /// What limits the forecasts themselves.
    pub(super) doubts: Vec<String>,
    /// By RMSE, if any forecast was scored.
    pub(super) trial: Option<Trial>,
    /// By interval score, if there are bands. A contender that has none stands level with the
    /// baseline.
    pub(super) band_trial: Option<Trial>,
}

impl SeriesScores {
    /// What limits its figures and its verdict.
    pub fn caveats(&self) -> Vec<String> {
        let trials = Trials::Series {
            horizon: self.horizon,
        };
        let of_verdict = caveats::worded(&self.verdict, trials, &[self.scores[0].series.clone()]);
        [self.doubts.clone(), of_verdict].concat()
    }

    /// The scores from the lowest RMSE up.
    pub fn ranked(&self) -> Vec<&PredictorScore> {
        in_order(&self.scores, &self.verdict)
    }
}

/// The `records` of the contenders of `verdict`, by its ranking if it has one.
pub(super) fn in_order<'a, T>(records: &'a [T], verdict: &Verdict) -> Vec<&'a T> {
    match &verdict.ranking[..] {
        [] => records.iter().collect(),
        ranking => ranking.iter().map(|&place| &records[place]).collect(),
    }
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

    /// The scores by series, and then horizon.
    pub fn run(&self, inputs: &[Input]) -> Result<Vec<SeriesScores>> {
        let sources = match inputs {
            [_] => vec![0],
            _ => source::source_numbers(&inputs.par_iter().map(Input::source).collect::<Vec<_>>()),
        };
        // If a summary is left with one source, it is this one. Only that test needs the steps.
        let longest = (0..inputs.len()).max_by_key(|&input| inputs[input].series.values.len());
        let lone_source = longest.map(|input| sources[input]);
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
        let of_group = |&(input, horizon): &(usize, usize)| {
            let indices = self.indices(&inputs[input], horizon);
            let scored = self.evaluate(&inputs[input], horizon, &indices, &progress)?;
            let mut scores = self.judge(inputs, input, sources[input], horizon, indices, scored);
            if lone_source != Some(scores.source) {
                scores.trial = scores.trial.map(Trial::without_steps);
            }
            Ok(scores)
        };
        groups.par_iter().with_max_len(1).map(of_group).collect()
    }

    /// The forecasters are entered. A baseline that is not among them comes next.
    pub(super) fn contest(&self) -> Contest {
        let names: Vec<_> = self.forecasters.iter().map(Forecaster::name).collect();
        Contest::of_names(&names, self.baseline.as_ref().map(Forecaster::name))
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

    /// Those from `skip` on that every contender has forecast.
    fn indices(&self, input: &Input, horizon: usize) -> Indices {
        let count = input.series.values.len();
        let all = Indices::All(self.skip.max(horizon).min(count)..count);
        let given = self
            .forecasters
            .iter()
            .filter_map(|own| input.given.get(own.name()));
        given.fold(all, |indices, given| {
            let bands = given.bands.get(&horizon);
            indices.filtered(|index| bands.is_some_and(|bands| bands.contains_key(index)))
        })
    }

    /// Makes each of the passes over one series.
    fn evaluate(
        &self,
        input: &Input,
        horizon: usize,
        indices: &Indices,
        progress: &Progress,
    ) -> Result<Vec<Scored>> {
        let series = &input.series;
        let evaluation = Evaluation {
            input,
            horizon,
            indices,
            progress,
            confidence: self.confidence,
            keeps_forecasts: self.keep_forecasts,
            wants_optimum: self.wants_optimum(horizon),
        };
        let evaluate = |pass: &Forecaster| {
            evaluation.of(pass).map_err(|error| {
                anyhow!("predictor `{}` on {}: {error:#}", pass.name(), series.name)
            })
        };
        // The dearest predictors come last in the default list, and should start first.
        let mut all: Vec<_> = self
            .passes(horizon)
            .par_iter()
            .rev()
            .with_max_len(1)
            .map(evaluate)
            .collect::<Result<_>>()?;
        all.reverse();
        Ok(all)
    }

    /// Says so if the `indices` are fewer than they would be among predictors alone.
    fn sample_caveat(&self, input: &Input, horizon: usize, indices: &Indices) -> Option<String> {
        match indices {
            Indices::All(_) => None,
            Indices::Sample(none) if none.is_empty() => Some(format!(
                "{}: it is not scored at horizon {horizon}, as no index from {} on has a forecast \
                 by every contender",
                input.series.name, self.skip
            )),
            Indices::Sample(_) => {
                Some("all are scored on just the indices that every one has forecast".to_owned())
            }
        }
    }

    /// Sets the `passes` over one of `inputs` against each other.
    fn judge(
        &self,
        inputs: &[Input],
        input: usize,
        source: usize,
        horizon: usize,
        indices: Indices,
        mut passes: Vec<Scored>,
    ) -> SeriesScores {
        let (Input { series, origin, .. }, contest) = (&inputs[input], self.contest());
        let rmse_optimal = passes.iter().find_map(|scored| scored.rmse_optimal);
        let baseline_rmse = contest.baseline.and_then(|place| passes[place].errors.rmse);
        passes.truncate(
            contest
                .entered
                .max(contest.baseline.map_or(0, |place| place + 1)),
        );

        let losses: Vec<_> = passes.iter().map(|scored| &scored.losses).collect();
        let place = |step| inputs[input].place(indices.get(step).unwrap_or_default());
        let trial = (indices.len() > 0).then(|| Trial::of_forecasts(source, &losses, place));
        let verdict = contest.judge(trial.as_slice());
        let interval_score = |scored: &Scored| scored.bands?.interval_score;
        let level = contest
            .baseline
            .and_then(|place| interval_score(&passes[place]));
        let interval_scores: Option<Vec<_>> = level.map(|level| {
            let scores = passes.iter().map(interval_score);
            scores.map(|score| score.unwrap_or(level)).collect()
        });
        let of_passes = passes.iter().flat_map(|scored| scored.caveats.clone());
        let doubts =
            distinct(of_passes.chain(self.sample_caveat(&inputs[input], horizon, &indices)));
        let is_mixed = self
            .forecasters
            .iter()
            .any(|own| own.kind() != Kind::Predictor);

        let mut scores = Vec::new();
        for (place, (forecaster, scored)) in self.forecasters.iter().zip(passes).enumerate() {
            let standing = verdict.standings[place];
            let improvement =
                || score::improvement_pct(scored.errors.rmse?, baseline_rmse?, rmse_optimal?);
            scores.push(PredictorScore {
                series: series.name.clone(),
                predictor: forecaster.name().to_owned(),
                horizon,
                errors: scored.errors,
                rmse_optimal,
                improvement_pct: improvement(),
                bands: scored.bands,
                p_value: standing.ratio.and_then(|ratio| ratio.p_value),
                tied_with_best: standing.tied_with_best,
                conditions: origin.conditions.clone(),
                authorship: is_mixed.then_some(Authorship {
                    kind: forecaster.kind(),
                    bounds: scored.bounds,
                }),
                metric: origin.metric.clone(),
                forecasts: scored.forecasts,
            });
        }
        SeriesScores {
            input,
            horizon,
            indices,
            doubts,
            scores,
            baseline_rmse,
            verdict,
            source,
            origin: origin.clone(),
            trial,
            band_trial: interval_scores.map(|scores| Trial::of_scores(source, &scores)),
        }
    }
}
