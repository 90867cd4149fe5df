//! The experiment file, from its text to the settings of each run.
//!
//! `file` reads the text, applies `--set` (`overrides`) and expands `[sweep]` (`sweep`) into a
//! [`Study`] of one [`Experiment`] for each run. `keys`, `load` and `planetlab` define the keys. A
//! [`value`] checks itself as it is read, `check` holds the rules that span several, and `source`
//! finds the line at fault. [`draw`] makes the testcases that follow from the seed, and [`expect`]
//! judges the results. `factors` are what was varied, and `placeholders` take those of jobs.
//! `repeat` makes a study of recorded runs instead, and `secrets` keeps tokens out of the records.

mod check;
mod check_jobs;
pub mod draw;
pub mod expect;
mod factors;
mod file;
mod folders;
mod globs;
mod keys;
mod load;
mod metric;
#[cfg(test)]
mod model_test;
mod overrides;
mod placeholders;
mod planetlab;
mod repeat;
mod rule;
mod secrets;
mod source;
mod sweep;
pub mod value;

pub use check::FigureNames;
pub use factors::{Factors, Level, factor_name_fault};
pub use file::{ExperimentFile, MAX_FILE_BYTES, RunSettings, Study};
pub use folders::Folders;
pub use globs::is_glob;
pub use keys::{
    Backend, Experiment, HostEntry, PLAINLY_LIVE, Protocol, Scheduling, Strategy, TaskPattern,
    built_in_spec,
};
pub use load::LoadSettings;
pub use metric::Metric;
pub use placeholders::{fill, find_script};
pub use planetlab::{CommandLine, HOST_VARIABLE, JOB_VARIABLE, JobKind, Planetlab, Stage, Variant};
pub use repeat::RecordedPoint;
pub use secrets::{REDACTED, Secrets};
pub use sweep::SweepPoint;
pub use value::RunLength;
