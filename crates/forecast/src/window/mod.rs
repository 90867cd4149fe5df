//! Sliding windows that allocate nothing once they are full.

mod delay;
mod recent;
mod sliding_sums;
mod sorted;

pub(crate) use delay::Delay;
pub(crate) use recent::Recent;
pub(crate) use sliding_sums::SlidingSums;
pub(crate) use sorted::{SortedWindow, median, trimmed_mean};
