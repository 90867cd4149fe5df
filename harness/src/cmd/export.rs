//! `harness export`.

use crate::analysis::health;
use crate::store::Run;
use anyhow::Result;
use loadlab_playback::console::Exit;
use std::path::PathBuf;

/// Write the Parquet files of a killed or still-running run from its journal
#[derive(clap::Args)]
#[command(after_help = "Example:\n  harness export results/overnight")]
pub struct Arguments {
    /// Run folders, or folders with runs beneath them
    #[arg(required = true, value_name = "RUN")]
    runs: Vec<PathBuf>,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let runs = Run::find(&self.runs)?;
        runs.iter().try_for_each(Run::export)?;
        health::announce(&runs).map(|()| Exit::Done)
    }
}
