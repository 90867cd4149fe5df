//! From recorded rows and series to the records that commands and reports show.
//!
//! Measuring and analysing are kept apart: nothing here runs a task, so any question can be put to
//! a run long after it has ended. [`intervals`] and [`deadlines`] score a run's testcases, as
//! recorded or by `replay`, and [`pooling`] says which may be counted together. [`comparison`]
//! scores predictors on series, a user's own (`external`) among them. [`summary`] picks the one
//! that suits a run's protocol. The mathematics is in `loadlab-forecast`.

mod bins;
pub mod comparison;
pub mod deadlines;
mod external;
pub mod forecasts;
pub mod intervals;
pub mod pooling;
mod replay;
pub mod summary;

pub use external::External;
