//! Reads runs and series from whatever users bring: the first stage of every analysis.
//!
//! `loadlab-series` reads text. This module adds the two sources that only the harness knows,
//! Parquet files and run folders, and keeps each series' [`Origin`] beside it. [`Inputs`] holds all
//! that was read. An [`Import`] adds forecasts that were made elsewhere.

mod columns;
mod contention;
mod file;
mod given;
mod import;
mod inputs;
mod origin;
mod repeats;
mod run_folder;
mod table;

pub use columns::{CONTENTION, column_label, value_of};
pub use file::is_folder_of_runs;
pub use given::{Bands, GivenForecasts};
pub use import::{Import, Wanted, options_for_runs};
pub use inputs::Inputs;
pub use origin::{Input, Jobs, Origin, Round, Unit};
pub use repeats::drop_repeats;
