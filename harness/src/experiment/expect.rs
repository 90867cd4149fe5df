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

/// A line for each bound that a record breaks. An undefined figure meets no bound. Nor does a ratio
/// of a record that comes with a blind spot, which says what its ratios miss.
pub fn failures<'a>(
    expect: &BTreeMap<String, FigureBounds>,
    records: impl IntoIterator<Item = (&'a Record, Option<&'a str>)>,
) -> Vec<String> {
    let mut failures = Vec::new();
    for (record, blind_spot) in records {
        let named = record
            .iter()
            .filter(|(key, _)| field::has_role(key, Role::Label));
        let metric = record
            .get(field::METRIC.key)
            .filter(|&metric| metric != Metric::ActualS.column());
        let values = named.map(|(_, value)| value).chain(metric);
        let labels: Vec<_> = values.filter_map(|value| value.as_str()).collect();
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
            failures.push(format!("{key} {cause} ({})", labels.join(", ")));
        }
    }
    failures
}
