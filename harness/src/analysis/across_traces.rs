//! Each advisor over the runs of a study, as in Dinda (2002), section 7.2.
//!
//! Every run counts alike, however long it is, and each host of a run counts as one.

use super::intervals::{Case, HostCases, Outcomes};
use super::traces::by_trace;
use crate::experiment::built_in_spec;
use crate::store::StolenTime;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::metrics::{self, MARGIN, Metrics};
use loadlab_forecast::inference::MeanEstimate;
use serde::Serialize;

/// The advisor that interval scores are set against: `ar16`, unless another or `none` is `named`.
pub fn baseline(named: Option<&Spec>) -> Option<Spec> {
    Some(named.cloned().unwrap_or(built_in_spec("ar16"))).filter(|spec| spec.as_str() != "none")
}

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
    pub baseline: Option<String>,
    pub stolen_share: Option<f64>,
    pub conditions: String,
}

/// One advisor on one host, beside the load there.
#[derive(Debug, Clone, Copy)]
pub struct AtLoad {
    /// Of the whole trace, as it was scaled.
    pub mean_load: f64,
    pub metrics: Metrics,
}

fn score(cases: &[Case]) -> Metrics {
    metrics::score(&cases.iter().map(|case| case.outcome).collect::<Vec<_>>())
}

fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

/// ln(the advisor's interval score/the baseline's), on the advisor's testcases.
fn log_ratio(host: &HostCases, advisor: &str) -> Option<f64> {
    let own = host.cases(advisor);
    let baseline = own
        .iter()
        .map(|case| host.baseline.get(case.position).copied())
        .collect::<Option<Vec<_>>>()?;
    // Under a constant load a score is only rounding, and its ratio could be anything.
    let resolution_s = MARGIN
        * mean(
            &own.iter()
                .map(|case| case.outcome.actual_s)
                .collect::<Vec<_>>(),
        )?;
    let log_score = |cases| Some(score(cases).interval_score_s?.max(resolution_s).ln());
    Some(log_score(own)? - log_score(&baseline)?)
}

/// A record for each advisor. The runs of `outcomes` have the same `conditions`, and `baseline` is
/// that of their query.
pub fn summaries(
    outcomes: &Outcomes,
    baseline: Option<&Spec>,
    conditions: &str,
) -> Vec<AdvisorSummary> {
    let summary = |advisor: String| {
        let hosts = outcomes.hosts_of(&advisor);
        let scores: Vec<_> = hosts
            .iter()
            .map(|host| score(host.cases(&advisor)))
            .collect();
        let coverages: Vec<_> = scores.iter().filter_map(|score| score.coverage).collect();
        let spans_s: Vec<_> = scores.iter().filter_map(|score| score.span_s).collect();
        let under = |limit: f64| {
            coverages
                .iter()
                .filter(|&&coverage| coverage < limit)
                .count()
        };

        let traces = by_trace(&hosts);
        let of_trace = |hosts: &Vec<&HostCases>| {
            mean(
                &hosts
                    .iter()
                    .filter_map(|host| log_ratio(host, &advisor))
                    .collect::<Vec<_>>(),
            )
        };
        let ratio =
            MeanEstimate::of_independent(&traces.iter().filter_map(of_trace).collect::<Vec<_>>());
        let (low, high) = ratio.and_then(|ratio| ratio.bounds).unzip();
        let cases = hosts.iter().flat_map(|host| host.cases(&advisor));
        AdvisorSummary {
            run_count: hosts.len(),
            trace_count: traces.len(),
            n: scores.iter().map(|score| score.n).sum(),
            coverage_mean: mean(&coverages),
            coverage_min: coverages.iter().copied().reduce(f64::min),
            under_90: under(0.9),
            under_85: under(0.85),
            span_s: mean(&spans_s),
            interval_score_ratio: ratio.map(|ratio| ratio.mean.exp()),
            interval_score_ratio_low: low.map(f64::exp),
            interval_score_ratio_high: high.map(f64::exp),
            baseline: baseline.map(Spec::to_string),
            stolen_share: cases
                .map(|case| case.stolen)
                .fold(StolenTime::default(), StolenTime::merge)
                .share(),
            conditions: conditions.to_owned(),
            advisor,
        }
    };
    outcomes.advisors().into_iter().map(summary).collect()
}

/// The figures of `advisor` on each host that played a load.
pub fn against_load(outcomes: &Outcomes, advisor: &str) -> Vec<AtLoad> {
    let point = |host: &HostCases| {
        Some(AtLoad {
            mean_load: host.run.manifest.hosts[host.host].trace.as_ref()?.mean,
            metrics: score(host.cases(advisor)),
        })
    };
    outcomes
        .hosts_of(advisor)
        .into_iter()
        .filter_map(point)
        .collect()
}
