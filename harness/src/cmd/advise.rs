//! `harness advise`.

use super::output::Output;
use crate::analysis::advice::{self, Advice, LOCAL, Question};
use crate::analysis::next_job;
use crate::analysis::next_task::{HostHistory, LOOK, LoadMethod};
use crate::analysis::recorded_jobs::RecordedJobs;
use crate::distinct::distinct;
use crate::experiment::built_in_spec;
use crate::field;
use crate::health;
use crate::host::{self, Sensed};
use crate::input::{CONTENTION, Inputs};
use crate::plan::Transport;
use anyhow::{Context, Result, bail};
use loadlab_console::duration::{format_seconds, parse_positive_seconds};
use loadlab_console::{self as console, Exit, Tone, bad_input};
use loadlab_forecast::advisor::{self, Confidence};
use loadlab_forecast::{Spec, predictor};
use loadlab_series::ReadOptions;
use loadlab_spinserver::token::Token;
use std::path::{Path, PathBuf};

const BOUNDS: [field::Field; 3] = [field::LOWER_S, field::EXPECTED_S, field::UPPER_S];
/// A host may send an error of any length.
const MAX_ERROR_CHARS: usize = 1000;

/// Predict how long one task will take, and whether and where it meets a deadline
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness advise --nominal 30s --deadline 60s
  harness advise --nominal 2m --host 127.0.0.1:7411 --host ssh://lab2
  harness advise --nominal 5s --trace load.csv
  harness advise --runtimes results/jobs -a hybrid

With no source, the advice is for a task started from this shell.
Exit codes: 1 if no host answers, 3 if no p_met reaches --confidence.")]
pub struct Arguments {
    /// The task's time on an idle host
    #[arg(long, value_name = "D", value_parser = parse_positive_seconds)]
    #[arg(required_unless_present = "runtimes")]
    nominal: Option<f64>,
    /// Add p_met, the chance of ending within this time
    #[arg(long, value_name = "D", value_parser = parse_positive_seconds)]
    deadline: Option<f64>,
    /// Predict the next value of each of these series of runtimes, in their own unit
    #[arg(long, value_name = "SERIES", conflicts_with_all = ["nominal", "trace"])]
    runtimes: Option<PathBuf>,
    /// Predict from the end of this series of loads
    #[arg(long, value_name = "SERIES")]
    #[arg(conflicts_with_all = ["hosts", "token_file", "timeout"])]
    trace: Option<PathBuf>,
    /// Ask the spin server at HOST:PORT, or look at ssh://[USER@]HOST[:PORT]; repeat it to rank hosts
    #[arg(long = "host", value_name = "H")]
    hosts: Vec<String>,
    /// The token of those servers [default: $LOADLAB_TOKEN]
    #[arg(long, value_name = "FILE", requires = "hosts")]
    token_file: Option<PathBuf>,
    /// How long a host has to answer [default: 2.5s, or 5s over SSH]
    #[arg(long, value_name = "D", value_parser = parse_positive_seconds, requires = "hosts")]
    timeout: Option<f64>,
    /// The advisor [default: calibrated, or look with no source or over SSH]; with --runtimes, a
    /// predictor or hybrid [default: auto, or hybrid with --host]
    #[arg(
        short,
        long = "advisor",
        visible_short_alias = 'p',
        visible_alias = "predictor",
        value_name = "SPEC"
    )]
    advisors: Vec<Spec>,
    /// The share of tasks that the interval should cover, and the p_met that is enough
    #[arg(long, value_name = "C", default_value = "0.95")]
    confidence: Confidence,
    #[command(flatten)]
    output: Output,
    #[command(flatten, next_help_heading = "Reading the series")]
    read: ReadOptions,
}

/// Records, and what limits them.
type Advised = (Vec<Advice>, Vec<String>);

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let hosts = self.named_hosts()?;
        let mut records = match (&self.runtimes, self.nominal) {
            (Some(path), _) => self.advise_from_runtimes(path, &hosts)?,
            (None, nominal_s) => {
                self.advise_from_load(nominal_s.context("--nominal is missing")?, &hosts)?
            }
        };
        if hosts.len() > 1 {
            advice::sort_best_first(&mut records);
        }
        self.print(&records)?;
        self.conclude(&records)
    }

    fn question(&self) -> Question {
        Question {
            confidence: self.confidence,
            deadline_s: self.deadline,
        }
    }

    /// Those of `-a`, or else the `default`.
    fn advisors_or(&self, default: &str) -> Vec<Spec> {
        match self.advisors[..] {
            [] => vec![built_in_spec(default)],
            _ => self.advisors.clone(),
        }
    }

    fn named_hosts(&self) -> Result<Vec<(&str, Transport)>> {
        let token_file = self.token_file.as_deref();
        let mut hosts = Vec::new();
        for address in distinct(self.hosts.iter().map(String::as_str)) {
            let transport = host::transport_to(address, token_file).map_err(bad_input)?;
            if matches!(transport, Transport::Tcp { .. }) {
                Token::find(token_file).map_err(bad_input)?;
            }
            hosts.push((address, transport));
        }
        Ok(hosts)
    }

    fn advise_from_runtimes(
        &self,
        path: &Path,
        hosts: &[(&str, Transport)],
    ) -> Result<Vec<Advice>> {
        let specs = self.advisors_or(if hosts.is_empty() { "auto" } else { "hybrid" });
        let (advisors, predictors): (Vec<_>, Vec<_>) = specs.into_iter().partition(reads_load);
        if let ([predictor, ..], [_, ..]) = (&predictors[..], hosts) {
            advisor::build(predictor).map_err(bad_input)?;
            return Err(bad_input(format!(
                "`{predictor}` reads only the runtimes, so it says nothing of a --host; use -a hybrid"
            )));
        }
        let inputs = Inputs::read_series(&[path.to_owned()], &self.read)?.announced();
        let (mut records, mut said) = (Vec::new(), Vec::new());
        if !predictors.is_empty() {
            let (advice, warnings) =
                next_job::advise(&inputs.series, &predictors, self.question())?;
            warnings.iter().for_each(console::warn);
            (records, said) = (advice, warnings);
        }
        if !advisors.is_empty() {
            let jobs = RecordedJobs::of(&inputs, &advisors, self.question())?;
            let unsaid = jobs.warnings.iter().filter(|text| !said.contains(text));
            unsaid.for_each(console::warn);
            records.extend(self.ask(hosts, &jobs.unanswered(), |_, sensed| {
                let history = HostHistory::of_server(&sensed.greeting, &sensed.served);
                jobs.advise(&history, &sensed.greeting.machine)
            })?);
        }
        if records.is_empty() {
            let name = path.display();
            return Err(bad_input(format!(
                "{name}: an interval needs two runtimes or more"
            )));
        }
        Ok(records)
    }

    fn advise_from_load(&self, nominal_s: f64, hosts: &[(&str, Transport)]) -> Result<Vec<Advice>> {
        let methods = self
            .advisors_or("calibrated")
            .into_iter()
            .map(LoadMethod::named);
        let methods = methods.collect::<Result<Vec<_>>>()?;
        if let Some(path) = &self.trace {
            let history = self.trace_history(path)?;
            let (records, warnings) = self.by_methods(&history, &methods, nominal_s)?;
            warnings.iter().for_each(console::warn);
            return Ok(records);
        }
        if self.read != ReadOptions::default() {
            return Err(bad_input(
                "the flags for reading a series cannot be used without --trace or --runtimes",
            ));
        }
        let unanswered = Advice::unanswered(self.question(), Some(nominal_s));
        self.ask(hosts, &[unanswered], |transport, sensed| {
            let history = HostHistory::of_server(&sensed.greeting, &sensed.served);
            match transport {
                Transport::Tcp { .. } => self.by_methods(&history, &methods, nominal_s),
                _ => self.by_look(&history, &methods, nominal_s),
            }
        })
    }

    fn by_methods(
        &self,
        history: &HostHistory,
        methods: &[LoadMethod],
        nominal_s: f64,
    ) -> Result<Advised> {
        let question = self.question();
        let record = |method: &LoadMethod| {
            let answer = history.advise(method, nominal_s, question)?;
            Ok(Advice::unanswered(question, Some(nominal_s)).answered(method.name(), answer))
        };
        let records = methods.iter().map(record).collect::<Result<_>>()?;
        Ok((records, history.warnings(methods, nominal_s)))
    }

    /// In place of `methods`, for a server that has been started to answer, and so has no history.
    fn by_look(
        &self,
        history: &HostHistory,
        methods: &[LoadMethod],
        nominal_s: f64,
    ) -> Result<Advised> {
        let (records, mut warnings) = self.by_methods(history, &[LoadMethod::Look], nominal_s)?;
        let replaced = methods.iter().find_map(LoadMethod::spec);
        if let Some(spec) = replaced.filter(|_| !self.advisors.is_empty()) {
            warnings.push(format!(
                "`{spec}` needs a history of the load, so `{LOOK}` answers in its place; a \
                 standing server keeps one"
            ));
        }
        Ok((records, warnings))
    }

    fn trace_history(&self, path: &Path) -> Result<HostHistory> {
        let inputs = Inputs::read_load(path, &self.read, CONTENTION)?.announced();
        let input = inputs.into_only_series()?;
        if let Some(count @ 2..) = input.processors {
            let name = &input.series.name;
            console::note(format_args!("{name}: the load is spread over {count} CPUs"));
        }
        HostHistory::of_trace(&input, &self.read)
    }

    /// The records that `advise` makes of what each of `hosts` has sensed, or else this machine. A
    /// host that fails gets those that are `unanswered`.
    fn ask(
        &self,
        hosts: &[(&str, Transport)],
        unanswered: &[Advice],
        advise: impl Fn(&Transport, Sensed) -> Result<Advised> + Sync,
    ) -> Result<Vec<Advice>> {
        let here = [(LOCAL, Transport::Local)];
        let hosts = if hosts.is_empty() { &here } else { hosts };
        let (names, transports): (Vec<_>, Vec<_>) = hosts.iter().cloned().unzip();
        let replies = host::survey(&transports, self.timeout, |transport, sensed| {
            advise(transport, sensed?)
        });
        let (mut records, mut warnings) = (Vec::new(), Vec::new());
        for (name, reply) in names.into_iter().zip(replies) {
            let (advice, texts, error) = match reply {
                Ok((advice, texts)) => (advice, texts, None),
                Err(error) if self.hosts.is_empty() || error.is::<console::BadInput>() => {
                    return Err(error);
                }
                Err(error) => {
                    let text = console::printable(&format!("{error:#}"));
                    let text = String::from_iter(text.chars().take(MAX_ERROR_CHARS));
                    (unanswered.to_vec(), vec![text.clone()], Some(text))
                }
            };
            records.extend(
                advice
                    .into_iter()
                    .map(|one| one.on_host(name, error.clone())),
            );
            warnings.extend(texts.into_iter().map(|text| (name, text)));
        }
        health::merge_by_host(&warnings)
            .iter()
            .for_each(console::warn);
        Ok(records)
    }

    fn print(&self, records: &[Advice]) -> Result<Exit> {
        use field::{CONDITIONS, CONFIDENCE, DEADLINE_S, METRIC, N, NOMINAL_S, SERIES};
        let mut records = records.to_vec();
        if self.output.takes_digest() {
            records = records.into_iter().map(Advice::abridged).collect();
        }
        let mut headings = Vec::new();
        if self.runtimes.is_some() {
            headings.extend([SERIES, CONDITIONS, METRIC, N, NOMINAL_S]);
        }
        if self.deadline.is_some() || self.hosts.len() > 1 {
            headings.extend([NOMINAL_S, CONFIDENCE, DEADLINE_S]);
        }
        let output = self.output.in_units(records.iter().map(|one| one.unit));
        output
            .with_series_fields(&BOUNDS)
            .print(&records, &headings)
    }

    fn conclude(&self, records: &[Advice]) -> Result<Exit> {
        if !records.iter().any(Advice::is_answered) {
            bail!("no host answered");
        }
        let best = records.iter().filter_map(Advice::p_met).reduce(f64::max);
        match self.deadline.zip(best) {
            Some((deadline_s, best)) if best < self.confidence.get() => {
                let cause = match records.iter().any(Advice::ends_by_deadline) {
                    true => "; an interval ends in time, but rests on too few values to be so sure",
                    false => "",
                };
                let sentence = format!(
                    " every chance of ending within {} is under the --confidence of {}{cause}",
                    format_seconds(deadline_s),
                    self.confidence
                );
                console::alert(Tone::Bad, "at risk:", sentence);
                Ok(Exit::CheckFailed)
            }
            Some((_, best)) if best == self.confidence.highest_chance() => {
                console::note(format_args!("a chance of {best} stands for that or more"));
                Ok(Exit::Done)
            }
            _ => Ok(Exit::Done),
        }
    }
}

/// Whether `spec` can only be meant as an advisor. Other names are predictors of the runtimes.
fn reads_load(spec: &Spec) -> bool {
    let has_name = |listing: &loadlab_forecast::Listing| listing.name == spec.name();
    let is_advisor = spec.name() == LOOK || advisor::catalogue().iter().any(has_name);
    is_advisor && !predictor::catalogue().iter().any(has_name)
}
