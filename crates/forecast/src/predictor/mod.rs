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
mod auto;
mod baseline;
mod des;
mod hmodel;
mod nws;
mod rescaled;
mod savitzky_golay;
mod stes;
mod window;
mod yang;

use crate::spec::{Listing, Parameters, Spec, SpecError};

pub use hmodel::{Bounds, HybridModel};
pub(crate) use nws::Nws;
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

/// Reads the parameters and builds the predictor for a horizon.
type Constructor = fn(&mut Parameters, usize) -> Built;

/// One line of the registry.
pub(crate) struct Entry {
    pub(crate) name: &'static str,
    pub(crate) source: &'static str,
    pub(crate) build: Constructor,
}

const fn entry(name: &'static str, source: &'static str, build: Constructor) -> Entry {
    Entry { name, source, build }
}

const BASELINE: &str = "baseline";
const DINDA: &str = "Dinda (2002)";
const DOBBER: &str = "Dobber, van der Mei and Koole (2007)";
const TAYLOR: &str = "Taylor (2004), in Dobber et al. (2007)";
const YANG: &str = "Yang, Foster and Schopf (2003)";
const YUAN: &str = "Yuan, Wu, Yang and Zheng (2008)";

pub(crate) const REGISTRY: &[Entry] = &[
    entry("last", BASELINE, baseline::last),
    entry("mean", BASELINE, baseline::mean),
    entry("median", BASELINE, baseline::median),
    entry("es", BASELINE, baseline::es),
    entry("ar", DINDA, ar::any_order),
    entry("ar16", DINDA, ar::order_16),
    entry("trigg-leach", "Trigg and Leach (1967), in Dobber et al. (2007)", adaptive::trigg_leach),
    entry("whybark", "Whybark (1973), in Dobber et al. (2007)", adaptive::whybark),
    entry("mentzer", "Mentzer (1988), in Dobber et al. (2007)", adaptive::mentzer),
    entry(
        "pantazopoulos-pappis",
        "Pantazopoulos and Pappis (1996), in Dobber et al. (2007)",
        adaptive::pappis,
    ),
    entry("stes-abs", TAYLOR, stes::absolute),
    entry("stes-abs-negative", TAYLOR, stes::absolute_negative),
    entry("stes-squared", TAYLOR, stes::squared),
    entry("stes-whybark", TAYLOR, stes::whybark),
    entry("des", DOBBER, des::build),
    entry("nws", "Network Weather Service, in Dobber et al. (2007)", nws::build),
    entry("homeostatic-independent-static", YANG, yang::homeostatic_independent_static),
    entry("homeostatic-independent-dynamic", YANG, yang::homeostatic_independent_dynamic),
    entry("homeostatic-relative-static", YANG, yang::homeostatic_relative_static),
    entry("homeostatic-relative-dynamic", YANG, yang::homeostatic_relative_dynamic),
    entry("tendency-independent", YANG, yang::tendency_independent),
    entry("tendency-relative", YANG, yang::tendency_relative),
    entry("tendency-mixed", YANG, yang::tendency_mixed),
    entry("hmodel", YUAN, hmodel::fixed),
    entry("ahmodel", YUAN, hmodel::adaptive),
    entry("auto", "loadlab", auto::build),
];

/// Builds the predictor that `spec` names, to forecast `horizon` steps ahead (1 to [`MAX_HORIZON`]).
pub fn build(spec: &Spec, horizon: usize) -> Result<Box<dyn Predictor>, SpecError> {
    let entry = REGISTRY.iter().find(|entry| entry.name == spec.name());
    let entry = entry.ok_or_else(|| spec.unknown("predictor", REGISTRY.iter().map(|entry| entry.name)))?;
    check_horizon(spec, horizon)?;
    let mut parameters = Parameters::of(spec);
    let predictor = (entry.build)(&mut parameters, horizon)?;
    parameters.finish()?;
    Ok(predictor)
}

fn check_horizon(spec: &Spec, horizon: usize) -> Result<(), SpecError> {
    if (1..=MAX_HORIZON).contains(&horizon) {
        return Ok(());
    }
    Err(spec.error(format!("the horizon must be from 1 to {MAX_HORIZON} steps, not {horizon}")))
}

/// Every predictor, with its default parameters at a horizon of 1.
pub fn catalogue() -> Vec<Listing> {
    let listing = |entry: &Entry| {
        let spec = entry.name.parse()?;
        let mut parameters = Parameters::of(&spec);
        (entry.build)(&mut parameters, 1)?;
        Ok::<_, SpecError>(Listing {
            name: entry.name,
            parameters: parameters.finish()?,
            source: entry.source,
        })
    };
    REGISTRY.iter().map(|entry| listing(entry).expect("every predictor accepts its own defaults")).collect()
}

/// The index of the least of some non-negative losses. Ties go to the first, and losses that differ
/// only by rounding are tied, or the winner would depend on the unit.
fn first_least(losses: &[f64]) -> usize {
    let least = losses.iter().fold(f64::INFINITY, |least, &loss| if loss < least { loss } else { least });
    losses.iter().position(|&loss| loss <= least * (1.0 + 1e-11)).unwrap_or(0)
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
