//! What the reader gives back.

use crate::Quantity;

/// Samples in time order.
#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    /// The path as given, with `#` and the group or command where the file holds several series.
    pub name: String,
    /// The samples after scaling. They are finite, and there is at least one.
    pub values: Vec<f64>,
    /// The time of each sample, ascending, with repeats possible. `None` if the file has no times
    /// or `--period` overrides them.
    pub times_s: Option<Vec<f64>>,
    /// `--period`, else the median positive step, else the format's own period, else 1. Above 0.
    pub period_s: f64,
    /// The time constant with which the format smooths its values, if it does.
    pub smoothing_s: Option<f64>,
}

impl Series {
    /// A step of more than this many periods is a gap.
    pub const GAP_PERIODS: f64 = 10.0;

    /// The length of each gap between two samples.
    pub fn gaps_s(&self) -> impl Iterator<Item = f64> {
        let steps_s = self
            .times_s
            .iter()
            .flat_map(|times| times.windows(2))
            .map(|pair| pair[1] - pair[0]);
        steps_s.filter(|step_s| *step_s > Self::GAP_PERIODS * self.period_s)
    }
}

/// The series of one file, and what to tell the user about them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// At least one series, in order of first appearance.
    pub series: Vec<Series>,
    /// What each of `series` measures, in the same order. A `--scale` does not change it.
    pub quantities: Vec<Quantity>,
    /// For each of `series`, the CPUs of the machine whose load it is, if `--processors` or the file
    /// tells. A job log's share of a cluster has none.
    pub processors: Vec<Option<u32>>,
    /// What was taken: format, column, quantity, samples, period and mean.
    pub notes: Vec<String>,
    /// What was skipped, or may not be what the user meant.
    pub warnings: Vec<String>,
}
