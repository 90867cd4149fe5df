//! The few figures that people look for first in a series, in units that they can read.

use super::summary::Statistics;
use crate::input::Unit;
use loadlab_console::table::{Record, records, rounded};
use serde_json::json;

/// The fields of [`Statistics`] that [`overview`] and [`ratios`] stand for.
pub const COVERED: [&str; 16] = [
    "reference",
    "host",
    "variant",
    "jobs",
    "failures",
    "n",
    "mean",
    "sd",
    "median",
    "p95",
    "min",
    "max",
    "ratio",
    "ratio_low",
    "ratio_high",
    "ratio_rounds",
];

/// A unit that suits figures near `typical`: its size, and what follows a figure.
fn scaled(unit: Unit, typical: f64) -> (f64, &'static str) {
    let ladder: &[_] = match unit {
        Unit::Seconds if typical == 0.0 => &[(1.0, " s")],
        Unit::Seconds => &[(1e-6, " µs"), (1e-3, " ms"), (1.0, " s")],
        Unit::Bytes => &[(1.0, " B"), (1e3, " kB"), (1e6, " MB"), (1e9, " GB")],
        Unit::Other => &[(1.0, "")],
    };
    *ladder
        .iter()
        .rfind(|(size, _)| typical.abs() >= *size)
        .unwrap_or(&ladder[0])
}

/// A figure with its unit.
pub fn amount(figure: f64, unit: Unit) -> String {
    let (size, suffix) = scaled(unit, figure);
    rounded(figure / size) + suffix
}

/// A record for each series. Those of jobs go by `run`, `host` and `variant`, and others by
/// `series`.
pub fn overview(statistics: &[Statistics]) -> Vec<Record> {
    let are_all_jobs = statistics.iter().all(|series| series.jobs.is_some());
    let differs_from_jobs = |series: &Statistics| {
        series
            .jobs
            .as_ref()
            .is_none_or(|jobs| jobs.jobs - jobs.failures != series.description.n as u64)
    };
    let shows_count = statistics.iter().any(differs_from_jobs);
    let record = |series: &Statistics| {
        let figures = &series.description;
        let (size, suffix) = scaled(series.unit, figures.median.unwrap_or(0.0));
        let number = |figure: Option<f64>| figure.map(|figure| rounded(figure / size));
        let one = |figure| number(figure).map(|text| text + suffix);
        let two = |a, between: &str, b| Some(format!("{}{between}{}", number(a)?, one(b)?));
        let mut record = Record::new();
        let mut add = |field: &str, value| {
            record.insert(field.to_owned(), value);
        };
        match series.jobs.as_ref().filter(|_| are_all_jobs) {
            Some(jobs) => {
                add("run", json!(jobs.run));
                add("host", json!(jobs.host));
                if let Some(variant) = &jobs.variant {
                    add("variant", json!(variant));
                }
            }
            None => add("series", json!(series.series)),
        }
        if let Some(conditions) = &series.origin.conditions {
            add("conditions", json!(conditions));
        }
        if let Some(jobs) = &series.jobs {
            add("jobs", json!(jobs.jobs));
            add("failures", json!(jobs.failures));
        }
        if shows_count {
            add("n", json!(figures.n));
        }
        add(
            "mean ± sd",
            json!(two(figures.mean, " ± ", figures.sd).or(one(figures.mean))),
        );
        add("median", json!(one(figures.median)));
        add("p95", json!(one(figures.p95)));
        add("range", json!(two(figures.min, " to ", figures.max)));
        record
    };
    statistics.iter().map(record).collect()
}

/// What the interval of a variant's ratio shows.
pub fn verdict(series: &Statistics) -> String {
    let ratio = series.ratio.unwrap_or_default();
    let (above, below) = if series.unit == Unit::Seconds {
        ("slower", "faster")
    } else {
        ("higher", "lower")
    };
    let shown = match (ratio.ratio_low, ratio.ratio_high) {
        (Some(low), _) if low > 1.0 => above,
        (_, Some(high)) if high < 1.0 => below,
        (Some(_), Some(_)) => "no clear difference",
        _ => return "no interval".to_owned(),
    };
    // The rounds that are missing may be just the slow ones.
    let is_partial = series
        .jobs
        .as_ref()
        .is_some_and(|jobs| jobs.failures > 0 || jobs.references.contains(&None));
    format!(
        "{shown}{}",
        if is_partial {
            " in the rounds that succeeded"
        } else {
            ""
        }
    )
}

/// A record for each variant but the first.
pub fn ratios(statistics: &[Statistics]) -> Vec<Record> {
    let record = |series: &Statistics| {
        let (jobs, ratio) = (series.jobs.as_ref()?, series.ratio?);
        let interval = ratio
            .ratio_low
            .zip(ratio.ratio_high)
            .map(|(low, high)| format!("{} to {}", rounded(low), rounded(high)));
        (jobs.variant != jobs.reference).then(|| {
            json!({
                "run": jobs.run, "host": jobs.host, "variant": jobs.variant,
                "against": jobs.reference, "rounds": ratio.ratio_rounds,
                "ratio": ratio.ratio, "95% interval": interval, "verdict": verdict(series),
            })
        })
    };
    records(&statistics.iter().filter_map(record).collect::<Vec<_>>())
}

/// The other statistics, most of which are those of Dobber, van der Mei and Koole (2007).
pub fn remainder(statistics: &[Statistics]) -> Vec<Record> {
    let mut rest = records(statistics);
    rest.iter_mut()
        .for_each(|record| record.retain(|field, _| !COVERED.contains(&field.as_str())));
    rest
}
