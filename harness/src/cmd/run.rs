//! `harness run`.

use super::execution::Execution;
use super::labels::Labels;
use super::output::Output;
use crate::analysis::results;
use crate::experiment::{Protocol, Study};
use crate::run::destination::Destination;
use crate::store::Run;
use anyhow::Result;
use loadlab_console::{self as console, Exit, bad_input, shell};
use std::path::{Path, PathBuf};

/// Run an experiment and print its summary
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness init smoke && harness run smoke.toml
  harness run smoke.toml --set backend=simulated --set load.trace=load.csv
  harness run study.toml --out results/study --shard 0/4 --resume")]
pub struct Arguments {
    /// The experiment file
    file: PathBuf,
    /// The run folder [default: results/NAME-TIMESTAMP]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Override a dotted key with a TOML value or a bare string
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    labels: Labels,
    /// Continue from the last whole record in --out, or in the newest default folder
    #[arg(long)]
    resume: bool,
    /// Print the plan and how long it will take, and run nothing
    #[arg(long)]
    dry_run: bool,
    /// Run every Nth point of the sweep, from point I (counted from 0)
    #[arg(long, value_name = "I/N", value_parser = parse_shard, default_value = "0/1")]
    shard: (usize, usize),
    /// Copy spinserver to SSH hosts that lack it, without asking
    #[arg(long)]
    copy_spinserver: bool,
    #[command(flatten)]
    output: Output,
}

fn parse_shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers
        .filter(|(index, count)| index < count)
        .ok_or("write I/N with I from 0 to N - 1, like 0/4")
}

impl Arguments {
    pub fn run(mut self) -> Result<Exit> {
        self.set = self.labels.before(&self.set)?;
        let mut study = Study::load(&self.file, &self.set, results::figure_names)?;
        if self.resume && self.shard.1 > 1 && self.out.is_none() {
            return Err(bad_input(
                "each shard has a default folder of its own, so name the one to resume with --out",
            ));
        }
        let (out, (shard, shards)) = (self.out.as_deref(), self.shard);
        let mut destination = Destination::new(&study, out, self.resume, shards > 1)?;
        destination.continue_in_recorded_folders(&mut study);
        let mut execution = Execution::new(&study, &self.file, destination, self.command_line());
        execution.points = study.points.iter().skip(shard).step_by(shards).collect();
        execution.copy_spinserver.is_agreed = self.copy_spinserver;
        let output = if self.dry_run {
            self.output.clone()
        } else {
            self.output.for_study(&study)?
        };
        let preview = execution.preview()?;
        if self.dry_run {
            return execution.print_plan(&preview, &output);
        }
        if execution.points.is_empty() {
            console::warn(format_args!(
                "this shard has none of the {} point(s)",
                study.points.len()
            ));
            return output.print::<()>(&[], &[]);
        }

        let recorded = execution.announce_and_carry_out(&preview)?;
        output.print_results(&recorded.results(), &[])?;
        suggest_summary(&recorded.runs, &execution.destination.root);
        recorded.judge()
    }

    fn command_line(&self) -> Vec<String> {
        let mut words = vec![
            "harness".to_owned(),
            "run".to_owned(),
            self.file.display().to_string(),
        ];
        words.extend(
            self.set
                .iter()
                .flat_map(|set| ["--set".to_owned(), set.clone()]),
        );
        if self.shard.1 > 1 {
            words.extend([
                "--shard".to_owned(),
                format!("{}/{}", self.shard.0, self.shard.1),
            ]);
        }
        words
    }
}

fn suggest_summary(runs: &[Run], root: &Path) {
    let [first, _, ..] = runs else { return };
    let experiment = &first.manifest.experiment;
    if experiment.protocol == Protocol::Dinda {
        let fair_baseline = match experiment.boost_s() {
            0.0 => String::new(),
            boost_s => format!(" --baseline ar16:discount={boost_s}s"),
        };
        console::note(format_args!(
            "to sum the runs up: harness score {} --summary{fair_baseline}",
            shell::join([root.display()])
        ));
    }
}
