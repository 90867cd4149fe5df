//! Takes runs through the stages, for `score` and for the summary that ends a run.

use super::forecast::testcases::Replay;
use super::group;
use super::judge::{advisors, pairs};
use super::results::{Analysis, Results};
use super::score::deadlines::{self, SLACK_BIN};
use super::score::intervals::{self, Grouping, NOMINAL_BIN_S};
use super::score::statistics::Statistics;
use crate::experiment::Protocol;
use crate::health::{self, Judged};
use crate::input::Inputs;
use crate::store::Run;
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_series::ReadOptions;

/// What each record is of.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Scope {
    /// One method on one host, or for deadlines in one run.
    #[default]
    Each,
    /// One method on all testcases together.
    Pooled,
    /// One advisor over all runs of the same conditions, in which each trace weighs the same.
    Summary,
    /// Two advisors over those runs.
    Pairs,
}

/// What splits a record into bins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bins {
    Nominal,
    Slack,
}

/// What to score. By default it is the summary of a run.
#[derive(Debug, Clone, Default)]
pub struct Scoring {
    pub replay: Replay,
    pub scope: Scope,
    pub bins: Option<Bins>,
    pub fits_discount: bool,
}

impl Scoring {
    pub fn judged(&self) -> Judged {
        if self.replay.is_as_drawn() && self.scope != Scope::Pairs {
            Judged::AsDrawn
        } else {
            Judged::OnAll
        }
    }

    /// Scores the runs of `inputs`, of which there is at least one. They may be reordered.
    pub fn run(&self, inputs: &mut Inputs) -> Result<Analysis> {
        let protocol = protocol_of(&inputs.runs)?;
        let is_of_intervals = !self.replay.is_as_drawn()
            || self.replay.confidence.is_some()
            || self.fits_discount
            || matches!(self.scope, Scope::Summary | Scope::Pairs)
            || self.bins == Some(Bins::Nominal);
        let mut warnings = self.warnings(&inputs.runs, protocol);
        let results = match protocol {
            Protocol::Planetlab
                if is_of_intervals || self.bins.is_some() || self.scope != Scope::Each =>
            {
                return Err(bad_input(
                    "a planetlab run has no intervals or deadlines; use `harness compare` \
                     or `harness describe`",
                ));
            }
            Protocol::Planetlab => {
                let known = inputs.warnings.len();
                for place in 0..inputs.runs.len() {
                    inputs.take_series(place, &ReadOptions::default())?;
                }
                warnings.extend_from_slice(&inputs.warnings[known..]);
                Results::Statistics(inputs.series.iter().map(Statistics::of).collect())
            }
            Protocol::Scheduling if !is_of_intervals => self.deadlines(&inputs.runs)?,
            _ if self.bins == Some(Bins::Slack) => {
                return Err(bad_input(
                    "--by slack is for the deadlines of a scheduling run; use --by nominal",
                ));
            }
            Protocol::Dinda | Protocol::Scheduling => self.intervals(&mut inputs.runs)?,
        };
        Ok(Analysis::new(results, warnings))
    }

    fn warnings(&self, runs: &[Run], protocol: Protocol) -> Vec<String> {
        let specs = self.replay.entered_specs();
        let mut warnings = Vec::from_iter(health::replay_warning(&specs, runs));
        let is_pooled = matches!(self.scope, Scope::Pooled | Scope::Summary);
        if is_pooled && self.replay.is_as_drawn() && !group::draws_are_alike(runs) {
            let remedy = match protocol {
                Protocol::Dinda => "replay each on all of them with -a",
                _ => "score them apart",
            };
            warnings.push(format!(
                "the runs drew from different methods, so the records are of different testcases \
                 and cannot be compared; {remedy}"
            ));
        }
        if self.replay.is_as_drawn() || !specs.is_empty() {
            warnings.extend(health::scheduler_warnings(&specs, runs));
        }
        warnings
    }

    fn deadlines(&self, runs: &[Run]) -> Result<Results> {
        let mut scores = Vec::new();
        for runs in runs.chunks(if self.scope == Scope::Pooled {
            runs.len()
        } else {
            1
        }) {
            group::check_confidence(runs, "score them apart, without --pool")?;
            scores.extend(deadlines::score(runs, self.bins.map(|_| SLACK_BIN))?);
        }
        Ok(Results::Deadlines(scores))
    }

    fn intervals(&self, runs: &mut [Run]) -> Result<Results> {
        if self.scope != Scope::Each && self.replay.confidence.is_none() {
            group::check_confidence(runs, "add --confidence")?;
        }
        let mut replay = self.replay.clone();
        if self.scope == Scope::Pairs && replay.is_as_drawn() {
            replay = replay.of_all(group::drawn_advisors(runs));
        }
        let conditions = |run: &Run| run.manifest.experiment.conditions();
        Ok(match self.scope {
            Scope::Each | Scope::Pooled => {
                let grouping = Grouping {
                    pool: self.scope == Scope::Pooled,
                    nominal_bin_s: self.bins.map(|_| NOMINAL_BIN_S),
                    fit_discount: self.fits_discount,
                };
                Results::Intervals(intervals::of(&replay.run(runs)?, grouping)?)
            }
            Scope::Summary => {
                let groups = group::grouped(runs, conditions).into_iter();
                let rankings = groups.map(|runs| Ok(advisors::rank(&replay.run(runs)?)));
                Results::Advisors(rankings.collect::<Result<_>>()?)
            }
            Scope::Pairs if replay.methods.entered.len() < 2 => {
                return Err(bad_input(
                    "--pairs needs two advisors or more; name them with -a",
                ));
            }
            Scope::Pairs => {
                let mut scores = Vec::new();
                for runs in group::grouped(runs, conditions) {
                    scores.extend(pairs::scores(&replay.run(runs)?));
                }
                Results::Pairs(scores)
            }
        })
    }
}

fn protocol_of(runs: &[Run]) -> Result<Protocol> {
    let protocol = |run: &Run| run.manifest.experiment.protocol;
    match runs.iter().find(|run| protocol(run) != protocol(&runs[0])) {
        None => Ok(protocol(&runs[0])),
        Some(other) => Err(bad_input(format!(
            "{} is a {} run and {} a {} run; score them apart",
            runs[0].name(),
            protocol(&runs[0]),
            other.name(),
            protocol(other)
        ))),
    }
}
