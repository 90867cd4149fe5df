//! Takes runs and series through the stages together, for a report.

use super::comparison::Comparison;
use super::forecast::testcases::{Replay, Testcases};
use super::group::{self, RunGroup};
use super::judge::Ranking;
use super::judge::advisors::{self, AdvisorSummary};
use super::judge::predictors::{PredictorSummary, SeriesRanking};
use super::results::{Analysis, Results};
use super::score::deadlines::{self, DeadlineScore};
use super::score::intervals::{self, Grouping, IntervalScore};
use super::score::statistics::Statistics;
use super::scoring::{Scope, Scoring};
use crate::distinct::distinct;
use crate::experiment::Protocol;
use crate::health;
use crate::input::Input;
use crate::store::Run;
use anyhow::Result;
use rayon::prelude::*;

/// What a report is asked for.
pub struct Request {
    pub replay: Replay,
    pub comparison: Comparison,
    /// Whether to rank predictors even on the jobs of variants, which pose another question.
    pub is_ranking_asked: bool,
}

/// All that a report shows.
pub struct Overview<'a> {
    pub groups: Vec<GroupResults<'a>>,
    /// At each level of the factors that were asked for.
    pub by_factors: Vec<Analysis>,
    /// The series that predictors are ranked on come last.
    pub series: &'a [Input],
    /// The statistics of each series.
    pub statistics: Vec<Statistics>,
    pub predictors: Option<PredictorResults<'a>>,
    /// Why each series that is too short to rank is so.
    pub shortfalls: Vec<String>,
    /// Whether the jobs of any variant were not asked to be ranked.
    pub has_unranked_variants: bool,
}

/// What the runs of one group come to.
pub struct GroupResults<'a> {
    pub group: RunGroup<'a>,
    /// The scores of the strategies that have testcases.
    pub deadlines: Option<Vec<DeadlineScore>>,
    pub advisors: Option<AdvisorResults<'a>>,
}

/// The advisors of one group.
pub struct AdvisorResults<'a> {
    /// As they were asked for.
    pub shown: Assessment<'a>,
    /// On the same testcases, if those that are shown each have their own.
    pub replayed: Option<Assessment<'a>>,
    pub warnings: Vec<String>,
}

/// One replay, scored and judged.
pub struct Assessment<'a> {
    pub testcases: Testcases<'a>,
    /// The scores of the advisors that have testcases.
    pub pooled: Vec<IntervalScore>,
    pub ranking: Ranking<AdvisorSummary>,
}

/// The methods on series, one step ahead.
pub struct PredictorResults<'a> {
    pub inputs: &'a [Input],
    pub each: Vec<SeriesRanking>,
    pub overall: Ranking<PredictorSummary>,
}

impl Request {
    /// It reorders `runs` and `series`.
    pub fn run<'a>(&self, runs: &'a mut [Run], series: &'a mut [Input]) -> Result<Overview<'a>> {
        let mut by_factors = self.runs_by_factors(runs)?;
        let groups = RunGroup::split(runs)?.into_iter();
        let groups = groups
            .map(|group| self.of_group(group))
            .collect::<Result<_>>()?;

        let comparison = &self.comparison;
        let is_wanted = |input: &Input| self.is_ranking_asked || !input.is_variant();
        let is_ranked = |input: &Input| is_wanted(input) && comparison.shortfall(input).is_none();
        series.sort_by_key(is_ranked);
        let (others, inputs) = series.split_at(series.partition_point(|input| !is_ranked(input)));
        let mut predictors = None;
        let by = &comparison.by;
        let has_factor =
            |input: &Input| by.iter().any(|key| input.origin.factors.get(key).is_some());
        if series
            .iter()
            .any(|input| input.jobs.is_some() && has_factor(input))
        {
            by_factors.push(Results::Statistics(Statistics::by_factors(series, by)));
        }
        if !inputs.is_empty() {
            let each = comparison.run(inputs)?;
            let overall = comparison.summarise(&each, &[]).remove(0);
            if inputs.iter().any(has_factor) {
                by_factors.push(Results::Predictors(comparison.summarise(&each, by)));
            }
            predictors = Some(PredictorResults {
                inputs,
                each,
                overall,
            });
        }
        let wanted = others.iter().filter(|input| is_wanted(input));
        Ok(Overview {
            groups,
            by_factors: by_factors
                .into_iter()
                .map(|results| Analysis::new(results, Vec::new()))
                .collect(),
            statistics: series.par_iter().map(Statistics::of).collect(),
            predictors,
            shortfalls: wanted
                .filter_map(|input| comparison.shortfall(input))
                .collect(),
            has_unranked_variants: !others.iter().all(is_wanted),
            series,
        })
    }

    /// What `score --by` gives for the runs of each protocol, with every advisor on every testcase.
    fn runs_by_factors(&self, runs: &mut [Run]) -> Result<Vec<Results>> {
        let mut scoring = Scoring {
            by: self.comparison.by.clone(),
            ..Scoring::default()
        };
        if scoring.by.is_empty() {
            return Ok(Vec::new());
        }
        let (protocol, mut all) = (|run: &Run| run.manifest.experiment.protocol, Vec::new());
        group::grouped(runs, protocol);
        for runs in runs.chunk_by_mut(|a, b| protocol(a) == protocol(b)) {
            let has_factor = |run: &Run| {
                scoring
                    .by
                    .iter()
                    .any(|key| run.manifest.factors().get(key).is_some())
            };
            let own = protocol(&runs[0]);
            if own == Protocol::Planetlab || !runs.iter().any(has_factor) {
                continue;
            }
            if !scoring.is_by_confidence() {
                let remedy = format!("report them apart, or add a swept {own}.confidence to --by");
                group::check_confidence(runs, &remedy)?;
            }
            all.push(if own == Protocol::Scheduling {
                scoring.scope = Scope::Pooled;
                Results::Deadlines(scoring.deadlines(runs)?)
            } else {
                (scoring.scope, scoring.replay) = (Scope::Summary, self.replay.on_all(runs));
                scoring.intervals(runs, &mut Vec::new())?
            });
        }
        Ok(all)
    }

    fn of_group<'a>(&self, group: RunGroup<'a>) -> Result<GroupResults<'a>> {
        let (mut deadlines, mut advisors) = (None, None);
        let is_scheduling = group.protocol == Protocol::Scheduling;
        if is_scheduling {
            let scores = deadlines::score(group.runs, None)?.into_iter();
            deadlines = Some(scores.filter(|score| score.n > 0).collect());
        }
        if group.protocol == Protocol::Dinda || (is_scheduling && !self.replay.is_as_drawn()) {
            advisors = Some(AdvisorResults::of(group.runs, self.replay.clone())?);
        }
        Ok(GroupResults {
            group,
            deadlines,
            advisors,
        })
    }
}

impl<'a> AdvisorResults<'a> {
    fn of(runs: &'a [Run], mut replay: Replay) -> Result<AdvisorResults<'a>> {
        let mut on_all = replay.on_all(runs);
        // One host shows no ratios, so a baseline bears on its verdict only if it competes.
        let is_one_host = runs.iter().flat_map(|run| &run.manifest.hosts).count() == 1;
        if is_one_host && on_all.methods.all().count() > on_all.methods.entered.len() {
            (replay.methods.baseline, on_all.methods.baseline) = (None, None);
        }
        // As recorded, an advisor that only some runs drew would be seen on their load alone.
        if !group::draws_are_alike(runs) {
            replay = on_all.clone();
        }
        let shown = Assessment::of(runs, &replay)?;
        // Each was drawn for other testcases, and a few hard ones can decide an interval score.
        let needs_replay = shown.ranking.verdict.is_none() && !shown.pooled.is_empty();
        let replayed = needs_replay
            .then(|| Assessment::of(runs, &on_all))
            .transpose()?;

        let mut warnings = Vec::from_iter(health::replay_warning(&replay.entered_specs(), runs));
        let rankings = replayed.iter().chain([&shown]);
        warnings.extend(distinct(
            rankings.flat_map(|one| one.ranking.caveats.clone()),
        ));
        Ok(AdvisorResults {
            shown,
            replayed,
            warnings,
        })
    }

    /// The one that the verdict rests on.
    pub fn ranked(&self) -> &Assessment<'a> {
        self.replayed.as_ref().unwrap_or(&self.shown)
    }
}

impl<'a> Assessment<'a> {
    fn of(runs: &'a [Run], replay: &Replay) -> Result<Assessment<'a>> {
        let testcases = replay.run(runs)?;
        let mut pooled = intervals::of(&testcases, Grouping::POOLED)?;
        pooled.retain(|score| score.metrics.n > 0);
        Ok(Assessment {
            ranking: advisors::rank(&testcases),
            testcases,
            pooled,
        })
    }

    pub fn is_replayed(&self) -> bool {
        !self.testcases.replay.is_as_drawn()
    }
}
