//! `harness time`.

use super::execution::{Execution, Recorded};
use super::labels::Labels;
use super::output::Output;
use super::shell_line::ShellLine;
use crate::analysis::results::{self, Results};
use crate::experiment::value::Seconds;
use crate::experiment::{JobKind, Level, Planetlab, Study, Variant};
use crate::field;
use crate::run::destination::Destination;
use anyhow::{Result, ensure};
use loadlab_console::duration::parse_positive_seconds;
use loadlab_console::{self as console, Exit, bad_input, printable};
use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use toml::Value;

/// What the experiment is called, in place of a file.
const NAME: &str = "time";

/// How long it runs unless it is told, and the rounds that a slow command gets all the same.
const USUAL_DURATION_S: f64 = 3.0;
const USUAL_MIN_JOBS: u32 = 5;

/// An interval needs so many rounds.
const LEAST_JOBS: u32 = 2;

/// Time commands, and compare each with the first
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness time 'gzip -c big.txt' 'xz -c big.txt'
  harness time --together --precision 0.005 'old/solve a.cnf' 'new/solve a.cnf'
  harness time -L size 1000,10000 'seq {size}' --out sizes
  harness time --set cpus=all --prepare 'make clean' 'make -j8'")]
pub struct Arguments {
    /// Lines of shell. The shell is skipped where none is needed
    #[arg(required = true, value_name = "COMMAND", value_parser = ShellLine::parse)]
    commands: Vec<ShellLine>,
    /// Name the commands, in their order
    #[arg(short = 'n', long = "command-name", value_name = "NAME")]
    names: Vec<String>,
    /// Time each command with each of these values in place of {NAME}
    #[arg(short = 'L', long = "parameter-list", num_args = 2, value_names = ["NAME", "A,B"])]
    #[arg(allow_hyphen_values = true)]
    parameters: Vec<String>,
    #[command(flatten)]
    labels: Labels,
    /// Run each command this many times, or at most so often
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroU32>,
    /// Start no round after this time [default: 3s, with at least 5 rounds]
    #[arg(long, value_name = "D", value_parser = parse_positive_seconds)]
    duration: Option<f64>,
    /// Stop once each ratio's interval is within this share of it, such as 0.005
    #[arg(long, value_name = "SHARE")]
    precision: Option<f64>,
    /// Start the commands at once on one CPU, and compare CPU times. It suits two builds of a
    /// CPU-bound program
    #[arg(long)]
    together: bool,
    /// Run each command this many times first, unrecorded
    #[arg(long, value_name = "N", default_value_t = 1)]
    warmup: u32,
    /// Run this before each job, untimed
    #[arg(long, value_name = "COMMAND", value_parser = ShellLine::parse)]
    prepare: Option<ShellLine>,
    /// Play this load meanwhile
    #[arg(long, value_name = "TRACE")]
    load: Option<String>,
    /// Keep the run in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Continue the run in --out
    #[arg(long, requires = "out")]
    resume: bool,
    /// Set any key of the experiment, such as cpus=all
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    output: Output,
}

/// The values in a list of `-L`, in which `\,` is a comma. If one is text, all are.
fn levels(list: &str) -> Vec<Level> {
    // No argument holds a zero byte.
    let marked = list.replace("\\,", "\0");
    let texts = || marked.split(',').map(|text| text.replace('\0', ","));
    let levels: Vec<_> = texts().map(|text| Level::parse(&text)).collect();
    if levels.iter().any(|level| matches!(level, Level::Text(_))) {
        if texts().all(|text| text.parse::<f64>().is_ok()) {
            console::note(format_args!(
                "-L: {list} is taken as text, to keep its spelling; for numbers, write 0.1 and not \
                 0.10 or 1e-1"
            ));
        }
        texts().map(Level::Text).collect()
    } else {
        levels
    }
}

impl Arguments {
    pub fn run(mut self) -> Result<Exit> {
        let names: Vec<_> = self.parameters.iter().step_by(2).cloned().collect();
        for line in self.commands.iter_mut().chain(&mut self.prepare) {
            line.declare(&names);
        }
        self.keep_recorded_shells();
        self.set = self.labels.before(&self.set)?;
        let file = Path::new(NAME);
        let mut study =
            Study::of_jobs(file, self.jobs()?, &self.overrides(), results::figure_names)?;
        let output = self.output.for_study(&study)?;
        let scratch = self.out.is_none().then(tempfile::tempdir).transpose()?;
        let root = self
            .out
            .as_deref()
            .or(scratch.as_ref().map(|folder| folder.path()));
        let mut destination = Destination::new(&study, root, self.resume, false)?;
        destination.keeper.take_if(|_| scratch.is_some());
        destination.continue_in_recorded_folders(&mut study);
        let execution = Execution::new(&study, file, destination, self.command_line());
        let preview = execution.preview()?;
        execution.destination.prepare()?;
        let mut recorded = execution.carry_out(preview.tasks, preview.estimate)?;
        let mut left_out = Vec::from_iter(
            (!execution.is_kept() && recorded.runs.len() == 1).then_some(field::RUN),
        );
        left_out.extend(
            study
                .points
                .iter()
                .all(|point| point.experiment.hosts.is_empty())
                .then_some(field::HOST),
        );
        let printed = output.print_results(&recorded.results(), &left_out);
        recorded.failure.take().map_or(printed, Err)?;
        check_commands(&recorded)?;
        recorded.judge()
    }

    /// Whether a line gets a shell depends on the files that are there, which a `--prepare` may have
    /// made. So a resume does as its run did.
    fn keep_recorded_shells(&mut self) {
        let out = self.out.as_deref().filter(|_| self.resume);
        let Some(manifest) = out.and_then(|out| Destination::manifests_in(out).next()) else {
            return;
        };
        let jobs = &manifest.experiment.planetlab;
        for (line, variant) in self.commands.iter_mut().zip(&jobs.variants) {
            line.run_as(variant.command.as_deref().unwrap_or_default());
        }
        if let Some(line) = &mut self.prepare {
            line.run_as(&jobs.prepare);
        }
    }

    /// The jobs, but for the flags that are overrides.
    fn jobs(&self) -> Result<Planetlab> {
        if self.names.len() > self.commands.len() {
            return Err(bad_input(
                "there are more names than commands; leave out a -n",
            ));
        }
        let mut parameters = BTreeMap::new();
        for [name, list] in self.parameters.as_chunks().0 {
            if parameters.insert(name.clone(), levels(list)).is_some() {
                return Err(bad_input(format!(
                    "-L {name} is given twice; join its values with commas"
                )));
            }
        }
        let mut variants = Vec::<Variant>::new();
        for (command, number) in self.commands.iter().zip(1..) {
            let mut name = printable(command.text.trim());
            if variants.iter().any(|other| other.name == name) {
                name += &format!(" ({number})");
            }
            variants.push(Variant {
                name: self.names.get(number - 1).cloned().unwrap_or(name),
                command: Some(command.argv()),
                ..Variant::default()
            });
        }
        let sets_length = |set: &String| {
            let key = set.split('=').next().unwrap_or_default().trim();
            ["jobs", "duration", "precision"]
                .iter()
                .any(|last| key.ends_with(&format!("planetlab.{last}")))
        };
        let is_usual = !self.overrides().iter().any(sets_length);
        Ok(Planetlab {
            variants,
            parameters,
            prepare: self
                .prepare
                .as_ref()
                .map(ShellLine::argv)
                .unwrap_or_default(),
            warmup_jobs: self.warmup,
            duration: is_usual.then_some(Seconds(USUAL_DURATION_S)),
            min_jobs: if is_usual { USUAL_MIN_JOBS } else { LEAST_JOBS },
            ..Planetlab::default()
        })
    }

    /// The flags that stand for a key, and then those of `--set`.
    fn overrides(&self) -> Vec<String> {
        let flags = [
            self.jobs.map(|jobs| format!("planetlab.jobs={jobs}")),
            self.duration
                .map(|duration_s| format!("planetlab.duration={duration_s}")),
            self.precision
                .map(|share| format!("planetlab.precision={share}")),
            self.together.then(|| "planetlab.together=true".to_owned()),
            self.load
                .as_deref()
                .map(|trace| format!("load.trace={}", Value::from(trace))),
        ];
        flags
            .into_iter()
            .flatten()
            .chain(self.set.clone())
            .collect()
    }

    fn command_line(&self) -> Vec<String> {
        let mut words = vec!["harness".to_owned(), NAME.to_owned()];
        words.extend(self.commands.iter().map(|command| command.text.clone()));
        for name in &self.names {
            words.push(format!("--command-name={name}"));
        }
        for pair in self.parameters.chunks(2) {
            words.push("-L".to_owned());
            words.extend_from_slice(pair);
        }
        words.extend(["--warmup".to_owned(), self.warmup.to_string()]);
        if let Some(prepare) = &self.prepare {
            words.extend(["--prepare".to_owned(), prepare.text.clone()]);
        }
        for set in self.overrides() {
            words.extend(["--set".to_owned(), set]);
        }
        words
    }
}

/// Fails if a command never succeeded.
fn check_commands(recorded: &Recorded) -> Result<()> {
    let mut experiments = recorded.runs.iter().map(|run| &run.manifest.experiment);
    let is_limited = |kind: &JobKind| kind.timeout_s().is_some();
    let or_wait = match experiments.any(|own| own.job_kinds().iter().any(is_limited)) {
        true => " raise its `timeout`,",
        false => "",
    };
    let results = recorded.results().into_iter();
    let all = results.filter_map(Results::statistics).flatten();
    for jobs in all.filter_map(|series| series.jobs.as_ref()) {
        let name = jobs.variant_id.as_deref().unwrap_or_default();
        ensure!(
            jobs.jobs == 0 || jobs.failures < jobs.jobs || console::interrupted(),
            "`{name}` never succeeded; mend it,{or_wait} or allow its exit code if that means \
             success, as with --set 'planetlab.success_codes=[0, 1]'"
        );
    }
    Ok(())
}
