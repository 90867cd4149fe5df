//! From recorded rows and series to the records that commands and reports show.
//!
//! Measuring and analysing are kept apart: nothing here runs a task, so any question can be put to
//! a run long after it has ended. [`intervals`] puts advisors beside a run's testcases, as recorded
//! or by `replay`. [`interval_scores`] and [`deadlines`] score those, and [`pooling`] says which may
//! be counted together. [`across_traces`] and [`pairs`] sum a study up. [`comparison`] scores
//! predictors on series, and [`across_series`] sums those up. A [`forecaster`] may also be a user's
//! own (`external`), or an advisor that [`job_advice`] has asked about a run's jobs.
//! [`summary`] picks what suits a run's protocol, [`paired`] sets variants against each other, and
//! [`status`] tells how far a run has got.
//!
//! The mathematics is in `loadlab-forecast`, whose `verdict` makes every ratio and winner.

pub mod across_series;
pub mod across_traces;
mod bins;
mod caveats;
pub mod comparison;
pub mod deadlines;
mod evaluation;
mod external;
mod external_advisor;
pub mod forecaster;
pub mod forecasts;
mod indices;
pub mod interval_scores;
pub mod intervals;
pub mod job_advice;
mod job_fit;
pub mod next_job;
pub mod next_task;
pub mod paired;
pub mod pairs;
pub mod pooling;
mod replay;
pub mod status;
pub mod summary;

pub use external::External;
