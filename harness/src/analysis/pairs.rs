//! On how many traces one advisor is significantly better than another (Dinda, 2002, section 7).
//!
//! Both are judged on the same testcases, so each testcase gives one difference. The differences of
//! all runs on a trace are put in the order of the trace, and their mean is tested at 95% by batch
//! means. That allows for load that persists, and for runs that meet the same bursts.

use super::intervals::{Case, HostCases, Outcomes};
use super::traces::by_trace;
use loadlab_forecast::advisor::metrics::{MARGIN, Outcome};
use loadlab_forecast::inference::MeanEstimate;
use serde::Serialize;

/// Which tasks are counted: all, or a third of the range of nominal times.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum TaskSize {
    All,
    Small,
    Medium,
    Large,
}

impl TaskSize {
    fn holds(self, nominal_s: f64, (least_s, most_s): (f64, f64)) -> bool {
        let share = (nominal_s - least_s) / (most_s - least_s);
        match self {
            TaskSize::All => true,
            TaskSize::Small => share < 1.0 / 3.0,
            TaskSize::Medium => (1.0 / 3.0..2.0 / 3.0).contains(&share),
            TaskSize::Large => share >= 2.0 / 3.0,
        }
    }
}

/// Counts of the traces on which `advisor` differs significantly from `against`.
#[derive(Debug, Clone, Serialize)]
pub struct PairScore {
    pub advisor: String,
    pub against: String,
    pub tasks: TaskSize,
    /// The traces with enough such tasks for a test.
    pub trace_count: usize,
    /// Its interval score is lower.
    pub better: usize,
    pub worse: usize,
    pub covers_more: usize,
    pub covers_less: usize,
    pub narrower: usize,
    pub wider: usize,
    pub conditions: String,
}

/// What two advisors are compared on.
#[derive(Debug, Clone, Copy)]
enum Measure {
    IntervalScore,
    Coverage,
    Span,
}

impl Measure {
    fn of(self, outcome: &Outcome) -> f64 {
        // Times that the timer cannot tell from 0 are no difference.
        let resolution_s = MARGIN * outcome.actual_s;
        match self {
            Measure::IntervalScore => outcome.interval_score_s().max(resolution_s),
            Measure::Coverage => f64::from(outcome.covered()),
            Measure::Span => outcome.span_s().max(resolution_s),
        }
    }
}

/// The mean of `measure` for the first advisor less that for the second, on the hosts of one trace.
fn difference(
    hosts: &[&HostCases],
    names: [&str; 2],
    measure: Measure,
    counts: impl Fn(&Case) -> bool,
) -> Option<MeanEstimate> {
    let mut placed = Vec::new();
    for host in hosts {
        let trace = host.run.manifest.hosts[host.host].trace.as_ref();
        let place_s = |case: &Case| {
            trace.map_or(case.t_s, |trace| {
                (trace.start_s + case.t_s) % trace.duration_s
            })
        };
        let both = host.cases(names[0]).iter().zip(host.cases(names[1]));
        let values: Vec<_> = both
            .filter(|(case, _)| counts(case))
            .map(|(a, b)| (place_s(a), measure.of(&a.outcome), measure.of(&b.outcome)))
            .collect();
        // In units of the run's own times, so that a heavier load does not decide alone.
        let unit = match measure {
            Measure::Coverage => 1.0,
            Measure::IntervalScore | Measure::Span => {
                values.iter().map(|(_, a, b)| a + b).sum::<f64>() / values.len() as f64
            }
        };
        placed.extend(
            values
                .iter()
                .map(|(place_s, a, b)| (*place_s, (a - b) / unit)),
        );
    }
    placed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let differences: Vec<_> = placed
        .into_iter()
        .map(|(_, difference)| difference)
        .collect();
    MeanEstimate::of_series(&differences).filter(|estimate| estimate.bounds.is_some())
}

/// The records of each pair of advisors, which were all replayed on every testcase of runs with the
/// same `conditions`.
pub fn scores(outcomes: &Outcomes, conditions: &str) -> Vec<PairScore> {
    /// Two ways to the same figure differ by less.
    const ROUNDING: f64 = 1e-9;

    let advisors = outcomes.advisors();
    let hosts = advisors
        .first()
        .map(|first| outcomes.hosts_of(first))
        .unwrap_or_default();
    let ranges = || {
        hosts
            .iter()
            .map(|host| host.run.manifest.experiment.task_pattern().nominal)
    };
    let range_s = (
        ranges().map(|range| range.0).fold(f64::MAX, f64::min),
        ranges().map(|range| range.1).fold(0.0, f64::max),
    );
    let sizes: &[_] = if range_s.0 < range_s.1 {
        &[
            TaskSize::All,
            TaskSize::Small,
            TaskSize::Medium,
            TaskSize::Large,
        ]
    } else {
        &[TaskSize::All]
    };
    let traces = by_trace(&hosts);
    let score = |advisor: &str, against: &str, tasks: TaskSize| {
        let count = |measure| {
            let counts = |case: &Case| tasks.holds(case.nominal_s, range_s);
            let tested: Vec<_> = traces
                .iter()
                .filter_map(|hosts| difference(hosts, [advisor, against], measure, counts))
                .collect();
            let lower = tested
                .iter()
                .filter(|estimate| estimate.is_below(-ROUNDING))
                .count();
            let higher = tested
                .iter()
                .filter(|estimate| estimate.is_above(ROUNDING))
                .count();
            (tested.len(), lower, higher)
        };
        let (trace_count, better, worse) = count(Measure::IntervalScore);
        let (_, covers_less, covers_more) = count(Measure::Coverage);
        let (_, narrower, wider) = count(Measure::Span);
        PairScore {
            advisor: advisor.to_owned(),
            against: against.to_owned(),
            tasks,
            trace_count,
            better,
            worse,
            covers_more,
            covers_less,
            narrower,
            wider,
            conditions: conditions.to_owned(),
        }
    };
    let mut scores = Vec::new();
    for (place, advisor) in advisors.iter().enumerate() {
        for against in &advisors[place + 1..] {
            scores.extend(sizes.iter().map(|&tasks| score(advisor, against, tasks)));
        }
    }
    scores
}
