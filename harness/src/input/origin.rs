//! A series together with how it was come by.

use loadlab_series::Quantity;
use loadlab_series::Series;
use serde::Serialize;

/// How a series that loadlab recorded was come by. It follows the series into every result.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Origin {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stolen_share: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<String>,
}

/// A series and its origin.
#[derive(Debug, Clone)]
pub struct Input {
    pub series: Series,
    pub quantity: Quantity,
    pub origin: Origin,
    pub unit: Unit,
    /// Present for a column of a Planetlab run's tasks.
    pub jobs: Option<Jobs>,
}

/// What a series' values count, where loadlab recorded them and they are not scaled.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Unit {
    Seconds,
    Bytes,
    #[default]
    Other,
}

/// The jobs of one host and variant.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Jobs {
    #[serde(skip)]
    pub run: String,
    pub host: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variant: Option<String>,
    /// All that were recorded, whether or not the series holds them.
    pub jobs: u64,
    /// Those that failed or timed out.
    pub failures: u64,
    /// The first variant, if there are variants.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference: Option<String>,
    /// For each value of the series, that of the first variant in the same round.
    #[serde(skip)]
    pub references: Vec<Option<f64>>,
}

impl Input {
    /// Drops the first `count` values.
    pub fn skip(&mut self, count: usize) {
        fn drop_first<T>(items: &mut Vec<T>, count: usize) {
            items.drain(..count.min(items.len()));
        }
        drop_first(&mut self.series.values, count);
        self.series
            .times_s
            .iter_mut()
            .for_each(|times_s| drop_first(times_s, count));
        self.jobs
            .iter_mut()
            .for_each(|jobs| drop_first(&mut jobs.references, count));
    }
}
