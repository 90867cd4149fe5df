//! `harness score`.

use super::exec::Exec;
use super::output::Output;
use super::output_file::check_output;
use crate::analysis::forecast::testcases::Replay;
use crate::analysis::method::Named;
use crate::analysis::scoring::{Bins, Scope, Scoring};
use crate::distinct::distinct;
use crate::input::Inputs;
use crate::report::forecast_file;
use crate::store::TableFile;
use anyhow::Result;
use loadlab_console::{Exit, bad_input};
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::Confidence;
use std::path::PathBuf;

/// Score recorded runs, or replay other advisors on them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness score results/study
  harness score results/study -a calibrated --confidence 0.8 --by nominal
  harness score results/study -a calibrated -a last --summary --baseline ar16
  harness score results/study -a calibrated --summary --by load.mean
  harness score results/study --pool --fields advisor,coverage --format latex
  harness score results/study -a ar16 --exec mine='python3 advisor.py'")]
pub struct Arguments {
    /// Run folders, or folders with runs beneath them
    #[arg(required = true, value_name = "RUN")]
    runs: Vec<PathBuf>,
    /// Replay this advisor on every testcase, from what was known at the time
    #[arg(short, long = "advisor", value_name = "SPEC")]
    advisors: Vec<Spec>,
    #[command(flatten)]
    exec: Exec,
    /// Replay at this confidence instead of the run's
    #[arg(long, value_name = "C")]
    confidence: Option<Confidence>,
    /// Give a record for each value of these factors, or for bins of `nominal` or `slack`
    #[arg(long, value_name = "KEY,KEY", value_delimiter = ',')]
    by: Vec<String>,
    /// Write every scored interval to a .csv or .parquet file
    #[arg(long, value_name = "FILE")]
    forecasts: Option<PathBuf>,
    /// Add the load discount that leaves no bias
    #[arg(long)]
    fit_discount: bool,
    /// Pool all runs and hosts
    #[arg(long)]
    pool: bool,
    /// Print one record for each advisor, over all runs of the same conditions
    #[arg(long, conflicts_with_all = ["pool", "fit_discount"])]
    summary: bool,
    /// The advisor that the summary's ratios are against, or `none` [default: ar16]
    #[arg(long, value_name = "SPEC", requires = "summary")]
    baseline: Option<Spec>,
    /// For each pair of advisors, count the traces on which one is significantly better
    #[arg(long, conflicts_with_all = ["summary", "pool", "fit_discount"])]
    pairs: bool,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let named = Named {
            advisors: &self.advisors,
            programs: &self.exec.programs(),
            baseline: self.baseline.as_ref(),
            ..Named::default()
        };
        let mut methods = named.on_testcases()?;
        methods.baseline.take_if(|_| !self.summary);
        let (bins, by) = self.bins_and_factors()?;
        let scoring = Scoring {
            replay: Replay {
                methods,
                confidence: self.confidence,
            },
            scope: match (self.pool, self.summary, self.pairs) {
                (true, ..) => Scope::Pooled,
                (_, true, _) => Scope::Summary,
                (.., true) => Scope::Pairs,
                _ => Scope::Each,
            },
            bins,
            fits_discount: self.fit_discount,
            by,
            keeps_forecasts: self.forecasts.is_some(),
        };
        let forecasts = self.forecasts.as_deref().map(|path| {
            check_output(path, &self.runs)?;
            TableFile::at(path, "forecasts")
        });
        let forecasts = forecasts.transpose()?;
        let mut inputs = Inputs::find_runs(&self.runs, scoring.judged())?.announced();
        self.output.check_fields(&inputs.factor_names())?;
        let (analysis, testcases) = scoring.run(&mut inputs)?;
        if let Some(file) = forecasts {
            forecast_file::of_testcases(&file, &testcases)?;
        }
        self.output.present(&analysis)
    }

    /// The keys of `--by`.
    fn bins_and_factors(&self) -> Result<(Option<Bins>, Vec<String>)> {
        let (mut bins, mut factors) = (Vec::new(), Vec::new());
        for key in distinct(self.by.iter().map(|key| key.trim())) {
            match key {
                "nominal" => bins.push(Bins::Nominal),
                "slack" => bins.push(Bins::Slack),
                _ => factors.push(key.to_owned()),
            }
        }
        if bins.len() + usize::from(self.summary || self.pairs) > 1 {
            return Err(bad_input(
                "--by nominal, --by slack, --summary and --pairs cannot be used with each other; \
                 choose one",
            ));
        }
        Ok((bins.pop(), factors))
    }
}
