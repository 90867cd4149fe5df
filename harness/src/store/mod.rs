//! The run folder: a manifest, a journal while the run is unfinished, and two Parquet tables.
//!
//! Where there is a journal it is the truth. It is removed only after the tables of a complete run
//! are safely on disk.

mod atomic;
mod journal;
mod manifest;
mod reader;
mod recorder;
mod row;
mod schema;
mod stolen;

pub use atomic::write_atomically;
pub use journal::JournalRow;
pub use manifest::{FORMAT_VERSION, Gap, HostRecord, Manifest, Resume, RunStatus, TraceRecord};
pub use reader::{Run, holds_run};
pub use recorder::{Checkpoint, Folder, Recorder};
pub use row::{Advice, LoadRow, Placement, TaskRow};
pub use stolen::StolenTime;
