//! What `run`, `time` and `rerun` share: plans a study, carries it out, and judges what it recorded.

use super::output::Output;
use crate::analysis::results::{Analysis, Results};
use crate::analysis::scoring::Scoring;
use crate::distinct::distinct;
use crate::experiment::expect::FigureBounds;
use crate::experiment::{Backend, RunSettings, Study};
use crate::field;
use crate::health::{self, Judged, Merged};
use crate::input::Inputs;
use crate::plan::{Commands, Planner};
use crate::progress::{Progress, TimeEstimate};
use crate::run::destination::Destination;
use crate::run::point::{Original, Runner};
use crate::run::preview::Preview;
use crate::run::{CopyPolicy, all_or_every_error};
use crate::store::{self, Displaced, Run, RunStatus};
use anyhow::{Result, anyhow, ensure};
use loadlab_console::{self as console, Exit, Tone, bad_input, shell};
use parking_lot::Mutex;
use rayon::prelude::*;
use std::collections::{BTreeMap, HashSet};
use std::path::Path;

/// The status of each point by its place, which is `None` if it was complete already.
type Statuses = BTreeMap<usize, Option<RunStatus>>;

/// Some points of a study, and where they go.
pub(super) struct Execution<'a> {
    pub(super) study: &'a Study,
    /// What the study was read from.
    pub(super) file: &'a Path,
    pub(super) points: Vec<&'a RunSettings>,
    /// In a rerun, what each of the points repeats.
    pub(super) originals: Vec<&'a Original>,
    pub(super) destination: Destination,
    /// The command line that repeats the study, without `--out`.
    pub(super) command: Vec<String>,
    pub(super) copy_spinserver: CopyPolicy,
    pub(super) planner: Planner,
    /// The warnings that have been given, and need not be again.
    said: Mutex<HashSet<String>>,
}

/// What an execution has recorded.
pub(super) struct Recorded {
    pub(super) runs: Vec<Run>,
    summaries: Vec<Analysis>,
    /// What is asked of each run now, which a resumed one may not have recorded.
    checks: Vec<BTreeMap<String, FigureBounds>>,
    pub(super) is_interrupted: bool,
    /// What ended a run that is not kept, after some of its tasks.
    pub(super) failure: Option<anyhow::Error>,
    /// How to go on.
    advice: String,
}

/// The summary that ends `run`, which is given back.
pub(super) fn summarise(run: Run) -> Result<(Run, Analysis)> {
    let mut alone = Inputs {
        runs: vec![run],
        ..Inputs::default()
    };
    let (analysis, _) = Scoring::default().run(&mut alone)?;
    Ok((alone.runs.remove(0), analysis))
}

impl<'a> Execution<'a> {
    /// Every point of `study`, which `command` asks for.
    pub(super) fn new(
        study: &'a Study,
        file: &'a Path,
        destination: Destination,
        command: Vec<String>,
    ) -> Self {
        Execution {
            study,
            file,
            points: study.points.iter().collect(),
            originals: Vec::new(),
            destination,
            command,
            copy_spinserver: CopyPolicy {
                is_agreed: false,
                trusts_paths: true,
            },
            planner: Planner::default(),
            said: Mutex::default(),
        }
    }

    /// Whether the destination outlasts the command, so that a run can be resumed.
    pub(super) fn is_kept(&self) -> bool {
        self.destination.keeper.is_some()
    }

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
            self.destination.earlier(self.study, point, &plan)?;
            for host in &plan.hosts {
                let commands = Commands {
                    host,
                    folders: &self.study.folders,
                };
                commands
                    .check(&point.experiment, self.file)
                    .map_err(bad_input)?;
            }
            preview.add(point, plan, &self.destination.folder(point));
        }
        let lines = Merged::lines_of(&preview.warnings);
        lines.iter().for_each(console::warn);
        let of_points = preview.warnings.drain(..).flat_map(|own| own.texts);
        let said = of_points.chain(self.study.warnings.iter().cloned());
        self.said.lock().extend(said);
        Ok(preview)
    }

    /// Prints the plan that `--dry-run` asks for.
    pub(super) fn print_plan(&self, preview: &Preview, output: &Output) -> Result<Exit> {
        let headings = [field::RUN, field::PROTOCOL, field::CONDITIONS];
        output.print(&preview.hosts, &headings)?;
        output.say(&format!("\n{}\n", preview.sentence(self.points.len())))?;
        Ok(Exit::Done)
    }

    /// Says what is about to be run, and carries it out.
    pub(super) fn announce_and_carry_out(&self, preview: &Preview) -> Result<Recorded> {
        self.destination.prepare()?;
        let (verb, estimate) = if self.destination.resume {
            ("less any already in", TimeEstimate::default())
        } else {
            ("into", preview.estimate)
        };
        let (sentence, root) = (preview.sentence(self.points.len()), &self.destination.root);
        console::note(format_args!("{sentence}, {verb} {}", root.display()));
        self.carry_out(preview.tasks, estimate)
    }

    /// Runs the points, under a progress bar that starts from this `estimate`.
    pub(super) fn carry_out(&self, tasks: u64, estimate: TimeEstimate) -> Result<Recorded> {
        console::catch_interrupts()?;
        let progress = Progress::new(tasks, "tasks", estimate);
        let warn = |warning: &str| {
            if self.said.lock().insert(warning.to_owned()) {
                progress.warn(warning);
            }
        };
        let runner = Runner {
            study: self.study,
            planner: &self.planner,
            destination: &self.destination,
            progress: &progress,
            command: &self.command,
            copy_spinserver: self.copy_spinserver,
            warn: &warn,
        };
        let run_point = |&place: &usize| {
            let (point, original) = (self.points[place], self.originals.get(place).copied());
            if console::interrupted() {
                return Ok((place, Some(RunStatus::Interrupted)));
            }
            let plan = self.planner.plan(&point.experiment)?;
            Ok((place, runner.run(point, &plan, original)?))
        };
        // Live points take turns, and after the simulated ones, so that nothing shares their CPUs.
        let (live, simulated): (Vec<_>, Vec<_>) = (0..self.points.len())
            .partition(|&place| self.points[place].experiment.backend == Backend::Live);
        let mut outcomes: Vec<_> = simulated
            .par_iter()
            .with_max_len(1)
            .map(run_point)
            .collect();
        outcomes.extend(live.iter().map(run_point));
        drop(progress);
        self.read_back(all_or_every_error(outcomes).map(BTreeMap::from_iter))
    }

    fn how_to_go_on(&self) -> String {
        if !self.is_kept() {
            return String::new();
        }
        format!(
            "What was recorded is kept. To go on:\n  {} --out {} --resume",
            shell::join(&self.command),
            shell::join([self.destination.root.display()])
        )
    }

    /// Sums up whatever was recorded, unless the `outcome` is an error that a resume can get past.
    fn read_back(&self, outcome: Result<Statuses>) -> Result<Recorded> {
        let folder = |place: usize| self.destination.folder(self.points[place]);
        let (places, absent): (Vec<_>, Vec<_>) =
            (0..self.points.len()).partition(|&place| store::holds_run(&folder(place)));
        let advice = self.how_to_go_on();
        let has_tasks = |&place: &usize| {
            let count = Run::open(&folder(place)).and_then(|run| run.task_count());
            count.is_ok_and(|count| count > 0)
        };
        let statuses = match outcome {
            // The folder is about to go, and the summary is all that will be left of those tasks.
            Err(error) if !self.is_kept() && places.iter().any(has_tasks) => {
                return match self.sum_up(&places, &BTreeMap::new()) {
                    Ok(recorded) => Ok(Recorded {
                        failure: Some(error),
                        ..recorded
                    }),
                    Err(_) => Err(error),
                };
            }
            Err(error)
                if places.is_empty()
                    || !self.is_kept()
                    || error.is::<console::BadInput>()
                    || error.is::<Displaced>() =>
            {
                return Err(error);
            }
            outcome => outcome.map_err(|error| anyhow!("{error:#}\n{advice}"))?,
        };
        for place in absent {
            ensure!(
                statuses[&place] == Some(RunStatus::Interrupted),
                "{} was removed after its run had ended.\n{advice}",
                folder(place).display()
            );
        }
        self.sum_up(&places, &statuses)
    }

    /// Sums up the runs of the points at `places`, and gives their warnings.
    fn sum_up(&self, places: &[usize], statuses: &Statuses) -> Result<Recorded> {
        let folder = |place: usize| self.destination.folder(self.points[place]);
        let runs = places.iter().map(|&place| Run::open(&folder(place)));
        let mut runs = Result::<Vec<_>>::from_iter(runs)?;
        if !self.is_kept() {
            runs.iter_mut()
                .for_each(|run| run.rename_from(&self.destination.root, &self.study.name));
        }
        let mut inputs = Inputs::of_runs(runs, Judged::AsDrawn)?;
        // Each is summed up alone, since a sweep may vary even the protocol.
        let runs = std::mem::take(&mut inputs.runs);
        let summed: Result<Vec<_>> = runs.into_par_iter().map(summarise).collect();
        let (runs, summaries): (Vec<_>, Vec<Analysis>) = summed?.into_iter().unzip();

        let each = places.iter().zip(&mut inputs.run_warnings).zip(&summaries);
        for ((&place, of_run), summary) in each {
            let all = [&of_run.texts[..], &summary.warnings].concat();
            if self.is_kept() && statuses[&place].is_some() {
                // Whatever reads the run works them out again, so this is no reason to fail.
                let _ = store::keep_final_warnings(&folder(place), &all, &self.study.secrets);
            }
            of_run.texts.retain(|text| !self.said.lock().contains(text));
            for text in of_run.texts.iter_mut().filter(|_| !self.is_kept()) {
                *text = text.replace(health::RESUME_FINISHES, "with --out, it could be resumed");
            }
        }
        let of_summaries = summaries
            .iter()
            .flat_map(|summary| summary.warnings.clone());
        let warnings = distinct(inputs.all_warnings().into_iter().chain(of_summaries));
        warnings.iter().for_each(console::warn);
        let expect = |&place: &usize| self.points[place].experiment.expect.clone();
        Ok(Recorded {
            runs,
            summaries,
            checks: places.iter().map(expect).collect(),
            is_interrupted: statuses
                .values()
                .any(|own| *own == Some(RunStatus::Interrupted)),
            failure: None,
            advice: self.how_to_go_on(),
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
