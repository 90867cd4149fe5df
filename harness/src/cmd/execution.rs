//! What `run` and `time` share: plans a study, carries it out, and judges what it recorded.

use crate::analysis::results::{Analysis, Results};
use crate::analysis::scoring::Scoring;
use crate::distinct::distinct;
use crate::experiment::expect::FigureBounds;
use crate::experiment::{Backend, RunSettings, Study};
use crate::health::{self, Judged};
use crate::input::Inputs;
use crate::plan::{Commands, Planner};
use crate::progress::{Progress, TimeEstimate};
use crate::run::all_or_every_error;
use crate::run::destination::Destination;
use crate::run::point::Runner;
use crate::run::preview::Preview;
use crate::store::{self, Run, RunStatus};
use anyhow::{Result, anyhow};
use loadlab_console::{self as console, Exit, Tone, bad_input, shell};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::path::Path;

/// Some points of a study, and where they go.
pub(super) struct Execution<'a> {
    pub(super) study: &'a Study,
    /// What the study was read from.
    pub(super) file: &'a Path,
    pub(super) points: Vec<&'a RunSettings>,
    pub(super) destination: Destination,
    /// Whether the destination outlasts the command, so that a run can be resumed.
    pub(super) is_kept: bool,
    /// The command line that repeats the study, without `--out`.
    pub(super) command: Vec<String>,
    pub(super) copy_spinserver: bool,
    pub(super) planner: Planner,
}

/// What an execution has recorded.
pub(super) struct Recorded {
    pub(super) runs: Vec<Run>,
    summaries: Vec<Analysis>,
    /// What is asked of each run now, which a resumed one may not have recorded.
    checks: Vec<BTreeMap<String, FigureBounds>>,
    is_interrupted: bool,
    /// How to go on.
    advice: String,
}

impl Execution<'_> {
    /// Plans every point, refuses what cannot run, and gives the warnings.
    pub(super) fn preview(&self) -> Result<Preview> {
        self.study.warnings.iter().for_each(console::warn);
        self.destination
            .check_neighbours(self.study, &self.planner)?;
        // Plans are made again as each point starts, since a large sweep's loads would not fit in
        // memory.
        let mut preview = Preview::default();
        for point in &self.points {
            let plan = self.planner.plan(&point.experiment)?;
            for host in &plan.hosts {
                let commands = Commands {
                    host,
                    folders: &self.study.folders,
                };
                commands
                    .check(&point.experiment, self.file)
                    .map_err(bad_input)?;
            }
            self.destination.earlier(point, &plan)?;
            preview.add(point, plan, &self.destination.folder(point));
        }
        distinct(preview.warnings.drain(..))
            .iter()
            .for_each(console::warn);
        Ok(preview)
    }

    /// Runs the points, under a progress bar that starts from this `estimate`.
    pub(super) fn carry_out(&self, tasks: u64, estimate: TimeEstimate) -> Result<Recorded> {
        console::catch_interrupts()?;
        let progress = Progress::new(tasks, "tasks", estimate);
        let runner = Runner {
            study: self.study,
            planner: &self.planner,
            destination: &self.destination,
            progress: &progress,
            command: &self.command,
            copy_spinserver: self.copy_spinserver,
        };
        let run_point = |point: &&RunSettings| {
            if console::interrupted() {
                return Ok(RunStatus::Interrupted);
            }
            runner.run(point, &self.planner.plan(&point.experiment)?)
        };
        // Live points take turns, and after the simulated ones, so that nothing shares their CPUs.
        let (live, simulated): (Vec<&RunSettings>, Vec<_>) = self
            .points
            .iter()
            .partition(|point| point.experiment.backend == Backend::Live);
        let mut outcomes: Vec<_> = simulated
            .par_iter()
            .with_max_len(1)
            .map(run_point)
            .collect();
        outcomes.extend(live.iter().map(run_point));
        drop(progress);
        self.read_back(all_or_every_error(outcomes))
    }

    /// Sums up whatever was recorded, and gives its warnings.
    fn read_back(&self, outcome: Result<Vec<RunStatus>>) -> Result<Recorded> {
        let (folders, checks): (Vec<_>, Vec<_>) = self
            .points
            .iter()
            .map(|point| {
                (
                    self.destination.folder(point),
                    point.experiment.expect.clone(),
                )
            })
            .filter(|(folder, _)| store::holds_run(folder))
            .unzip();
        let advice = if self.is_kept {
            format!(
                "What was recorded is kept. To go on:\n  {} --out {} --resume",
                shell::join(&self.command),
                shell::join([self.destination.root.display()])
            )
        } else {
            String::new()
        };
        let statuses = match outcome {
            Err(error)
                if folders.is_empty() || !self.is_kept || error.is::<console::BadInput>() =>
            {
                return Err(error);
            }
            outcome => outcome.map_err(|error| anyhow!("{error:#}\n{advice}"))?,
        };
        let mut runs: Vec<_> = folders
            .iter()
            .map(|folder| Run::open(folder))
            .collect::<Result<_>>()?;
        if !self.is_kept {
            runs.iter_mut()
                .for_each(|run| run.rename_from(&self.destination.root, &self.study.name));
        }
        let runs = Inputs::of_runs(runs, Judged::AsDrawn)?.announced().runs;
        // Each is summed up alone, since a sweep may vary even the protocol.
        let summarise = |run: Run| {
            let mut alone = Inputs {
                runs: vec![run],
                ..Inputs::default()
            };
            let (analysis, _) = Scoring::default().run(&mut alone)?;
            Ok((alone.runs.remove(0), analysis))
        };
        let summed: Result<Vec<_>> = runs.into_par_iter().map(summarise).collect();
        let (runs, summaries): (Vec<_>, Vec<Analysis>) = summed?.into_iter().unzip();
        let warnings = summaries.iter().flat_map(|summary| &summary.warnings);
        distinct(warnings).iter().for_each(console::warn);
        Ok(Recorded {
            runs,
            summaries,
            checks,
            is_interrupted: statuses.contains(&RunStatus::Interrupted),
            advice,
        })
    }
}

impl Recorded {
    /// The results of each run.
    pub(super) fn results(&self) -> Vec<&Results> {
        self.summaries
            .iter()
            .map(|summary| &summary.results)
            .collect()
    }

    /// How the command ends: interrupted, failed, or as the `[expect]` checks say.
    pub(super) fn judge(&self) -> Result<Exit> {
        if self.is_interrupted {
            let advice = format!(" {}", self.advice);
            console::alert(Tone::Doubtful, "Interrupted.", advice.trim_end());
            return Ok(Exit::Interrupted);
        }
        let fruitless: Vec<_> = self
            .runs
            .iter()
            .map(health::total_failure)
            .collect::<Result<_>>()?;
        let fruitless: Vec<_> = fruitless.into_iter().flatten().collect();
        if !fruitless.is_empty() {
            return Err(anyhow!(fruitless.join("\n")));
        }
        let expected = self.checks.iter();
        let failures: Vec<_> = expected
            .clone()
            .zip(&self.summaries)
            .flat_map(|(expect, summary)| summary.results.failures(expect))
            .collect();
        for failure in &failures {
            console::alert(Tone::Bad, "check failed:", format_args!(" {failure}"));
        }
        if !failures.is_empty() {
            return Ok(Exit::CheckFailed);
        }
        if expected.clone().any(|expect| !expect.is_empty()) && !console::is_quiet() {
            console::alert(Tone::Good, "every [expect] check passed", "");
        }
        Ok(Exit::Done)
    }
}
