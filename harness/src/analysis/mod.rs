//! From what was read to what commands and reports show.
//!
//! Measuring and analysing are kept apart: nothing here runs a task or prints, so any question can be
//! put to a run long after it has ended. Every analysis takes the same stages, whichever kind of
//! [`method`] it is of:
//!
//! ```text
//! input -> forecast -> score -> group -> judge -> results -> report
//! ```
//!
//! [`scoring`] takes runs through them, [`comparison`] takes series, and [`overview`] takes both for
//! a report. [`next_job`], [`next_task`] and [`recorded_jobs`] only forecast, to give [`advice`], and
//! [`status`] tells how far a run has got.
//!
//! The mathematics is in `loadlab-forecast`, whose `verdict` makes every ratio and winner.

pub mod advice;
mod caveats;
pub mod comparison;
pub mod forecast;
pub mod group;
pub mod judge;
pub mod method;
pub mod next_job;
pub mod next_task;
pub mod overview;
pub mod program;
pub mod recorded_jobs;
pub mod rerun;
pub mod results;
pub mod score;
pub mod scoring;
pub mod status;
