//! The interval that was forecast for each value of a series.

use super::text::{percent, percent_exactly};
use crate::analysis::comparison::Comparison;
use crate::input::Input;
use anyhow::Result;
use loadlab_forecast::bounds::Band;

/// The bands of the last values of one series.
pub struct Banded {
    /// For the legend.
    pub label: String,
    pub note: String,
    pub bands: Vec<Band>,
}

/// `None` for a series too short to score.
pub fn of(input: &Input, comparison: &Comparison) -> Result<Option<Banded>> {
    let confidence = comparison.confidence.unwrap_or_default();
    Ok(comparison.latest_bands(input)?.and_then(|score| {
        Some(Banded {
            label: format!(
                "{} interval of {}",
                percent_exactly(confidence.get()),
                score.predictor
            ),
            note: format!(
                "Each of the last {} values has an interval from the values before it, which held \
                 {} of them.",
                score.errors.n,
                percent(score.bands?.coverage?)
            ),
            bands: score.forecasts,
        })
    }))
}
