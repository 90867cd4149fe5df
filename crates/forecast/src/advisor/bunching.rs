//! How many independent cases a sequence of hits and misses is worth.
//!
//! Load persists, so misses come in bunches, and a share of n cases is as uncertain as one of fewer
//! independent cases. The variance comes from the sequence's slowest cosine waves, which is the
//! equal-weighted cosine estimate of Lazarus, Lewis, Stock and Watson (2018).

use std::f64::consts::PI;

use super::Confidence;

/// More waves would give a steadier estimate, but would miss bunches that last for a good part of a run.
const WAVES: usize = 8;
/// At 97.5%, for that many degrees of freedom.
const STUDENT_QUANTILE: f64 = 2.306;

/// The cases that count as one, from 1 up. It allows for the estimate's own error, as Korn and Graubard
/// (1998) do.
pub(super) fn design_effect(events: &[bool]) -> f64 {
    let (count, waves) = (
        events.len() as f64,
        WAVES.min(events.len().saturating_sub(1)),
    );
    let share = events.iter().filter(|&&event| event).count() as f64 / count;
    if waves == 0 || share == 0.0 || share == 1.0 {
        return 1.0;
    }
    let power = |wave: usize| {
        let places = (0..events.len()).filter(|&place| events[place]);
        let heights = places.map(|place| (PI * wave as f64 * (place as f64 + 0.5) / count).cos());
        2.0 / count * heights.sum::<f64>().powi(2)
    };
    let variance = (1..=waves).map(power).sum::<f64>() / waves as f64;
    let widening = STUDENT_QUANTILE / Confidence::default().normal_quantile();
    (variance / (share * (1.0 - share)) * widening.powi(2)).clamp(1.0, count)
}
