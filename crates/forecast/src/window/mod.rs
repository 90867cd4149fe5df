//! Sliding windows, which keep the cost of a prediction the same however long the series grows.
//!
//! [`Recent`] holds the latest values, [`SortedWindow`] their order statistics and [`SlidingSums`]
//! their totals. [`Delay`] holds a forecast until its outcome comes. None allocates once it is
//! full.

mod delay;
mod recent;
mod sliding_sums;
mod sorted;

pub(crate) use delay::Delay;
pub(crate) use recent::Recent;
pub(crate) use sliding_sums::SlidingSums;
pub(crate) use sorted::{SortedWindow, median, trimmed_mean};
