//! One pass of one predictor over one series.

use super::External;
use crate::progress::Progress;
use anyhow::{Result, ensure};
use loadlab_console::interrupted;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::bounds::{Band, BandScore, BandTally, Bounder};
use loadlab_forecast::score::{self, Errors, Losses};
use loadlab_forecast::{Spec, predictor};

/// Progress is reported, and Ctrl-C looked for, after this many values.
const STRIDE: usize = 1024;

/// The predictor whose pass also finds the optimal RMSE.
pub(super) const NWS: &str = "nws";

/// Something that forecasts.
#[derive(Debug, Clone)]
pub enum Forecaster {
    BuiltIn(Spec),
    External(External),
}

impl Forecaster {
    pub fn name(&self) -> &str {
        match self {
            Forecaster::BuiltIn(spec) => spec.as_str(),
            Forecaster::External(external) => &external.name,
        }
    }
}

/// What is asked of every pass over a series.
#[derive(Clone, Copy)]
pub(super) struct Evaluation<'a> {
    pub(super) values: &'a [f64],
    pub(super) horizon: usize,
    pub(super) skip: usize,
    pub(super) confidence: Option<Confidence>,
    pub(super) keeps_forecasts: bool,
    pub(super) wants_optimum: bool,
}

/// What a pass finds.
pub(super) struct Scored {
    pub(super) errors: Errors,
    pub(super) rmse_optimal: Option<f64>,
    pub(super) losses: Losses,
    pub(super) bands: Option<BandScore>,
    /// Those that were scored, if they are kept. With no confidence, a band is only its forecast.
    pub(super) forecasts: Vec<Band>,
}

impl Evaluation<'_> {
    pub(super) fn of(self, forecaster: &Forecaster, progress: &Progress) -> Result<Scored> {
        let Evaluation {
            values, horizon, ..
        } = self;
        let first = self.skip.max(horizon).min(values.len());
        let bounder = |confidence| match forecaster {
            Forecaster::BuiltIn(spec) => Bounder::for_predictor(spec, horizon, confidence),
            Forecaster::External(_) => Ok(Bounder::from_errors(horizon, confidence)),
        };
        let mut bounder = self.confidence.map(bounder).transpose()?;
        let (mut losses, mut tally, mut forecasts) = (
            Losses::new(&values[first..], horizon),
            BandTally::default(),
            Vec::new(),
        );
        // Bounds learn from every forecast, also from those that are not scored.
        let mut seen = 0_usize;
        let mut take = |forecast: f64| {
            let band = match &mut bounder {
                Some(bounder) => bounder.observe(values[seen], forecast),
                None => Band {
                    lower: forecast,
                    forecast,
                    upper: forecast,
                },
            };
            if let Some(&actual) = values
                .get(seen + horizon)
                .filter(|_| seen + horizon >= first)
            {
                losses.add(actual, forecast);
                tally.add(band, actual);
                forecasts.extend(self.keeps_forecasts.then_some(band));
            }
            seen += 1;
            if seen.is_multiple_of(STRIDE) {
                progress.advance(STRIDE as u64);
                ensure!(!interrupted(), "interrupted");
            }
            Ok(forecast)
        };
        let (errors, rmse_optimal) = match forecaster {
            Forecaster::BuiltIn(spec) if spec.as_str() == NWS && self.wants_optimum => {
                score::evaluate_nws_with(values, self.skip, &mut take, |_, _| {})?
            }
            Forecaster::BuiltIn(spec) => {
                let mut predictor = predictor::build(spec, horizon)?;
                (
                    score::evaluate(
                        values,
                        horizon,
                        self.skip,
                        |value| take(predictor.observe(value)),
                        |_, _| {},
                    )?,
                    None,
                )
            }
            Forecaster::External(external) => {
                let mut process = external.start_predictor(horizon)?;
                let errors = score::evaluate(
                    values,
                    horizon,
                    self.skip,
                    |value| take(process.observe(value)?),
                    |_, _| {},
                )?;
                process.finish().map(|()| (errors, None))?
            }
        };
        progress.advance((values.len() % STRIDE) as u64);
        Ok(Scored {
            errors,
            rmse_optimal,
            losses,
            bands: self.confidence.map(|confidence| tally.score(confidence)),
            forecasts,
        })
    }
}
