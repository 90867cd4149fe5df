//! The run folder: a manifest, a journal while the run is unfinished, two Parquet tables,
//! and the `kept` copies of what went in.
//!
//! A Parquet file is unreadable until it is closed, so a run that is killed would lose everything.
//! The [`Recorder`] therefore appends each `row` to the `journal` as it happens, and writes the
//! tables from it at the end, in the columns of `schema`. A [`Run`] reads either source alike.
//!
//! Where there is a journal it is the truth. It is removed only after the tables of a complete run
//! are safely on disk.

mod activity;
mod atomic;
mod checkpoint;
mod folder;
mod journal;
mod journal_writer;
mod kept;
mod manifest;
mod reader;
mod recorder;
mod row;
mod schema;
mod search;
mod stolen;
mod streak;
mod table_file;
mod task_table;

pub use activity::{Activity, ActivityBoard, Notice, read_activities};
pub use atomic::write_atomically;
pub use checkpoint::Checkpoint;
pub use folder::{Folder, belongs_to_run, is_being_written, keep_final_warnings};
pub use journal::JournalRow;
pub use kept::{Keeper, KeptFile, hash_of_file, safe_name, short_hash};
pub use manifest::{
    ExperimentRecord, FileRecord, FileRole, Gap, HostRecord, Invocation, Manifest, Resume,
    RunStatus, TraceRecord, format_version,
};
pub use reader::Run;
pub use recorder::{Displaced, PlannedStop, Recorder};
pub use row::{Advice, LoadRow, Placement, TaskRow, Turn};
pub use schema::VARIANT_ID;
pub use search::{find_runs, holds_run};
pub use stolen::StolenTime;
pub use streak::FailureStreak;
pub use table_file::TableFile;
pub use task_table::{FactorColumns, TaskTable};
