//! From recorded rows and series to the records that commands and reports show.
//!
//! Measuring and analysing are kept apart: nothing here runs a task, so any question can be put to
//! a run long after it has ended. [`intervals`] and [`deadlines`] score a run's testcases, as
//! recorded or by `replay`, and [`pooling`] says which may be counted together. [`across_traces`]
//! and [`pairs`] sum a study up by its `traces`. [`comparison`] scores predictors on series, a
//! user's own (`external`) among them. [`summary`] picks the one that suits a run's protocol, and
//! [`digest`] words it for people. [`status`] tells how far a run has got. The mathematics is in
//! `loadlab-forecast`.

pub mod across_series;
pub mod across_traces;
mod bins;
pub mod comparison;
pub mod deadlines;
pub mod digest;
mod evaluation;
mod external;
mod external_advisor;
pub mod forecasts;
pub mod intervals;
pub mod next_job;
pub mod pairs;
pub mod pooling;
mod replay;
pub mod status;
pub mod summary;
mod traces;

pub use external::External;
