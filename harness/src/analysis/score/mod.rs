//! How each method did on each input.
//!
//! Series and testcases both come to a [`Scored`], which is all that `judge` needs to know of them.
//! Their records differ: each has the fields that scripts know. [`intervals`] makes those of testcases.
//! [`deadlines`] scores scheduling strategies. [`statistics`] describes a series, and [`paired`] sets
//! a variant against the first.

mod bins;
pub mod deadlines;
pub mod intervals;
pub mod paired;
pub mod statistics;

use crate::input::Origin;
use crate::store::StolenTime;
use loadlab_forecast::advisor::Misses;
use loadlab_forecast::verdict::Trial;

/// One method on one input. The figures of intervals are `None` where it gave none.
#[derive(Debug, Clone, Copy, Default)]
pub struct Score {
    pub n: usize,
    pub rmse: Option<f64>,
    pub coverage: Option<f64>,
    /// Its 95% interval, on testcases.
    pub coverage_bounds: Option<(f64, f64)>,
    pub misses: Misses,
    pub span: Option<f64>,
    pub interval_score: Option<f64>,
    pub stolen: StolenTime,
}

/// Every method on one input: a series at one horizon, or the testcases of one host.
#[derive(Debug, Clone, Default)]
pub struct Scored {
    pub name: String,
    /// It is the same for inputs that met the same ups and downs.
    pub source: usize,
    pub origin: Origin,
    /// The scores of the methods that were entered, and then of the baseline if it is none of them.
    pub scores: Vec<Score>,
    /// Their losses, if anything was scored: by RMSE on a series, and else by interval score.
    pub trial: Option<Trial>,
    /// On a series, their losses by interval score, if the baseline has one.
    pub band_trial: Option<Trial>,
    /// What limits the forecasts themselves.
    pub caveats: Vec<String>,
}
