//! The command line: one file for each subcommand.

mod advise;
mod compare;
mod convert;
mod describe;
mod doctor;
mod export;
mod init;
mod list;
mod record;
mod report;
mod run;
mod score;

use anyhow::Result;
use clap::{CommandFactory, Parser};
use loadlab_console::table::{self, Record, TableFormat};
use loadlab_console::{self as console, Exit};
use serde::Serialize;
use std::path::{Path, PathBuf};

/// How long will a task take on a shared machine, and which predictor says so best?
#[derive(Parser)]
#[command(
    name = "harness",
    version,
    after_help = "Example:
  harness init smoke && harness run smoke.toml

Exit codes: 0 done, 1 failed, 2 bad usage or input, 3 an [expect] check failed, 130 interrupted."
)]
enum Command {
    Run(run::Arguments),
    Score(score::Arguments),
    Compare(compare::Arguments),
    Describe(describe::Arguments),
    Advise(advise::Arguments),
    Report(report::Arguments),
    Record(record::Arguments),
    Convert(convert::Arguments),
    Export(export::Arguments),
    Doctor(doctor::Arguments),
    List(list::Arguments),
    Init(init::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(harness completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the subcommand in the process's arguments.
pub fn main() -> Result<Exit> {
    let result = match Command::parse() {
        Command::Run(arguments) => arguments.run(),
        Command::Score(arguments) => arguments.run(),
        Command::Compare(arguments) => arguments.run(),
        Command::Describe(arguments) => arguments.run(),
        Command::Advise(arguments) => arguments.run(),
        Command::Report(arguments) => arguments.run(),
        Command::Record(arguments) => arguments.run(),
        Command::Convert(arguments) => arguments.run(),
        Command::Export(arguments) => arguments.run(),
        Command::Doctor(arguments) => arguments.run(),
        Command::List(arguments) => arguments.run(),
        Command::Init(arguments) => arguments.run(),
        Command::Completions { shell } => console::print_completions(shell, Command::command()),
    };
    match result {
        Err(error) if console::interrupted() => {
            console::note(format_args!("{error:#}"));
            Ok(Exit::Interrupted)
        }
        result => result,
    }
}

/// The `--format` flag.
#[derive(Debug, Clone, Copy, clap::Args)]
struct Output {
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: TableFormat,
}

impl Output {
    /// Prints `rows`. In a table for people, the fields in `headings` stand above their rows.
    fn print<T: Serialize>(self, rows: &[T], headings: &[&str]) -> Result<Exit> {
        let records: Vec<Record> = table::records(rows);
        console::print(&table::render(&records, self.format, headings))?;
        Ok(Exit::Done)
    }

    /// Whether people, not programs, will read it.
    fn is_for_people(self) -> bool {
        matches!(self.format, TableFormat::Table | TableFormat::Markdown)
    }
}

/// Refuses an output file that has no folder, or that is one of the `inputs`, before any work is done.
fn check_output(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    let real = path.canonicalize().ok();
    let cause = if path.is_dir() {
        "it is a folder; name a file"
    } else if path.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        "its folder does not exist; make it first"
    } else if real.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == real) {
        "it is also an input; choose another name"
    } else {
        return Ok(());
    };
    Err(console::bad_input(format!("cannot write {}: {cause}", path.display())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_help_has_an_example() {
        let command = Command::command();
        command.clone().debug_assert();
        for command in command.get_subcommands().chain([&command]) {
            let example = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            assert!(example.starts_with("Example"), "{}", command.get_name());
        }
    }
}
