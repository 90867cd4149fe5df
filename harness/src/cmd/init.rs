//! `harness init`.

use super::output_file::check_output;
use anyhow::Result;
use loadlab_console::shell;
use loadlab_console::{self as console, Exit, bad_input};
use std::io::Write;
use std::path::{Path, PathBuf};

/// Where the templates expect their trace, from their own folder.
const TRACE_PATH: &str = "traces/build.csv";
// `templates` holds links to `experiments/`, which `cargo package` turns into copies.
const TRACE: &str = include_str!("../../templates/build.csv");

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Template {
    /// Dinda's coverage and span experiment, with the paper's parameters
    Dinda,
    /// 2,000 identical jobs, back to back
    Planetlab,
    /// Deadlines on four simulated hosts
    Scheduling,
    /// Half a minute of live tasks, with checks for CI
    Smoke,
    /// Dinda's study, simulated on every trace in a folder at several loads
    Study,
    /// Two versions of a job in shuffled rounds, with a check for a slowdown
    Variants,
}

/// Write a commented experiment file that runs as it is
#[derive(clap::Args)]
#[command(after_help = "Example:\n  harness init planetlab && harness run planetlab.toml")]
pub struct Arguments {
    /// Which experiment
    #[arg(value_enum, default_value = "smoke")]
    template: Template,
    /// The file to write. It is never overwritten [default: TEMPLATE.toml]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let (name, text) = match self.template {
            Template::Dinda => ("dinda.toml", include_str!("../../templates/dinda.toml")),
            Template::Planetlab => (
                "planetlab.toml",
                include_str!("../../templates/planetlab.toml"),
            ),
            Template::Scheduling => (
                "scheduling.toml",
                include_str!("../../templates/scheduling.toml"),
            ),
            Template::Study => ("study.toml", include_str!("../../templates/study.toml")),
            Template::Variants => (
                "variants.toml",
                include_str!("../../templates/variants.toml"),
            ),
            Template::Smoke => ("smoke.toml", include_str!("../../templates/smoke.toml")),
        };
        let path = self.out.unwrap_or(name.into());
        create(&path, text)?;
        let trace = path.with_file_name(TRACE_PATH);
        if text.contains(TRACE_PATH) && !trace.exists() {
            create(&trace, TRACE)?;
        }
        console::note(format_args!(
            "run it with: harness run {}",
            shell::join([path.display()])
        ));
        Ok(Exit::Done)
    }
}

fn create(path: &Path, text: &str) -> Result<()> {
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    check_output(path, &[])?;
    let written = folder.and_then(|()| std::fs::File::create_new(path)?.write_all(text.as_bytes()));
    written.map_err(|error| {
        bad_input(format!(
            "cannot write {}: {error}; choose another name with --out",
            path.display()
        ))
    })?;
    console::note(format_args!("wrote {}", path.display()));
    Ok(())
}
