//! `harness advise`.

use super::output::Output;
use crate::analysis::next_job;
use crate::analysis::next_task::HostHistory;
use crate::experiment::built_in_spec;
use crate::field;
use crate::host::Connection;
use crate::input::{CONTENTION, Inputs};
use crate::plan::Transport;
use anyhow::{Context, Result};
use loadlab_console::duration::parse_positive_seconds;
use loadlab_console::{self as console, Exit, bad_input};
use loadlab_cpu::CpuChoice;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::{self, Confidence, Interval};
use loadlab_series::ReadOptions;
use serde::Serialize;
use std::path::{Path, PathBuf};

const BOUNDS: [field::Field; 3] = [field::LOWER_S, field::EXPECTED_S, field::UPPER_S];

/// Predict how long one task will take
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness advise --runtimes results/jobs
  harness advise --nominal 5s --trace load.csv
  harness advise --nominal 2m --host 127.0.0.1:7411 --confidence 0.99")]
#[command(group = clap::ArgGroup::new("source").required(true))]
pub struct Arguments {
    /// The task's time on an idle host
    #[arg(long, value_name = "D", value_parser = parse_positive_seconds)]
    #[arg(required_unless_present = "runtimes")]
    nominal: Option<f64>,
    /// Predict the next value of each of these series of runtimes, in their own unit
    #[arg(long, group = "source", value_name = "SERIES")]
    #[arg(conflicts_with_all = ["nominal", "token_file"])]
    runtimes: Option<PathBuf>,
    /// Predict from the end of this series of loads
    #[arg(long, group = "source", value_name = "SERIES")]
    trace: Option<PathBuf>,
    /// Predict from the history of the spin server at HOST:PORT
    #[arg(
        long,
        group = "source",
        value_name = "H",
        conflicts_with = "ReadOptions"
    )]
    host: Option<String>,
    /// That server's token [default: $LOADLAB_TOKEN]
    #[arg(long, value_name = "FILE", conflicts_with = "trace")]
    token_file: Option<PathBuf>,
    /// The advisor [default: calibrated], or with --runtimes the predictor [default: auto]
    #[arg(
        short,
        long = "advisor",
        visible_short_alias = 'p',
        visible_alias = "predictor",
        value_name = "SPEC"
    )]
    advisors: Vec<Spec>,
    /// The share of tasks that the interval should cover
    #[arg(long, value_name = "C", default_value = "0.95")]
    confidence: Confidence,
    #[command(flatten)]
    output: Output,
    #[command(flatten, next_help_heading = "Reading the series")]
    read: ReadOptions,
}

#[derive(Serialize)]
struct AdviceRecord<'a> {
    advisor: &'a str,
    nominal_s: f64,
    confidence: Confidence,
    #[serde(flatten)]
    interval: Interval,
}

impl Arguments {
    pub fn run(mut self) -> Result<Exit> {
        if self.advisors.is_empty() {
            self.advisors
                .push(built_in_spec(if self.runtimes.is_some() {
                    "auto"
                } else {
                    "calibrated"
                }));
        }
        match (&self.runtimes, self.nominal) {
            (Some(path), _) => self.advise_from_runtimes(path),
            (None, nominal_s) => self.advise_from_load(nominal_s.context("--nominal is missing")?),
        }
    }

    fn advise_from_runtimes(&self, path: &Path) -> Result<Exit> {
        let inputs = Inputs::read_series(&[path.to_owned()], &self.read)?.announced();
        let (advice, warnings) = next_job::advise(inputs.series, &self.advisors, self.confidence)?;
        warnings.iter().for_each(console::warn);
        if advice.is_empty() {
            let name = path.display();
            return Err(bad_input(format!(
                "{name}: an interval needs two runtimes or more"
            )));
        }
        let headings = [
            field::SERIES,
            field::CONDITIONS,
            field::METRIC,
            field::N,
            field::NOMINAL_S,
        ];
        let output = self.output.in_units(advice.iter().map(|job| job.unit));
        output.with_series_fields(&BOUNDS).print(&advice, &headings)
    }

    fn advise_from_load(&self, nominal_s: f64) -> Result<Exit> {
        self.advisors
            .iter()
            .try_for_each(|spec| advisor::build(spec).map(drop))
            .map_err(bad_input)?;
        let history = match (&self.trace, &self.host) {
            (Some(path), _) => self.trace_history(path)?,
            (None, address) => self.host_history(address.as_deref().unwrap_or_default())?,
        };
        let warnings = history.warnings(&self.advisors, nominal_s);
        warnings.iter().for_each(console::warn);
        let mut records = Vec::new();
        for spec in &self.advisors {
            records.push(AdviceRecord {
                advisor: spec.as_str(),
                nominal_s,
                confidence: self.confidence,
                interval: history.advise(spec, nominal_s, self.confidence)?,
            });
        }
        self.output.print(&records, &[])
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

    fn host_history(&self, address: &str) -> Result<HostHistory> {
        loadlab_spinserver::cli::resolve(address).map_err(bad_input)?;
        let transport = Transport::Tcp {
            address: address.to_owned(),
            token_file: self.token_file.clone(),
        };
        let mut connection = Connection::open(&transport, &CpuChoice::Last)?;
        let served = connection.served()?;
        Ok(HostHistory::of_server(&connection.greeting, served))
    }
}
