//! Forecasts of a series that were not made from its values here: imported ones, and advisors'.

use loadlab_forecast::bounds::Band;
use std::collections::{BTreeMap, BTreeSet};

/// One method's forecasts of one series.
#[derive(Debug, Clone, Default)]
pub struct GivenForecasts {
    /// By horizon.
    pub bands: BTreeMap<usize, Bands>,
    /// If not, each band is only its forecast.
    pub has_bounds: bool,
    /// The indices that an advisor forecast from too little load history.
    pub unsettled: BTreeSet<usize>,
    /// What limits any figure that comes from them.
    pub caveats: Vec<String>,
}

/// Bands by the index that is forecast. An import may have tens of millions, so they are packed.
#[derive(Debug, Clone, Default)]
pub struct Bands {
    /// Ascending. No series has so many values that they need more bits.
    indices: Vec<u32>,
    forecasts: Vec<f64>,
    /// Empty if there are none.
    bounds: Vec<[f64; 2]>,
}

impl Bands {
    /// Room for `count` of them.
    pub fn with_capacity(count: usize, has_bounds: bool) -> Bands {
        Bands {
            indices: Vec::with_capacity(count),
            forecasts: Vec::with_capacity(count),
            bounds: Vec::with_capacity(if has_bounds { count } else { 0 }),
        }
    }

    /// Adds the forecast of a later `index` than any so far. Either all have `bounds`, or none.
    pub fn push(&mut self, index: usize, forecast: f64, bounds: Option<[f64; 2]>) {
        self.indices.push(index as u32);
        self.forecasts.push(forecast);
        self.bounds.extend(bounds);
    }

    pub fn contains(&self, index: usize) -> bool {
        self.indices.binary_search(&(index as u32)).is_ok()
    }

    /// The band of an index that it [contains](Bands::contains).
    pub fn at(&self, index: usize) -> Band {
        let place = self.indices.partition_point(|&own| own < index as u32);
        let forecast = self.forecasts[place];
        let [lower, upper] = self.bounds.get(place).copied().unwrap_or([forecast; 2]);
        Band {
            lower,
            forecast,
            upper,
        }
    }
}
