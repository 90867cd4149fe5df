//! The formats that a tool or an archive fixes. Lists and tables are in [`super::tabular`].
//!
//! Each file has a test by which `detect` knows the format, and a `read` that pushes its samples
//! into `Samples`. Sorting, scaling and the limits are applied there, alike for all.

pub(super) mod dinda;
pub(super) mod hyperfine;
pub(super) mod jobs;
pub(super) mod loadavg;
pub(super) mod sadf;
pub(super) mod sar;
mod sysstat;
pub(super) mod vmstat;
