//! Series predictors, and the registry that maps names to them.

use crate::spec::{Listing, Parameters, Spec, SpecError};

/// Forecasts a series a fixed number of steps ahead. It is fed one value at a time and is never
/// handed the series, so it cannot look ahead.
pub trait Predictor: Send {
    /// Takes in the next value, and returns the forecast of the value one horizon after it.
    fn observe(&mut self, value: f64) -> f64;
}

type Built = Result<Box<dyn Predictor>, SpecError>;

/// One line of the registry.
pub(crate) struct Entry {
    pub(crate) name: &'static str,
    pub(crate) source: &'static str,
    /// Reads the parameters and builds the predictor for a horizon.
    pub(crate) build: fn(&mut Parameters, usize) -> Built,
}

struct Last;

impl Predictor for Last {
    fn observe(&mut self, value: f64) -> f64 {
        value
    }
}

pub(crate) const REGISTRY: &[Entry] =
    &[Entry { name: "last", source: "baseline", build: |_, _| Ok(Box::new(Last)) }];

/// Builds the predictor that `spec` names, to forecast `horizon` steps ahead.
pub fn build(spec: &Spec, horizon: usize) -> Result<Box<dyn Predictor>, SpecError> {
    let entry = REGISTRY.iter().find(|entry| entry.name == spec.name());
    let entry = entry.ok_or_else(|| spec.unknown("predictor", REGISTRY.iter().map(|entry| entry.name)))?;
    let mut parameters = Parameters::of(spec);
    let predictor = (entry.build)(&mut parameters, horizon)?;
    parameters.finish()?;
    Ok(predictor)
}

/// Every predictor, with its default parameters.
pub fn catalogue() -> Vec<Listing> {
    Vec::new()
}
