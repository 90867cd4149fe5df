//! `[expect]`: bounds that every summary record must meet.

use loadlab_console::table::{self, Record};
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

/// A line for each bound that a record breaks. An undefined figure meets no bound.
pub fn failures(expect: &BTreeMap<String, FigureBounds>, records: &[Record]) -> Vec<String> {
    let mut failures = Vec::new();
    for record in records {
        let named = record.iter().filter(|(field, _)| *field != "reference");
        let labels: Vec<_> = named.filter_map(|(_, value)| value.as_str()).collect();
        // The first variant's ratio to itself says nothing.
        let is_reference = record.get("variant") == record.get("reference");
        for (field, bounds) in expect
            .iter()
            .filter(|(field, _)| !(is_reference && field.starts_with("ratio")))
        {
            let cause = match (
                record.get(field).and_then(|value| value.as_f64()),
                bounds.min,
                bounds.max,
            ) {
                (None, ..) => "is undefined".to_owned(),
                (Some(value), Some(min), _) if value < min => {
                    format!("is {}, below the min of {min}", table::rounded(value))
                }
                (Some(value), _, Some(max)) if value > max => {
                    format!("is {}, above the max of {max}", table::rounded(value))
                }
                _ => continue,
            };
            failures.push(format!("{field} {cause} ({})", labels.join(", ")));
        }
    }
    failures
}
