//! Reads host load traces and plays them on real CPUs.

pub mod duration;
pub mod series;
