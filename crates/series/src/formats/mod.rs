//! The formats that a tool or an archive fixes. Lists and tables are in [`super::tabular`].

pub(super) mod dinda;
pub(super) mod hyperfine;
pub(super) mod jobs;
pub(super) mod loadavg;
pub(super) mod sadf;
pub(super) mod sar;
mod sysstat;
pub(super) mod vmstat;
