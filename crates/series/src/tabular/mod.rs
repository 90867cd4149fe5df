//! Reads series out of rows and columns, whether they come from text or from Parquet.
//!
//! A table does not say which of its columns matter, so this is where the reader has to guess. Each
//! guess has a file, which opens with an example. Where the evidence runs out, it stops and names
//! the flag that would settle the matter. The tables of `typeperf` and [`nextflow`] are read
//! alike, once their own spellings are put into the usual ones.
//!
//! 1. [`delimited`] text is cut into `records` by its `dialect`, which `cuts` no value in two,
//!    below its `header`. [`typed`] columns need none of that. Either is then a `grid` of cells.
//! 2. A `profile` of each column's first cells leads to a `choice` of values, times and `groups`.
//! 3. `extract` reads those columns, with their `decimal_mark` and `times`. It looks out for
//!    `pitfalls` in them, and watches those that are `left_out`.
//!
//! A caller that knows which columns it wants stops after the first step, with a [`sheet`].

mod choice;
mod cuts;
mod decimal_mark;
pub(super) mod delimited;
pub(super) mod delimiter;
mod dialect;
mod extract;
mod grid;
pub(super) mod groups;
mod head;
mod header;
mod labels;
mod left_out;
pub(super) mod nextflow;
mod pitfalls;
mod profile;
mod records;
mod rows;
pub(super) mod sheet;
mod status;
mod times;
pub(super) mod typed;
mod typeperf;
mod units;

pub(super) use decimal_mark::ambiguous as ambiguous_mark;
pub(super) use records::rows;
