//! The reply to a Prometheus range query: a series for each set of labels.

use super::json_text::{self, Number};
use crate::error::{Fault, Place, Result, quote};
use crate::names;
use crate::quantity::Meaning;
use crate::samples::Samples;
use crate::{Format, Quantity, ReadOptions};
use serde::Deserialize;
use std::collections::BTreeMap;

const NAME: &str = "__name__";
const INSTANT: &str =
    "this is the reply to an instant query, with one sample a series: ask /api/v1/query_range";

/// The reply, its `data`, or one series. Client libraries save any of them, or a list of series.
#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
struct Part<'a> {
    error: Option<String>,
    warnings: Vec<String>,
    #[serde(borrow)]
    data: Option<Box<Part<'a>>>,
    result: Vec<Part<'a>>,
    metric: BTreeMap<String, String>,
    values: Option<Vec<(f64, Number<'a>)>>,
    value: Option<serde::de::IgnoredAny>,
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(Format::Prometheus, &[])?;
    let mut samples = Samples::new(Format::Prometheus.to_string());
    if text.trim_start().starts_with('[') {
        for list in json_text::documents::<Vec<Part>>(text, Format::Prometheus) {
            list?
                .into_iter()
                .try_for_each(|part| add(&mut samples, part))?;
        }
    } else {
        for part in json_text::documents(text, Format::Prometheus) {
            add(&mut samples, part?)?;
        }
    }
    Ok(samples)
}

fn add(samples: &mut Samples, part: Part) -> Result<()> {
    if let Some(error) = part.error {
        return Err(Fault::new(format!(
            "Prometheus refused the query, with {}: correct it and ask again",
            quote(&error)
        )));
    }
    if part.value.is_some() {
        return Err(Fault::new(INSTANT));
    }
    samples.warnings.extend(
        part.warnings
            .iter()
            .map(|warning| format!("Prometheus warned: {}", quote(warning))),
    );
    for inner in part.data.map(|data| *data).into_iter().chain(part.result) {
        add(samples, inner)?;
    }
    let Some(values) = part.values else {
        return Ok(());
    };
    let name = part.metric.get(NAME).map_or("", String::as_str);
    // A long range has to be asked for in pieces, which have the same labels.
    samples.select(&label(name, &part.metric))?;
    samples.set_series_meaning(meaning(name));
    let warning = format!(
        "{} is a counter, which only grows; query its rate()",
        quote(name)
    );
    if name.ends_with("_total") && samples.warnings.last() != Some(&warning) {
        samples.warnings.push(warning);
    }
    for (index, (time_s, value)) in values.iter().enumerate() {
        let place = Place::Record(index + 1);
        samples.push(place, Some(*time_s), value.value(place)?)?;
    }
    Ok(())
}

/// Such as `node_load1{instance="lab1:9100"}`.
fn label(name: &str, metric: &BTreeMap<String, String>) -> String {
    let labels = metric.iter().filter(|(key, _)| *key != NAME);
    let labels: Vec<String> = labels
        .map(|(key, value)| format!("{key}={value:?}"))
        .collect();
    format!("{name}{{{}}}", labels.join(","))
}

/// By the names of node_exporter, and the suffixes that Prometheus recommends.
fn meaning(name: &str) -> Meaning {
    match name {
        "node_load1" => Meaning::LOAD_AVERAGES[0],
        "node_load5" => Meaning::LOAD_AVERAGES[1],
        "node_load15" => Meaning::LOAD_AVERAGES[2],
        "node_procs_running" => Meaning::RUN_QUEUE_WITH_TOOL,
        _ if name.ends_with("_percent") => names::percentage(name),
        _ if name.ends_with("_duration_seconds") => Meaning::of(Quantity::Duration),
        _ => Meaning::default(),
    }
}
