//! `harness export`.

use crate::health;
use crate::store::{self, Folder, Run};
use anyhow::Result;
use loadlab_console::{Exit, bad_input, warn};
use std::path::PathBuf;

/// Write the Parquet files of a killed or still-running run from its journal
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  harness export results/killed\n  harness export results/running \
         --out so-far"
)]
pub struct Arguments {
    /// A run folder
    run: PathBuf,
    /// Write them here instead, as a run that is still going needs
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        Run::open(&self.run)?;
        if let Some(out) = self.out.as_ref().filter(|out| store::holds_run(out)) {
            return Err(bad_input(format!(
                "{} already holds a run; choose another --out",
                out.display()
            )));
        }
        let path = self.out.as_ref().unwrap_or(&self.run);
        let folder = Folder::lock(path)?;
        // Opened again under the lock, so that older rows cannot replace those of a run that has
        // just ended.
        let run = Run::open(&self.run)?;
        if self.out.is_none() && run.has_journal() {
            folder.retire_tables(&folder.checkpoint()?)?;
        }
        if self.out.is_some() || run.has_journal() {
            run.write_tables(path)?;
        }
        folder.free_reserve();
        let warnings = health::warnings(&[run], health::Judged::AsDrawn)?;
        warnings.iter().for_each(warn);
        Ok(Exit::Done)
    }
}
