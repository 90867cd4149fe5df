//! The factors of records, which are fields that the user has named.

use super::catalogue::{FACTORS, RUN, SERIES};
use loadlab_console::table::{Record, abbreviated};
use serde_json::Value;
use std::collections::HashSet;

/// A longer value, such as a path, is shortened for people.
const LEVEL_WIDTH: usize = 24;

/// Makes each factor a field of its own in all `records`, after their other fields, and gives the
/// names. A record's own field of that name stays.
pub fn lift_factors(records: &mut [Record]) -> Vec<String> {
    let take = |record: &mut Record| match record.shift_remove(FACTORS.key) {
        Some(Value::Object(factors)) => factors,
        _ => Record::new(),
    };
    let all: Vec<_> = records.iter_mut().map(take).collect();
    let mut names = Vec::<String>::new();
    for name in all.iter().flat_map(Record::keys) {
        if !names.contains(name) && records.iter().all(|record| !record.contains_key(name)) {
            names.push(name.clone());
        }
    }
    for (record, mut factors) in records.iter_mut().zip(all) {
        let entry = |name: &String| (name.clone(), factors.remove(name).unwrap_or_default());
        record.extend(names.iter().map(entry));
    }
    names
}

/// Lays `records` out for people: the `factors` come first, as they were written. A run or a series
/// that they tell apart needs no name besides. Gives the factors that vary.
pub fn with_factors_first<'a>(records: &mut [Record], factors: &'a [String]) -> Vec<&'a str> {
    let count = |records: &[Record], keys: &[&str]| {
        let of = |record: &Record| Vec::from_iter(keys.iter().map(|&key| record.get(key).cloned()));
        records.iter().map(of).collect::<HashSet<_>>().len()
    };
    let mut varying: Vec<_> = factors.iter().map(String::as_str).collect();
    varying.retain(|name| count(records, &[name]) > 1);
    for name in [RUN.key, SERIES.key] {
        let with_name = [&varying[..], &[name]].concat();
        if count(records, &[name]) > 1 && count(records, &with_name) == count(records, &varying) {
            records
                .iter_mut()
                .for_each(|record| drop(record.shift_remove(name)));
        }
    }
    for name in factors.iter().rev() {
        let written = |record: &Record| match &record[name] {
            Value::String(text) => text.clone(),
            Value::Null => "-".to_owned(),
            other => other.to_string(),
        };
        let mut levels: Vec<_> = records.iter().map(written).collect();
        if varying.contains(&name.as_str()) {
            levels = abbreviated(&levels, LEVEL_WIDTH);
        }
        for (record, level) in records.iter_mut().zip(levels) {
            record.shift_insert(0, name.clone(), level.into());
        }
    }
    varying
}

#[cfg(test)]
mod tests {
    use super::*;
    use loadlab_console::table::{fields, records};
    use serde_json::json;

    #[test]
    fn scripts_get_factors_last_and_people_first() {
        let mut rows = records(&[
            json!({"run": "a", "factors": {"size": 0.5, "commit": "x"}, "n": 1}),
            json!({"run": "b", "factors": {"commit": "x"}, "n": 2}),
        ]);
        let names = lift_factors(&mut rows);
        assert_eq!(fields(&rows), ["run", "n", "size", "commit"]);
        assert_eq!(
            [&rows[0]["size"], &rows[1]["size"]],
            [&json!(0.5), &Value::Null]
        );
        assert_eq!(with_factors_first(&mut rows, &names), ["size"]);
        assert_eq!(fields(&rows), ["size", "commit", "n"]);
    }
}
