//! `harness compare`.

use super::exec::Exec;
use super::output::Output;
use crate::analysis::comparison::{Comparison, DEFAULT_SKIP};
use crate::analysis::group::check_factors;
use crate::analysis::method::Named;
use crate::analysis::results::{Analysis, Results};
use crate::distinct::distinct;
use crate::input::{Import, Input, Inputs};
use crate::report::forecast_file;
use crate::store::TableFile;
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
  harness compare cv.csv --import AutoETS=cv.csv --horizon 1 --horizon 6
  harness compare runtimes.txt -p nws --exec mine='python3 predictor.py'")]
#[command(mut_arg("exec", |exec| exec.help("Add your own predictor: a shell command that answers \
 each line's value with `forecast`, or `forecast lower upper`")))]
pub struct Arguments {
    /// Files or run folders; - is standard input [default: the `y` of the first --import]
    #[arg(required_unless_present = "imports")]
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
    /// Sum up at each value of these factors
    #[arg(
        long,
        value_name = "KEY,KEY",
        value_delimiter = ',',
        requires = "summary"
    )]
    by: Vec<String>,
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
    pub fn run(mut self) -> Result<Exit> {
        self.refuse_commands()?;
        if self.series.is_empty() {
            let first = self.imports.first();
            self.series.extend(first.map(|import| import.path.clone()));
        }
        let horizons = distinct(self.horizons.iter().copied());
        let named = Named {
            predictors: &self.predictors,
            advisors: &self.advisors,
            programs: &self.exec.programs(),
            imports: &self.imports,
            baseline: Some(&self.baseline),
        };
        let comparison = Comparison {
            methods: named.on_series(&horizons)?,
            horizons,
            skip: self.skip,
            confidence: self.confidence,
            keeps_forecasts: self.forecasts.is_some(),
            by: self.by.clone(),
        };
        let imported = self.imports.iter().map(|import| import.path.clone());
        let read: Vec<_> = self.series.iter().cloned().chain(imported).collect();
        self.forecasts
            .iter()
            .try_for_each(|path| super::output_file::check_output(path, &read))?;
        let forecasts = self.forecasts.as_deref();
        let forecasts = forecasts
            .map(|path| TableFile::at(path, "forecasts"))
            .transpose()?;

        let mut inputs =
            Inputs::read_series_beside(&self.series, &self.read, &self.imports)?.announced();
        let factors = inputs.factor_names();
        self.output.check_fields(&factors)?;
        check_factors(&self.by, &factors, &[])?;
        for input in &mut inputs.series {
            input.thin(self.every.get());
        }
        let mut warnings = shortfalls(&comparison, &inputs.series)?;
        comparison.attach(&mut inputs, &self.read)?;
        let mut series = inputs.series;
        if self.summary {
            warnings.extend(comparison.drop_repeats(&mut series));
        }
        comparison.check_imports(&series)?;
        console::catch_interrupts()?;
        let compared = comparison.run(&series)?;
        if let Some(file) = forecasts {
            forecast_file::of_series(&file, &series, &compared)?;
        }
        let results = if self.summary {
            Results::Predictors(comparison.summarise(&compared, &self.by))
        } else {
            Results::Series(compared.into_iter().map(|one| one.ranking).collect())
        };
        let output = self.output.in_units(series.iter().map(|input| input.unit));
        output.present(&Analysis::new(results, warnings))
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
}

/// A warning for each series with nothing to score, or an error if that is all of them.
fn shortfalls(comparison: &Comparison, inputs: &[Input]) -> Result<Vec<String>> {
    let each = inputs
        .iter()
        .filter_map(|input| comparison.shortfall(input));
    let warnings: Vec<_> = each.map(|text| text + ", --horizon or --every").collect();
    if warnings.len() == inputs.len() {
        let lone = inputs.iter().filter(|input| input.series.values.len() == 1);
        let (lone, all) = (lone.count(), inputs.len());
        if all > 1 && 2 * lone > all {
            return Err(bad_input(format!(
                "{lone} of the {all} series have only one value, so there is nothing to forecast; \
                 to pool those of a file, pass --group-by none"
            )));
        }
        return Err(bad_input(warnings.join("\n")));
    }
    Ok(warnings)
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
