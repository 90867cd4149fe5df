//! Coverage and span of advisors, host by host or pooled.

use super::bins::binned;
use super::{Score, Scored};
use crate::analysis::forecast::replay::{self, LoadHistory, Recording};
use crate::analysis::forecast::testcases::{
    Case, HostCases, Testcases, methods_of, original_hosts, pooled_cases,
};
use crate::analysis::method::{Method, Methods};
use crate::distinct::distinct;
use crate::experiment::Factors;
use crate::input::Origin;
use crate::store::StolenTime;
use anyhow::Result;
use loadlab_forecast::advisor::metrics::{self, Metrics};
use loadlab_forecast::advisor::{Misses, NoDiscount};
use rayon::prelude::*;
use serde::Serialize;

/// The width of a bin of nominal time in the paper's figures.
pub const NOMINAL_BIN_S: f64 = 2.0;

/// How to group testcases into records.
#[derive(Debug, Clone, Copy, Default)]
pub struct Grouping {
    /// One record for each advisor over all runs and hosts.
    pub pool: bool,
    /// Splits each record by nominal time, in bins of this width.
    pub nominal_bin_s: Option<f64>,
    /// Fits the discount to each record's hosts, which replays them several times.
    pub fit_discount: bool,
}

impl Grouping {
    /// All runs and hosts together, and nothing more.
    pub const POOLED: Grouping = Grouping {
        pool: true,
        nominal_bin_s: None,
        fit_discount: false,
    };
}

/// One advisor on one host.
#[derive(Debug, Clone, Serialize)]
pub struct IntervalScore {
    pub run: String,
    pub host: String,
    pub advisor: String,
    /// The name of the bin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nominal_s: Option<f64>,
    #[serde(flatten)]
    pub metrics: Metrics,
    pub stolen_share: Option<f64>,
    /// Present if asked for; null for an advisor that takes no discount.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub discount_s: Option<Option<f64>>,
    /// Why it is null for an advisor that takes one.
    #[serde(skip)]
    no_discount: Option<NoDiscount>,
    pub conditions: Option<String>,
    #[serde(flatten)]
    pub misses: Misses,
    pub factors: Factors,
}

pub fn metrics_of<'a>(cases: impl IntoIterator<Item = &'a Case>) -> Metrics {
    let outcomes: Vec<_> = cases.into_iter().map(|case| case.outcome).collect();
    metrics::score(&outcomes)
}

fn stolen(cases: &[&Case]) -> StolenTime {
    let each = cases.iter().map(|case| case.stolen);
    each.fold(StolenTime::default(), StolenTime::merge)
}

/// `methods` on `host`. Those that are entered have the same testcases there.
pub fn scored(host: &HostCases, methods: &Methods) -> Scored {
    let own = |method: &Method| Vec::from_iter(host.cases(method.name()));
    let mut cases: Vec<_> = methods.entered.iter().map(own).collect();
    if methods.all().count() > cases.len() {
        let same = cases[0].iter().map(|case| &host.baseline[case.position]);
        cases.push(same.collect());
    }
    let score = |cases: &Vec<&Case>| {
        let metrics = metrics_of(cases.iter().copied());
        Score {
            n: metrics.n,
            rmse: None,
            coverage: metrics.coverage,
            coverage_bounds: metrics.coverage_low.zip(metrics.coverage_high),
            misses: metrics.misses,
            span: metrics.span_s,
            interval_score: metrics.interval_score_s,
            stolen: stolen(cases),
        }
    };
    Scored {
        name: host.name(),
        source: host.trace,
        origin: host.origin.clone(),
        scores: cases.iter().map(score).collect(),
        trial: Some(host.trial(&cases)),
        band_trial: None,
        caveats: Vec::new(),
    }
}

/// The records, by host and then advisor.
pub fn of(testcases: &Testcases, grouping: Grouping) -> Result<Vec<IntervalScore>> {
    let by_run: Vec<_> = testcases
        .hosts
        .chunk_by(|a, b| std::ptr::eq(a.run, b.run))
        .collect();
    let recordings = |hosts: &&[HostCases]| -> Result<Vec<Recording>> {
        if !grouping.fit_discount {
            return Ok(Vec::new());
        }
        let histories = LoadHistory::of(hosts[0].run)?.into_iter();
        Ok(histories.zip(hosts[0].run.tasks_by_host()?).collect())
    };
    if grouping.pool {
        let recordings: Vec<_> = by_run.par_iter().map(recordings).collect::<Result<_>>()?;
        let recordings: Vec<_> = recordings.into_iter().flatten().collect();
        return of_group(&testcases.hosts, &recordings, grouping);
    }
    let of_run = |hosts: &&[HostCases]| {
        let recordings = recordings(hosts)?;
        let of_host = |place| {
            let own = recordings.get(place..=place).unwrap_or_default();
            of_group(&hosts[place..=place], own, grouping)
        };
        let scores: Vec<_> = (0..hosts.len())
            .into_par_iter()
            .map(of_host)
            .collect::<Result<_>>()?;
        Ok(scores.concat())
    };
    Ok(by_run
        .par_iter()
        .map(of_run)
        .collect::<Result<Vec<_>>>()?
        .concat())
}

/// A warning for each advisor and cause for which a discount was sought in vain.
pub fn discount_warnings(scores: &[IntervalScore]) -> Vec<String> {
    let failed = scores
        .iter()
        .filter_map(|score| Some((&score.advisor, score.no_discount?)));
    let warning = |(advisor, cause)| {
        format!("no discount leaves `{advisor}` without bias where `discount_s` is null: {cause}")
    };
    distinct(failed).into_iter().map(warning).collect()
}

/// The pooled records of `group`. `recordings` has each of its hosts, if the discount is fitted.
fn of_group(
    group: &[HostCases],
    recordings: &[Recording],
    grouping: Grouping,
) -> Result<Vec<IntervalScore>> {
    let label =
        |text: fn(&HostCases) -> String, many: &str| match &distinct(group.iter().map(text))[..] {
            [only] => only.clone(),
            all => format!("{} {many}", all.len()),
        };
    let run = label(|host| host.run.name(), "runs");
    let host = label(
        |host| host.run.manifest.hosts[host.host].name.clone(),
        "hosts",
    );
    let origin = Origin::pooled(group.iter().map(|host| &host.origin));
    let originals = original_hosts(group);
    let recordings: Vec<_> = (0..recordings.len())
        .filter(|&place| originals[place] == place)
        .map(|place| &recordings[place])
        .collect();

    let of_method = |method: &Method| {
        let spec = method.advisor_spec().filter(|_| grouping.fit_discount);
        let fitted = spec.map(|spec| replay::fit_discount(&recordings, spec));
        let fitted = fitted.transpose()?.flatten();
        let cases = pooled_cases(group, &originals, method.name());
        let score = |(nominal_s, cases): (Option<f64>, Vec<&Case>)| {
            let metrics = metrics_of(cases.iter().copied());
            IntervalScore {
                run: run.clone(),
                host: host.clone(),
                advisor: method.name().to_owned(),
                nominal_s,
                metrics,
                stolen_share: stolen(&cases).share(),
                discount_s: grouping.fit_discount.then(|| fitted?.ok()),
                no_discount: fitted.and_then(Result::err),
                conditions: origin.conditions.clone(),
                misses: metrics.misses,
                factors: origin.factors.clone(),
            }
        };
        let bins = binned(&cases, grouping.nominal_bin_s, |case| {
            (case.nominal_s, case.nominal_range)
        });
        Ok(bins.into_iter().map(score).collect::<Vec<_>>())
    };
    let methods = methods_of(group);
    let scores: Result<Vec<_>> = methods.par_iter().map(of_method).collect();
    Ok(scores?.concat())
}
