//! On how many traces one advisor is significantly better than another (Dinda, 2002, section 7).
//!
//! Both are judged on the same testcases, and each trace gets a verdict of its own. Coverage and
//! span name no winner, and only say how the two differ. Their differences are put in the order of
//! the trace and tested by batch means, which allows for load that persists, and for runs that meet
//! the same bursts.

use crate::analysis::forecast::testcases::{Case, HostCases, Testcases};
use crate::experiment::Factors;
use crate::input::Origin;
use loadlab_forecast::advisor::metrics::{MARGIN, Outcome};
use loadlab_forecast::inference::MeanEstimate;
use loadlab_forecast::verdict::{Contest, Direction};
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
    pub conditions: Option<String>,
    pub factors: Factors,
}

/// How two advisors may differ.
#[derive(Debug, Clone, Copy)]
enum Measure {
    Coverage,
    Span,
}

impl Measure {
    fn of(self, outcome: &Outcome) -> f64 {
        // Times that the timer cannot tell from 0 are no difference.
        let resolution_s = MARGIN * outcome.actual_s;
        match self {
            Measure::Coverage => f64::from(outcome.covered()),
            Measure::Span => outcome.span_s().max(resolution_s),
        }
    }
}

/// Where the interval score of the first advisor lies against the second's, on the hosts of one
/// trace.
fn direction(
    hosts: &[&HostCases],
    names: [&str; 2],
    counts: impl Fn(&Case) -> bool,
) -> Option<Direction> {
    let trial = |host: &&HostCases| {
        let counted = |name| {
            host.cases(name)
                .iter()
                .filter(|case| counts(case))
                .collect()
        };
        let methods: [Vec<_>; 2] = names.map(counted);
        (!methods[0].is_empty()).then(|| host.trial(&methods))
    };
    let contest = Contest {
        entered: 1,
        baseline: Some(1),
    };
    let verdict = contest.judge(&hosts.iter().filter_map(trial).collect::<Vec<_>>());
    verdict.standings[0].ratio?.direction()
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
        let both = host.cases(names[0]).iter().zip(host.cases(names[1]));
        let values: Vec<_> = both
            .filter(|(case, _)| counts(case))
            .map(|(a, b)| {
                (
                    host.place(a),
                    measure.of(&a.outcome),
                    measure.of(&b.outcome),
                )
            })
            .collect();
        // In units of the run's own times, so that a heavier load does not decide alone.
        let unit = match measure {
            Measure::Coverage => 1.0,
            Measure::Span => {
                values.iter().map(|(_, a, b)| a + b).sum::<f64>() / values.len() as f64
            }
        };
        placed.extend(values.iter().map(|(place, a, b)| (*place, (a - b) / unit)));
    }
    placed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let differences: Vec<_> = placed
        .into_iter()
        .map(|(_, difference)| difference)
        .collect();
    MeanEstimate::of_series(&differences).filter(|estimate| estimate.bounds.is_some())
}

/// The records of each pair of advisors, which were all replayed on every testcase of runs with the
/// same conditions.
pub fn scores(testcases: &Testcases) -> Vec<PairScore> {
    /// Two ways to the same figure differ by less.
    const ROUNDING: f64 = 1e-9;

    let origin = Origin::pooled(testcases.hosts.iter().map(|host| &host.origin));
    let methods = testcases.methods();
    let advisors: Vec<_> = methods.iter().map(|method| method.name()).collect();
    let mut hosts = advisors
        .first()
        .map(|first| testcases.hosts_of(first))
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
    hosts.sort_by_key(|host| host.trace);
    let traces = || hosts.chunk_by(|a, b| a.trace == b.trace);
    let score = |advisor: &str, against: &str, tasks: TaskSize| {
        let counts = |case: &Case| tasks.holds(case.nominal_s, range_s);
        let (tested, directions): (Vec<_>, Vec<_>) = traces()
            .filter_map(|hosts| Some((hosts, direction(hosts, [advisor, against], counts)?)))
            .unzip();
        let showing = |side| directions.iter().filter(|&&found| found == side).count();
        let lower_and_higher = |measure| {
            let means: Vec<_> = tested
                .iter()
                .filter_map(|hosts| difference(hosts, [advisor, against], measure, counts))
                .collect();
            let lower = means.iter().filter(|mean| mean.is_below(-ROUNDING));
            let higher = means.iter().filter(|mean| mean.is_above(ROUNDING));
            (lower.count(), higher.count())
        };
        let (covers_less, covers_more) = lower_and_higher(Measure::Coverage);
        let (narrower, wider) = lower_and_higher(Measure::Span);
        PairScore {
            advisor: advisor.to_owned(),
            against: against.to_owned(),
            tasks,
            trace_count: directions.len(),
            better: showing(Direction::Lower),
            worse: showing(Direction::Higher),
            covers_more,
            covers_less,
            narrower,
            wider,
            conditions: origin.conditions.clone(),
            factors: origin.factors.clone(),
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
