//! Sliding windows that allocate only when they are made.

mod recent;
mod sorted;
mod sums;

pub(super) use recent::Recent;
pub(super) use sorted::{SortedWindow, median, trimmed_mean};
pub(super) use sums::SlidingSums;
