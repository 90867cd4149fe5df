//! A run folder's own files, and the lock that gives one process the right to write them.

use super::atomic::remove_partial_files;
use super::journal::{self, Snapshot};
use super::{Checkpoint, Manifest, RunStatus, holds_run, kept, manifest, schema};
use crate::experiment::Secrets;
use crate::parquet;
use anyhow::{Context, Result, ensure};
use loadlab_console::{self as console, bad_input};
use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Holds the lock, and enough disk space to rewrite the manifest when the disk has filled.
const LOCK_FILE: &str = ".lock";
const RECORDS: [&str; 4] = [manifest::FILE, schema::TASKS, schema::LOAD, journal::FILE];
/// Starts the name of a table that holds rows which the journal has lost.
const EARLIER_PREFIX: &str = "earlier-";
/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Whether writing to `path` would replace one of a run's own files, or put one there. Every link
/// on the way counts.
pub fn belongs_to_run(path: &Path) -> bool {
    let folder_of = |path: &Path| Path::new(".").join(path.parent().unwrap_or(path));
    let follow = |link: &PathBuf| Some(folder_of(link).join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow)
        .take(MAX_LINKS)
        .any(|path| {
            // Some file systems ignore case.
            let is_named = |own: &&str| {
                path.file_name()
                    .is_some_and(|name| name.eq_ignore_ascii_case(own))
            };
            let folder = folder_of(&path);
            let is_earlier = path
                .file_name()
                .is_some_and(|name| name.to_string_lossy().starts_with(EARLIER_PREFIX))
                && path.exists();
            let is_record = is_earlier || RECORDS.iter().chain(&[LOCK_FILE]).any(is_named);
            is_record && (holds_run(&folder) || folder.join(journal::FILE).exists())
                || is_kept_copy(&path)
        })
}

/// Whether `path` is the copy of an experiment file or a trace, of a run or a sweep.
fn is_kept_copy(path: &Path) -> bool {
    let Some(root) = kept::keeper_of(path).filter(|_| path.exists()) else {
        return false;
    };
    let root = Path::new(".").join(root);
    let mut inner = fs::read_dir(&root).into_iter().flatten().flatten();
    holds_run(&root) || inner.any(|entry| holds_run(&entry.path()))
}

/// Whether `file` is still the one at `path`.
pub(super) fn is_at(file: &File, path: &Path) -> bool {
    let identity = |found: fs::Metadata| (found.dev(), found.ino());
    let own = file.metadata().map(identity);
    own.is_ok_and(|own| path.metadata().is_ok_and(|found| identity(found) == own))
}

/// Adds `warnings`, which were worked out from its rows, to the run in `folder` that has just stopped.
pub fn keep_final_warnings(folder: &Path, warnings: &[String], secrets: &Secrets) -> Result<()> {
    let locked = Folder::lock(folder)?;
    let mut manifest = Manifest::read(folder)?;
    let known = manifest.warnings.len();
    for warning in warnings {
        manifest.add_recomputed_warning(&secrets.redact_text(warning));
    }
    let written = match manifest.warnings.len() > known {
        true => manifest.write(folder, secrets),
        false => Ok(()),
    };
    if manifest.status == RunStatus::Complete {
        locked.tidy_complete(&manifest);
    }
    written
}

/// Whether a process holds the lock of the run in `folder`. `None` if that cannot be told.
pub fn is_being_written(folder: &Path) -> Option<bool> {
    match File::open(folder.join(LOCK_FILE)).map(|lock| lock.try_lock_shared()) {
        Ok(Ok(())) => Some(false),
        Ok(Err(TryLockError::WouldBlock)) => Some(true),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Some(false),
        Ok(Err(TryLockError::Error(_))) | Err(_) => None,
    }
}

fn open_lock(folder: &Path) -> std::io::Result<File> {
    let mut options = File::options();
    options.create(true).write(true).truncate(false);
    options.open(folder.join(LOCK_FILE))
}

/// A run folder that this process alone may write.
pub struct Folder {
    path: PathBuf,
    lock: File,
}

impl Folder {
    /// Makes the folder if need be, and locks it.
    pub fn lock(path: &Path) -> Result<Folder> {
        let (name, remedy) = (path.display(), "choose another folder with --out");
        let refuse = |error| bad_input(format!("cannot write to {name}: {error}; {remedy}"));
        fs::create_dir_all(path).map_err(refuse)?;
        let lock = open_lock(path).map_err(refuse)?;
        // `harness status` takes the lock for an instant.
        for _ in 0..10 {
            if !matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) {
                break;
            }
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(bad_input(format!(
                    "another run is using {name}; wait for it, or choose another --out"
                )));
            }
            // Some cluster file systems are mounted without locks.
            Err(TryLockError::Error(error)) => {
                console::warn(format_args!(
                    "cannot lock {name} ({error}); start no other run there"
                ));
            }
        }
        let is_filled = |file: &PathBuf| file.metadata().is_ok_and(|found| found.len() > 0);
        if !holds_run(path)
            && let Some(stray) = RECORDS.iter().map(|name| path.join(name)).find(is_filled)
        {
            return Err(bad_input(format!(
                "{} would be overwritten; {remedy}",
                stray.display()
            )));
        }
        remove_partial_files(path)?;
        Ok(Folder {
            path: path.to_owned(),
            lock,
        })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Whether its lock is still the one that another process would meet.
    pub(super) fn is_locked(&self) -> bool {
        is_at(&self.lock, &self.path.join(LOCK_FILE))
    }

    /// Locks it again after its lock has been removed or replaced, and makes it again if need be. It
    /// fails if another run has come there, or has gone on with the one of this `manifest`.
    pub(super) fn reclaim(&mut self, manifest: &Manifest) -> Result<()> {
        if !self.is_locked() {
            fs::create_dir_all(&self.path)?;
            let lock = open_lock(&self.path)?;
            let is_taken = matches!(lock.try_lock(), Err(TryLockError::WouldBlock));
            ensure!(!is_taken, "another run is using it");
            self.lock = lock;
        }
        if let Ok(found) = Manifest::read(&self.path) {
            let is_own = found.created_at == manifest.created_at
                && found.resumes.len() <= manifest.resumes.len();
            ensure!(is_own, "it holds another run now");
        }
        Ok(())
    }

    /// Reads the journal through.
    pub fn checkpoint(&self) -> Result<Checkpoint> {
        match Snapshot::open(&self.path)? {
            Some(journal) if holds_run(&self.path) => {
                Checkpoint::of(&journal.of_run(&Manifest::read(&self.path)?))
            }
            None if holds_run(&self.path) => Err(bad_input(format!(
                "{} has lost its {}, so it cannot be resumed",
                self.path.display(),
                journal::FILE
            ))),
            _ => Ok(Checkpoint::default()),
        }
    }

    /// Removes the tables, which the journal is about to replace. One that holds more rows than the
    /// journal does, as after damage to that, is kept under another name, with a warning.
    pub fn retire_tables(&self, checkpoint: &Checkpoint) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for (name, journalled) in [
            (schema::TASKS, checkpoint.tasks),
            (schema::LOAD, checkpoint.samples),
        ] {
            let table = self.path.join(name);
            if !table.exists() {
                continue;
            }
            let rows = parquet::row_count(&table) as u64;
            if rows <= journalled {
                fs::remove_file(&table)
                    .with_context(|| format!("cannot remove {}", table.display()))?;
                continue;
            }
            let mut names =
                (1..).map(|number| self.path.join(format!("{EARLIER_PREFIX}{number}-{name}")));
            let kept = names
                .find(|path| !path.exists())
                .context("no name is free")?;
            fs::rename(&table, &kept)
                .with_context(|| format!("cannot rename {}", table.display()))?;
            warnings.push(format!(
                "{name} had {rows} rows, and the journal only {journalled}; it is kept as {}",
                kept.file_name().unwrap_or_default().display()
            ));
        }
        Ok(warnings)
    }

    /// Sets disk space aside, which [`Folder::free_reserve`] gives back.
    pub(super) fn reserve(&self, bytes: usize) -> std::io::Result<()> {
        (&self.lock).write_all(&vec![b'\n'; bytes])
    }

    pub fn free_reserve(&self) {
        // The reserve is small, so failing to free it is harmless.
        let _ = self.lock.set_len(0);
    }

    /// Removes what only an unfinished run needs. A damaged journal stays, for whoever can mend it.
    pub fn tidy_complete(&self, manifest: &Manifest) {
        let has_tables = [schema::TASKS, schema::LOAD]
            .iter()
            .all(|name| self.path.join(name).exists());
        // If a removal fails, the file is ignored anyway.
        if has_tables && manifest.damaged_lines.is_empty() {
            let _ = fs::remove_file(self.path.join(journal::FILE));
        }
        let _ = fs::remove_file(self.path.join(LOCK_FILE));
    }
}
