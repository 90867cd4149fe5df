//! Reads a run folder, whether it is complete, killed or still being written.

use super::journal::{self, Snapshot};
use super::{LoadRow, Manifest, RunStatus, TaskRow, manifest, schema, write_atomically};
use crate::parquet::Writer;
use anyhow::Result;
use loadlab_console::bad_input;
use std::path::{Path, PathBuf};

/// A recorded run. Rows are read on demand, in the order in which they happened.
#[derive(Debug)]
pub struct Run {
    pub folder: PathBuf,
    pub manifest: Manifest,
    journal: Option<Snapshot>,
}

/// Whether `folder` is a run folder. Other programs write a `manifest.json` too, but a damaged one
/// beside a run's rows must still be reported.
pub fn holds_run(folder: &Path) -> bool {
    let has = |name| folder.join(name).exists();
    has(manifest::FILE)
        && ([journal::FILE, schema::TASKS, schema::LOAD]
            .into_iter()
            .any(has)
            || Manifest::read(folder).is_ok())
}

/// The run folders at or beneath `folder`, in order of name. Links to folders are followed one
/// level.
fn find_folders(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    if holds_run(folder) {
        return Ok(vec![folder.to_owned()]);
    }
    let mut inner: Vec<_> = std::fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<std::io::Result<_>>()?;
    inner.retain(|path| {
        path.is_dir() && (!path.is_symlink() || holds_run(path)) && !path.ends_with("lost+found")
    });
    inner.sort();
    Ok(inner
        .iter()
        .map(|path| find_folders(path))
        .collect::<std::io::Result<Vec<_>>>()?
        .concat())
}

impl Run {
    /// Opens the run in `folder`.
    pub fn open(folder: &Path) -> Result<Run> {
        // In this order, a run that completes meanwhile still has one source or the other.
        let journal = Snapshot::open(folder)?;
        let manifest = Manifest::read(folder)?;
        let journal = journal.filter(|_| manifest.status != RunStatus::Complete);
        Ok(Run {
            folder: folder.to_owned(),
            manifest,
            journal,
        })
    }

    /// Opens every run at or beneath `paths`, each once.
    pub fn find(paths: &[PathBuf]) -> Result<Vec<Run>> {
        let (mut runs, mut seen) = (Vec::new(), std::collections::HashSet::new());
        for path in paths {
            let refuse = |cause: String| {
                bad_input(format!(
                    "{}: {cause}; give a folder that `harness run` wrote",
                    path.display()
                ))
            };
            let folders = find_folders(path).map_err(|error| refuse(error.to_string()))?;
            if folders.is_empty() {
                return Err(refuse("there is no run at or beneath it".to_owned()));
            }
            for folder in folders {
                if seen.insert(folder.canonicalize()?) {
                    runs.push(Run::open(&folder)?);
                }
            }
        }
        Ok(runs)
    }

    /// The folder as the user gave it.
    pub fn name(&self) -> String {
        self.folder.display().to_string()
    }

    /// The place in the manifest of the host that a row names.
    pub fn host_position(&self, name: &str) -> Result<usize> {
        let position = self
            .manifest
            .hosts
            .iter()
            .position(|host| host.name == name);
        position.ok_or_else(|| {
            bad_input(format!(
                "{}: a row names host `{name}`, which the manifest lacks; restore the run's files",
                self.name()
            ))
        })
    }

    /// Visits every task without holding them all.
    pub fn scan_tasks(&self, visit: impl FnMut(TaskRow) -> Result<()>) -> Result<()> {
        match &self.journal {
            Some(journal) => journal.tasks(visit),
            None => schema::scan(
                &self.folder.join(schema::TASKS),
                |cells| cells.task(),
                visit,
            ),
        }
    }

    /// Visits every load sample without holding them all.
    pub fn scan_load(&self, visit: impl FnMut(LoadRow) -> Result<()>) -> Result<()> {
        match &self.journal {
            Some(journal) => journal.load(visit),
            None => schema::scan(&self.folder.join(schema::LOAD), |cells| cells.load(), visit),
        }
    }

    /// Every task.
    pub fn tasks(&self) -> Result<Vec<TaskRow>> {
        let mut rows = Vec::new();
        self.scan_tasks(|row| {
            rows.push(row);
            Ok(())
        })?;
        Ok(rows)
    }

    /// Writes the Parquet tables into `folder`, which the caller has locked if it is a run's.
    pub fn write_tables(&self, folder: &Path) -> Result<()> {
        let (protocol, conditions) = (
            self.manifest.experiment.protocol,
            self.manifest.experiment.conditions(),
        );
        write_atomically(&folder.join(schema::TASKS), |file| {
            let mut writer = Writer::new(file, Some(&conditions), |rows| {
                schema::task_columns(protocol, rows)
            })?;
            self.scan_tasks(|row| writer.push(row))?;
            writer.finish()
        })?;
        write_atomically(&folder.join(schema::LOAD), |file| {
            let mut writer = Writer::new(file, Some(&conditions), schema::load_columns)?;
            self.scan_load(|row| writer.push(row))?;
            writer.finish()
        })
    }
}
