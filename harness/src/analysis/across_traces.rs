//! Each advisor over the runs of a study, as in Dinda (2002), section 7.2.
//!
//! Every trace weighs the same, however long it is and however often it was played. Each host of a
//! run counts as a run.

use super::caveats::{self, Trials};
use super::intervals::{Case, HostCases, Outcomes};
use crate::distinct::distinct;
use crate::experiment::built_in_spec;
use crate::health;
use crate::store::StolenTime;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::metrics::{self, Metrics};
use loadlab_forecast::verdict::{Contest, Standing, Verdict, mean_over_sources};
use serde::Serialize;

/// The advisor that interval scores are set against: `ar16`, unless another or `none` is `named`.
pub fn baseline(named: Option<&Spec>) -> Option<Spec> {
    Some(named.cloned().unwrap_or(built_in_spec("ar16"))).filter(|spec| spec.as_str() != "none")
}

/// The advisors over runs of the same conditions.
#[derive(Debug)]
pub struct AcrossTraces {
    pub summaries: Vec<AdvisorSummary>,
    /// On those advisors, in their order. It needs them all on the same testcases.
    pub verdict: Option<Verdict>,
    pub caveats: Vec<String>,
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
    /// Against the baseline.
    pub p_value: Option<f64>,
    pub tied_with_best: Option<bool>,
    pub baseline: Option<String>,
    pub stolen_share: Option<f64>,
    pub conditions: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caveats: Option<String>,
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

impl AcrossTraces {
    /// Sums up `outcomes`, whose runs have the same conditions.
    pub fn of(outcomes: &Outcomes) -> AcrossTraces {
        let advisors = outcomes.advisors();
        if !outcomes.query.advisors.is_empty() || advisors.len() == 1 {
            return AcrossTraces::on_same_testcases(outcomes, &advisors);
        }
        // As drawn, each has testcases of its own, on which it meets only the baseline.
        let (mut summaries, mut caveats) = (Vec::new(), Vec::new());
        for advisor in advisors {
            let mut alone = AcrossTraces::on_same_testcases(outcomes, &[advisor]);
            alone.summaries[0].tied_with_best = None;
            summaries.extend(alone.summaries);
            caveats.extend(alone.caveats);
        }
        AcrossTraces {
            summaries,
            verdict: None,
            caveats: distinct(caveats.into_iter()),
        }
    }

    fn on_same_testcases(outcomes: &Outcomes, advisors: &[String]) -> AcrossTraces {
        let (hosts, baseline) = (outcomes.hosts_of(&advisors[0]), &outcomes.query.baseline);
        let names: Vec<_> = advisors.iter().map(String::as_str).collect();
        let contest = Contest::of_names(&names, baseline.as_ref().map(Spec::as_str));
        let trial = |host: &&HostCases| {
            let own = |name: &String| host.cases(name).iter().collect::<Vec<_>>();
            let mut contenders: Vec<_> = advisors.iter().map(own).collect();
            if contest.baseline == Some(contest.entered) {
                let same = contenders[0]
                    .iter()
                    .map(|case| &host.baseline[case.position]);
                contenders.push(same.collect());
            }
            host.trial(&contenders)
        };
        let verdict = contest.judge(&hosts.iter().map(trial).collect::<Vec<_>>());

        let names: Vec<_> = hosts.iter().map(|host| host.name()).collect();
        let mut caveats = caveats::worded(&verdict, Trials::Runs, &names);
        let specs = advisors.iter().filter_map(|name| name.parse().ok());
        let specs: Vec<Spec> = specs.chain(baseline.clone()).collect();
        caveats.extend(health::scheduler_warnings(
            &specs,
            hosts.iter().map(|host| host.run),
        ));

        let counted: Vec<_> = verdict.counted.iter().map(|&place| hosts[place]).collect();
        let summary = |(advisor, &standing): (&String, &Standing)| AdvisorSummary {
            baseline: baseline.as_ref().map(Spec::to_string),
            conditions: outcomes.hosts[0].conditions.clone(),
            caveats: caveats::joined(&caveats),
            ..AdvisorSummary::of(advisor, &counted, standing)
        };
        AcrossTraces {
            summaries: advisors
                .iter()
                .zip(&verdict.standings)
                .map(summary)
                .collect(),
            verdict: Some(verdict),
            caveats,
        }
    }
}

impl AdvisorSummary {
    /// Its figures, without what they are of.
    fn of(advisor: &str, hosts: &[&HostCases], standing: Standing) -> AdvisorSummary {
        let scores: Vec<_> = hosts
            .iter()
            .map(|host| score(host.cases(advisor)))
            .collect();
        let mean = |figure: fn(&Metrics) -> Option<f64>| {
            let figures = hosts.iter().zip(&scores);
            mean_over_sources(
                figures.filter_map(|(host, score)| Some((host.trace, figure(score)?))),
            )
        };
        let coverages = || scores.iter().filter_map(|score| score.coverage);
        let under = |limit: f64| coverages().filter(|&coverage| coverage < limit).count();
        let (low, high) = standing.ratio.and_then(|ratio| ratio.bounds).unzip();
        let cases = hosts.iter().flat_map(|host| host.cases(advisor));
        AdvisorSummary {
            advisor: advisor.to_owned(),
            run_count: hosts.len(),
            trace_count: distinct(hosts.iter().map(|host| host.trace)).len(),
            n: scores.iter().map(|score| score.n).sum(),
            coverage_mean: mean(|score| score.coverage),
            coverage_min: coverages().reduce(f64::min),
            under_90: under(0.9),
            under_85: under(0.85),
            span_s: mean(|score| score.span_s),
            interval_score_ratio: standing.ratio.map(|ratio| ratio.value),
            interval_score_ratio_low: low,
            interval_score_ratio_high: high,
            p_value: standing.ratio.and_then(|ratio| ratio.p_value),
            tied_with_best: standing.tied_with_best,
            baseline: None,
            stolen_share: cases
                .map(|case| case.stolen)
                .fold(StolenTime::default(), StolenTime::merge)
                .share(),
            conditions: String::new(),
            caveats: None,
        }
    }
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
