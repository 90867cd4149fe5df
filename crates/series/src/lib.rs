//! The one reader of traces and runtime series, and the writer of the formats that need no library.
//!
//! [`read`] tells the format from the content. It prints nothing: what it took and what it doubts come
//! back in the [`Reading`]. `docs/inputs.md` gives the rules.

mod detect;
mod error;
mod formats;
pub mod limits;
mod names;
mod number;
mod options;
mod read;
mod reading;
mod samples;
mod source;
mod stamp;
mod tabular;
mod tally;
mod text;
mod write;

pub use error::ReadError;
pub use options::{DateOrder, Decimal, Format, ReadOptions, TimeUnit};
pub use read::{read, read_bytes, read_columns};
pub use reading::{Reading, Series};
pub use tabular::typed::Column;
pub use text::{DecodeError, decode_text};
pub use write::write;
