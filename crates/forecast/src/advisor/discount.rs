//! Fits the load discount τ, as the zero of an advisor's mean relative error.
//!
//! The paper instead fits a line through tasks that were run with random τ.

/// The first bracket of the search, which holds the paper's 4.5 s.
const FIRST_LIMIT_S: f64 = 10.0;

/// A discount this long leaves the paper's longest task under 0.1% of its load.
const LAST_LIMIT_S: f64 = 10_000.0;

const TOLERANCE_S: f64 = 1e-3;

/// A smaller mean relative error is below the timer's resolution.
const NO_BIAS: f64 = 1e-3;

/// Why no discount leaves an advisor without bias.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
pub enum NoDiscount {
    /// The mean relative error is below 0 from the start.
    #[error("tasks take longer than it expects even with no discount")]
    ExpectsTooLittle,
    /// It stays above 0.
    #[error("tasks take less time than it expects with any discount up to {LAST_LIMIT_S} s")]
    ExpectsTooMuch,
    /// It is no number.
    #[error("there is no testcase to fit it to")]
    NoTestcases,
}

/// The load discount in seconds at which `mean_relative_error` is zero, to about a millisecond.
///
/// The function is given a discount, and returns the mean of (expected − actual)/expected under
/// it. That falls as the discount grows, since every expected time does. It is usually called under
/// 15 times.
pub fn find_discount(mut mean_relative_error: impl FnMut(f64) -> f64) -> Result<f64, NoDiscount> {
    let mut shorter = (0.0, mean_relative_error(0.0));
    match shorter.1 {
        error if error.is_nan() => return Err(NoDiscount::NoTestcases),
        error if error < -NO_BIAS => return Err(NoDiscount::ExpectsTooLittle),
        // Rounding must not send the search out on an idle host.
        ..1e-9 => return Ok(0.0),
        _ => {}
    }
    let is_unbiased = shorter.1 <= NO_BIAS;
    let mut limit_s = FIRST_LIMIT_S;
    loop {
        let longer = (limit_s, mean_relative_error(limit_s));
        if longer.1 <= 0.0 {
            return Ok(zero_between(shorter, longer, mean_relative_error));
        } else if is_unbiased {
            return Ok(0.0);
        } else if limit_s == LAST_LIMIT_S {
            return Err(NoDiscount::ExpectsTooMuch);
        }
        (shorter, limit_s) = (longer, (3.0 * limit_s).min(LAST_LIMIT_S));
    }
}

/// The load discount from 0 to 10 s at which a monotone `mean_relative_error` is nearest to zero.
/// The answer may be one of those limits, which [`find_discount`] never gives for a zero.
#[deprecated(
    since = "0.3.0",
    note = "use `find_discount`, which says when there is no such discount"
)]
pub fn fit_discount(mut mean_relative_error: impl FnMut(f64) -> f64) -> f64 {
    let [none, longest] = [0.0, FIRST_LIMIT_S].map(|at_s| (at_s, mean_relative_error(at_s)));
    if none.1 * longest.1 < 0.0 {
        zero_between(none, longest, mean_relative_error)
    } else if longest.1.abs() < none.1.abs() {
        FIRST_LIMIT_S
    } else {
        0.0
    }
}

/// The Illinois variant of false position, from two discounts whose errors differ in sign.
fn zero_between(
    (mut kept_s, mut kept_error): (f64, f64),
    (mut latest_s, mut latest_error): (f64, f64),
    mut error_at: impl FnMut(f64) -> f64,
) -> f64 {
    for _ in 0..18 {
        let next_s = (kept_s * latest_error - latest_s * kept_error) / (latest_error - kept_error);
        if !next_s.is_finite() {
            break;
        }
        let error = error_at(next_s);
        if error * latest_error < 0.0 {
            (kept_s, kept_error) = (latest_s, latest_error);
        } else {
            kept_error /= 2.0;
        }
        (latest_s, latest_error) = (next_s, error);
        if error.abs() < 1e-9 || (latest_s - kept_s).abs() < TOLERANCE_S {
            break;
        }
    }
    latest_s
}
