//! Load and runtime predictors, running time advisors and their statistics.
//!
//! The crate is pure: it does no I/O and reads no clock.

pub mod advisor;

mod autoregression;
mod spec;

pub mod predictor;
pub mod score;
pub mod stats;

pub use spec::{Listing, Spec, SpecError};
