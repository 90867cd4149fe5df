//! `harness describe`.

use super::output::Output;
use crate::analysis::summary::{self, Statistics};
use crate::input;
use anyhow::Result;
use loadlab_console::Exit;
use loadlab_series::ReadOptions;
use rayon::prelude::*;
use std::path::PathBuf;

/// Print the statistics of series
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  harness describe runtimes.csv --column seconds --group-by host"
)]
pub struct Arguments {
    /// Files or run folders; - is standard input
    #[arg(required = true)]
    series: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
    #[command(flatten, next_help_heading = "Reading series")]
    read: ReadOptions,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let statistics: Vec<_> = input::read_all(&self.series, &self.read)?
            .par_iter()
            .map(Statistics::of)
            .collect();
        self.output.print(&statistics, summary::HEADINGS)
    }
}
