//! `harness compare`.

use super::entrants::Entrants;
use super::exec::Exec;
use super::output::Output;
use crate::analysis::across_series::AcrossSeries;
use crate::analysis::comparison::{Comparison, DEFAULT_SKIP, SeriesScores};
use crate::analysis::forecasts::ForecastFile;
use crate::distinct::distinct;
use crate::field;
use crate::input::{self, Import, Input};
use anyhow::Result;
use loadlab_console::{self as console, Exit, bad_input, shell};
use loadlab_cpu::process;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::{Spec, predictor};
use loadlab_series::ReadOptions;
use std::fs::File;
use std::io::Read;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

/// Score predictors on series
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness compare runtimes.txt
  harness compare runtimes.txt -p auto -p quantiles --confidence 0.95
  harness compare logs/*.csv -p des -p auto --horizon 1 --horizon 10 --summary
  harness compare results/jobs -p auto -a calibrated --confidence 0.95
  harness compare runtimes.txt -p auto --import mine=forecasts.parquet
  harness compare runtimes.txt -p nws --exec mine='python3 predictor.py'")]
#[command(mut_arg("exec", |exec| exec.help("Add your own predictor: a shell command that answers \
 each line's value with `forecast`, or `forecast lower upper`")))]
pub struct Arguments {
    /// Files or run folders; - is standard input
    #[arg(required = true)]
    series: Vec<PathBuf>,
    /// A predictor, or `all` [default: last, mean, es, ar16, nws, des, tendency-mixed, auto]
    #[arg(short, long = "predictor", value_name = "SPEC")]
    predictors: Vec<Spec>,
    /// An advisor, which predicts each job of a planetlab run from the load before it
    #[arg(short, long = "advisor", value_name = "SPEC")]
    advisors: Vec<Spec>,
    /// Score forecasts that were made elsewhere, from a CSV or Parquet file
    #[arg(long = "import", value_name = "NAME=FILE")]
    imports: Vec<Import>,
    /// Forecast this many steps ahead
    #[arg(long = "horizon", value_name = "N", default_value = "1", value_parser = parse_horizon)]
    horizons: Vec<usize>,
    #[command(flatten)]
    exec: Exec,
    /// Bound every forecast at this confidence, and score the intervals
    #[arg(long, value_name = "C")]
    confidence: Option<Confidence>,
    /// Keep every Kth sample
    #[arg(long, value_name = "K", default_value = "1")]
    every: NonZeroUsize,
    /// Do not score indices below N
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SKIP)]
    skip: usize,
    /// The predictor that improvements and ratios are against, or `none`
    #[arg(long, value_name = "SPEC", default_value = "nws")]
    baseline: Spec,
    /// Print one record for each predictor and horizon, over all series
    #[arg(long)]
    summary: bool,
    /// Write every scored forecast to a .csv or .parquet file
    #[arg(long, value_name = "FILE")]
    forecasts: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
    #[command(flatten, next_help_heading = "Reading series")]
    read: ReadOptions,
}

fn parse_horizon(text: &str) -> Result<usize, String> {
    let horizon = text
        .parse()
        .ok()
        .filter(|horizon| (1..=predictor::MAX_HORIZON).contains(horizon));
    horizon.ok_or(format!(
        "write a whole number from 1 to the limit of {}",
        predictor::MAX_HORIZON
    ))
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        self.refuse_commands()?;
        let comparison = self.entrants().comparison(Comparison {
            horizons: distinct(self.horizons.iter().copied()),
            skip: self.skip,
            confidence: self.confidence,
            keep_forecasts: self.forecasts.is_some(),
            ..Comparison::default()
        })?;
        let imported = self.imports.iter().map(|import| import.path.clone());
        let read: Vec<_> = self.series.iter().cloned().chain(imported).collect();
        self.forecasts
            .iter()
            .try_for_each(|path| super::output_file::check_output(path, &read))?;
        let forecasts = self
            .forecasts
            .as_deref()
            .map(ForecastFile::at)
            .transpose()?;
        let mut inputs = input::read_all(&self.series, &self.read)?;
        inputs
            .iter_mut()
            .for_each(|input| input.thin(self.every.get()));
        self.check_lengths(&inputs)?;
        self.entrants().attach(&mut inputs, &comparison)?;
        if self.summary {
            input::drop_repeats(&mut inputs)
                .iter()
                .for_each(console::warn);
        }
        console::catch_interrupts()?;
        let compared = comparison.run(&inputs)?;
        if let Some(file) = forecasts {
            file.write(&inputs, &compared)?;
        }
        let output = self.output.in_units(inputs.iter().map(|input| input.unit));
        if self.summary {
            print_summaries(&output, &comparison, &compared)
        } else {
            print_scores(&output, &compared)
        }
    }

    /// Points to `time` if what should be a series looks like a command.
    fn refuse_commands(&self) -> Result<()> {
        let is_missing_word =
            |path: &PathBuf| !path.exists() && !path.to_string_lossy().contains(['.', '/', '-']);
        let are_all_words = self.series.len() > 1 && self.series.iter().all(is_missing_word);
        let mut paths = self.series.iter();
        let Some(command) = paths.find(|path| are_all_words || is_command(path)) else {
            return Ok(());
        };
        let cause = if command.exists() {
            "it is a program"
        } else {
            "there is no such file"
        };
        Err(bad_input(format!(
            "{}: {cause}. `compare` scores predictors on a series; to compare commands:\n  \
             harness time {}",
            command.display(),
            shell::join(self.series.iter().map(|path| path.display()))
        )))
    }

    fn entrants(&self) -> Entrants<'_> {
        Entrants {
            predictors: &self.predictors,
            advisors: &self.advisors,
            exec: Some(&self.exec),
            imports: &self.imports,
            baseline: Some(&self.baseline),
        }
    }

    /// Warns of each series with nothing to score, and refuses if that is all of them.
    fn check_lengths(&self, inputs: &[Input]) -> Result<()> {
        let first = self
            .skip
            .max(self.horizons.iter().copied().min().unwrap_or(1));
        let short = inputs
            .iter()
            .map(|input| &input.series)
            .filter(|series| series.values.len() <= first);
        let complaints: Vec<_> = short
            .map(|series| {
                let (name, count) = (&series.name, series.values.len());
                format!(
                    "{name}: it has {count} values, and scoring starts at index {first}; \
                     lower --skip, --horizon or --every"
                )
            })
            .collect();
        if complaints.len() == inputs.len() {
            return Err(bad_input(complaints.join("\n")));
        }
        complaints.iter().for_each(console::warn);
        Ok(())
    }
}

/// Whether `path` is a compiled program or a script, or else is missing and reads as a command.
fn is_command(path: &Path) -> bool {
    if path.exists() {
        let mut start = [0; 4];
        // Only from a plain file can bytes be read without taking them from the reader.
        return path.is_file()
            && File::open(path).is_ok_and(|mut file| file.read_exact(&mut start).is_ok())
            && (start == *b"\x7fELF" || start.starts_with(b"#!/"));
    }
    let line = path.to_string_lossy();
    let program = line.split_whitespace().next().unwrap_or_default();
    line.contains(" -") || process::find_program(program, None, None).is_some()
}

fn print_summaries(
    output: &Output,
    comparison: &Comparison,
    compared: &[SeriesScores],
) -> Result<Exit> {
    let of_horizon = |&horizon: &usize| AcrossSeries::of(comparison, compared, horizon);
    let by_horizon: Vec<_> = comparison.horizons.iter().map(of_horizon).collect();
    distinct(by_horizon.iter().flat_map(|across| &across.caveats))
        .iter()
        .for_each(console::warn);
    let summaries: Vec<_> = if output.is_for_people() {
        by_horizon.iter().flat_map(AcrossSeries::ranked).collect()
    } else {
        by_horizon
            .iter()
            .flat_map(|across| &across.summaries)
            .collect()
    };
    let headings = [
        field::HORIZON,
        field::SERIES_COUNT,
        field::SOURCE_COUNT,
        field::BASELINE,
        field::CONDITIONS,
        field::METRIC,
    ];
    let minor = [
        field::RATIO_COUNT,
        field::SPAN,
        field::INTERVAL_SCORE,
        field::BEATS_BASELINE,
        field::COVERAGE_MIN,
    ];
    output.print_fitted(&summaries, &headings, &minor)
}

fn print_scores(output: &Output, compared: &[SeriesScores]) -> Result<Exit> {
    distinct(compared.iter().flat_map(SeriesScores::caveats))
        .iter()
        .for_each(console::warn);
    let scores: Vec<_> = if output.is_for_people() {
        compared.iter().flat_map(SeriesScores::ranked).collect()
    } else {
        compared.iter().flat_map(|series| &series.scores).collect()
    };
    let headings = [
        field::SERIES,
        field::CONDITIONS,
        field::METRIC,
        field::HORIZON,
        field::N,
        field::RMSE_OPTIMAL,
    ];
    let minor = [
        field::MSE,
        field::ERROR_RATE_SD,
        field::IMPROVEMENT_PCT,
        field::ERROR_RATE,
        field::MAE,
    ];
    output.print_fitted(&scores, &headings, &minor)
}
