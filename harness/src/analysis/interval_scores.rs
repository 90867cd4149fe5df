//! Coverage and span of advisors, host by host or pooled.

use super::bins::binned;
use super::intervals::{Case, HostCases, Outcomes, original_hosts, pooled_cases, tasks_by_host};
use super::replay::{self, LoadHistory, Recording};
use crate::distinct::distinct;
use crate::store::StolenTime;
use anyhow::Result;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::NoDiscount;
use loadlab_forecast::advisor::metrics::{self, Metrics};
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
    pub conditions: String,
}

/// The records, by host and then advisor.
pub fn of(outcomes: &Outcomes, grouping: Grouping) -> Result<Vec<IntervalScore>> {
    let by_run: Vec<_> = outcomes
        .hosts
        .chunk_by(|a, b| std::ptr::eq(a.run, b.run))
        .collect();
    let recordings = |hosts: &&[HostCases]| -> Result<Vec<Recording>> {
        if !grouping.fit_discount {
            return Ok(Vec::new());
        }
        let histories = LoadHistory::of(hosts[0].run)?.into_iter();
        Ok(histories.zip(tasks_by_host(hosts[0].run)?).collect())
    };
    if grouping.pool {
        let recordings: Vec<_> = by_run.par_iter().map(recordings).collect::<Result<_>>()?;
        let recordings: Vec<_> = recordings.into_iter().flatten().collect();
        return of_group(&outcomes.hosts, &recordings, grouping);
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
    let conditions = distinct(group.iter().map(|host| host.conditions.as_str())).join("; ");
    let originals = original_hosts(group);
    let recordings: Vec<_> = (0..recordings.len())
        .filter(|&place| originals[place] == place)
        .map(|place| &recordings[place])
        .collect();

    let of_advisor = |spec: &&Spec| {
        let fitted = if grouping.fit_discount {
            replay::fit_discount(&recordings, spec)?
        } else {
            None
        };
        let cases = pooled_cases(group, &originals, spec.as_str());
        let score = |(nominal_s, cases): (Option<f64>, Vec<&Case>)| IntervalScore {
            run: run.clone(),
            host: host.clone(),
            advisor: spec.to_string(),
            nominal_s,
            metrics: metrics::score(&cases.iter().map(|case| case.outcome).collect::<Vec<_>>()),
            stolen_share: cases
                .iter()
                .map(|case| case.stolen)
                .fold(StolenTime::default(), StolenTime::merge)
                .share(),
            discount_s: grouping.fit_discount.then(|| fitted?.ok()),
            no_discount: fitted.and_then(Result::err),
            conditions: conditions.clone(),
        };
        let bins = binned(&cases, grouping.nominal_bin_s, |case| {
            (case.nominal_s, case.nominal_range)
        });
        Ok(bins.into_iter().map(score).collect::<Vec<_>>())
    };
    let specs = distinct(
        group
            .iter()
            .flat_map(|host| &host.by_advisor)
            .map(|(spec, _)| spec),
    );
    Ok(specs
        .par_iter()
        .map(of_advisor)
        .collect::<Result<Vec<_>>>()?
        .concat())
}
