//! Forgets a warm-up, once it is seen to have been one.
//!
//! The first runs of a program may take a thousand times as long as the rest. Means, scales and
//! fits would carry that for hundreds of steps, so the predictor starts again from just after it.

use super::levels::extremes;
use crate::predictor::Predictor;

/// The numbers of values at which it first and last looks back. Each look has a quarter more.
const FIRST_LOOK: usize = 4;
const LAST_LOOK: usize = 512;

/// A value is foreign to later ones if it lies this many times their range outside it.
const FOREIGN_RANGES: f64 = 2.0;
/// Where foreign values are rarer than this, they are peaks to learn from.
const FOREIGN_ONE_IN: usize = 10;

/// Runs a predictor on the values that follow the warm-up.
#[derive(Debug, Clone)]
pub(super) struct AfterWarmUp<P> {
    inner: P,
    unused: P,
    early: Vec<f64>,
    /// How many of those `inner` has not seen.
    dropped: usize,
    next_look: usize,
}

impl<P: Clone> AfterWarmUp<P> {
    pub(super) fn new(inner: P) -> Self {
        AfterWarmUp {
            unused: inner.clone(),
            inner,
            early: Vec::new(),
            dropped: 0,
            next_look: FIRST_LOOK,
        }
    }
}

impl<P: Predictor + Clone> Predictor for AfterWarmUp<P> {
    fn observe(&mut self, value: f64) -> f64 {
        if self.next_look <= LAST_LOOK {
            self.early.push(value);
        }
        if self.early.len() == self.next_look {
            self.next_look += self.next_look / 4;
            let length = warm_up_length(&self.early);
            // Starting again costs a replay, which a few values are not worth. A start that has
            // come again was no warm-up, and is taken back.
            if length > 2 * self.dropped || 2 * length < self.dropped {
                (self.inner, self.dropped) = (self.unused.clone(), length);
                for &earlier in &self.early[length..self.early.len() - 1] {
                    self.inner.observe(earlier);
                }
            }
        }
        self.inner.observe(value)
    }
}

/// The longest start in which many values, and the last, are foreign to the later half.
fn warm_up_length(values: &[f64]) -> usize {
    let (start, later) = values.split_at(values.len() / 2);
    let (low, high) = extremes(later);
    let margin = FOREIGN_RANGES * (high - low);
    let (mut foreign, mut length) = (0, 0);
    for (count, value) in (1..).zip(start) {
        if !(low - margin..=high + margin).contains(value) {
            foreign += 1;
            if foreign * FOREIGN_ONE_IN >= count {
                length = count;
            }
        }
    }
    length
}
