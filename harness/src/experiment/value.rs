//! The kinds of value in an experiment file. Each checks itself as it is read, so that the error
//! carries its line.

use loadlab_console::duration::parse_seconds;
use loadlab_cpu::{CpuChoice, CpuList};
use serde::{Deserialize, Serialize};
use toml::Value;

/// A number or a string as the text that a flag would take.
fn as_text(value: Value) -> String {
    match value {
        Value::String(text) => text,
        other => other.to_string(),
    }
}

/// A duration of 0 or more.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value")]
pub struct Seconds(pub f64);

impl TryFrom<Value> for Seconds {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        parse_seconds(&as_text(value)).map(Seconds)
    }
}

/// The bounds of a uniform draw of a duration. One duration stands for both.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value")]
pub struct Uniform(pub f64, pub f64);

impl Uniform {
    /// The value at `share` of the way from the lower bound to the upper.
    pub fn at(self, share: f64) -> f64 {
        self.0 + share * (self.1 - self.0)
    }
}

impl TryFrom<Value> for Uniform {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let bounds = if let Value::Array(bounds) = value {
            bounds
        } else {
            vec![value.clone(), value]
        };
        match bounds
            .into_iter()
            .map(Seconds::try_from)
            .collect::<Result<Vec<_>, _>>()?[..]
        {
            [Seconds(low), Seconds(high)] if low <= high => Ok(Uniform(low, high)),
            _ => Err("write a range as [least, greatest], with the smaller first".to_owned()),
        }
    }
}

/// Reads a range of plain numbers. One number stands for both bounds.
pub fn plain_range<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<(f64, f64), D::Error> {
    let value = Value::deserialize(deserializer)?;
    let range = value
        .clone()
        .try_into()
        .map(|only: f64| vec![only; 2])
        .or_else(|_| value.try_into());
    match range.as_deref() {
        Ok(&[least, greatest]) => Ok((least, greatest)),
        _ => Err(serde::de::Error::custom(
            "write one number, or a range as [least, greatest]",
        )),
    }
}

/// A number of testcases or jobs.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value")]
pub struct Count(pub u64);

impl TryFrom<Value> for Count {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match value {
            Value::Integer(count @ 1..=100_000_000) => Ok(Count(count.unsigned_abs())),
            _ => Err(format!(
                "{value} is not a count; write a whole number from 1 to 100000000"
            )),
        }
    }
}

/// How many testcases a host runs.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
pub enum Testcases {
    Count(u64),
    /// As many as end before the trace does.
    Trace,
}

impl TryFrom<Value> for Testcases {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        if value.as_str() == Some("trace") {
            return Ok(Testcases::Trace);
        }
        let count = Count::try_from(value).map_err(|cause| cause + ", or \"trace\"")?;
        Ok(Testcases::Count(count.0))
    }
}

impl Serialize for Testcases {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Testcases::Count(count) => serializer.serialize_u64(count),
            Testcases::Trace => serializer.serialize_str("trace"),
        }
    }
}

/// A column's name or number.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "Value")]
pub struct ColumnName(pub String);

impl From<Value> for ColumnName {
    fn from(value: Value) -> Self {
        ColumnName(as_text(value))
    }
}

/// The value of an environment variable.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value")]
pub struct VariableText(pub String);

impl TryFrom<Value> for VariableText {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value {
            Value::String(_) | Value::Integer(_) | Value::Boolean(_) => {
                Ok(VariableText(as_text(value)))
            }
            // 3.10 would become 3.1.
            _ => Err("write a variable's value in quotes"),
        }
    }
}

/// `[0, 1]`, `1`, `"0-3"`, `"last"` or `"all"`.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
pub struct Cpus(pub CpuChoice);

impl TryFrom<Value> for Cpus {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        if !value.is_array() {
            return as_text(value).parse().map(Cpus);
        }
        let ids: Vec<usize> = value
            .try_into()
            .map_err(|_| "write CPUs as numbers from 0, like [2, 3]")?;
        CpuList::try_from(ids).map(|list| Cpus(CpuChoice::These(list)))
    }
}

impl Serialize for Cpus {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            CpuChoice::These(list) => list.serialize(serializer),
            word => serializer.collect_str(word),
        }
    }
}

/// When a run ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RunLength {
    /// After this many tasks.
    Tasks(u64),
    /// With its trace.
    Trace,
    /// At this experiment time, which may be infinite, or after so many tasks if that is sooner. A
    /// run with a `precision` may end before either.
    Clock { end_s: f64, most_tasks: Option<u64> },
}

impl From<Testcases> for RunLength {
    fn from(testcases: Testcases) -> RunLength {
        match testcases {
            Testcases::Count(count) => RunLength::Tasks(count),
            Testcases::Trace => RunLength::Trace,
        }
    }
}

impl RunLength {
    /// The number of tasks, if it is known beforehand.
    pub fn tasks(self) -> Option<u64> {
        match self {
            RunLength::Tasks(count) => Some(count),
            RunLength::Trace | RunLength::Clock { .. } => None,
        }
    }
}
