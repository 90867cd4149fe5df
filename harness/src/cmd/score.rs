//! `harness score`.

use super::exec::Exec;
use super::output::Output;
use crate::analysis::forecast::testcases::Replay;
use crate::analysis::method::Named;
use crate::analysis::scoring::{Bins, Scope, Scoring};
use crate::input::Inputs;
use anyhow::Result;
use loadlab_console::Exit;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::Confidence;
use std::path::PathBuf;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
enum By {
    /// 2 s bins of nominal time
    Nominal,
    /// Bins of 0.25 in slack, for scheduling
    Slack,
}

/// Score recorded runs, or replay other advisors on them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness score results/study
  harness score results/study -a calibrated --confidence 0.8 --by nominal
  harness score results/study -a calibrated -a last --summary --baseline ar16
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
    /// Split each record into bins, named by their centres
    #[arg(long, value_enum)]
    by: Option<By>,
    /// Add the load discount that leaves no bias
    #[arg(long)]
    fit_discount: bool,
    /// Pool all runs and hosts
    #[arg(long)]
    pool: bool,
    /// Print one record for each advisor, over all runs of the same conditions
    #[arg(long, conflicts_with_all = ["pool", "by", "fit_discount"])]
    summary: bool,
    /// The advisor that the summary's ratios are against, or `none` [default: ar16]
    #[arg(long, value_name = "SPEC", requires = "summary")]
    baseline: Option<Spec>,
    /// For each pair of advisors, count the traces on which one is significantly better
    #[arg(long, conflicts_with_all = ["summary", "pool", "by", "fit_discount"])]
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
            bins: self.by.map(|by| match by {
                By::Nominal => Bins::Nominal,
                By::Slack => Bins::Slack,
            }),
            fits_discount: self.fit_discount,
        };
        let mut inputs = Inputs::find_runs(&self.runs, scoring.judged())?.announced();
        self.output.present(&scoring.run(&mut inputs)?)
    }
}
