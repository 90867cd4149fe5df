//! Everything that a command has read.

use super::file::{inputs_of, is_folder_of_runs, read_file};
use super::import::{Import, options_for_runs};
use super::origin::{Input, Origin};
use super::run_folder::{from_run, small_peak_warning};
use crate::distinct::distinct;
use crate::health::{self, Judged, Merged, RunWarnings};
use crate::store::{self, Run};
use anyhow::Result;
use loadlab_console::{self as console, bad_input};
use loadlab_playback::trace::only_series;
use loadlab_series::{Purpose, ReadOptions, Reading};
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// The tasks of runs past this total are streamed from disk at each use, which bounds the memory.
const MAX_HELD_TASKS: u64 = 1_000_000;

/// Runs and series, with what their readers had to say.
#[derive(Default)]
pub struct Inputs {
    pub runs: Vec<Run>,
    /// The series of files, and those that were taken from runs. A run's may be empty.
    pub series: Vec<Input>,
    /// How each series was read.
    pub notes: Vec<String>,
    /// Those of each run that was read.
    pub run_warnings: Vec<RunWarnings>,
    /// Those of files, and of runs together.
    pub warnings: Vec<String>,
}

impl Inputs {
    /// The runs at or beneath `paths`, whose advisors will be `judged` in that way.
    pub fn find_runs(paths: &[PathBuf], judged: Judged) -> Result<Inputs> {
        let (folders, warnings) = store::find_runs(paths)?;
        let runs = folders.iter().map(|folder| Run::open(folder));
        let mut inputs = Inputs::of_runs(runs.collect::<Result<_>>()?, judged)?;
        inputs.warnings.splice(..0, warnings);
        let of_sweeps = health::sweep_warnings(&inputs.runs, paths);
        inputs.warnings.extend(of_sweeps);
        Ok(inputs)
    }

    /// Reads the tasks of `runs`.
    pub fn of_runs(mut runs: Vec<Run>, judged: Judged) -> Result<Inputs> {
        let (mut held, mut total) = (Vec::new(), 0);
        for run in &mut runs {
            total += run.task_count()?;
            held.extend((total <= MAX_HELD_TASKS).then_some(run));
        }
        held.into_par_iter().try_for_each(Run::hold_tasks)?;
        let each = runs.par_iter().map(|run| health::of_run(run, judged));
        Ok(Inputs {
            run_warnings: each.collect::<Result<_>>()?,
            warnings: [
                health::repeat_warnings(&runs)?,
                health::changed_file_warnings(&runs),
            ]
            .concat(),
            runs,
            ..Inputs::default()
        })
    }

    /// Every series in `paths`, in order.
    pub fn read_series(paths: &[PathBuf], options: &ReadOptions) -> Result<Inputs> {
        Inputs::read_series_beside(paths, options, &[])
    }

    /// As [`Inputs::read_series`], but the file of one of the `imports` gives its actual values.
    pub fn read_series_beside(
        paths: &[PathBuf],
        options: &ReadOptions,
        imports: &[Import],
    ) -> Result<Inputs> {
        // The limit on held tasks is for all the paths together.
        let total = AtomicU64::new(0);
        let for_runs = options_for_runs(options, imports);
        let read = |path: &PathBuf| {
            let mut inputs = Inputs::default();
            if let Some(import) = imports.iter().find(|import| import.is_at(path))
                && let Some(own) = import.own_series(path, options)?
            {
                (inputs.series, inputs.warnings) = (own.series, own.warnings);
                inputs.notes.push(own.note);
                return Ok(inputs);
            }
            if !is_folder_of_runs(path) {
                inputs.add_file(path, read_file(path, options)?);
                return Ok(inputs);
            }
            inputs = Inputs::find_runs(std::slice::from_ref(path), Judged::AsDrawn)?;
            for place in 0..inputs.runs.len() {
                let first = inputs.series.len();
                inputs.take_series(place, &for_runs)?;
                let count = inputs.runs[place].task_count()?;
                if total.fetch_add(count, Ordering::Relaxed) + count > MAX_HELD_TASKS {
                    inputs.runs[place].release_tasks();
                }
                let metric = inputs.runs[place].manifest.experiment.metric();
                let column = options.column.as_deref().unwrap_or(metric.column());
                for Input {
                    series, quantity, ..
                } in &inputs.series[first..]
                {
                    let (name, count) = (&series.name, series.values.len());
                    inputs.notes.push(format!(
                        "{name}: run folder, column {column}, {quantity}, {count} samples"
                    ));
                }
            }
            Ok(inputs)
        };
        let each: Vec<Result<Inputs>> = paths.par_iter().map(read).collect();
        each.into_iter()
            .try_fold(Inputs::default(), |all, more| Ok(all.and(more?)))
    }

    /// The only series in `path`, as load: a run folder gives `run_column` instead of its task times.
    pub fn read_load(path: &Path, options: &ReadOptions, run_column: &str) -> Result<Inputs> {
        let mut options = options.clone();
        options.purpose = Purpose::Load;
        let usual = is_folder_of_runs(path).then(|| run_column.to_owned());
        options.column = options.column.or(usual);
        Inputs::read_series(&[path.to_owned()], &options)
    }

    /// These, followed by `more`.
    pub fn and(mut self, more: Inputs) -> Inputs {
        self.runs.extend(more.runs);
        self.series.extend(more.series);
        self.notes.extend(more.notes);
        self.run_warnings.extend(more.run_warnings);
        self.warnings.extend(more.warnings);
        self
    }

    fn add_file(&mut self, path: &Path, (mut reading, origin): (Reading, Origin)) {
        self.notes.append(&mut reading.notes);
        self.warnings.append(&mut reading.warnings);
        self.series.extend(inputs_of(path, reading, &origin));
    }

    /// Adds the series that `options` choose of the run at `place`.
    pub fn take_series(&mut self, place: usize, options: &ReadOptions) -> Result<()> {
        let run = &self.runs[place];
        let series = from_run(run, options)?;
        self.warnings.extend(small_peak_warning(run, &series));
        self.series.extend(series);
        Ok(())
    }

    /// The names of the factors that any run or job has.
    pub fn factor_names(&self) -> Vec<String> {
        let of_run = |run: &Run| {
            let parameters = run.manifest.experiment.planetlab.parameters.keys().cloned();
            let own = run.manifest.factors().0.into_iter().map(|(name, _)| name);
            own.chain(parameters).collect::<Vec<_>>()
        };
        distinct(self.runs.iter().flat_map(of_run))
    }

    /// Every warning, with like ones of several runs as one.
    pub fn all_warnings(&self) -> Vec<String> {
        let of_runs = Merged::lines_of(&self.run_warnings).into_iter();
        distinct(of_runs.chain(self.warnings.iter().cloned()))
    }

    /// As [`Inputs::all_warnings`], for a caller that gives them in its own time.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let all = self.all_warnings();
        (self.run_warnings, self.warnings) = Default::default();
        all
    }

    /// Tells the user how they were read. A command does so before the work that may take long.
    pub fn announced(self) -> Inputs {
        self.notes.iter().for_each(console::note);
        self.all_warnings().iter().for_each(console::warn);
        self
    }

    /// The only series, which has at least one value.
    pub fn into_only_series(mut self) -> Result<Input> {
        if self.series.len() != 1 {
            // Its error names them.
            only_series(self.series.drain(..).map(|input| input.series).collect())?;
        }
        let input = self.series.remove(0);
        if input.series.values.is_empty() {
            return Err(bad_input(format!(
                "{}: the run has recorded no value yet",
                input.series.name
            )));
        }
        Ok(input)
    }
}
