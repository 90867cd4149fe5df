//! Each advisor over the runs of a study, as in Dinda (2002), section 7.2.
//!
//! Every trace weighs the same, however long it is and however often it was played. Each host of a
//! run counts as a run.

use super::{CoverageDetail, Evidence, Ranking};
use crate::analysis::caveats::{self, Trials};
use crate::analysis::forecast::testcases::Testcases;
use crate::analysis::method::Methods;
use crate::analysis::score::intervals;
use crate::distinct::distinct;
use crate::experiment::Factors;
use crate::health;
use crate::input::Origin;
use crate::store::StolenTime;
use loadlab_forecast::verdict::Placing;
use serde::Serialize;

/// One advisor over runs of the same conditions.
#[derive(Debug, Clone, Serialize)]
pub struct AdvisorSummary {
    pub advisor: String,
    pub run_count: usize,
    pub trace_count: usize,
    /// The testcases of all runs.
    pub n: usize,
    pub coverage_mean: Option<f64>,
    pub coverage_min: Option<f64>,
    /// The runs with a coverage under 90%.
    pub under_90: usize,
    pub under_85: usize,
    pub span_s: Option<f64>,
    /// Over the baseline's on the same testcases, as a geometric mean over traces.
    pub interval_score_ratio: Option<f64>,
    pub interval_score_ratio_low: Option<f64>,
    pub interval_score_ratio_high: Option<f64>,
    /// Against the baseline.
    pub p_value: Option<f64>,
    pub tied_with_best: Option<bool>,
    pub baseline: Option<String>,
    pub stolen_share: Option<f64>,
    pub conditions: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caveats: Option<String>,
    #[serde(flatten)]
    pub detail: CoverageDetail,
    pub standing: Option<Placing>,
    /// The mean of the runs' own intervals of their coverage. Runs of one trace meet the same bursts,
    /// so more of them do not narrow it.
    #[serde(skip)]
    pub run_coverage_bounds: Option<(f64, f64)>,
    pub factors: Factors,
}

/// Sums up `testcases`, whose runs have the same conditions.
pub fn rank(testcases: &Testcases) -> Ranking<AdvisorSummary> {
    let entered = testcases.methods();
    let among = |entered| Methods {
        entered,
        baseline: testcases.replay.methods.baseline.clone(),
    };
    if !testcases.replay.is_as_drawn() || entered.len() == 1 {
        return on_same_testcases(testcases, &among(entered));
    }
    // As drawn, each has testcases of its own, on which it meets only the baseline.
    let (mut records, mut caveats) = (Vec::new(), Vec::new());
    for method in entered {
        let mut alone = on_same_testcases(testcases, &among(vec![method]));
        alone.records[0].tied_with_best = None;
        alone.records[0].standing = None;
        records.extend(alone.records);
        caveats.extend(alone.caveats);
    }
    Ranking {
        records,
        verdict: None,
        caveats: distinct(caveats.into_iter()),
    }
}

fn on_same_testcases(testcases: &Testcases, methods: &Methods) -> Ranking<AdvisorSummary> {
    let hosts = testcases.hosts_of(methods.entered[0].name());
    let scored = hosts.iter().map(|host| intervals::scored(host, methods));
    let scored: Vec<_> = scored.collect();
    let mut evidence = Evidence::weigh(methods, &Vec::from_iter(&scored), Trials::Runs);
    let runs = hosts.iter().map(|host| host.run);
    let specs = methods.advisor_specs();
    if !specs.is_empty() {
        evidence
            .caveats
            .extend(health::scheduler_warnings(&specs, runs));
    }
    let origin = Origin::pooled(testcases.hosts.iter().map(|host| &host.origin));

    let summary = |place: usize| {
        let standing = evidence.verdict.standings[place];
        let (low, high) = standing.ratio.and_then(|ratio| ratio.bounds).unzip();
        let under = |limit| {
            evidence
                .coverages(place)
                .filter(|&share| share < limit)
                .count()
        };
        let stolen = evidence.scores(place).map(|score| score.stolen);
        AdvisorSummary {
            advisor: methods.entered[place].name().to_owned(),
            run_count: evidence.counted.len(),
            trace_count: evidence.verdict.source_count,
            n: evidence.scores(place).map(|score| score.n).sum(),
            coverage_mean: evidence.mean(place, |score| score.coverage),
            coverage_min: evidence.coverages(place).reduce(f64::min),
            under_90: under(0.9),
            under_85: under(0.85),
            span_s: evidence.mean(place, |score| score.span),
            interval_score_ratio: standing.ratio.map(|ratio| ratio.value),
            interval_score_ratio_low: low,
            interval_score_ratio_high: high,
            p_value: standing.ratio.and_then(|ratio| ratio.p_value),
            tied_with_best: standing.tied_with_best,
            baseline: methods.baseline_name(),
            stolen_share: stolen
                .fold(StolenTime::default(), StolenTime::merge)
                .share(),
            conditions: origin.conditions.clone(),
            caveats: caveats::joined(&evidence.caveats),
            detail: evidence.coverage_detail(place),
            standing: standing.placing,
            run_coverage_bounds: (evidence.mean(place, |score| Some(score.coverage_bounds?.0)))
                .zip(evidence.mean(place, |score| Some(score.coverage_bounds?.1))),
            factors: origin.factors.clone(),
        }
    };
    let records = (0..methods.entered.len()).map(summary).collect();
    evidence.into_ranking(records)
}
