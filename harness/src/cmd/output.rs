//! Where a command's result goes: to standard output in some format, or to a file.

use crate::analysis::digest;
use crate::analysis::summary::{self, Statistics, Summary};
use crate::store;
use anyhow::Result;
use loadlab_console::table::{self, Record, TableFormat};
use loadlab_console::{self as console, Exit};
use serde::Serialize;
use std::path::{Path, PathBuf};

/// The `--format` flag.
#[derive(Debug, Clone, Copy, clap::Args)]
pub(super) struct Output {
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: TableFormat,
}

impl Output {
    /// Prints `rows`. In a table for people, the fields in `headings` stand above their rows.
    pub(super) fn print<T: Serialize>(self, rows: &[T], headings: &[&str]) -> Result<Exit> {
        let records: Vec<Record> = table::records(rows);
        console::print(&table::render(&records, self.format, headings))?;
        Ok(Exit::Done)
    }

    /// As [`Output::print`], but a table leaves out as many of the `minor` fields, in their order,
    /// as it must to fit a terminal.
    pub(super) fn print_fitted<T: Serialize>(
        self,
        rows: &[T],
        headings: &[&str],
        minor: &[&str],
    ) -> Result<Exit> {
        let mut records = table::records(rows);
        for field in minor.iter().filter(|_| self.format == TableFormat::Table) {
            if table::fits_in_rows(&records, headings) {
                break;
            }
            records
                .iter_mut()
                .for_each(|record| drop(record.shift_remove(*field)));
        }
        self.print(&records, headings)
    }

    /// Prints the statistics of series. For people, those of jobs open with a digest.
    pub(super) fn print_statistics(self, statistics: &[Statistics]) -> Result<Exit> {
        if !self.is_for_people() || statistics.iter().all(|series| series.jobs.is_none()) {
            return self.print(statistics, summary::HEADINGS);
        }
        self.print(&digest::overview(statistics), summary::HEADINGS)?;
        let mut ratios = digest::ratios(statistics);
        for field in ["run", "host"] {
            if ratios
                .iter()
                .all(|record| record[field] == ratios[0][field])
            {
                ratios
                    .iter_mut()
                    .for_each(|record| drop(record.shift_remove(field)));
            }
        }
        if !ratios.is_empty() {
            console::print("\nPaired by round:\n\n")?;
            self.print(&ratios, &["run"])?;
        }
        console::print("\nFurther statistics, after Dobber, van der Mei and Koole (2007):\n\n")?;
        self.print(&digest::remainder(statistics), summary::HEADINGS)
    }

    /// Prints what sums runs up.
    pub(super) fn print_summaries(self, summaries: Vec<Summary>) -> Result<Exit> {
        if summaries
            .iter()
            .any(|summary| matches!(summary, Summary::Scores(_)))
        {
            return self.print(
                &summaries
                    .iter()
                    .flat_map(Summary::records)
                    .collect::<Vec<_>>(),
                summary::HEADINGS,
            );
        }
        let statistics = summaries.into_iter().flat_map(|summary| match summary {
            Summary::Jobs(statistics) => statistics,
            Summary::Scores(_) => Vec::new(),
        });
        self.print_statistics(&statistics.collect::<Vec<_>>())
    }

    /// Whether people, not programs, will read it.
    pub(super) fn is_for_people(self) -> bool {
        matches!(self.format, TableFormat::Table | TableFormat::Markdown)
    }
}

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
