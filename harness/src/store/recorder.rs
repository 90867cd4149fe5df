//! Writes a run folder so that nothing recorded is lost.
//!
//! Other programs may remove or replace its files meanwhile, as `rm -r` and `git stash -u` do. The
//! recorder then writes them again, or saves them elsewhere if another run has taken their place.

use super::journal::OffsetReader;
use super::journal_writer::JournalWriter;
use super::{
    ActivityBoard, Checkpoint, Folder, JournalRow, Manifest, Run, RunStatus, journal, schema,
    write_atomically,
};
use crate::experiment::{Backend, Secrets};
use crate::parquet;
use anyhow::{Context, Result, anyhow, ensure};
use parking_lot::Mutex;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// What a power cut can cost.
const SYNC_EVERY: Duration = Duration::from_secs(2);
const CHECK_EVERY: Duration = Duration::from_millis(250);
/// Files that have gone are left alone for this long, since `git stash pop` fails if they are back.
const GRACE: Duration = Duration::from_secs(3);
/// A simulated run writes in blocks of this size, since it can make its rows again in no time.
const BLOCK_BYTES: usize = 1 << 16;
/// So many copies of inputs are held open, from which they can be written again.
const MAX_HELD_COPIES: usize = 64;

const RESTORED: &str = "its folder or journal was removed or replaced during the run, and was \
     written again; keep other programs, such as `git stash -u` and `git clean`, away from it";

/// The run has recorded as many rows as it was to stop at.
#[derive(Debug, thiserror::Error)]
#[error("the run has reached its planned stop")]
pub struct PlannedStop;

/// The run's folder was taken from it, so it cannot be resumed there.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct Displaced(String);

/// Why no row can be taken any more.
enum Failure {
    /// The journal may end in half a line.
    Write(String),
    Displaced(Displaced),
}

struct State {
    folder: Folder,
    manifest: Manifest,
    journal: JournalWriter,
    /// Each by its name.
    copies: Vec<(PathBuf, File)>,
    pending: Vec<u8>,
    tasks: u64,
    rows: u64,
    failure: Option<Failure>,
    /// When its files were first found out of place.
    disturbed: Option<Instant>,
}

/// Takes the rows of a run, from any thread.
pub struct Recorder<'a> {
    state: Mutex<State>,
    secrets: &'a Secrets,
    /// Tells the user of a warning that the recorder has kept.
    warn: &'a (dyn Fn(&str) + Sync),
    block_bytes: usize,
    last_row: Option<u64>,
    pub activities: ActivityBoard,
}

impl<'a> Recorder<'a> {
    /// Starts or continues the journal, after its last whole record.
    pub fn start(
        folder: Folder,
        mut manifest: Manifest,
        checkpoint: &Checkpoint,
        secrets: &'a Secrets,
        warn: &'a (dyn Fn(&str) + Sync),
    ) -> Result<Self> {
        manifest
            .damaged_lines
            .clone_from(&checkpoint.journal.damaged_lines);
        let path = folder.path().join(journal::FILE);
        let is_live = manifest.experiment.backend == Backend::Live;
        let prepare = || {
            folder.reserve(reserve_bytes(&manifest))?;
            JournalWriter::open(&path, &checkpoint.journal, is_live)
        };
        let journal = prepare().with_context(|| format!("cannot write {}", path.display()))?;
        manifest.write(folder.path(), secrets)?;
        // After a kill, they would pass for the whole run.
        let warnings = folder.retire_tables(checkpoint)?;
        let recorder = Recorder {
            activities: ActivityBoard::new(folder.path()),
            state: Mutex::new(State {
                copies: hold_copies(&manifest, folder.path()),
                folder,
                manifest,
                journal,
                pending: Vec::new(),
                tasks: checkpoint.tasks,
                rows: checkpoint.rows(),
                failure: None,
                disturbed: None,
            }),
            secrets,
            warn,
            block_bytes: if is_live { 0 } else { BLOCK_BYTES },
            last_row: None,
        };
        for warning in warnings {
            recorder.keep_warning(&warning)?;
        }
        Ok(recorder)
    }

    /// Has it refuse any row after this many, with a [`PlannedStop`].
    pub fn stop_after(&mut self, rows: Option<u64>) {
        self.last_row = rows;
    }

    /// Appends a row.
    pub fn record(&self, entry: &JournalRow) -> Result<()> {
        let state = &mut *self.state.lock();
        ensure!(
            self.last_row.is_none_or(|last| state.rows < last),
            PlannedStop
        );
        match entry {
            JournalRow::Task(task) if task.error.is_some() && !self.secrets.is_empty() => {
                let mut task = task.clone();
                task.error = task.error.map(|said| self.secrets.redact_text(&said));
                serde_json::to_writer(&mut state.pending, &JournalRow::Task(task))?;
            }
            _ => serde_json::to_writer(&mut state.pending, entry)?,
        }
        state.pending.push(b'\n');
        state.rows += 1;
        state.tasks += u64::from(matches!(entry, JournalRow::Task(_)));
        if state.pending.len() > self.block_bytes {
            state.write_pending()?;
        }
        Ok(())
    }

    /// Does `work`, while a thread that runs no tasks syncs the journal, publishes activities and
    /// checks that the files are in their place.
    pub fn while_syncing<T>(&self, work: impl FnOnce() -> T) -> T {
        let (working, ended) = crossbeam::channel::bounded::<()>(0);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let mut synced = Instant::now();
                while ended
                    .recv_timeout(CHECK_EVERY)
                    .is_err_and(|error| error.is_timeout())
                {
                    if !self.check_place() {
                        continue;
                    }
                    self.activities.publish();
                    if synced.elapsed() >= SYNC_EVERY {
                        self.sync();
                        synced = Instant::now();
                    }
                }
            });
            let _working = working;
            work()
        })
    }

    /// Whether the files are in their place. After a while out of it, they are written again.
    fn check_place(&self) -> bool {
        let state = &mut *self.state.lock();
        if state.is_in_place() {
            state.disturbed = None;
            return !matches!(state.failure, Some(Failure::Displaced(_)));
        }
        if state.disturbed.get_or_insert_with(Instant::now).elapsed() >= GRACE {
            self.restore(state);
        }
        false
    }

    fn sync(&self) {
        let file = self.state.lock().journal.file();
        if let Err(error) = file.sync_data() {
            let state = &mut *self.state.lock();
            if state.journal.is_in_place() {
                let cause = Failure::Write(error.to_string());
                state.failure.get_or_insert(cause);
            }
        }
    }

    /// Writes the files again: in their place, or else in a new folder, which stops the run.
    fn restore(&self, state: &mut State) {
        state.disturbed = None;
        let (path, is_point) = (
            state.folder.path().to_owned(),
            state.manifest.sweep.is_some(),
        );
        let root = path.parent().filter(|_| is_point).unwrap_or(&path);
        state.manifest.add_warning(RESTORED);
        let reclaimed = state.folder.reclaim(&state.manifest);
        let Err(cause) = reclaimed.and_then(|()| state.write_all(root, self.secrets)) else {
            self.activities.renew();
            return (self.warn)(RESTORED);
        };
        state.manifest.warnings.retain(|other| other != RESTORED);
        let mut rescue = || {
            let rescue = rescue_folder(root)?;
            state.folder = Folder::lock(&rescue)?;
            state.write_all(&rescue, self.secrets).map(|()| rescue)
        };
        let outcome = match rescue() {
            Ok(rescue) => format!("the rows so far are saved in {}", rescue.display()),
            Err(error) => format!("the rows could not be saved elsewhere ({error:#})"),
        };
        state.failure = Some(Failure::Displaced(Displaced(format!(
            "{} was removed or replaced during the run, and cannot be written again ({cause:#}); \
             {outcome}",
            path.display()
        ))));
    }

    /// As [`Recorder::restore`], if that is needed. It is an error if the folder is still not its own.
    fn secure(&self, state: &mut State) -> Result<()> {
        if !state.is_in_place() {
            self.restore(state);
        }
        match &state.failure {
            Some(Failure::Displaced(error)) if !state.is_in_place() => Err(error.clone().into()),
            _ => Ok(()),
        }
    }

    /// Changes the manifest, on disk too.
    pub fn update<T>(&self, change: impl FnOnce(&mut Manifest) -> T) -> Result<T> {
        let state = &mut *self.state.lock();
        let result = change(&mut state.manifest);
        // Otherwise it is written with the rest, when they are restored.
        if state.is_in_place() {
            let written = state.manifest.write(state.folder.path(), self.secrets);
            written.or_else(|error| {
                if state.is_in_place() {
                    Err(error)
                } else {
                    Ok(())
                }
            })?;
        }
        Ok(result)
    }

    /// Gives a `warning` now, and keeps it with the run.
    pub fn keep_warning(&self, warning: &str) -> Result<()> {
        (self.warn)(warning);
        self.update(|manifest| manifest.add_warning(warning))
    }

    /// Writes the final status. A run is complete only if its tables hold every row.
    pub fn finish(self, outcome: Result<RunStatus>) -> Result<RunStatus> {
        let state = &mut *self.state.lock();
        // A cleanup has run since the tables were saved, and may have removed them.
        let was_in_place = state.is_in_place();
        self.secure(state)?;
        let outcome = match (&state.failure, outcome) {
            (Some(Failure::Displaced(error)), _) => Err(error.clone().into()),
            (_, Ok(RunStatus::Complete)) => self.check_tables(state).map(|()| RunStatus::Complete),
            (_, outcome) => outcome,
        };
        if !matches!(state.failure, Some(Failure::Displaced(_))) {
            self.activities.clear();
        }
        if !matches!(outcome, Ok(RunStatus::Complete)) {
            // These only help, and an error has already been met or the journal is already written.
            if !was_in_place {
                let _ = state.save_tables();
            }
            let _ = state.journal.file().sync_data();
            state.folder.free_reserve();
        }
        state.manifest.status = *outcome.as_ref().unwrap_or(&RunStatus::Failed);
        state.manifest.error = outcome.as_ref().err().map(|error| format!("{error:#}"));
        let written = state.manifest.write(state.folder.path(), self.secrets);
        let status = outcome.and_then(|status| written.map(|()| status))?;
        if status == RunStatus::Complete {
            state.folder.tidy_complete(&state.manifest);
        }
        Ok(status)
    }

    /// Makes sure that the tables on disk hold every task that was recorded or planned.
    fn check_tables(&self, state: &mut State) -> Result<()> {
        let wanted = state.manifest.experiment.task_count().unwrap_or(0);
        let wanted = wanted.max(state.tasks);
        let saved = |state: &State| {
            let table = |name| Some(state.folder.path().join(name)).filter(|path| path.exists());
            let tasks = table(schema::LOAD).and(table(schema::TASKS));
            tasks.map(|tasks| parquet::row_count(&tasks) as u64)
        };
        if saved(state) < Some(wanted) {
            let journal = state.folder.path().join(journal::FILE);
            state.journal.rewrite(&journal)?;
            state.save_tables()?;
        }
        let saved = saved(state).unwrap_or(0);
        ensure!(
            saved >= wanted,
            "{} holds only {saved} of its {wanted} tasks, since its journal was damaged during the run",
            state.folder.path().display()
        );
        Ok(())
    }

    /// The run as far as it has been written.
    pub fn recorded(&self) -> Result<Run> {
        let state = &mut *self.state.lock();
        self.secure(state)?;
        Run::open(state.folder.path())
    }

    /// Writes the tables, once the last row has been recorded.
    pub fn save_tables(&self) -> Result<()> {
        let state = &mut *self.state.lock();
        let written = state.write_pending();
        self.secure(state)?;
        if !matches!(state.failure, Some(Failure::Displaced(_))) {
            written?;
        }
        // If the folder goes just now, they are written again as the run is finished.
        let saved = state.save_tables();
        saved.or_else(|error| {
            if state.is_in_place() {
                Err(error)
            } else {
                Ok(())
            }
        })
    }
}

impl State {
    fn write_pending(&mut self) -> Result<()> {
        if self.failure.is_none() {
            let written = self.journal.append(&self.pending);
            self.failure = written.err().map(|error| Failure::Write(error.to_string()));
        }
        self.pending.clear();
        match &self.failure {
            None => Ok(()),
            Some(Failure::Displaced(error)) => Err(error.clone().into()),
            Some(Failure::Write(cause)) => Err(anyhow!(
                "cannot write {}: {cause}; free some disk space",
                self.folder.path().join(journal::FILE).display()
            )),
        }
    }

    fn is_in_place(&self) -> bool {
        let is_cut_by_failure = matches!(self.failure, Some(Failure::Write(_)));
        self.folder.is_locked()
            && self.journal.is_in_place()
            && (self.journal.has_its_length() || is_cut_by_failure)
            && Manifest::path_in(self.folder.path()).exists()
    }

    /// Writes the journal and the manifest, and any copy that `root` has lost.
    fn write_all(&mut self, root: &Path, secrets: &Secrets) -> Result<()> {
        let folder = self.folder.path();
        self.journal.rewrite(&folder.join(journal::FILE))?;
        self.manifest.write(folder, secrets)?;
        for (name, held) in &self.copies {
            let path = root.join(name);
            if let Some(within) = path.parent().filter(|_| !path.exists()) {
                std::fs::create_dir_all(within)?;
                write_atomically(&path, |file| {
                    Ok(std::io::copy(&mut OffsetReader(held, 0), file).map(drop)?)
                })?;
            }
        }
        Ok(self.folder.reserve(reserve_bytes(&self.manifest))?)
    }

    fn save_tables(&mut self) -> Result<()> {
        let written = Run::open(self.folder.path())?.write_tables(self.folder.path())?;
        self.manifest.damaged_lines = written.damaged_lines;
        for (host, mean) in self.manifest.hosts.iter_mut().zip(written.means_met) {
            if let Some(trace) = &mut host.trace {
                trace.mean_met = mean;
            }
        }
        Ok(())
    }
}

/// Enough disk space to rewrite `manifest` when the disk has filled.
fn reserve_bytes(manifest: &Manifest) -> usize {
    4 * serde_json::to_vec_pretty(manifest).map_or(0, |text| text.len()) + 16_384
}

fn hold_copies(manifest: &Manifest, folder: &Path) -> Vec<(PathBuf, File)> {
    let mut copies = Vec::<(PathBuf, File)>::new();
    for copy in manifest.kept_files() {
        if copies.len() < MAX_HELD_COPIES && copies.iter().all(|(name, _)| *name != copy.name) {
            let path = copy.places(folder).into_iter().find(|path| path.is_file());
            let held = path.and_then(|path| File::open(path).ok());
            copies.extend(held.map(|held| (copy.name.clone(), held)));
        }
    }
    copies
}

/// A new folder beside `root`, or else among the temporary files.
fn rescue_folder(root: &Path) -> std::io::Result<PathBuf> {
    let prefix = format!(
        "{}-rescued-",
        root.file_name().unwrap_or_default().display()
    );
    let mut builder = tempfile::Builder::new();
    builder.prefix(&prefix);
    let beside = builder.tempdir_in(Path::new(".").join(root.parent().unwrap_or(root)));
    Ok(beside.or_else(|_| builder.tempdir())?.keep())
}
