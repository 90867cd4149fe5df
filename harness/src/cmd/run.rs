//! `harness run`.

use super::output::Output;
use crate::analysis::summary;
use crate::distinct::distinct;
use crate::experiment::{Backend, Protocol, RunSettings, Study, expect};
use crate::health;

use crate::field;
use crate::plan::{Commands, Planner};
use crate::progress::{Progress, TimeEstimate};
use crate::run::all_or_every_error;
use crate::run::destination::Destination;
use crate::run::point::Runner;
use crate::run::preview::Preview;
use crate::store::{self, Run, RunStatus};
use anyhow::{Result, anyhow};
use loadlab_console::shell;
use loadlab_console::{self as console, Exit, bad_input};
use rayon::prelude::*;
use std::path::PathBuf;

/// Run an experiment and print its summary
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness run experiments/smoke.toml
  harness run experiments/dinda.toml --set backend=simulated --set load.trace=load.csv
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
    pub fn run(self) -> Result<Exit> {
        let study = Study::load(&self.file, &self.set, summary::figure_names)?;
        study.warnings.iter().for_each(console::warn);
        if self.resume && self.shard.1 > 1 && self.out.is_none() {
            return Err(bad_input(
                "each shard has a default folder of its own, so name the one to resume with --out",
            ));
        }
        let points: Vec<_> = study
            .points
            .iter()
            .skip(self.shard.0)
            .step_by(self.shard.1)
            .collect();
        let destination =
            Destination::new(&study, self.out.as_deref(), self.resume, self.shard.1 > 1)?;
        let planner = Planner::default();
        destination.check_neighbours(&study, &planner)?;
        // Plans are made again as each point starts, since a large sweep's loads would not fit in
        // memory.
        let mut preview = Preview::default();
        for point in &points {
            let plan = planner.plan(&point.experiment)?;
            for host in &plan.hosts {
                let commands = Commands {
                    host,
                    folders: &study.folders,
                };
                commands
                    .check(&point.experiment, &self.file)
                    .map_err(bad_input)?;
            }
            destination.earlier(point, &plan)?;
            preview.add(point, plan, &destination.folder(point));
        }
        distinct(preview.warnings.drain(..))
            .iter()
            .for_each(console::warn);
        if self.dry_run {
            self.output.print(
                &preview.hosts,
                &[field::RUN, field::PROTOCOL, field::CONDITIONS],
            )?;
            if self.output.is_for_people() {
                console::print(&format!("\n{}\n", preview.sentence(points.len())))?;
            }
            return Ok(Exit::Done);
        }
        if points.is_empty() {
            console::warn(format_args!(
                "this shard has none of the {} point(s)",
                study.points.len()
            ));
            return self.output.print::<()>(&[], &[]);
        }

        destination.prepare()?;
        let verb = if self.resume {
            "less any already in"
        } else {
            "into"
        };
        console::note(format_args!(
            "{}, {verb} {}",
            preview.sentence(points.len()),
            destination.root.display()
        ));
        console::catch_interrupts()?;
        let progress = Progress::new(
            preview.tasks,
            "tasks",
            if self.resume {
                TimeEstimate::default()
            } else {
                preview.estimate
            },
        );
        let (command, copy_spinserver) = (&self.command_line(), self.copy_spinserver);
        let runner = Runner {
            study: &study,
            planner: &planner,
            destination: &destination,
            progress: &progress,
            command,
            copy_spinserver,
        };
        let run_point = |point: &&RunSettings| {
            if console::interrupted() {
                return Ok(RunStatus::Interrupted);
            }
            runner.run(point, &planner.plan(&point.experiment)?)
        };
        // Live points take turns, and after the simulated ones, so that nothing shares their CPUs.
        let (live, simulated): (Vec<&RunSettings>, Vec<_>) = points
            .iter()
            .partition(|point| point.experiment.backend == Backend::Live);
        let mut outcomes: Vec<_> = simulated
            .par_iter()
            .with_max_len(1)
            .map(run_point)
            .collect();
        outcomes.extend(live.iter().map(run_point));
        drop(progress);
        self.conclude(&destination, &points, all_or_every_error(outcomes))
    }

    /// Prints the summary of whatever was recorded, and checks it if the study is complete.
    fn conclude(
        &self,
        destination: &Destination,
        points: &[&RunSettings],
        outcome: Result<Vec<RunStatus>>,
    ) -> Result<Exit> {
        let recorded: Vec<_> = points
            .iter()
            .filter(|point| store::holds_run(&destination.folder(point)))
            .collect();
        let resume = format!(
            "{} --out {} --resume",
            shell::join(self.command_line()),
            shell::join([destination.root.display()])
        );
        let kept = format!("What was recorded is kept. To go on:\n  {resume}");
        let statuses = match outcome {
            Err(error) if recorded.is_empty() || error.is::<console::BadInput>() => {
                return Err(error);
            }
            outcome => outcome.map_err(|error| anyhow!("{error:#}\n{kept}"))?,
        };
        let runs: Vec<_> = recorded
            .iter()
            .map(|point| Run::open(&destination.folder(point)))
            .collect::<Result<_>>()?;
        let summaries: Vec<_> = runs.par_iter().map(summary::of).collect::<Result<_>>()?;
        health::announce(&runs, health::Judged::AsDrawn)?;
        health::scheduler_warnings(&[], &runs)
            .iter()
            .for_each(console::warn);
        let records: Vec<_> = summaries.iter().map(summary::Summary::records).collect();
        self.output.print_summaries(summaries)?;
        if runs.len() > 1 && runs[0].manifest.experiment.protocol == Protocol::Dinda {
            let fair_baseline = match runs[0].manifest.experiment.boost_s() {
                0.0 => String::new(),
                boost_s => format!(" --baseline ar16:discount={boost_s}s"),
            };
            console::note(format_args!(
                "to sum the runs up: harness score {} --summary{fair_baseline}",
                shell::join([destination.root.display()])
            ));
        }
        if statuses.contains(&RunStatus::Interrupted) {
            console::note(format_args!("Interrupted. {kept}"));
            return Ok(Exit::Interrupted);
        }
        let fruitless: Vec<_> = runs
            .iter()
            .map(health::total_failure)
            .collect::<Result<_>>()?;
        if let Some(failure) = fruitless
            .into_iter()
            .flatten()
            .reduce(|all, next| all + "\n" + &next)
        {
            return Err(anyhow!(failure));
        }
        let checked = recorded.iter().zip(&records);
        let failures: Vec<_> = checked
            .flat_map(|(point, records)| expect::failures(&point.experiment.expect, records))
            .collect();
        failures
            .iter()
            .for_each(|failure| console::note(format_args!("check failed: {failure}")));
        if failures.is_empty()
            && points
                .iter()
                .any(|point| !point.experiment.expect.is_empty())
        {
            console::note("every [expect] check passed");
        }
        Ok(if failures.is_empty() {
            Exit::Done
        } else {
            Exit::CheckFailed
        })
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
