//! How many independent cases a sequence of hits and misses is worth.
//!
//! Load persists, so misses come in bunches, and a share of n cases is as uncertain as one of fewer
//! independent cases. The variance comes from the sequence's slowest cosine waves, which is the
//! equal-weighted cosine estimate of Lazarus, Lewis, Stock and Watson (2018).

use std::f64::consts::PI;

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::Confidence;

/// More waves would give a steadier estimate, but would miss bunches that last for a good part of a run.
const WAVES: usize = 8;

/// The cases that count as one, from 1 up. It allows for the estimate's own error, as Korn and Graubard
/// (1998) do.
pub(super) fn design_effect(events: &[bool]) -> f64 {
    let (count, waves) = (
        events.len() as f64,
        WAVES.min(events.len().saturating_sub(1)),
    );
    let share = events.iter().filter(|&&event| event).count() as f64 / count;
    let Ok(student) = StudentsT::new(0.0, 1.0, waves as f64) else {
        return 1.0;
    };
    let power = |wave: usize| {
        let places = (0..events.len()).filter(|&place| events[place]);
        let heights = places.map(|place| (PI * wave as f64 * (place as f64 + 0.5) / count).cos());
        2.0 / count * heights.sum::<f64>().powi(2)
    };
    let variance = (1..=waves).map(power).sum::<f64>() / waves as f64;
    let widening = student.inverse_cdf(0.975) / Confidence::default().normal_quantile();
    match share {
        0.0 | 1.0 => 1.0,
        _ => (variance / (share * (1.0 - share)) * widening.powi(2)).max(1.0),
    }
}
