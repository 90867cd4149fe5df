//! Writes a file so that a reader never sees half of it.

use anyhow::{Context, Result};
use std::fs::File;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// How the name of a half-written file starts.
pub(super) const PARTIAL_PREFIX: &str = ".partial-";

/// Writes a file that appears whole or not at all, even after a power cut.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let attempt = || {
        // Replacing a device or a pipe, such as /dev/stdout, is never what was meant.
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return write(&mut File::create(path)?);
        }
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let permissions = std::fs::Permissions::from_mode(0o666);
        let mut partial = tempfile::Builder::new()
            .prefix(PARTIAL_PREFIX)
            .permissions(permissions)
            .tempfile_in(folder)?;
        write(partial.as_file_mut())?;
        partial.as_file().sync_all()?;
        partial.persist(path)?;
        // Some network file systems cannot sync a folder, and have no need to.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    };
    attempt().with_context(|| format!("cannot write {}", path.display()))
}

/// Removes what a kill has left half-written in `folder`, which the caller has locked.
pub(super) fn remove_partial_files(folder: &Path) -> std::io::Result<()> {
    for entry in std::fs::read_dir(folder)?.flatten() {
        let name = entry.file_name();
        if name.to_string_lossy().starts_with(PARTIAL_PREFIX) {
            std::fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}
