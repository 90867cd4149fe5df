//! The interval that was forecast for each value of a series.

use super::text::{percent, percent_exactly};
use crate::analysis::comparison::Comparison;
use crate::analysis::forecaster::{Forecaster, Kind};
use crate::input::Input;
use anyhow::Result;
use loadlab_forecast::bounds::Band;

const PREFERRED: &str = "auto";

/// Bounds are costly, and this many already fill each pixel of a figure many times over.
const MAX_VALUES: usize = 20_000;

/// The bands of the last values of one series.
pub struct Banded {
    /// For the legend.
    pub label: String,
    pub note: String,
    pub bands: Vec<Band>,
}

/// By `auto` if that is compared, and else by the first predictor. `None` for a series too short to
/// score.
pub fn of(input: &Input, comparison: &Comparison) -> Result<Option<Banded>> {
    let predictors = comparison.forecasters.iter();
    let predictors = predictors.filter(|forecaster| forecaster.kind() == Kind::Predictor);
    let preferred = predictors
        .clone()
        .filter(|forecaster| forecaster.name() == PREFERRED);
    let forecasters: Vec<Forecaster> = preferred.chain(predictors).take(1).cloned().collect();
    if forecasters.is_empty() {
        return Ok(None);
    }
    let confidence = comparison.confidence.unwrap_or_default();
    let count = input.series.values.len();
    let skip = if count > comparison.skip {
        comparison.skip
    } else {
        count / 2
    };
    let alone = Comparison {
        forecasters,
        skip,
        baseline: None,
        confidence: Some(confidence),
        keep_forecasts: true,
        ..comparison.clone()
    };
    let mut latest = input.clone();
    latest.skip(count.saturating_sub(MAX_VALUES + skip));
    let compared = alone.run(&[latest])?;
    let mut scores = compared.into_iter().flat_map(|series| series.scores);
    Ok(scores.find_map(|score| {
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
