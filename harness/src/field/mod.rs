//! The fields of results. Each is defined once, in the `catalogue`.
//!
//! A record is a struct whose members are named by their keys. Code that treats some fields apart
//! names their constants, or goes by their [`Role`]. A record's `factors` are fields of the user's own,
//! and [`readable`] puts figures in words.

mod catalogue;
mod definition;
mod factors;
pub mod readable;

pub use catalogue::*;
pub use definition::{Field, Role};
pub use factors::{lift_factors, with_factors_first};

use loadlab_console::table::{ColumnStyle, Record};
use serde_json::Value;
use std::collections::HashMap;
use std::sync::LazyLock;

/// The field with this key.
pub fn find(key: &str) -> Option<Field> {
    static BY_KEY: LazyLock<HashMap<&str, Field>> =
        LazyLock::new(|| ALL.iter().map(|&field| (field.key, field)).collect());
    BY_KEY.get(key).copied()
}

/// Whether the field with this key has that `role`.
pub fn has_role(key: &str, role: Role) -> bool {
    find(key).is_some_and(|field| field.role == role)
}

/// Every field's key.
pub fn keys() -> impl Iterator<Item = &'static str> {
    ALL.iter().map(|field| field.key)
}

/// How the field with this key is shown. `series_unit` is empty if it is not known.
pub fn style(key: &str, series_unit: &str) -> ColumnStyle {
    find(key).map_or_else(|| ColumnStyle::plain(key), |field| field.style(series_unit))
}

/// A record of these fields, in their order.
pub fn record(values: impl IntoIterator<Item = (Field, Value)>) -> Record {
    let keyed = |(field, value): (Field, Value)| (field.key.to_owned(), value);
    values.into_iter().map(keyed).collect()
}

/// Lays `records` out for people. Scripts may count on the places of fields, so a record has its newer
/// ones at the end. Here each test follows the figure that it is of.
pub fn arrange_for_people(records: &mut [Record]) {
    const FOLLOWS: [(Field, Field); 7] = [
        (P_VALUE, IMPROVEMENT_PCT),
        (P_VALUE, BEATS_BASELINE),
        (STANDING, P_VALUE),
        (INTERVAL_SCORE_RATIO_LOW, INTERVAL_SCORE_RATIO),
        (INTERVAL_SCORE_RATIO_HIGH, INTERVAL_SCORE_RATIO_LOW),
        (INTERVAL_SCORE_P_VALUE, INTERVAL_SCORE),
        (INTERVAL_SCORE_P_VALUE, INTERVAL_SCORE_RATIO_HIGH),
    ];
    let method = |record: &Record| {
        record
            .get(PREDICTOR.key)
            .or(record.get(ADVISOR.key))
            .cloned()
    };
    // To call the only method the best would pass for a verdict.
    let is_alone = records
        .iter()
        .all(|record| method(record) == method(&records[0]));
    for record in records {
        record
            .retain(|key, _| !(has_role(key, Role::Superseded) || is_alone && key == STANDING.key));
        for (field, leader) in FOLLOWS {
            if record.contains_key(leader.key)
                && let Some(value) = record.shift_remove(field.key)
            {
                let before = record.keys().take_while(|key| *key != leader.key).count();
                record.shift_insert(before + 1, field.key.to_owned(), value);
            }
        }
    }
}

/// `records` without `fields`.
pub fn without(mut records: Vec<Record>, fields: &[Field]) -> Vec<Record> {
    for record in &mut records {
        record.retain(|key, _| fields.iter().all(|field| field.key != key));
    }
    records
}

/// `records` without those of `fields` that are the same in all of them.
pub fn without_shared(records: Vec<Record>, fields: &[Field]) -> Vec<Record> {
    let is_shared = |field: &Field| {
        let mut values = records.iter().map(|record| record.get(field.key));
        values
            .next()
            .is_none_or(|first| values.all(|value| value == first))
    };
    let shared: Vec<_> = fields.iter().copied().filter(is_shared).collect();
    without(records, &shared)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_key_is_defined_twice() {
        assert!(ALL.iter().all(|&field| find(field.key) == Some(field)));
    }

    #[test]
    fn a_ratio_that_is_not_1_does_not_read_as_1() {
        let read = [1.00004, 0.99996, 1.0, 1.0016].map(|ratio| RATIO_LOW.number(ratio));
        assert_eq!(read, ["1.00004", "0.99996", "1.000", "1.002"]);
    }
}
