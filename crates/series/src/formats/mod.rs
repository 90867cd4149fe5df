//! The formats that a tool or an archive fixes. Lists and tables are in [`super::tabular`].
//!
//! Each file has a `read` that pushes its samples into `Samples` and says what they measure. A
//! format of lines also has a test by which `detect` knows it, and [`json`] tells those in JSON
//! apart. Sorting, scaling and the limits are applied in `Samples`, alike for all.

mod benchmarkdotnet;
mod complaints;
pub(super) mod criterion;
pub(super) mod dinda;
pub(super) mod dstat;
mod dstat_layout;
pub(super) mod go_bench;
mod go_config;
pub(super) mod google_benchmark;
mod hyperfine;
pub(super) mod iostat;
mod jmh;
pub(super) mod jobs;
pub(super) mod json;
mod json_text;
pub(super) mod loadavg;
pub(super) mod nmon;
pub(super) mod perf_stat;
pub(super) mod pressure;
mod progress;
mod prometheus;
mod pyperf;
mod pytest_benchmark;
mod runtimes;
pub(super) mod sacct;
mod sacct_fields;
pub(super) mod sacct_layout;
mod sacct_steps;
pub(super) mod sadf;
pub(super) mod sar;
mod sar_clock;
mod sysstat;
pub(super) mod time;
mod time_report;
mod timed_runs;
pub(super) mod vmstat;
