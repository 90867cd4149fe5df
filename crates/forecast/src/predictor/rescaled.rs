//! Keeps the squared errors of very large and very small series within the range of an `f64`.

use super::{Built, Predictor};
use crate::stats::binary_unit;

/// Beyond this many units, sums of squares come too close to overflow.
const MAX_UNITS: f64 = 1e120;

/// Runs a unit-independent predictor in units of the first value that is not zero, rounded to a
/// power of two so that no digit changes. A value over [`MAX_UNITS`] starts the predictor afresh.
#[derive(Debug, Clone)]
pub(crate) struct Rescaled<P> {
    inner: P,
    unused: P,
    unit: Option<f64>,
}

impl<P: Clone> Rescaled<P> {
    pub(crate) fn new(inner: P) -> Self {
        Rescaled {
            unused: inner.clone(),
            inner,
            unit: None,
        }
    }

    /// The predictor to feed `value` to, and the unit to divide it by.
    pub(crate) fn prepare(&mut self, value: f64) -> (&mut P, f64) {
        if self.unit.is_some_and(|unit| value.abs() > MAX_UNITS * unit) {
            self.inner = self.unused.clone();
            self.unit = None;
        }
        if self.unit.is_none() && value != 0.0 {
            self.unit = Some(binary_unit(value));
        }
        (&mut self.inner, self.unit.unwrap_or(1.0))
    }
}

impl<P: Predictor + Clone> Predictor for Rescaled<P> {
    fn observe(&mut self, value: f64) -> f64 {
        let (inner, unit) = self.prepare(value);
        inner.observe(value / unit) * unit
    }
}

pub(super) fn rescaled(predictor: impl Predictor + Clone + 'static) -> Built {
    Ok(Box::new(Rescaled::new(predictor)))
}
