//! The `[load]` table: what a host plays.

use super::value::{ColumnName, Seconds};
use loadlab_playback::player::Policy;
use loadlab_series::{DateOrder, Decimal, Format, ReadOptions, TimeUnit};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The `[load]` table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self", deny_unknown_fields, default)]
pub struct LoadSettings {
    pub trace: Option<PathBuf>,
    pub synthetic: Option<Synthetic>,
    /// Left out, a percentage is played as a fraction, and anything else as it is.
    pub scale: Option<f64>,
    /// The mean that the trace is scaled to, in place of `scale`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<f64>,
    pub start: Seconds,
    pub policy: Policy,
    pub period: Option<Seconds>,
    pub smoothing: Option<Seconds>,
    pub column: Option<ColumnName>,
    pub time_column: Option<ColumnName>,
    pub group_by: Option<ColumnName>,
    pub processors: Option<u32>,
    pub input_format: Option<Format>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    pub time_unit: Option<TimeUnit>,
}

/// In a manifest, `scale` is a number unless `mean` stands in its place. The trace's record says if
/// fractions were played.
impl Serialize for LoadSettings {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let scale = self.scale.or(self.mean.is_none().then_some(1.0));
        LoadSettings::serialize(
            &LoadSettings {
                scale,
                ..self.clone()
            },
            serializer,
        )
    }
}

impl<'de> Deserialize<'de> for LoadSettings {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        LoadSettings::deserialize(deserializer)
    }
}

impl Default for LoadSettings {
    fn default() -> Self {
        LoadSettings {
            trace: None,
            synthetic: None,
            scale: None,
            mean: None,
            offset: None,
            start: Seconds(0.0),
            policy: Policy::Work,
            period: None,
            smoothing: None,
            column: None,
            time_column: None,
            group_by: None,
            processors: None,
            input_format: None,
            decimal: None,
            date_order: None,
            time_unit: None,
        }
    }
}

impl LoadSettings {
    /// The mean of the load, if it is synthetic.
    pub fn synthetic_mean(&self) -> Option<f64> {
        Some(self.synthetic.as_ref()?.mean * self.scale.unwrap_or(1.0))
    }

    /// The keys that are the reader's flags.
    pub fn read_options(&self) -> ReadOptions {
        let name = |column: &Option<ColumnName>| column.as_ref().map(|name| name.0.clone());
        let mut options = ReadOptions::default();
        options.column = name(&self.column);
        options.time_column = name(&self.time_column);
        options.group_by = name(&self.group_by);
        options.scale = self.scale;
        options.offset = self.offset;
        options.period_s = self.period.map(|period| period.0);
        options.processors = self.processors;
        options.input_format = self.input_format;
        options.decimal = self.decimal;
        options.date_order = self.date_order;
        options.time_unit = self.time_unit;
        options
    }
}

/// Seeded load instead of a trace.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Synthetic {
    pub mean: f64,
}
