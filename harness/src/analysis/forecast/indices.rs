//! The indices of a series on which every method is scored.

use std::borrow::Cow;
use std::ops::Range;

/// Ascending indices.
#[derive(Debug, Clone)]
pub enum Indices {
    All(Range<usize>),
    /// Some method has forecast only these.
    Sample(Vec<usize>),
}

impl Indices {
    pub fn len(&self) -> usize {
        match self {
            Indices::All(range) => range.len(),
            Indices::Sample(indices) => indices.len(),
        }
    }

    /// The index that is scored at this `step`, from 0.
    #[inline]
    pub fn get(&self, step: usize) -> Option<usize> {
        match self {
            Indices::All(range) => range.clone().nth(step),
            Indices::Sample(indices) => indices.get(step).copied(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        (0..).map_while(|step| self.get(step))
    }

    #[inline]
    pub fn contains(&self, index: usize) -> bool {
        match self {
            Indices::All(range) => range.contains(&index),
            Indices::Sample(indices) => indices.binary_search(&index).is_ok(),
        }
    }

    /// The `values` at these indices.
    pub fn pick<'a>(&self, values: &'a [f64]) -> Cow<'a, [f64]> {
        match self {
            Indices::All(range) => values[range.clone()].into(),
            Indices::Sample(indices) => indices.iter().map(|&index| values[index]).collect(),
        }
    }

    /// The indices that are `wanted`.
    pub fn filtered(self, wanted: impl Fn(&usize) -> bool) -> Indices {
        let kept: Vec<_> = self.iter().filter(wanted).collect();
        if kept.len() == self.len() {
            self
        } else {
            Indices::Sample(kept)
        }
    }
}
