//! One pass of one method over one series. Each forecast is added up as it comes, so a long series
//! needs no more memory than its values.

use super::indices::Indices;
use crate::analysis::caveats::scant_history;
use crate::analysis::method::{Method, NWS};
use crate::analysis::program::Program;
use crate::input::Input;
use crate::progress::Progress;
use anyhow::{Result, ensure};
use loadlab_console::interrupted;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::bounds::{Band, BandScore, BandTally, Bounder};
use loadlab_forecast::score::{self, ErrorSums, Errors, Losses};
use loadlab_forecast::{Spec, predictor};
use serde::Serialize;

/// Progress is reported, and Ctrl-C looked for, after this many values.
const STRIDE: usize = 1024;

/// Whose intervals a record scores.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Bounds {
    /// The method's.
    Own,
    /// loadlab's, from the method's past errors.
    Residual,
    None,
}

/// What is asked of every pass over a series.
#[derive(Clone, Copy)]
pub struct Backtest<'a> {
    pub input: &'a Input,
    pub horizon: usize,
    /// None is below the horizon.
    pub indices: &'a Indices,
    pub confidence: Option<Confidence>,
    pub keeps_forecasts: bool,
    pub wants_optimum: bool,
    pub progress: &'a Progress,
}

/// What a pass finds.
pub struct Backtested {
    pub errors: Errors,
    pub rmse_optimal: Option<f64>,
    pub losses: Losses,
    /// The interval scores, of which there are none without a confidence.
    pub band_losses: Losses,
    /// These two are present if there is a confidence.
    pub bands: Option<BandScore>,
    pub bounds: Option<Bounds>,
    /// The forecasts that were scored, if they are kept. With no bounds, a band is only its forecast.
    pub forecasts: Vec<Band>,
    pub caveats: Vec<String>,
}

/// A pass that is under way.
struct Pass<'a> {
    backtest: Backtest<'a>,
    /// It learns from every forecast, also from those that are not scored.
    bounder: Option<Bounder>,
    /// The values that have been answered, and the forecasts that have been scored.
    seen: usize,
    scored: usize,
    /// The scored forecasts that lie outside their own bounds.
    outside: usize,
    errors: ErrorSums,
    losses: Losses,
    band_losses: Losses,
    tally: BandTally,
    forecasts: Vec<Band>,
}

impl<'a> Backtest<'a> {
    pub fn of(self, method: &Method) -> Result<Backtested> {
        match method {
            Method::Predictor(spec) => self.of_built_in(spec),
            Method::Program(program) => self.of_program(program),
            Method::Import(_) | Method::Advisor { .. } => Ok(self.of_given(method.name())),
        }
    }

    fn values(self) -> &'a [f64] {
        &self.input.series.values
    }

    fn start(self, bounder: Option<Bounder>) -> Pass<'a> {
        let losses = Losses::new(&self.indices.pick(self.values()), self.horizon);
        Pass {
            backtest: self,
            bounder,
            seen: 0,
            scored: 0,
            outside: 0,
            errors: ErrorSums::default(),
            band_losses: losses.clone(),
            losses,
            tally: BandTally::default(),
            forecasts: Vec::new(),
        }
    }

    fn of_built_in(self, spec: &Spec) -> Result<Backtested> {
        let bounder = |confidence| Bounder::for_predictor(spec, self.horizon, confidence);
        let bounder = self.confidence.map(bounder).transpose()?;
        let bounds = match &bounder {
            Some(bounder) if bounder.is_from_errors() => Bounds::Residual,
            _ => Bounds::Own,
        };
        let mut pass = self.start(bounder);
        let rmse_optimal = if spec.as_str() == NWS && self.wants_optimum {
            let is_scored = |index| self.indices.contains(index);
            score::run_nws(self.values(), is_scored, |forecast| {
                pass.take(forecast, None)
            })?
        } else {
            let mut predictor = predictor::build(spec, self.horizon)?;
            for &value in self.values() {
                pass.take(predictor.observe(value), None)?;
            }
            None
        };
        Ok(Backtested {
            rmse_optimal,
            ..pass.finish(spec.as_str(), bounds)
        })
    }

    fn of_program(self, program: &Program) -> Result<Backtested> {
        let bounder = |confidence| Bounder::from_errors(self.horizon, confidence);
        let mut pass = self.start(self.confidence.map(bounder));
        let mut process = program.start_predictor(self.horizon, self.confidence)?;
        let mut has_bounds = None;
        for (index, &value) in (self.horizon..).zip(self.values()) {
            let (forecast, own) = process.observe(value)?;
            if self.confidence.is_some() && self.indices.contains(index) {
                ensure!(
                    *has_bounds.get_or_insert(own.is_some()) == own.is_some(),
                    "only some of its scored answers have bounds, as that to value {} shows; give \
                     them for all, or raise --skip",
                    pass.seen + 1
                );
            }
            pass.take(forecast, own)?;
        }
        process.finish()?;
        if has_bounds == Some(true) {
            pass.bounder = None;
            return Ok(pass.finish(&program.name, Bounds::Own));
        }
        let mut scored = pass.finish(&program.name, Bounds::Residual);
        scored.caveats.extend(has_bounds.map(|_| {
            format!(
                "`{}` gave no bounds, so its intervals are loadlab's, from its past errors; for its \
                 own, have it answer `forecast lower upper`",
                program.name
            )
        }));
        Ok(scored)
    }

    fn of_given(self, name: &str) -> Backtested {
        let (given, mut pass) = (&self.input.given[name], self.start(None));
        for index in self.indices.iter() {
            pass.score(index, given.bands[&self.horizon].at(index));
        }
        self.progress.advance(self.values().len() as u64);
        let bounds = if given.has_bounds {
            Bounds::Own
        } else {
            Bounds::None
        };
        let mut scored = pass.finish(name, bounds);
        scored.caveats.extend(given.caveats.iter().cloned());
        let unsettled = self
            .indices
            .iter()
            .filter(|index| given.unsettled.contains(index));
        // That is enough to move the coverage by several points.
        if 5 * unsettled.count() > self.indices.len() {
            scored.caveats.push(format!(
                "{}: over a fifth of its scored jobs came after less than a minute of load, \
                 which is too little for an advisor; run for longer",
                self.input.series.name
            ));
        }
        scored
    }
}

impl Pass<'_> {
    /// Takes the `forecast` that was made after the next value, with its `own` band if it has one.
    #[inline]
    fn take(&mut self, forecast: f64, own: Option<Band>) -> Result<()> {
        let backtest = self.backtest;
        let band = match &mut self.bounder {
            Some(bounder) => own.unwrap_or(bounder.observe(backtest.values()[self.seen], forecast)),
            None => Band {
                lower: forecast,
                forecast,
                upper: forecast,
            },
        };
        let index = self.seen + backtest.horizon;
        if backtest.indices.get(self.scored) == Some(index) {
            self.score(index, band);
        }
        self.seen += 1;
        if self.seen.is_multiple_of(STRIDE) {
            backtest.progress.advance(STRIDE as u64);
            ensure!(!interrupted(), "interrupted");
        }
        Ok(())
    }

    #[inline]
    fn score(&mut self, index: usize, band: Band) {
        let actual = self.backtest.values()[index];
        self.errors.add(actual, band.forecast);
        self.losses.add(actual, band.forecast);
        if let Some(confidence) = self.backtest.confidence {
            self.band_losses.add_band(actual, band, confidence);
            self.tally.add(band, actual);
        }
        self.forecasts
            .extend(self.backtest.keeps_forecasts.then_some(band));
        self.outside += usize::from(band.forecast < band.lower || band.forecast > band.upper);
        self.scored += 1;
    }

    fn finish(self, name: &str, bounds: Bounds) -> Backtested {
        let Backtest {
            confidence,
            horizon,
            indices,
            progress,
            ..
        } = self.backtest;
        progress.advance((self.seen % STRIDE) as u64);
        let counts = indices.iter().map(|index| index + 1 - horizon);
        let scant = self.bounder.zip(confidence);
        let scant = scant.and_then(|(bounder, asked)| scant_history(name, &bounder, asked, counts));
        let misordered = (2 * self.outside > self.scored).then(|| {
            format!(
                "`{name}`: most of its forecasts lie outside their own bounds; check that it \
                 gives forecast, lower and upper in that order"
            )
        });
        Backtested {
            errors: self.errors.errors(),
            rmse_optimal: None,
            losses: self.losses,
            band_losses: self.band_losses,
            bands: confidence.map(|confidence| match bounds {
                Bounds::None => BandScore::default(),
                Bounds::Own | Bounds::Residual => self.tally.score(confidence),
            }),
            bounds: confidence.map(|_| bounds),
            forecasts: self.forecasts,
            caveats: scant.into_iter().chain(misordered).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::built_in_spec;
    use crate::progress::TimeEstimate;

    #[test]
    fn each_index_is_forecast_from_the_values_a_horizon_before_it() {
        let backtest = Backtest {
            input: &Input::of_values(&[1.0, 2.0, 4.0, 8.0, 16.0, 32.0]),
            horizon: 2,
            indices: &Indices::Sample(vec![2, 5]),
            confidence: None,
            keeps_forecasts: true,
            wants_optimum: false,
            progress: &Progress::new(6, "forecasts", TimeEstimate::default()),
        };
        let found = backtest
            .of(&Method::Predictor(built_in_spec("last")))
            .unwrap();
        let forecasts: Vec<_> = found.forecasts.iter().map(|band| band.forecast).collect();
        assert_eq!(forecasts, [1.0, 8.0]);
        assert_eq!(found.errors.mae, Some((3.0 + 24.0) / 2.0));
    }
}
