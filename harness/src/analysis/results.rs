//! What an analysis comes to. Tables, JSON, figures and the page only present it.

use super::judge::Ranking;
use super::judge::advisors::AdvisorSummary;
use super::judge::pairs::PairScore;
use super::judge::predictors::{PredictorScore, PredictorSummary};
use super::score::deadlines::DeadlineScore;
use super::score::intervals::IntervalScore;
use super::score::paired::Paired;
use super::score::statistics::Statistics;
use crate::distinct::distinct;
use crate::experiment::Protocol;
use crate::experiment::expect::{self, FigureBounds};
use crate::field::{
    self, ADVISOR, CAVEATS, CONDITIONS, Field, HOST, REFERENCE, RUN, SERIES, STOLEN_SHARE, VARIANT,
    VERDICT,
};
use crate::input::Jobs;
use loadlab_console::table::{Record, records};
use loadlab_forecast::advisor::{Misses, metrics};
use loadlab_forecast::stats;
use serde::Serialize;
use std::collections::BTreeMap;

/// Records of one kind.
pub enum Results {
    Intervals(Vec<IntervalScore>),
    Advisors(Vec<Ranking<AdvisorSummary>>),
    Pairs(Vec<PairScore>),
    Deadlines(Vec<DeadlineScore>),
    Statistics(Vec<Statistics>),
    Series(Vec<Ranking<PredictorScore>>),
    Predictors(Vec<Ranking<PredictorSummary>>),
}

/// Results, with all that a reader must know before trusting them.
pub struct Analysis {
    pub results: Results,
    pub warnings: Vec<String>,
}

/// The order of the records of a ranking.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    AsNamed,
    BestFirst,
}

impl Analysis {
    /// It has these `warnings`, and then those that go with the `results`.
    pub fn new(results: Results, mut warnings: Vec<String>) -> Analysis {
        fn caveats<T>(rankings: &[Ranking<T>]) -> Vec<String> {
            rankings
                .iter()
                .flat_map(|one| one.caveats.clone())
                .collect()
        }
        warnings.extend(match &results {
            Results::Intervals(scores) => super::score::intervals::discount_warnings(scores),
            Results::Advisors(rankings) => caveats(rankings),
            Results::Series(rankings) => caveats(rankings),
            Results::Predictors(rankings) => caveats(rankings),
            Results::Statistics(all) => all.iter().flat_map(Statistics::caveats).collect(),
            Results::Pairs(_) | Results::Deadlines(_) => Vec::new(),
        });
        let warnings = distinct(warnings.into_iter());
        Analysis { results, warnings }
    }
}

impl Results {
    pub fn records(&self, order: Order) -> Vec<Record> {
        fn of<T: Serialize>(rankings: &[Ranking<T>], order: Order) -> Vec<Record> {
            let rows = rankings.iter().flat_map(|ranking| match order {
                Order::AsNamed => ranking.records.iter().collect(),
                Order::BestFirst => ranking.ranked(),
            });
            records(&rows.collect::<Vec<_>>())
        }
        match self {
            Results::Intervals(scores) => records(scores),
            Results::Advisors(rankings) => of(rankings, Order::AsNamed),
            Results::Pairs(scores) => records(scores),
            Results::Deadlines(scores) => records(scores),
            Results::Statistics(statistics) => records(statistics),
            Results::Series(rankings) => of(rankings, order),
            Results::Predictors(rankings) => of(rankings, order),
        }
    }

    /// Its statistics, if it is of that kind.
    pub fn statistics(&self) -> Option<&[Statistics]> {
        match self {
            Results::Statistics(statistics) => Some(statistics),
            _ => None,
        }
    }

    /// The bounds of `expect` that it breaks.
    pub fn failures(&self, expect: &BTreeMap<String, FigureBounds>) -> Vec<String> {
        let records = self.records(Order::AsNamed);
        let obstacles = |place: usize| {
            let paired = self.statistics()?[place].paired.as_ref()?;
            Some(paired.obstacles.clone())
        };
        let obstacles = (0..records.len()).map(|place| obstacles(place).unwrap_or_default());
        expect::failures(expect, records.iter().zip(obstacles))
    }
}

/// The fields that the summary of `protocol` can have.
pub fn field_names(protocol: Protocol) -> Vec<String> {
    let (labels, blank): (&[Field], _) = match protocol {
        Protocol::Dinda => (
            &[RUN, HOST, ADVISOR],
            [
                records(&[metrics::score(&[])]),
                records(&[Misses::default()]),
            ]
            .concat(),
        ),
        Protocol::Scheduling => (&[], records(&[DeadlineScore::default()])),
        Protocol::Planetlab => (
            &[SERIES, VARIANT, REFERENCE, VERDICT, CAVEATS],
            [
                records(&[stats::describe(&[])]),
                records(&[Jobs::default()]),
                records(&[Paired::default()]),
            ]
            .concat(),
        ),
    };
    let key = |field: &Field| field.key.to_owned();
    let figures = blank.into_iter().flatten().map(|(key, _)| key);
    let keys = labels.iter().map(key).chain(figures);
    let keys = keys.filter(|key| key != field::FACTORS.key);
    distinct(keys.chain([STOLEN_SHARE, CONDITIONS].iter().map(key)))
}

/// The [`field_names`] that are numbers.
pub fn figure_names(protocol: Protocol) -> Vec<String> {
    let mut keys = field_names(protocol);
    keys.retain(|key| field::find(key).is_some_and(Field::is_figure));
    keys
}
