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

/// A line for each bound that a record breaks. An undefined figure meets no bound. Nor does a ratio
/// of a record that comes with a blind spot, which says what its ratios miss.
pub fn failures<'a>(
    expect: &BTreeMap<String, FigureBounds>,
    records: impl IntoIterator<Item = (&'a Record, Option<&'a str>)>,
) -> Vec<String> {
    let mut failures = Vec::new();
    for (record, blind_spot) in records {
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
            let cause = match (figure, bounds.min, bounds.max) {
                (None, ..) => "is undefined".to_owned(),
                (Some(figure), Some(min), _) if figure < min => {
                    format!("is {}, below the min of {min}", shown(figure, min))
                }
                (Some(figure), _, Some(max)) if figure > max => {
                    format!("is {}, above the max of {max}", shown(figure, max))
                }
                _ => match blind_spot.filter(|_| field::has_role(key, Role::Paired)) {
                    Some(blind_spot) => format!("cannot pass: {blind_spot}"),
                    None => continue,
                },
            };
            failures.push(format!("{key} {cause}, for {subject} ({place})"));
        }
    }
    failures
}
