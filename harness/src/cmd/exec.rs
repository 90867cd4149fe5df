//! The `--exec` flags, by which users enter programs of their own.

use crate::analysis::program::Program;
use loadlab_console::duration::parse_positive_seconds;
use std::time::Duration;

#[derive(clap::Args)]
pub(super) struct Exec {
    /// Add your own advisor: a shell command that reads JSON lines, and answers each `ask`
    #[arg(long, value_name = "NAME=COMMAND")]
    exec: Vec<Program>,
    /// The time that it has for each answer; the first gets twelve times as long
    #[arg(long, value_name = "D", default_value = "10s", value_parser = parse_positive_seconds)]
    exec_timeout: f64,
}

impl Exec {
    pub(super) fn programs(&self) -> Vec<Program> {
        let mut programs = self.exec.clone();
        for program in &mut programs {
            program.timeout = Duration::from_secs_f64(self.exec_timeout);
        }
        programs
    }
}
