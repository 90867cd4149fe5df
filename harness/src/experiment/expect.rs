//! `[expect]`: bounds that every summary record must meet.

use super::Metric;
use crate::field::{self, Role};
use loadlab_console::table::Record;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Inclusive bounds on one field.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FigureBounds {
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl FigureBounds {
    /// Whether some value could fail the check and some could pass.
    pub(super) fn is_sound(self) -> bool {
        let given: Vec<f64> = self.min.into_iter().chain(self.max).collect();
        !given.is_empty() && given.iter().all(|bound| bound.is_finite()) && given.is_sorted()
    }
}

/// Why figures of a record can meet no bound.
#[derive(Debug, Clone, Default)]
pub struct Obstacles {
    /// What its ratios miss.
    pub to_ratios: Option<String>,
    /// What the statistics of its own metric miss.
    pub to_statistics: Option<String>,
    /// Why a ratio is undefined.
    pub missing_ratio: Option<String>,
    /// Why the ratio of means has no upper end.
    pub missing_end: Option<String>,
}

impl Obstacles {
    /// What the figure with this `key` misses, whatever its value.
    fn blind_spot(&self, key: &str) -> Option<&str> {
        match field::find(key)? {
            field if field.role == Role::Paired => self.to_ratios.as_deref(),
            field if field.is_count() || field == field::STOLEN_SHARE => None,
            _ => self.to_statistics.as_deref(),
        }
    }

    fn undefined(&self, key: &str) -> String {
        let of_end = self
            .missing_end
            .as_ref()
            .filter(|_| key == field::MEAN_RATIO_HIGH.key);
        match of_end.or(self.missing_ratio.as_ref()) {
            Some(cause) if field::has_role(key, Role::Paired) => format!("is undefined: {cause}"),
            _ => "is undefined".to_owned(),
        }
    }
}

/// Whose figures `record` has, and where they were measured.
fn subject_and_place(record: &Record) -> (String, String) {
    use field::{ADVISOR, CONDITIONS, FACTORS, HOST, METRIC, RUN, SERIES, STRATEGY, VARIANT};
    let text = |field: field::Field| record.get(field.key)?.as_str();
    let method = [ADVISOR, STRATEGY, VARIANT].into_iter().find_map(text);
    let subject = method.map_or("the jobs".to_owned(), |name| format!("`{name}`"));
    let series = text(SERIES).map(|name| name.split('#').next().unwrap_or(name));
    let mut place = Vec::from_iter(text(RUN).or(series).map(|run| format!("run {run}")));
    place.extend(text(HOST).map(|host| format!("host {host}")));
    let factors = record
        .get(FACTORS.key)
        .and_then(|factors| factors.as_object());
    let factor = |(name, level): (&String, _)| format!("{name} {}", written(level));
    place.extend(factors.into_iter().flatten().map(factor));
    let metric = text(METRIC).filter(|&metric| metric != Metric::ActualS.column());
    place.extend(
        text(CONDITIONS)
            .into_iter()
            .chain(metric)
            .map(str::to_owned),
    );
    (subject, place.join(", "))
}

fn written(level: &serde_json::Value) -> String {
    level
        .as_str()
        .map_or_else(|| level.to_string(), str::to_owned)
}

/// A line for each bound that a record breaks. An undefined figure meets no bound. Nor does one
/// that has a blind spot, which is then the cause that is given.
pub fn failures<'a>(
    expect: &BTreeMap<String, FigureBounds>,
    records: impl IntoIterator<Item = (&'a Record, Obstacles)>,
) -> Vec<String> {
    let mut failures = Vec::new();
    for (record, obstacles) in records {
        let (subject, place) = subject_and_place(record);
        let is_reference = record.get(field::VARIANT.key) == record.get(field::REFERENCE.key);
        for (key, bounds) in expect {
            if is_reference && field::has_role(key, Role::Paired) {
                continue;
            }
            // Rounded, a figure might seem to meet its bound, and a count would get decimals.
            let shown = |figure: f64, bound: f64| {
                let rounded = field::find(key).map(|field| field.number(figure));
                let tells = |text: &String| {
                    text.parse::<f64>()
                        .is_ok_and(|read| (read - bound) * (figure - bound) > 0.0)
                };
                rounded
                    .filter(|text| figure.fract() != 0.0 && tells(text))
                    .unwrap_or(figure.to_string())
            };
            let figure = record.get(key).and_then(|value| value.as_f64());
            let cause = match (obstacles.blind_spot(key), figure, bounds.min, bounds.max) {
                (Some(blind_spot), ..) => format!("cannot pass: {blind_spot}"),
                (_, None, ..) => obstacles.undefined(key),
                (_, Some(figure), Some(min), _) if figure < min => {
                    format!("is {}, below the min of {min}", shown(figure, min))
                }
                (_, Some(figure), _, Some(max)) if figure > max => {
                    format!("is {}, above the max of {max}", shown(figure, max))
                }
                _ => continue,
            };
            failures.push(format!("{key} {cause}, for {subject} ({place})"));
        }
    }
    failures
}
