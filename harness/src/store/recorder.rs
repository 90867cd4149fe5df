//! Writes a run folder so that nothing recorded is lost.

use super::atomic::PARTIAL_PREFIX;
use super::journal::{self, Snapshot};
use super::{JournalRow, Manifest, Run, RunStatus, holds_run, manifest, schema};
use anyhow::{Context, Result, anyhow};
use loadlab_console::bad_input;
use parking_lot::Mutex;
use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Holds the lock, and enough disk space to rewrite the manifest when the disk has filled.
const LOCK_FILE: &str = ".lock";
/// What a power cut can cost.
const SYNC_EVERY: Duration = Duration::from_secs(2);
/// A simulated run writes in blocks of this size, since it can make its rows again in no time.
const BLOCK_BYTES: usize = 1 << 16;

/// A run folder that this process alone may write.
pub struct Folder {
    path: PathBuf,
    lock: File,
}

/// Where a run stands, by its whole records.
#[derive(Debug, Default)]
pub struct Checkpoint {
    /// For each host, the latest moment in its records.
    pub reached_s: HashMap<String, f64>,
    /// For each host, the index after its last task.
    pub next_index: HashMap<String, u64>,
    /// For each host, the segment after its last.
    pub next_segment: HashMap<String, u64>,
    /// The tasks recorded.
    pub tasks: u64,
    whole_bytes: u64,
}

impl Checkpoint {
    /// The whole second after the last record of `host`, or of any host.
    pub fn next_second_s(&self, host: Option<&str>) -> f64 {
        let own = self
            .reached_s
            .iter()
            .filter(|(name, _)| host.is_none_or(|host| host == *name));
        own.fold(0.0, |latest_s, (_, reached_s)| {
            reached_s.ceil().max(latest_s)
        })
    }
}

impl Folder {
    /// Makes the folder if need be, and locks it.
    pub fn lock(path: &Path) -> Result<Folder> {
        let refuse = |error| {
            bad_input(format!(
                "cannot write to {}: {error}; choose another folder with --out",
                path.display()
            ))
        };
        fs::create_dir_all(path).map_err(refuse)?;
        let lock = File::options()
            .create(true)
            .write(true)
            .truncate(false)
            .open(path.join(LOCK_FILE))
            .map_err(refuse)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(bad_input(format!(
                    "another run is using {}; wait for it, or choose another --out",
                    path.display()
                )));
            }
            // Some cluster file systems are mounted without locks.
            Err(TryLockError::Error(error)) => {
                loadlab_console::warn(format_args!(
                    "cannot lock {} ({error}); start no other run there",
                    path.display()
                ));
            }
        }
        let strays = [manifest::FILE, schema::TASKS, schema::LOAD, journal::FILE]
            .map(|name| path.join(name));
        if !holds_run(path)
            && let Some(stray) = strays
                .iter()
                .find(|file| file.metadata().is_ok_and(|found| found.len() > 0))
        {
            return Err(bad_input(format!(
                "{} would be overwritten; choose another folder with --out",
                stray.display()
            )));
        }
        for entry in fs::read_dir(path)?.flatten().filter(|entry| {
            entry
                .file_name()
                .to_string_lossy()
                .starts_with(PARTIAL_PREFIX)
        }) {
            fs::remove_file(entry.path())?;
        }
        Ok(Folder {
            path: path.to_owned(),
            lock,
        })
    }

    /// Reads the journal through.
    pub fn checkpoint(&self) -> Result<Checkpoint> {
        let mut at = Checkpoint::default();
        let Some(journal) = Snapshot::open(&self.path)? else {
            return if holds_run(&self.path) {
                Err(bad_input(format!(
                    "{} has lost its {}, so it cannot be resumed",
                    self.path.display(),
                    journal::FILE
                )))
            } else {
                Ok(at)
            };
        };
        at.whole_bytes = journal.entries(|entry| {
            let (host, segment, t_s) = match entry {
                JournalRow::Load(row) => (row.host, row.segment, row.t_s),
                JournalRow::Task(row) => {
                    at.tasks += 1;
                    at.next_index.insert(row.host.clone(), row.index + 1);
                    (row.host.clone(), row.segment, row.end_s())
                }
            };
            let reached_s = at.reached_s.entry(host.clone()).or_default();
            *reached_s = reached_s.max(t_s);
            at.next_segment.insert(host, segment + 1);
            Ok(())
        })?;
        Ok(at)
    }

    /// Gives the folder up, and its reserve of space.
    pub fn release(self) {
        // The reserve is small, so failing to free it is harmless.
        let _ = self.lock.set_len(0);
    }

    /// Removes what only an unfinished run needs.
    pub fn tidy_complete(self) {
        // If this fails, the files are ignored anyway.
        let _ = fs::remove_file(self.path.join(journal::FILE));
        let _ = fs::remove_file(self.path.join(LOCK_FILE));
    }
}

struct Journal {
    pending: Vec<u8>,
    synced: Instant,
    /// After a failed write the file may end in half a line, so nothing more may follow.
    failure: Option<String>,
}

/// Takes the rows of a run, from any thread.
pub struct Recorder {
    folder: Folder,
    manifest: Mutex<Manifest>,
    file: File,
    journal: Mutex<Journal>,
    block_bytes: usize,
}

impl Recorder {
    /// Starts or continues the journal, after its last whole record.
    pub fn start(folder: Folder, manifest: Manifest, checkpoint: &Checkpoint) -> Result<Recorder> {
        let path = folder.path.join(journal::FILE);
        let prepare = || {
            let reserve = 4 * serde_json::to_vec_pretty(&manifest)?.len() + 16_384;
            (&folder.lock).write_all(&vec![b'\n'; reserve])?;
            let file = File::options().create(true).append(true).open(&path)?;
            file.set_len(checkpoint.whole_bytes)?;
            std::io::Result::Ok(file)
        };
        let file = prepare().with_context(|| format!("cannot write {}", path.display()))?;
        manifest.write(&folder.path)?;
        for stale in [schema::TASKS, schema::LOAD]
            .map(|name| folder.path.join(name))
            .iter()
            .filter(|path| path.exists())
        {
            // The journal has all their rows, and after a kill they would pass for the whole run.
            fs::remove_file(stale).with_context(|| format!("cannot remove {}", stale.display()))?;
        }
        let live = manifest.experiment.backend == crate::experiment::Backend::Live;
        Ok(Recorder {
            folder,
            manifest: Mutex::new(manifest),
            file,
            journal: Mutex::new(Journal {
                pending: Vec::new(),
                synced: Instant::now(),
                failure: None,
            }),
            block_bytes: if live { 0 } else { BLOCK_BYTES },
        })
    }

    /// Appends a row.
    pub fn record(&self, entry: &JournalRow) -> Result<()> {
        let mut journal = self.journal.lock();
        serde_json::to_writer(&mut journal.pending, entry)?;
        journal.pending.push(b'\n');
        if journal.pending.len() > self.block_bytes {
            self.write_pending(&mut journal)
        } else {
            Ok(())
        }
    }

    fn write_pending(&self, journal: &mut Journal) -> Result<()> {
        if journal.failure.is_none() {
            journal.failure = (&self.file)
                .write_all(&journal.pending)
                .err()
                .map(|error| error.to_string());
        }
        journal.pending.clear();
        let Some(cause) = &journal.failure else {
            return Ok(());
        };
        Err(anyhow!(
            "cannot write {}: {cause}; free some disk space",
            self.folder.path.join(journal::FILE).display()
        ))
    }

    /// Syncs the journal if it is due. It can take long, so call it from a thread that runs no
    /// tasks.
    pub fn sync_if_due(&self) {
        if self.journal.lock().synced.elapsed() >= SYNC_EVERY {
            let failure = self.file.sync_data().err().map(|error| error.to_string());
            let mut journal = self.journal.lock();
            (journal.synced, journal.failure) =
                (Instant::now(), journal.failure.take().or(failure));
        }
    }

    /// Changes the manifest, on disk too.
    pub fn update<T>(&self, change: impl FnOnce(&mut Manifest) -> T) -> Result<T> {
        let mut manifest = self.manifest.lock();
        let result = change(&mut manifest);
        manifest.write(&self.folder.path).map(|()| result)
    }

    /// Writes the tables and the final status. An error in `outcome` comes before any met here.
    pub fn finish(self, outcome: Result<RunStatus>) -> Result<RunStatus> {
        let written = self.write_pending(&mut self.journal.lock());
        let saved =
            written.and_then(|()| Run::open(&self.folder.path)?.write_tables(&self.folder.path));
        let outcome = outcome.and_then(|status| saved.map(|()| status));
        if !matches!(outcome, Ok(RunStatus::Complete)) {
            // Both only help, and an error has already been met or the journal is already written.
            let _ = self.file.sync_data();
            let _ = self.folder.lock.set_len(0);
        }
        let updated = self.update(|manifest| {
            manifest.status = *outcome.as_ref().unwrap_or(&RunStatus::Failed);
            manifest.error = outcome.as_ref().err().map(|error| format!("{error:#}"));
        });
        let status = outcome.and_then(|status| updated.map(|()| status))?;
        if status == RunStatus::Complete {
            self.folder.tidy_complete();
        }
        Ok(status)
    }
}
