//! Takes series through the stages, for `compare` and the report.
//!
//! Each method, series and horizon is one independent backtest, and they run in parallel.

use super::forecast::backtest::{Backtest, Backtested};
use super::forecast::indices::Indices;
use super::forecast::job_advice;
use super::group;
use super::judge::Ranking;
use super::judge::predictors::{self, PredictorScore, PredictorSummary, SeriesRanking};
use super::method::{Kind, Method, Methods, NWS};
use crate::experiment::built_in_spec;
use crate::input::{self, Input, Inputs, Wanted};
use crate::progress::{Progress, TimeEstimate};
use crate::source;
use anyhow::{Result, anyhow};
use loadlab_console::bad_input;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::verdict::Trial;
use loadlab_series::ReadOptions;
use rayon::prelude::*;

/// The first index that is scored, unless another is given.
pub const DEFAULT_SKIP: usize = 100;

/// What to compare.
#[derive(Debug, Clone)]
pub struct Comparison {
    pub methods: Methods,
    pub horizons: Vec<usize>,
    pub skip: usize,
    /// At which every forecast is bounded.
    pub confidence: Option<Confidence>,
    pub keeps_forecasts: bool,
    /// The factors at each level of which it may be summed up.
    pub by: Vec<String>,
}

impl Comparison {
    /// Gives the series of `inputs` the forecasts that are not made from their values.
    pub fn attach(&self, inputs: &mut Inputs, options: &ReadOptions) -> Result<()> {
        let wanted = Wanted {
            horizons: &self.horizons,
            skip: self.skip,
            confidence: self.confidence,
        };
        for method in &self.methods.entered {
            if let Method::Import(import) = method {
                import.attach(&mut inputs.series, wanted, options)?;
            }
        }
        let confidence = self.confidence.unwrap_or_default();
        job_advice::attach(inputs, &self.methods.entered, confidence)
    }

    /// Refuses imports that leave nothing to score at some horizon, on series that are long enough.
    pub fn check_imports(&self, inputs: &[Input]) -> Result<()> {
        let entered = self.methods.entered.iter();
        let imports = entered.filter(|method| method.kind() == Kind::Imported);
        let names: Vec<_> = imports.map(|one| format!("`{}`", one.name())).collect();
        if names.is_empty() || inputs.iter().all(|input| self.shortfall(input).is_some()) {
            return Ok(());
        }
        for &horizon in &self.horizons {
            let is_bare = |input| self.indices(input, horizon).len() == 0;
            if inputs.iter().all(is_bare) {
                return Err(bad_input(format!(
                    "importing {} leaves nothing to score at horizon {horizon}, as no index from \
                     {} on has a forecast by every method; forecast the same values with each, or \
                     lower --skip",
                    names.join(" and "),
                    self.skip.max(horizon)
                )));
            }
        }
        Ok(())
    }

    /// Says so if `input` has nothing to score.
    pub fn shortfall(&self, input: &Input) -> Option<String> {
        let first = self.skip.max(*self.horizons.iter().min()?);
        let (name, count) = (&input.series.name, input.series.values.len());
        (count <= first).then(|| {
            format!(
                "{name}: it has {count} values, and scoring starts at index {first}; record more, or \
                 lower --skip"
            )
        })
    }

    /// The methods on each series, and then at each horizon.
    pub fn run(&self, inputs: &[Input]) -> Result<Vec<SeriesRanking>> {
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
        let of_group = |&(place, horizon): &(usize, usize)| {
            let (input, source) = (&inputs[place], sources[place]);
            let indices = self.indices(input, horizon);
            let mut backtests = self.backtest(input, horizon, &indices, &progress)?;
            let of_sample = self.sample_caveat(input, horizon, &indices);
            backtests[self.methods.all().count() - 1]
                .caveats
                .extend(of_sample);
            let mut series = SeriesRanking::of(
                &self.methods,
                (place, input, source),
                (horizon, indices),
                backtests,
            );
            if lone_source != Some(source) && self.by.is_empty() {
                series.scored.trial = series.scored.trial.map(Trial::without_steps);
                series.scored.band_trial = series.scored.band_trial.map(Trial::without_steps);
            }
            Ok(series)
        };
        groups.par_iter().with_max_len(1).map(of_group).collect()
    }

    /// Drops each series that repeats another at its level of the factors, and says so.
    pub fn drop_repeats(&self, series: &mut Vec<Input>) -> Vec<String> {
        let (mut all, mut warnings) = (std::mem::take(series), Vec::new());
        let groups =
            group::by_factors(&mut all, &self.by, |one| one.origin.factors.clone(), |_| ());
        let sizes: Vec<_> = groups.iter().map(|group| group.len()).collect();
        for size in sizes {
            let mut own: Vec<_> = all.drain(..size).collect();
            warnings.extend(input::drop_repeats(&mut own, |_| false));
            series.append(&mut own);
        }
        warnings
    }

    /// The methods over the series that were `compared`, at each level of the factors `by` and at each
    /// horizon.
    pub fn summarise(
        &self,
        compared: &[SeriesRanking],
        by: &[String],
    ) -> Vec<Ranking<PredictorSummary>> {
        let mut all = Vec::from_iter(compared);
        let factors = |series: &&SeriesRanking| series.scored.origin.factors.clone();
        let groups = group::by_factors(&mut all, by, factors, |series| series.horizon);
        let rank = |series| predictors::rank(&self.methods, series);
        groups.into_iter().map(rank).collect()
    }

    /// The bands of the last values of `input`, by `auto` if that is compared, and else by the first
    /// predictor.
    pub fn latest_bands(&self, input: &Input) -> Result<Option<PredictorScore>> {
        /// Bounds are costly, and this many already fill each pixel of a figure many times over.
        const MAX_VALUES: usize = 20_000;
        let predictors = self.methods.entered.iter();
        let predictors = predictors.filter(|method| method.kind() == Kind::Predictor);
        let Some(method) = predictors.min_by_key(|method| method.name() != "auto") else {
            return Ok(None);
        };
        let alone = Comparison {
            methods: Methods {
                entered: vec![method.clone()],
                baseline: None,
            },
            confidence: Some(self.confidence.unwrap_or_default()),
            keeps_forecasts: true,
            ..self.clone()
        };
        let mut latest = input.clone();
        latest.skip((input.series.values.len()).saturating_sub(MAX_VALUES + self.skip));
        Ok(alone.run(&[latest])?.remove(0).ranking.records.pop())
    }

    fn wants_optimum(&self, horizon: usize) -> bool {
        horizon == 1 && self.methods.baseline.is_some()
    }

    /// The methods, and then `nws` if it is needed and not among them.
    fn passes(&self, horizon: usize) -> Vec<Method> {
        let mut passes: Vec<_> = self.methods.all().cloned().collect();
        if self.wants_optimum(horizon) && passes.iter().all(|pass| pass.name() != NWS) {
            passes.push(Method::Predictor(built_in_spec(NWS)));
        }
        passes
    }

    /// The indices from `skip` on that every method has forecast.
    fn indices(&self, input: &Input, horizon: usize) -> Indices {
        let count = input.series.values.len();
        let all = Indices::All(self.skip.max(horizon).min(count)..count);
        let given = self
            .methods
            .entered
            .iter()
            .filter_map(|own| input.given.get(own.name()));
        given.fold(all, |indices, given| {
            let bands = given.bands.get(&horizon);
            indices.filtered(|index| bands.is_some_and(|bands| bands.contains(*index)))
        })
    }

    /// Makes each of the passes over one series.
    fn backtest(
        &self,
        input: &Input,
        horizon: usize,
        indices: &Indices,
        progress: &Progress,
    ) -> Result<Vec<Backtested>> {
        let series = &input.series;
        let backtest = Backtest {
            input,
            horizon,
            indices,
            progress,
            confidence: self.confidence,
            keeps_forecasts: self.keeps_forecasts,
            wants_optimum: self.wants_optimum(horizon),
        };
        let evaluate = |pass: &Method| {
            backtest.of(pass).map_err(|error| {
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
                 by every method",
                input.series.name, self.skip
            )),
            Indices::Sample(_) => {
                Some("all are scored on just the indices that every one has forecast".to_owned())
            }
        }
    }
}
