//! The `[planetlab]` table and its variants.
//!
//! A variant has the table's keys unless it gives its own. A [`JobKind`] is one with that settled,
//! at one combination of the parameters. An experiment with neither has a single kind.

use super::factors::{Factors, Level};
use super::metric::Metric;
use super::placeholders::{fill, fill_command};
use super::value::{Count, RunLength, Seconds, Uniform, VariableText};
use loadlab_console::printable;
use loadlab_spinserver::wire::Output;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const DEFAULT_JOBS: u64 = 2000;
pub(super) const USUAL_SUCCESS: &[u8] = &[0];

/// The environment variable that holds a job's index.
pub const JOB_VARIABLE: &str = "LOADLAB_JOB";

/// The one that holds the host's name.
pub const HOST_VARIABLE: &str = "LOADLAB_HOST";

/// The `[planetlab]` table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Planetlab {
    /// The number of rounds.
    pub jobs: Option<Count>,
    pub nominal: Seconds,
    pub command: Option<Vec<String>>,
    pub timeout: Option<Seconds>,
    pub interval: Option<Seconds>,
    pub duration: Option<Seconds>,
    /// The rounds that are run however long they take.
    pub min_jobs: u32,
    /// The share of each ratio within which its interval is to lie.
    pub precision: Option<f64>,
    pub metric: Option<Metric>,
    /// Whether a round's variants start at once.
    pub together: bool,
    pub setup: Vec<String>,
    pub cleanup: Vec<String>,
    pub prepare: Vec<String>,
    /// It limits `setup`, `prepare` and `cleanup`.
    pub setup_timeout: Option<Seconds>,
    pub max_failures_in_a_row: Option<Count>,
    pub success_codes: Vec<u8>,
    pub warmup_jobs: u32,
    pub env: BTreeMap<String, VariableText>,
    pub stdin: Option<PathBuf>,
    pub output: Output,
    pub variants: Vec<Variant>,
    /// Every variant runs at each combination of these values.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub parameters: BTreeMap<String, Vec<Level>>,
}

impl Default for Planetlab {
    fn default() -> Self {
        Planetlab {
            jobs: None,
            nominal: Seconds(0.3),
            command: None,
            timeout: None,
            interval: None,
            duration: None,
            min_jobs: 0,
            precision: None,
            metric: None,
            together: false,
            setup: Vec::new(),
            cleanup: Vec::new(),
            prepare: Vec::new(),
            setup_timeout: None,
            max_failures_in_a_row: None,
            success_codes: USUAL_SUCCESS.to_vec(),
            warmup_jobs: 0,
            env: BTreeMap::new(),
            stdin: None,
            output: Output::Null,
            variants: Vec::new(),
            parameters: BTreeMap::new(),
        }
    }
}

/// One of `[[planetlab.variants]]`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Variant {
    pub name: String,
    pub nominal: Option<Seconds>,
    pub command: Option<Vec<String>>,
    pub timeout: Option<Seconds>,
    pub setup: Option<Vec<String>>,
    pub cleanup: Option<Vec<String>>,
    pub prepare: Option<Vec<String>>,
    pub success_codes: Option<Vec<u8>>,
    pub warmup_jobs: Option<u32>,
    /// It adds to the table's.
    #[serde(default)]
    pub env: BTreeMap<String, VariableText>,
    pub stdin: Option<PathBuf>,
    pub output: Option<Output>,
}

/// What a command is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    Setup,
    Prepare,
    #[serde(rename = "command")]
    Job,
    Cleanup,
}

impl Stage {
    /// Its key in the file.
    pub fn key(self) -> &'static str {
        match self {
            Stage::Setup => "setup",
            Stage::Prepare => "prepare",
            Stage::Job => "command",
            Stage::Cleanup => "cleanup",
        }
    }
}

/// A command as the file gives it.
#[derive(Debug, Clone, PartialEq)]
pub struct CommandLine<'a> {
    pub stage: Stage,
    /// The command with its placeholders. It is never empty.
    pub written: &'a [String],
    /// With the values of the parameters in their place.
    pub argv: Vec<String>,
    pub env: BTreeMap<String, String>,
    /// The dotted key that gave it.
    pub key: String,
}

/// One job of a round.
#[derive(Debug, Clone, Copy)]
pub struct JobKind<'a> {
    table: &'a Planetlab,
    variant: Option<&'a Variant>,
    /// Its place among the variants.
    place: usize,
    /// The number of its combination of the parameters' values, in which the last parameter varies fastest.
    combination: usize,
}

impl<'a> JobKind<'a> {
    /// The value of each parameter.
    pub fn parameters(self) -> Factors {
        let (mut values, mut rest) = (Vec::new(), self.combination);
        for (name, levels) in self.table.parameters.iter().rev() {
            values.insert(0, (name.clone(), levels[rest % levels.len()].clone()));
            rest /= levels.len();
        }
        Factors(values)
    }

    /// The variant's name as it is written.
    pub fn written_name(self) -> Option<&'a str> {
        Some(&self.variant?.name)
    }

    /// The `variant` of its records. Kinds that differ only in parameters may share it.
    pub fn variant_name(self) -> Option<String> {
        let filled = self
            .written_name()
            .map(|name| printable(&fill(name, &self.parameters())));
        filled
            .filter(|_| !self.table.parameters.is_empty())
            .or_else(|| self.name())
    }

    /// What tells it from every other kind: the variant's name, and the parameters that this lacks.
    pub fn name(self) -> Option<String> {
        let (written, all) = (self.written_name(), self.parameters());
        if all.0.is_empty() {
            return written.map(str::to_owned);
        }
        let mut lacking = all.clone();
        let is_named = |name| written.is_some_and(|text| text.contains(&format!("{{{name}}}")));
        lacking.0.retain(|(name, _)| !is_named(name.clone()));
        Some(printable(&match written.map(|name| fill(name, &all)) {
            Some(name) if lacking.0.is_empty() => name,
            Some(name) => format!("{name} ({lacking})"),
            None => lacking.to_string(),
        }))
    }

    /// The place among the kinds of the one that its ratio is against: the first variant at the same
    /// values, or with one variant the first values.
    pub fn reference(self) -> usize {
        match self.table.variants.len() {
            0 | 1 => 0,
            count => self.combination * count,
        }
    }

    /// Whether the `parameter` is put anywhere that bears on its job.
    pub(super) fn uses(self, parameter: &str) -> bool {
        let mark = Factors(vec![(parameter.to_owned(), Level::Flag(true))]);
        let has_it = |text: &str| fill(text, &mark) != text;
        let variables = self.variant.into_iter().flat_map(|own| own.env.values());
        let output = match self.output() {
            Output::File(path) => Some(path.as_path()),
            _ => None,
        };
        let mut paths = self.stdin().into_iter().chain(output);
        (self.commands().iter()).any(|line| fill_command(line.written, &mark) != line.written)
            || variables
                .chain(self.table.env.values())
                .any(|text| has_it(&text.0))
            || paths.any(|path| has_it(&path.to_string_lossy()))
    }

    /// The dotted key of its own table.
    pub fn table_key(self) -> String {
        match self.variant {
            Some(_) => format!("planetlab.variants.{}", self.place),
            None => "planetlab".to_owned(),
        }
    }

    /// The time of the spin job on an idle CPU, if that is the job.
    pub fn nominal_s(self) -> Option<f64> {
        let nominal = self
            .variant
            .and_then(|variant| variant.nominal)
            .unwrap_or(self.table.nominal);
        self.command().is_none().then_some(nominal.0)
    }

    /// The program that is the job, if there is one.
    pub fn command(self) -> Option<CommandLine<'a>> {
        self.at(Stage::Job)
    }

    /// Every command that it runs.
    pub fn commands(self) -> Vec<CommandLine<'a>> {
        [Stage::Setup, Stage::Prepare, Stage::Job, Stage::Cleanup]
            .into_iter()
            .filter_map(|stage| self.at(stage))
            .collect()
    }

    /// Its command at `stage`, if it has one.
    pub fn at(self, stage: Stage) -> Option<CommandLine<'a>> {
        let (table, variant) = (self.table, self.variant);
        let (own, shared) = match stage {
            Stage::Setup => (
                variant.and_then(|own| own.setup.as_deref()),
                &table.setup[..],
            ),
            Stage::Prepare => (
                variant.and_then(|own| own.prepare.as_deref()),
                &table.prepare[..],
            ),
            Stage::Cleanup => (
                variant.and_then(|own| own.cleanup.as_deref()),
                &table.cleanup[..],
            ),
            Stage::Job if variant.is_some_and(|own| own.nominal.is_some()) => return None,
            Stage::Job => (
                variant.and_then(|own| own.command.as_deref()),
                table.command.as_deref().unwrap_or_default(),
            ),
        };
        // A shared setup or cleanup runs once for all variants, so it has the variables of none.
        let is_for_all = own.is_none() && matches!(stage, Stage::Setup | Stage::Cleanup);
        let added = variant
            .filter(|_| !is_for_all)
            .into_iter()
            .flat_map(|own| &own.env);
        let table_key = if own.is_some() {
            self.table_key()
        } else {
            "planetlab".to_owned()
        };
        let written = Some(own.unwrap_or(shared)).filter(|argv| !argv.is_empty())?;
        let values = self.parameters();
        Some(CommandLine {
            stage,
            written,
            argv: fill_command(written, &values),
            env: table
                .env
                .iter()
                .chain(added)
                .map(|(name, text)| (name.clone(), fill(&text.0, &values)))
                .collect(),
            key: format!("{table_key}.{}", stage.key()),
        })
    }

    pub fn timeout_s(self) -> Option<f64> {
        Some(
            self.variant
                .and_then(|own| own.timeout)
                .or(self.table.timeout)?
                .0,
        )
    }

    /// The limit of its commands other than the job.
    pub fn setup_timeout_s(self) -> Option<f64> {
        Some(self.table.setup_timeout?.0)
    }

    /// The exit codes with which its job has succeeded.
    pub fn success_codes(self) -> &'a [u8] {
        self.variant
            .and_then(|own| own.success_codes.as_deref())
            .unwrap_or(&self.table.success_codes)
    }

    pub fn warmup_jobs(self) -> u32 {
        self.variant
            .and_then(|own| own.warmup_jobs)
            .unwrap_or(self.table.warmup_jobs)
    }

    /// The path as it is written, like [`JobKind::output`].
    pub fn stdin(self) -> Option<&'a Path> {
        self.variant
            .and_then(|own| own.stdin.as_deref())
            .or(self.table.stdin.as_deref())
    }

    pub fn output(self) -> &'a Output {
        self.variant
            .and_then(|own| own.output.as_ref())
            .unwrap_or(&self.table.output)
    }

    /// Whether it needs more of a spin server than to run a bare command.
    pub fn needs_launch_options(self) -> bool {
        let has_options = |line: &CommandLine| {
            line.stage != Stage::Job
                || !line.env.is_empty()
                || self.success_codes() != USUAL_SUCCESS
                || self.table.metric().is_of_commands()
                || self.stdin().is_some()
                || *self.output() != Output::Null
        };
        self.commands().iter().any(has_options)
    }
}

impl Planetlab {
    /// One or more: the variants in the file's order, at each combination of the parameters.
    pub fn kinds(&self) -> Vec<JobKind<'_>> {
        let count = self.variants.len().max(1);
        let kind = |number: usize| JobKind {
            table: self,
            variant: self.variants.get(number % count),
            place: number % count,
            combination: number / count,
        };
        (0..self.kind_count()).map(kind).collect()
    }

    /// The jobs of a round.
    pub fn kind_count(&self) -> usize {
        let counts = self.parameters.values().map(Vec::len);
        counts.fold(self.variants.len().max(1), usize::saturating_mul)
    }

    /// What the summary and the ratios are of.
    pub fn metric(&self) -> Metric {
        let usual = if self.together {
            Metric::CpuS
        } else {
            Metric::ActualS
        };
        self.metric.unwrap_or(usual)
    }

    /// How many jobs start at once.
    pub fn sharing(&self) -> usize {
        if self.together { self.kind_count() } else { 1 }
    }

    /// The most rounds. A run with a `duration` has no limit but one that is given.
    pub fn rounds(&self) -> Option<u64> {
        self.jobs
            .map(|jobs| jobs.0)
            .or(self.duration.is_none().then_some(DEFAULT_JOBS))
    }

    /// Whether the dotted `key` gives a job that no variant runs.
    pub(super) fn is_overridden(&self, key: &str) -> bool {
        let has_job = |variant: &Variant| variant.command.is_some() || variant.nominal.is_some();
        matches!(key, "planetlab.command" | "planetlab.nominal")
            && !self.variants.is_empty()
            && self.variants.iter().all(has_job)
    }

    /// Writes the default of `jobs` out, as a manifest has it.
    pub(super) fn fill_defaults(&mut self) {
        self.jobs = self.rounds().map(Count);
    }

    /// The time between the starts of rounds, or 0 if they run back to back.
    pub fn interval_s(&self) -> f64 {
        self.interval.unwrap_or_default().0
    }

    /// The time that the spin jobs of a round take, if each takes `time_s` of its nominal time.
    pub fn round_s(&self, time_s: impl Fn(f64) -> f64) -> f64 {
        let busy_s: f64 = self
            .kinds()
            .into_iter()
            .filter_map(JobKind::nominal_s)
            .map(time_s)
            .sum();
        busy_s.max(self.interval_s())
    }

    /// The nominal time of the spin jobs of the warm-up.
    pub fn warmup_s(&self) -> f64 {
        self.kinds()
            .iter()
            .filter_map(|kind| Some(kind.nominal_s()? * f64::from(kind.warmup_jobs())))
            .sum()
    }

    pub(super) fn length(&self) -> RunLength {
        let most_tasks = self
            .rounds()
            .map(|rounds| rounds * self.kind_count() as u64);
        match self.duration {
            Some(Seconds(end_s)) => RunLength::Clock { end_s, most_tasks },
            None if self.precision.is_some() => RunLength::Clock {
                end_s: f64::INFINITY,
                most_tasks,
            },
            None => RunLength::Tasks(most_tasks.unwrap_or(DEFAULT_JOBS)),
        }
    }

    /// From the shortest spin job to the longest.
    pub(super) fn nominal_range(&self) -> Uniform {
        let times_s = || self.kinds().into_iter().filter_map(JobKind::nominal_s);
        Uniform(
            times_s().reduce(f64::min).unwrap_or(self.nominal.0),
            times_s().reduce(f64::max).unwrap_or(self.nominal.0),
        )
    }
}
