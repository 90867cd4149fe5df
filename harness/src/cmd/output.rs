//! Where a command's result goes: to standard output in some format, or to a file.

use crate::analysis::summary::{Statistics, Summary};
use crate::field::{self, Field, Role};
use crate::report::digest;
use crate::store;
use anyhow::Result;
use loadlab_console::table::{self, Layout, TableFormat};
use loadlab_console::{self as console, Exit};
use serde::Serialize;
use std::path::{Path, PathBuf};

/// The fields that head a table of runs, instead of repeating in every row.
pub(super) const RUN_HEADINGS: &[Field] = &[field::RUN, field::CONDITIONS, field::METRIC];

/// The `--format` flag.
#[derive(Debug, Clone, Copy, clap::Args)]
pub(super) struct Output {
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: TableFormat,
}

impl Output {
    /// Prints `rows`. In a table for people, the fields in `headings` stand above their rows.
    pub(super) fn print<T: Serialize>(self, rows: &[T], headings: &[Field]) -> Result<Exit> {
        self.print_fitted(rows, headings, &[])
    }

    /// As [`Output::print`], but a table leaves out as many of the `minor` fields, in their order,
    /// as it must to fit a terminal.
    pub(super) fn print_fitted<T: Serialize>(
        self,
        rows: &[T],
        headings: &[Field],
        minor: &[Field],
    ) -> Result<Exit> {
        let headings: Vec<_> = headings.iter().map(|field| field.key).collect();
        let layout = Layout::new(&headings).with_cells(field::cell);
        let mut records = table::records(rows);
        if self.format == TableFormat::Table {
            for record in &mut records {
                record.retain(|key, _| !field::has_role(key, Role::Remark));
            }
            for &field in minor {
                if layout.fits_in_rows(&records) {
                    break;
                }
                records = field::without(records, &[field]);
            }
        }
        console::print(&layout.render(&records, self.format))?;
        Ok(Exit::Done)
    }

    /// Prints the statistics of series. For people, those of jobs open with the answer.
    pub(super) fn print_statistics(self, statistics: &[Statistics]) -> Result<Exit> {
        if !self.is_for_people() || statistics.iter().all(|series| series.jobs.is_none()) {
            warn_of_caveats(statistics);
            return self.print(statistics, RUN_HEADINGS);
        }
        self.print_answer(statistics, &[])?;
        console::print("\nFurther statistics, after Dobber, van der Mei and Koole (2007):\n\n")?;
        self.print(&digest::remainder(statistics), RUN_HEADINGS)
    }

    /// Prints the times of jobs and the verdicts on variants. People get only those, and none of
    /// the fields `left_out`.
    fn print_answer(self, statistics: &[Statistics], left_out: &[Field]) -> Result<Exit> {
        warn_of_caveats(statistics);
        if !self.is_for_people() {
            return self.print(statistics, &[]);
        }
        let mut times = field::without(digest::overview(statistics), left_out);
        let mut ratios = digest::ratios(statistics);
        for field in [field::RUN, field::HOST] {
            if ratios
                .iter()
                .all(|record| record[field.key] == ratios[0][field.key])
            {
                ratios = field::without(ratios, &[field]);
            }
        }
        if self.format == TableFormat::Table {
            console::print(&digest::number_long_names([&mut times, &mut ratios]))?;
        }
        self.print_fitted(&times, RUN_HEADINGS, &[field::P95])?;
        if !ratios.is_empty() {
            console::print("\n")?;
            self.print_fitted(&ratios, &[field::RUN], &[field::ROUNDS, field::AGAINST])?;
        }
        Ok(Exit::Done)
    }

    /// Prints what sums runs up. People get none of the fields of jobs that are `left_out`.
    pub(super) fn print_summaries(self, summaries: &[Summary], left_out: &[Field]) -> Result<Exit> {
        match summaries
            .iter()
            .map(Summary::of_jobs)
            .collect::<Option<Vec<_>>>()
        {
            Some(statistics) => self.print_answer(&statistics.concat(), left_out),
            None => {
                let records: Vec<_> = summaries.iter().flat_map(Summary::records).collect();
                self.print(&records, RUN_HEADINGS)
            }
        }
    }

    /// Whether people, not programs, will read it.
    pub(super) fn is_for_people(self) -> bool {
        matches!(self.format, TableFormat::Table | TableFormat::Markdown)
    }
}

fn warn_of_caveats(statistics: &[Statistics]) {
    statistics
        .iter()
        .flat_map(Statistics::caveats)
        .for_each(console::warn);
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
