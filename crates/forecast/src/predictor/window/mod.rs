//! Sliding windows that allocate nothing once they are full.

mod delay;
mod recent;
mod sorted;
mod sums;

pub(super) use delay::Delay;
pub(super) use recent::Recent;
pub(super) use sorted::{SortedWindow, median, trimmed_mean};
pub(super) use sums::SlidingSums;
