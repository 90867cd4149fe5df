//! Takes runs through the stages, for `score` and for the summary that ends a run.

use super::forecast::testcases::{Replay, Testcases};
use super::group;
use super::judge::{advisors, pairs};
use super::results::{Analysis, Results};
use super::score::deadlines::{self, DeadlineScore, SLACK_BIN};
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
    /// The factors at each level of which runs are pooled or summed up.
    pub by: Vec<String>,
    /// Whether the intervals are wanted themselves, which makes them the subject of a scheduling run.
    pub keeps_forecasts: bool,
}

impl Scoring {
    pub fn judged(&self) -> Judged {
        if self.replay.is_as_drawn() && self.scope != Scope::Pairs {
            Judged::AsDrawn
        } else {
            Judged::OnAll
        }
    }

    /// Scores the runs of `inputs`, of which there is at least one. They may be reordered. It also
    /// gives the testcases behind any scores of intervals, if it keeps forecasts.
    pub fn run<'a>(&self, inputs: &'a mut Inputs) -> Result<(Analysis, Vec<Testcases<'a>>)> {
        let protocol = protocol_of(&inputs.runs)?;
        let (known, mut kept) = (inputs.factor_names(), Vec::new());
        let bins: &[_] = match protocol {
            Protocol::Dinda => &["nominal"],
            Protocol::Scheduling => &["nominal", "slack"],
            Protocol::Planetlab => &[],
        };
        group::check_factors(&self.by, &known, bins)?;
        let is_of_intervals = !self.replay.is_as_drawn()
            || self.replay.confidence.is_some()
            || self.fits_discount
            || self.keeps_forecasts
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
                Results::Statistics(match self.by[..] {
                    [] => inputs.series.iter().map(Statistics::of).collect(),
                    _ => Statistics::by_factors(&inputs.series, &self.by),
                })
            }
            Protocol::Scheduling if !is_of_intervals => {
                Results::Deadlines(self.deadlines(&mut inputs.runs)?)
            }
            _ if self.bins == Some(Bins::Slack) => {
                return Err(bad_input(
                    "--by slack is for the deadlines of a scheduling run; use --by nominal",
                ));
            }
            Protocol::Dinda | Protocol::Scheduling => {
                self.intervals(&mut inputs.runs, &mut kept)?
            }
        };
        Ok((Analysis::new(results, warnings), kept))
    }

    fn warnings(&self, runs: &[Run], protocol: Protocol) -> Vec<String> {
        let specs = self.replay.entered_specs();
        let mut warnings = Vec::from_iter(health::replay_warning(&specs, runs));
        let is_pooled = self.is_pooled() || self.scope == Scope::Summary;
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

    fn is_pooled(&self) -> bool {
        self.scope == Scope::Pooled || (self.scope == Scope::Each && !self.by.is_empty())
    }

    pub fn is_by_confidence(&self) -> bool {
        self.by.iter().any(|key| key.ends_with(".confidence"))
    }

    /// The runs that are scored in one go. Records at several confidences need a factor that says so.
    fn groups<'a>(&self, runs: &'a mut [Run], remedy: Option<&str>) -> Result<Vec<&'a [Run]>> {
        let remedy = remedy.filter(|_| self.is_pooled() || self.scope != Scope::Each);
        let check =
            |runs: &[Run]| remedy.map_or(Ok(()), |text| group::check_confidence(runs, text));
        if !self.is_by_confidence() {
            check(runs)?;
        }
        let keeps_conditions_apart = matches!(self.scope, Scope::Summary | Scope::Pairs);
        let apart =
            |run: &Run| keeps_conditions_apart.then(|| run.manifest.experiment.conditions());
        let groups = group::by_factors(runs, &self.by, |run| run.manifest.factors(), apart);
        groups.iter().try_for_each(|runs| check(runs))?;
        Ok(groups)
    }

    pub fn deadlines(&self, runs: &mut [Run]) -> Result<Vec<DeadlineScore>> {
        let mut scores = Vec::new();
        for group in self.groups(runs, Some("score them apart, without --pool"))? {
            for runs in group.chunks(if self.is_pooled() { group.len() } else { 1 }) {
                scores.extend(deadlines::score(runs, self.bins.map(|_| SLACK_BIN))?);
            }
        }
        Ok(scores)
    }

    pub fn intervals<'a>(
        &self,
        runs: &'a mut [Run],
        kept: &mut Vec<Testcases<'a>>,
    ) -> Result<Results> {
        let replay = match self.scope {
            Scope::Pairs => self.replay.on_all(runs),
            _ => self.replay.clone(),
        };
        if self.scope == Scope::Pairs && replay.methods.entered.len() < 2 {
            return Err(bad_input(
                "--pairs needs two advisors or more; name them with -a",
            ));
        }
        let grouping = Grouping {
            pool: self.is_pooled(),
            nominal_bin_s: self.bins.map(|_| NOMINAL_BIN_S),
            fit_discount: self.fits_discount,
        };
        let mut results = match self.scope {
            Scope::Each | Scope::Pooled => Results::Intervals(Vec::new()),
            Scope::Summary => Results::Advisors(Vec::new()),
            Scope::Pairs => Results::Pairs(Vec::new()),
        };
        let remedy = replay.confidence.is_none().then_some("add --confidence");
        for runs in self.groups(runs, remedy)? {
            let testcases = replay.run(runs)?;
            match &mut results {
                Results::Intervals(scores) => scores.extend(intervals::of(&testcases, grouping)?),
                Results::Advisors(rankings) => rankings.push(advisors::rank(&testcases)),
                Results::Pairs(scores) => scores.extend(pairs::scores(&testcases)),
                _ => {}
            }
            kept.extend(self.keeps_forecasts.then_some(testcases));
        }
        Ok(results)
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
