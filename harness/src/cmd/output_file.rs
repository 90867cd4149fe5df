//! Guards the files that commands write.

use crate::store;
use anyhow::Result;
use loadlab_console as console;
use std::path::{Path, PathBuf};

/// Refuses an output file that has no folder, belongs to a run, or is one of the `inputs`. Every
/// command calls it for every file that it writes, before any work is done.
pub(super) fn check_output(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    let real = path.canonicalize().ok();
    let cause = if path.is_dir() {
        "it is a folder; name a file"
    } else if path
        .parent()
        .is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir())
    {
        "its folder does not exist; make it first"
    } else if store::belongs_to_run(path) {
        "it is one of a run's own files; choose another name"
    } else if real.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == real) {
        "it is also an input; choose another name"
    } else {
        return Ok(());
    };
    Err(console::bad_input(format!(
        "cannot write {}: {cause}",
        path.display()
    )))
}
