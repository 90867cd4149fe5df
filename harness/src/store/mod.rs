//! The run folder: a manifest, a journal while the run is unfinished, and two Parquet tables.
//!
//! Where there is a journal it is the truth. It is removed only after the tables of a complete run
//! are safely on disk.

mod journal;
mod manifest;
mod reader;
mod recorder;
mod row;
mod tables;

pub use journal::Entry;
pub use manifest::{FORMAT_VERSION, Gap, HostRecord, Manifest, Resume, RunStatus, TraceRecord};
pub use reader::{Run, holds_run};
pub use recorder::{Checkpoint, Folder, Recorder};
pub use row::{Advice, LoadRow, Placement, TaskRow};

use anyhow::{Context, Result};
use std::fs::File;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// How the name of a half-written file starts.
const PARTIAL_PREFIX: &str = ".partial-";

/// Writes a file that appears whole or not at all, even after a power cut.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let attempt = || {
        // Replacing a device or a pipe, such as /dev/stdout, is never what was meant.
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return write(&mut File::create(path)?);
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let permissions = std::fs::Permissions::from_mode(0o666);
        let mut partial =
            tempfile::Builder::new().prefix(PARTIAL_PREFIX).permissions(permissions).tempfile_in(folder)?;
        write(partial.as_file_mut())?;
        partial.as_file().sync_all()?;
        partial.persist(path)?;
        // Some network file systems cannot sync a folder, and have no need to.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    };
    attempt().with_context(|| format!("cannot write {}", path.display()))
}
