//! Every result is a list of flat records, so that one piece of code prints it in any format.
//!
//! A command turns its structs into [`records`], and [`render()`] writes those as JSON or CSV at
//! full precision, or rounded for people. Reports use the same [`cell`], so their figures agree.

mod layout;
mod record;
mod render;

pub use record::{CellFormat, Record, cell, fields, records, rounded};
pub use render::{Layout, TableFormat, fits_in_rows, render, spreadsheet_text};
