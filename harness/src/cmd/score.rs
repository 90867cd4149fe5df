//! `harness score`.

use super::exec::Exec;
use super::output::{Output, RUN_HEADINGS};
use crate::analysis::across_traces::{self, AcrossTraces};
use crate::analysis::deadlines::{self, SLACK_BIN};
use crate::analysis::interval_scores::{self, Grouping, NOMINAL_BIN_S};
use crate::analysis::intervals::Query;
use crate::analysis::{pairs, pooling, summary};
use crate::distinct::distinct;
use crate::experiment::Protocol;
use crate::field;
use crate::health::{self, Judged};
use crate::store::Run;
use anyhow::Result;
use loadlab_console::table::{Record, records};
use loadlab_console::{self as console, Exit, bad_input};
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
        let baseline = across_traces::baseline(self.baseline.as_ref()).filter(|_| self.summary);
        let query = Query {
            confidence: self.confidence,
            ..self.exec.query(&self.advisors, baseline)?
        };
        let replayed = query.advisors.clone();
        let mut runs = Run::find(&self.runs)?;
        let protocol = runs[0].manifest.experiment.protocol;
        if let Some(other) = runs
            .iter()
            .find(|run| run.manifest.experiment.protocol != protocol)
        {
            let kind = other.manifest.experiment.protocol;
            return Err(bad_input(format!(
                "{} is a {protocol} run and {} a {kind} run; score them apart",
                runs[0].name(),
                other.name()
            )));
        }
        let of_intervals = !replayed.is_empty()
            || self.confidence.is_some()
            || self.fit_discount
            || self.summary
            || self.pairs
            || self.by == Some(By::Nominal);
        let by_slack = self.by == Some(By::Slack);
        let mut caveats = health::scheduler_warnings(&replayed, &runs);
        let scores = match protocol {
            Protocol::Planetlab if of_intervals || by_slack || self.pool => {
                return Err(bad_input(
                    "a planetlab run has no intervals or deadlines; use `harness compare` \
                     or `harness describe`",
                ));
            }
            Protocol::Planetlab => {
                let summaries: Vec<_> = runs.iter().map(summary::of).collect::<Result<_>>()?;
                health::announce(&runs, Judged::AsDrawn)?;
                health::sweep_warnings(&runs, &self.runs)
                    .iter()
                    .for_each(console::warn);
                return self.output.print_summaries(&summaries, &[]);
            }
            Protocol::Scheduling if !of_intervals => {
                let groups = runs.chunks(if self.pool { runs.len() } else { 1 });
                let scores =
                    groups.map(|group| deadlines::score(group, by_slack.then_some(SLACK_BIN)));
                records(&scores.collect::<Result<Vec<_>>>()?.concat())
            }
            _ if by_slack => {
                return Err(bad_input(
                    "--by slack is for the deadlines of a scheduling run; use --by nominal",
                ));
            }
            Protocol::Dinda | Protocol::Scheduling => {
                self.interval_records(&mut runs, query, &mut caveats)?
            }
        };
        if (self.pool || self.summary) && replayed.is_empty() && !pooling::draws_are_alike(&runs) {
            let remedy = match protocol {
                Protocol::Dinda => "replay each on all of them with -a",
                _ => "score them apart",
            };
            console::warn(format_args!(
                "the runs drew from different methods, so the records are of different \
                 testcases and cannot be compared; {remedy}"
            ));
        }
        health::replay_warning(&self.advisors, &runs)
            .iter()
            .for_each(console::warn);
        let judged = if self.pairs {
            Judged::OnAll
        } else {
            Judged::given(&replayed)
        };
        health::announce(&runs, judged)?;
        health::sweep_warnings(&runs, &self.runs)
            .iter()
            .for_each(console::warn);
        distinct(caveats.iter()).iter().for_each(console::warn);
        let headings = if self.summary {
            &[
                field::CONDITIONS,
                field::BASELINE,
                field::RUN_COUNT,
                field::TRACE_COUNT,
            ]
        } else if self.pairs {
            &[field::CONDITIONS, field::ADVISOR, field::AGAINST]
        } else {
            RUN_HEADINGS
        };
        self.output.print(&scores, headings)
    }

    /// The records, whose limits are added to `caveats`.
    fn interval_records(
        &self,
        runs: &mut [Run],
        mut query: Query,
        caveats: &mut Vec<String>,
    ) -> Result<Vec<Record>> {
        if self.pool || self.summary || self.pairs {
            query.check_pooling(runs)?;
        }
        if !self.summary && !self.pairs {
            let grouping = Grouping {
                pool: self.pool,
                nominal_bin_s: self.by.map(|_| NOMINAL_BIN_S),
                fit_discount: self.fit_discount,
            };
            let scores = interval_scores::of(&query.outcomes(runs)?, grouping)?;
            caveats.extend(interval_scores::discount_warnings(&scores));
            return Ok(records(&scores));
        }
        if self.pairs && query.advisors.is_empty() {
            query.advisors = pooling::drawn_advisors(runs);
        }
        if self.pairs && distinct(query.advisors.iter()).len() < 2 {
            return Err(bad_input(
                "--pairs needs two advisors or more; name them with -a",
            ));
        }
        let conditions = |run: &Run| run.manifest.experiment.conditions();
        let mut all = Vec::new();
        for runs in pooling::grouped(runs, conditions) {
            let outcomes = query.outcomes(runs)?;
            if self.pairs {
                all.extend(records(&pairs::scores(&outcomes, &conditions(&runs[0]))));
            } else {
                let across = AcrossTraces::of(&outcomes);
                all.extend(records(&across.summaries));
                caveats.extend(across.caveats);
            }
        }
        Ok(all)
    }
}
