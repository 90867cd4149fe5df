//! What was varied: swept keys, parameters of jobs, and labels. Each is a field of every record that
//! it applies to.

use super::rule::{Checked, require};
use crate::field;
use serde::{Deserialize, Serialize, Serializer};
use std::fmt;
use toml::Value;

/// Beside the fields of results, a factor cannot be named like a column of the tables of tasks and
/// forecasts, or like a key that could be swept.
const TAKEN: &str = "index started_at t_s actual_s cpu_s wait_s stolen_s predicted_met segment \
     samples_seen variant_id round exit_code error user_s system_s max_rss_bytes major_faults \
     voluntary_switches involuntary_switches actual forecast lower upper nominal backend speed \
     retry_for keep_traces simulated dinda planetlab scheduling hosts expect labels";

/// One value of a factor.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(untagged, try_from = "Value")]
pub enum Level {
    Flag(bool),
    Integer(i64),
    Number(f64),
    Text(String),
}

impl Level {
    /// As it was typed on a command line. It is text unless it reads back the same, so that `007`
    /// and the hash `12e45` keep their spelling.
    pub fn parse(text: &str) -> Level {
        let level = text
            .parse::<Value>()
            .ok()
            .and_then(|value| Level::try_from(value).ok());
        let level = level.filter(|level| level.to_string() == text);
        level.unwrap_or_else(|| Level::Text(text.to_owned()))
    }

    /// Of any swept value. A list or a table is its TOML.
    pub(super) fn of_setting(value: &Value) -> Level {
        Level::try_from(value.clone()).unwrap_or_else(|_| Level::Text(value.to_string()))
    }

    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Level::Integer(whole) => Some(whole as f64),
            Level::Number(number) => Some(number),
            Level::Flag(_) | Level::Text(_) => None,
        }
    }
}

/// 1 and 1.0 are one level.
impl PartialEq for Level {
    fn eq(&self, other: &Level) -> bool {
        match (self, other) {
            (Level::Number(_), _) | (_, Level::Number(_))
                if self.as_number() == other.as_number() =>
            {
                true
            }
            _ => self.to_string() == other.to_string(),
        }
    }
}

impl TryFrom<Value> for Level {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Level, Self::Error> {
        match value {
            Value::Boolean(flag) => Ok(Level::Flag(flag)),
            Value::Integer(whole) => Ok(Level::Integer(whole)),
            Value::Float(number) if number.is_finite() => Ok(Level::Number(number)),
            Value::String(text) if !text.contains('\0') => Ok(Level::Text(text)),
            _ => Err("write a number, true, false, or text in quotes"),
        }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Level::Flag(flag) => flag.fmt(f),
            Level::Integer(whole) => whole.fmt(f),
            Level::Number(number) => Value::from(*number).fmt(f),
            Level::Text(text) => f.write_str(text),
        }
    }
}

/// Some factors, each with its level.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Factors(pub Vec<(String, Level)>);

impl Factors {
    pub fn get(&self, name: &str) -> Option<&Level> {
        let found = self.0.iter().find(|(own, _)| own == name);
        found.map(|(_, level)| level)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// These, followed by `more`.
    pub fn and(mut self, more: Factors) -> Factors {
        self.0.extend(more.0);
        self
    }

    /// The factors that have one level in `all`.
    pub fn shared<'a>(mut all: impl Iterator<Item = &'a Factors>) -> Factors {
        let mut shared = all.next().cloned().unwrap_or_default();
        for other in all {
            shared
                .0
                .retain(|(name, level)| other.get(name) == Some(level));
        }
        shared
    }
}

/// Such as `level=9, size=1000`.
impl fmt::Display for Factors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each = self.0.iter().map(|(name, level)| format!("{name}={level}"));
        f.write_str(&each.collect::<Vec<_>>().join(", "))
    }
}

impl Serialize for Factors {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, level)| (name, level)))
    }
}

/// Why a label or a parameter cannot be called `name`, if that is so.
pub fn factor_name_fault(name: &str) -> Option<String> {
    let is_word = name.starts_with(|first: char| first.is_alphabetic())
        && name
            .chars()
            .all(|c| c.is_alphanumeric() || c == '_' || c == '-');
    if !is_word {
        return Some(
            "start the name with a letter, and go on with letters, digits, _ or -".to_owned(),
        );
    }
    let is_taken = field::find(name).is_some() || TAKEN.split(' ').any(|taken| taken == name);
    is_taken.then(|| {
        format!("loadlab has a field called `{name}`; choose another name, like `my_{name}`")
    })
}

/// Checks the `name` of a factor in this `table`.
pub(super) fn check_name(table: &str, name: &str) -> Checked {
    let fault = factor_name_fault(name);
    require(
        fault.is_none(),
        &format!("{table}.{name}"),
        fault.unwrap_or_default(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn what_is_typed_keeps_its_spelling() {
        let typed = [
            "4", "0.5", "1.0", "true", "007", "3.10", "12e45", "1_000", "inf", "'a'", "",
        ];
        let expected = json!([
            4, 0.5, 1.0, true, "007", "3.10", "12e45", "1_000", "inf", "'a'", ""
        ]);
        assert_eq!(json!(typed.map(Level::parse)), expected);
        assert_eq!(Level::parse("1"), Level::parse("1.0"));
        assert_ne!(
            Level::parse("9007199254740993"),
            Level::parse("9007199254740992")
        );
        assert_ne!(Level::parse("a"), Level::parse("0.5"));
    }
}
