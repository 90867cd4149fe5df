//! `harness export`.

use super::output_file::check_output;
use crate::distinct::distinct;
use crate::health::{self, Judged};
use crate::store::{self, Folder, Manifest, Run, TableFile, TaskTable};
use anyhow::Result;
use loadlab_console::{Exit, bad_input, note, warn};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Write the tasks of many runs as one table, or the Parquet files of an unfinished run
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness export results/study --table tasks.parquet
  harness export results/killed
  harness export results/running --out so-far")]
pub struct Arguments {
    /// A run folder, or with --table any folders with runs beneath them
    #[arg(required = true, value_name = "FOLDER")]
    folders: Vec<PathBuf>,
    /// Write every task, with its run and factors, to this .parquet or .csv file
    #[arg(long, value_name = "FILE", conflicts_with = "out")]
    table: Option<PathBuf>,
    /// Write the run's Parquet files here instead, as a run that is still going needs
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let warnings = match (&self.table, &self.folders[..]) {
            (Some(path), folders) => write_table(path, folders)?,
            (None, [folder]) => self.write_own_tables(folder)?,
            (None, _) => return Err(bad_input("several folders need --table FILE")),
        };
        warnings.iter().for_each(warn);
        Ok(Exit::Done)
    }

    fn write_own_tables(&self, source: &Path) -> Result<Vec<String>> {
        Run::open(source)?;
        if let Some(out) = self.out.as_ref().filter(|out| store::holds_run(out)) {
            return Err(bad_input(format!(
                "{} already holds a run; choose another --out",
                out.display()
            )));
        }
        let path = self.out.as_deref().unwrap_or(source);
        let folder = Folder::lock(path)?;
        // Opened again under the lock, so that older rows cannot replace those of a run that has
        // just ended.
        let run = Run::open(source)?;
        if self.out.is_none() && run.has_journal() {
            let warnings = folder.retire_tables(&folder.checkpoint()?)?;
            warnings.iter().for_each(warn);
        }
        if self.out.is_some() || run.has_journal() {
            run.write_tables(path)?;
        }
        folder.free_reserve();
        Ok(health::of_run(&run, Judged::AsDrawn)?.texts)
    }
}

/// Only one run is open at a time, so memory does not grow with their number. Gives their warnings.
fn write_table(path: &Path, searched: &[PathBuf]) -> Result<Vec<String>> {
    check_output(path, searched)?;
    let file = TableFile::at(path, "table")?;
    let (folders, of_search) = store::find_runs(searched)?;
    let (mut table, mut conditions) = (TaskTable::default(), BTreeSet::new());
    for folder in &folders {
        let manifest = Manifest::read(folder)?;
        table.add(&manifest);
        conditions.insert(manifest.experiment.conditions());
    }
    let (mut merged, mut count) = (health::Merged::default(), 0_u64);
    file.write(
        Some(&Vec::from_iter(conditions).join("; ")),
        |rows| table.columns_with_runs(rows),
        |push| {
            for folder in &folders {
                let mut run = Run::open(folder)?;
                run.hold_tasks()?;
                let row_of = TaskTable::rows_of(&run.name(), &run.manifest);
                run.scan_tasks(|task| push(row_of(task)))?;
                count += run.task_count()?;
                merged.add(&health::of_run(&run, Judged::OnAll)?);
            }
            Ok(())
        },
    )?;
    let (runs, name) = (folders.len(), path.display());
    note(format_args!(
        "wrote {count} tasks of {runs} run(s) to {name}"
    ));
    Ok(distinct(of_search.into_iter().chain(merged.lines())))
}
