//! Whether figures can be trusted.
//!
//! [`checks`] judges a machine, for `harness doctor` and as a run starts, and `design` an
//! experiment. `tally` watches a host's rows for stolen time and foreign load, both early in a run
//! and afterwards. `recorded` judges what a run has stored, and `together` several runs that are
//! read as one study. Every command that reads a run prints their warnings, as `merge` joins
//! them.

mod advice;
pub mod checks;
mod design;
mod first_job;
mod merge;
mod recorded;
mod shell_start;
mod tally;
mod together;

pub use advice::{LATE_SAMPLES, UNEVEN, host_advice_warnings};
pub use design::{
    design_warnings, long_task_warning, replay_warning, scheduler_warnings, trace_warnings,
};
pub use merge::{Merged, RunWarnings, merge_by_host};
pub use recorded::{Judged, RESUME_FINISHES, of_run, total_failure};
pub use tally::EarlyCheck;
pub use together::{changed_file_warnings, distinct_run_count, repeat_warnings, sweep_warnings};
