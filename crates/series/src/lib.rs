//! The one reader of traces and runtime series, and the writer of the formats that need no library.
//!
//! Users bring files as their tools and spreadsheets wrote them. A wrong guess would give a wrong
//! number that looks right, so the reader says what it took, and stops where a file is ambiguous.
//! It prints nothing: its notes and warnings come back in the [`Reading`].
//!
//! ```
//! use loadlab_series::{ReadOptions, read_bytes};
//!
//! let file = b"time;load\n10:00:00;0,5\n10:00:05;1,5\n";
//! let reading = read_bytes("load.csv", file, &ReadOptions::default())?;
//! assert_eq!(reading.series[0].values, [0.5, 1.5]);
//! assert_eq!(reading.series[0].period_s, 5.0);
//! # Ok::<(), loadlab_series::ReadError>(())
//! ```
//!
//! Bytes come from `source`, within the [`limits`], and become `text`. `detect` picks one of the
//! `formats` that a tool fixes, and anything else is `tabular`. Each pushes what it finds into
//! `samples`, with the [`Quantity`] that it measures, and that sorts, scales and describes the
//! series. `docs/inputs.md` gives the rules.

mod adjust;
mod clock_change;
mod detect;
mod duration;
mod error;
mod formats;
pub mod limits;
mod names;
mod note;
mod number;
mod options;
mod processors;
mod quantity;
mod read;
mod read_sheet;
mod reading;
mod samples;
mod source;
mod stamp;
mod tabular;
mod tally;
mod text;
mod timeline;
mod write;
mod zero_bytes;

pub use error::ReadError;
pub use options::{DateOrder, Decimal, Format, Purpose, ReadOptions, TimeUnit};
pub use processors::{QUANTITY_COLUMN, run_queue_of};
pub use quantity::Quantity;
#[expect(deprecated)]
pub use read::read_columns;
pub use read::{read, read_bytes, read_typed_columns};
pub use reading::{Reading, Series};
#[expect(deprecated)]
pub use stamp::instant_s;
pub use tabular::sheet::{Moment, Sheet, SheetRow};
pub use tabular::typed::{Column, TypedColumn};
pub use text::{DecodeError, decode_text};
pub use write::write;
