//! Reads a run folder, whether it is complete, killed or still being written.

use super::journal::{self, Snapshot};
use super::{
    JournalRow, LoadRow, Manifest, RunStatus, TaskRow, TaskTable, schema, write_atomically,
};
use crate::parquet::{self, Writer};
use anyhow::Result;
use loadlab_console::bad_input;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// A recorded run. Rows are read on demand, in the order in which they happened.
#[derive(Debug)]
pub struct Run {
    pub folder: PathBuf,
    pub manifest: Manifest,
    name: PathBuf,
    journal: Option<Snapshot>,
    held_tasks: Option<Vec<TaskRow>>,
    damaged_lines: OnceLock<Vec<u64>>,
    host_positions: BTreeMap<String, usize>,
}

/// What [`Run::write_tables`] has learnt on its way through the rows.
pub struct Written {
    /// As [`Run::means_met`] gives them.
    pub(super) means_met: Vec<Option<f64>>,
    pub(super) damaged_lines: Vec<u64>,
}

/// Sums the `target` column for each host.
struct TargetSums(Vec<(f64, u64)>);

impl TargetSums {
    fn new(run: &Run) -> Self {
        TargetSums(vec![(0.0, 0); run.manifest.hosts.len()])
    }

    fn add(&mut self, run: &Run, row: &LoadRow) {
        if let (Some(target), Ok(host)) = (row.target, run.host_position(&row.host)) {
            self.0[host].0 += target;
            self.0[host].1 += 1;
        }
    }

    fn means(self) -> Vec<Option<f64>> {
        let mean = |(sum, count)| (count > 0).then(|| sum / count as f64);
        self.0.into_iter().map(mean).collect()
    }
}

impl Run {
    /// Opens the run in `folder`.
    pub fn open(folder: &Path) -> Result<Run> {
        // In this order, a run that completes meanwhile still has one source or the other.
        let journal = Snapshot::open(folder)?;
        let manifest = Manifest::read(folder)?;
        let journal = journal
            .filter(|_| manifest.status != RunStatus::Complete)
            .map(|journal| journal.of_run(&manifest));
        let names = manifest.hosts.iter().map(|host| host.name.clone());
        Ok(Run {
            folder: folder.to_owned(),
            name: folder.to_owned(),
            host_positions: names.zip(0..).collect(),
            manifest,
            journal,
            held_tasks: None,
            damaged_lines: OnceLock::new(),
        })
    }

    /// Reads the tasks into memory, so that no later scan goes back to the files. A very long run is
    /// streamed each time instead.
    pub fn hold_tasks(&mut self) -> Result<()> {
        /// A task takes some 400 bytes.
        const MAX_HELD: u64 = 100_000;
        if self.task_count()? <= MAX_HELD {
            self.held_tasks = Some(self.tasks()?);
        }
        Ok(())
    }

    /// Frees what [`Run::hold_tasks`] has read.
    pub fn release_tasks(&mut self) {
        self.held_tasks = None;
    }

    /// The folder as the user gave it.
    pub fn name(&self) -> String {
        self.name.display().to_string()
    }

    /// Names it as if the temporary folder `root` were called `name`.
    pub fn rename_from(&mut self, root: &Path, name: &str) {
        let within = self.folder.strip_prefix(root).unwrap_or(Path::new(""));
        self.name = Path::new(name).iter().chain(within).collect();
    }

    /// The place in the manifest of the host that a row names.
    pub fn host_position(&self, name: &str) -> Result<usize> {
        self.host_positions.get(name).copied().ok_or_else(|| {
            bad_input(format!(
                "{}: a row names host `{name}`, which the manifest lacks; restore the run's files",
                self.name()
            ))
        })
    }

    /// Visits every task without holding them all.
    pub fn scan_tasks(&self, visit: impl FnMut(TaskRow) -> Result<()>) -> Result<()> {
        if let Some(tasks) = &self.held_tasks {
            return tasks.iter().cloned().try_for_each(visit);
        }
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

    /// The number of tasks.
    pub fn task_count(&self) -> Result<u64> {
        if let Some(tasks) = &self.held_tasks {
            return Ok(tasks.len() as u64);
        }
        let Some(journal) = &self.journal else {
            return Ok(self.tabled_tasks() as u64);
        };
        let mut count = 0;
        journal.tasks(|_| {
            count += 1;
            Ok(())
        })?;
        Ok(count)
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

    /// The tasks of each host.
    pub fn tasks_by_host(&self) -> Result<Vec<Vec<TaskRow>>> {
        let mut hosts = vec![Vec::new(); self.manifest.hosts.len()];
        self.scan_tasks(|task| {
            hosts[self.host_position(&task.host)?].push(task);
            Ok(())
        })?;
        Ok(hosts)
    }

    /// The lines of the journal that are damaged, or were when the tables were written.
    pub fn damaged_lines(&self) -> Result<&[u64]> {
        let Some(journal) = &self.journal else {
            return Ok(&self.manifest.damaged_lines);
        };
        if let Some(known) = self.damaged_lines.get() {
            return Ok(known);
        }
        let found = journal.rows(|_| Ok(()))?.damaged_lines;
        Ok(self.damaged_lines.get_or_init(|| found))
    }

    /// For each host, the mean load that was played, if any was.
    pub fn means_met(&self) -> Result<Vec<Option<f64>>> {
        let traces = || self.manifest.hosts.iter().map(|host| host.trace.as_ref());
        if self.manifest.status != RunStatus::Running
            && traces().flatten().all(|trace| trace.mean_met.is_some())
        {
            return Ok(traces().map(|trace| trace?.mean_met).collect());
        }
        let mut sums = TargetSums::new(self);
        self.scan_load(|row| {
            sums.add(self, &row);
            Ok(())
        })?;
        Ok(sums.means())
    }

    /// The rows of the table of tasks that an unfinished run wrote when it last stopped.
    pub fn tabled_tasks(&self) -> usize {
        parquet::row_count(&self.folder.join(schema::TASKS))
    }

    /// Whether the rows come from the journal, and not from the tables.
    pub fn has_journal(&self) -> bool {
        self.journal.is_some()
    }

    /// The real time since the journal last grew.
    pub fn silence_s(&self) -> Option<f64> {
        let written = self
            .folder
            .join(journal::FILE)
            .metadata()
            .ok()?
            .modified()
            .ok()?;
        self.has_journal()
            .then(|| written.elapsed().unwrap_or_default().as_secs_f64())
    }

    /// Writes the Parquet tables into `folder`, which the caller has locked if it is a run's.
    pub fn write_tables(&self, folder: &Path) -> Result<Written> {
        let (conditions, mut table) = (self.manifest.experiment.conditions(), TaskTable::default());
        table.add(&self.manifest);
        write_atomically(&folder.join(schema::TASKS), |file| {
            let mut writer = Writer::new(file, Some(&conditions), |rows| table.columns(rows))?;
            let row_of = TaskTable::rows_of(&self.name(), &self.manifest);
            self.scan_tasks(|task| writer.push(row_of(task)))?;
            writer.finish()
        })?;
        let (mut sums, mut damaged_lines) = (TargetSums::new(self), Vec::new());
        write_atomically(&folder.join(schema::LOAD), |file| {
            let mut writer = Writer::new(file, Some(&conditions), schema::load_columns)?;
            let mut keep = |row: LoadRow| {
                sums.add(self, &row);
                writer.push(row)
            };
            match &self.journal {
                // Nearly every line is of load, so looking at the rest for damage costs little.
                Some(journal) => {
                    let only_load = |row| match row {
                        JournalRow::Load(row) => keep(row),
                        JournalRow::Task(_) => Ok(()),
                    };
                    damaged_lines = journal.rows(only_load)?.damaged_lines;
                }
                None => self.scan_load(keep)?,
            }
            writer.finish()
        })?;
        Ok(Written {
            means_met: sums.means(),
            damaged_lines,
        })
    }
}
