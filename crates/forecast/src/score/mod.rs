//! Scores forecasts against the values that came.
//!
//! The forecast of index i is the one made after index i − horizon. Indices below `skip` are not
//! scored, though the predictor sees their values.

mod errors;
mod ratio;

use std::convert::Infallible;

use crate::predictor::{Nws, Predictor, Rescaled};
use crate::stats::finite;

pub use crate::verdict::Losses;
pub use errors::{ErrorSums, Errors};
#[expect(deprecated)]
pub use ratio::{RatioSummary, ratio_summary};

use errors::RootMeanSquare;

/// Feeds every value to `observe`, which answers with its forecast for `horizon` steps later, and
/// scores those forecasts. `scored` gets the index and forecast of each. The first error from
/// `observe` ends the run, and a horizon of 0 scores nothing.
#[deprecated(since = "0.3.0", note = "add each forecast to `ErrorSums`")]
pub fn evaluate<E>(
    values: &[f64],
    horizon: usize,
    skip: usize,
    mut observe: impl FnMut(f64) -> Result<f64, E>,
    mut scored: impl FnMut(usize, f64),
) -> Result<Errors, E> {
    let mut tally = ErrorSums::default();
    for (made_at, &value) in values.iter().enumerate() {
        let forecast = observe(value)?;
        let index = made_at.saturating_add(horizon);
        if horizon > 0
            && index >= skip
            && let Some(&actual) = values.get(index)
        {
            tally.add(actual, forecast);
            scored(index, forecast);
        }
    }
    Ok(tally.errors())
}

/// Scores `nws` one step ahead, and finds [`optimal_rmse`] in the same pass.
#[deprecated(since = "0.3.0", note = "use `run_nws` and `ErrorSums`")]
#[expect(deprecated)]
pub fn evaluate_nws(
    values: &[f64],
    skip: usize,
    scored: impl FnMut(usize, f64),
) -> (Errors, Option<f64>) {
    let Ok(found) = evaluate_nws_with(values, skip, Ok::<_, Infallible>, scored);
    found
}

/// As [`evaluate_nws`], but every forecast first goes through `made`, whose error ends the run.
#[deprecated(since = "0.3.0", note = "use `run_nws` and `ErrorSums`")]
pub fn evaluate_nws_with<E>(
    values: &[f64],
    skip: usize,
    mut made: impl FnMut(f64) -> Result<f64, E>,
    mut scored: impl FnMut(usize, f64),
) -> Result<(Errors, Option<f64>), E> {
    let (mut tally, mut index) = (ErrorSums::default(), 0);
    let take = |forecast| {
        let forecast = made(forecast)?;
        index += 1;
        if let Some(&actual) = values.get(index).filter(|_| index >= skip) {
            tally.add(actual, forecast);
            scored(index, forecast);
        }
        Ok(())
    };
    let optimal = run_nws(values, |index| index >= skip, take)?;
    Ok((tally.errors(), optimal))
}

/// Gives `made` the one-step forecast of `nws` after each value, and finds the optimal RMSE on the
/// indices for which `is_scored`. The first error from `made` ends the run.
///
/// The optimum is that of the best NWS member at each step, chosen in hindsight (Dobber, van der Mei
/// and Koole, 2007, section 5.1). It is `None` if nothing is scored.
pub fn run_nws<E>(
    values: &[f64],
    is_scored: impl Fn(usize) -> bool,
    mut made: impl FnMut(f64) -> Result<(), E>,
) -> Result<Option<f64>, E> {
    let mut rescaled = Rescaled::new(Nws::new());
    let mut optimal = RootMeanSquare::default();
    for (index, &value) in (1..).zip(values) {
        let (nws, unit) = rescaled.prepare(value);
        let forecast = nws.observe(value / unit) * unit;
        if let Some(&next) = values.get(index).filter(|_| is_scored(index)) {
            optimal.add(nws.least_error(next, unit));
        }
        made(forecast)?;
    }
    Ok(optimal.value())
}

/// The optimal RMSE of [`run_nws`], from index `skip` on.
#[deprecated(since = "0.3.0", note = "use `run_nws`")]
#[expect(deprecated)]
pub fn optimal_rmse(values: &[f64], skip: usize) -> Option<f64> {
    evaluate_nws(values, skip, |_, _| {}).1
}

/// How much of the way from the baseline's RMSE to the optimal one a predictor gets, in percent.
/// It is `None` unless the baseline's RMSE is above the optimal one.
pub fn improvement_pct(rmse: f64, baseline_rmse: f64, optimal_rmse: f64) -> Option<f64> {
    let room = baseline_rmse - optimal_rmse;
    // A baseline that is always the best member differs from the optimum by rounding alone.
    if room > 1e-12 * baseline_rmse {
        finite(100.0 * ((baseline_rmse - rmse) / room))
    } else {
        None
    }
}
