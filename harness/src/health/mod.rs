//! Whether figures can be trusted.
//!
//! [`checks`] judges a machine, for `harness doctor` and as a run starts. `recorded` judges what a
//! run has stored, and every command that reads a run prints its warnings.

pub mod checks;
mod recorded;

pub use recorded::{announce, sweep_warnings, warnings};
