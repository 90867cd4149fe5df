//! Series predictors, and the registry that maps names to them.
//!
//! To add one, write a file that implements [`Predictor`] and give it a line in the registry.
//!
//! ```
//! let mut smoother = loadlab_forecast::predictor::build(&"es:alpha=0.25".parse()?, 1)?;
//! assert_eq!(smoother.observe(8.0), 8.0);
//! assert_eq!(smoother.observe(12.0), 9.0);
//! # Ok::<(), loadlab_forecast::SpecError>(())
//! ```

mod adaptive;
mod ar;
mod arima;
mod auto;
mod baseline;
mod des;
mod hmodel;
mod nws;
mod registry;
mod rescaled;
mod savitzky_golay;
mod stes;
mod yang;

use crate::spec::{Spec, SpecError};

pub(crate) use baseline::quantiles_window;
pub use hmodel::{Bounds, HybridModel};
pub(crate) use nws::Nws;
pub(crate) use registry::{REGISTRY, RegisteredPredictor};
pub use registry::{build, catalogue};
pub(crate) use rescaled::Rescaled;

/// The furthest that a predictor forecasts, in steps.
pub const MAX_HORIZON: usize = 10_000;

/// The longest window that a parameter may ask for, in values.
const MAX_WINDOW: usize = 100_000;

/// Forecasts a series a fixed number of steps ahead. It is fed one value at a time and is never
/// handed the series, so it cannot look ahead.
pub trait Predictor: Send {
    /// Takes in the next value, and returns the forecast of the value one horizon after it.
    /// Forecasts are finite as long as no value exceeds 1e300 in size.
    fn observe(&mut self, value: f64) -> f64;
}

type Built = Result<Box<dyn Predictor>, SpecError>;

/// The index of the least of some non-negative losses. Ties go to the first, and losses that differ
/// only by rounding are tied, or the winner would depend on the unit.
fn first_least(losses: &[f64]) -> usize {
    let least = losses.iter().fold(
        f64::INFINITY,
        |least, &loss| if loss < least { loss } else { least },
    );
    losses
        .iter()
        .position(|&loss| loss <= least * (1.0 + 1e-11))
        .unwrap_or(0)
}

/// Concatenates slices whose lengths add up to `N`.
fn join<const N: usize, const PARTS: usize>(parts: [&[f64]; PARTS]) -> [f64; N] {
    let (mut joined, mut filled) = ([0.0; N], 0);
    for part in parts {
        joined[filled..][..part.len()].copy_from_slice(part);
        filled += part.len();
    }
    debug_assert_eq!(filled, N);
    joined
}

fn check_horizon(spec: &Spec, horizon: usize) -> Result<(), SpecError> {
    if (1..=MAX_HORIZON).contains(&horizon) {
        return Ok(());
    }
    Err(spec.error(format!(
        "the horizon must be from 1 to {MAX_HORIZON} steps, not {horizon}"
    )))
}
