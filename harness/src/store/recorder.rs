//! Writes a run folder so that nothing recorded is lost.

use super::{ActivityBoard, Checkpoint, Folder, JournalRow, Manifest, Run, RunStatus, journal};
use crate::experiment::Backend;
use anyhow::{Context, Result, anyhow};
use parking_lot::Mutex;
use std::fs::File;
use std::io::Write;
use std::time::{Duration, Instant};

/// What a power cut can cost.
const SYNC_EVERY: Duration = Duration::from_secs(2);
const TEND_EVERY: Duration = Duration::from_millis(250);
/// A simulated run writes in blocks of this size, since it can make its rows again in no time.
const BLOCK_BYTES: usize = 1 << 16;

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
    pub activities: ActivityBoard,
}

impl Recorder {
    /// Starts or continues the journal, after its last whole record.
    pub fn start(
        folder: Folder,
        mut manifest: Manifest,
        checkpoint: &Checkpoint,
    ) -> Result<Recorder> {
        manifest
            .damaged_lines
            .clone_from(&checkpoint.journal.damaged_lines);
        let path = folder.path().join(journal::FILE);
        let prepare = || {
            let reserve = 4 * serde_json::to_vec_pretty(&manifest)?.len() + 16_384;
            folder.reserve(reserve)?;
            let file = File::options().create(true).append(true).open(&path)?;
            file.set_len(checkpoint.journal.sound_bytes)?;
            if checkpoint.journal.lacks_newline {
                (&file).write_all(b"\n")?;
            }
            std::io::Result::Ok(file)
        };
        let file = prepare().with_context(|| format!("cannot write {}", path.display()))?;
        manifest.write(folder.path())?;
        // After a kill, they would pass for the whole run.
        folder.retire_tables(checkpoint)?;
        let live = manifest.experiment.backend == Backend::Live;
        Ok(Recorder {
            activities: ActivityBoard::new(folder.path()),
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
            self.folder.path().join(journal::FILE).display()
        ))
    }

    /// Does `work`, while a thread that runs no tasks syncs the journal and publishes activities.
    pub fn while_syncing<T>(&self, work: impl FnOnce() -> T) -> T {
        let (working, ended) = crossbeam::channel::bounded::<()>(0);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while ended
                    .recv_timeout(TEND_EVERY)
                    .is_err_and(|error| error.is_timeout())
                {
                    self.activities.publish();
                    self.sync_if_due();
                }
            });
            let _working = working;
            work()
        })
    }

    fn sync_if_due(&self) {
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
        manifest.write(self.folder.path()).map(|()| result)
    }

    /// Writes the final status. A run is complete only if its tables were saved.
    pub fn finish(self, outcome: Result<RunStatus>) -> Result<RunStatus> {
        self.activities.clear();
        if !matches!(outcome, Ok(RunStatus::Complete)) {
            // It only helps, and an error has already been met or the journal is already written.
            let _ = self.file.sync_data();
            self.folder.free_reserve();
        }
        let updated = self.update(|manifest| {
            manifest.status = *outcome.as_ref().unwrap_or(&RunStatus::Failed);
            manifest.error = outcome.as_ref().err().map(|error| format!("{error:#}"));
        });
        let status = outcome.and_then(|status| updated.map(|()| status))?;
        if status == RunStatus::Complete {
            self.folder.tidy_complete(&self.manifest.lock());
        }
        Ok(status)
    }

    /// The run as far as it has been written.
    pub fn recorded(&self) -> Result<Run> {
        Run::open(self.folder.path())
    }

    /// Writes the tables, once the last row has been recorded.
    pub fn save_tables(&self) -> Result<()> {
        self.write_pending(&mut self.journal.lock())?;
        let run = self.recorded()?;
        let written = run.write_tables(self.folder.path())?;
        let mut manifest = self.manifest.lock();
        manifest.damaged_lines = written.damaged_lines;
        for (host, mean) in manifest.hosts.iter_mut().zip(written.means_met) {
            if let Some(trace) = &mut host.trace {
                trace.mean_met = mean;
            }
        }
        Ok(())
    }
}
