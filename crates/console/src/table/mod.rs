//! Every result is a list of flat records, so that one piece of code prints it in any format.
//!
//! A command turns its structs into [`records`], and a [`Layout`] writes those as JSON or CSV at
//! full precision, or rounded for people. Reports use the same [`Column`], so their figures agree.

mod column;
mod grid;
mod latex;
mod layout;
mod names;
mod notation;
mod options;
mod record;
mod render;

pub use column::{Column, ColumnStyle};
pub use names::abbreviated;
pub use notation::{Digits, Notation, rounded};
pub use options::{Format, TableFormat, TableOptions};
pub use record::{Record, cell, fields, records};
pub use render::{Layout, spreadsheet_text};
#[expect(deprecated)]
pub use render::{fits_in_rows, render};
