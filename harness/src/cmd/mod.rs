//! The command line: one file for each subcommand.
//!
//! Each file holds that command's flags as `Arguments`, and a `run` that checks them, calls the
//! modules that do the work, and prints through `output`.

mod advise;
mod compare;
mod convert;
mod describe;
mod doctor;
mod exec;
mod execution;
mod export;
mod init;
mod labels;
mod list;
mod output;
mod output_file;
mod record;
mod report;
mod rerun;
mod run;
mod score;
mod shell_line;
mod status;
mod time;

use anyhow::Result;
use clap::{Arg, CommandFactory, FromArgMatches, Parser};
use loadlab_console::{self as console, Exit, Tone};

/// How long will a task take on a shared machine, and which predictor says so best?
#[derive(Parser)]
#[command(
    name = "harness",
    version,
    after_help = "Example:
  harness init smoke && harness run smoke.toml

Exit codes: 0 done, 1 failed, 2 bad usage or input, 3 an [expect] check failed,
a simulated rerun differs or a --deadline is at risk, 130 interrupted."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    verbosity: console::Verbosity,
}

#[derive(clap::Subcommand)]
enum Command {
    Run(run::Arguments),
    Time(time::Arguments),
    Rerun(rerun::Arguments),
    Status(status::Arguments),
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

/// Leaves the flags that few need to `--help`, so that `-h` fits two screens.
fn with_short_help(command: clap::Command) -> clap::Command {
    let shortened = |flag: Arg| {
        let name = flag.get_long().unwrap_or_default();
        let is_for_reading = flag
            .get_help_heading()
            .is_some_and(|text| text.starts_with("Reading"));
        let is_rare = is_for_reading && !["column", "group-by"].contains(&name);
        let is_hidden = is_rare || ["exec-timeout", "bare", "width"].contains(&name);
        flag.hide_short_help(is_hidden)
    };
    command.mut_subcommands(|subcommand| subcommand.mut_args(shortened))
}

/// Runs the subcommand in the process's arguments.
pub fn main() -> Result<Exit> {
    let parsed = Cli::from_arg_matches(&with_short_help(Cli::command()).get_matches());
    let Cli { command, verbosity } = parsed.unwrap_or_else(|error| error.exit());
    verbosity.apply();
    let result = match command {
        Command::Run(arguments) => arguments.run(),
        Command::Time(arguments) => arguments.run(),
        Command::Rerun(arguments) => arguments.run(),
        Command::Status(arguments) => arguments.run(),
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
        Command::Completions { shell } => console::print_completions(shell, Cli::command()),
    };
    match result {
        Err(error) if console::interrupted() => {
            console::alert(Tone::Doubtful, "", format_args!("{error:#}"));
            Ok(Exit::Interrupted)
        }
        result => result,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_help_has_an_example() {
        let command = Cli::command();
        command.clone().debug_assert();
        for command in command.get_subcommands().chain([&command]) {
            let example = command
                .get_after_help()
                .map(ToString::to_string)
                .unwrap_or_default();
            assert!(example.starts_with("Example"), "{}", command.get_name());
            // A wheel has no checkout, and a terminal may have 80 columns.
            assert!(!example.contains("experiments/"), "{example}");
            assert!(example.lines().all(|line| line.len() <= 80), "{example}");
        }
    }
}
