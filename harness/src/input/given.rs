//! Forecasts of a series that were not made from its values here: imported ones, and advisors'.

use loadlab_forecast::bounds::Band;
use std::collections::{BTreeMap, BTreeSet};

/// One method's forecasts of one series.
#[derive(Debug, Clone, Default)]
pub struct GivenForecasts {
    /// By horizon, and then by the index that is forecast.
    pub bands: BTreeMap<usize, BTreeMap<usize, Band>>,
    /// If not, each band is only its forecast.
    pub has_bounds: bool,
    /// The indices that an advisor forecast from too little load history.
    pub unsettled: BTreeSet<usize>,
    /// What limits any figure that comes from them.
    pub caveats: Vec<String>,
}
