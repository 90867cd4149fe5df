//! Maps names to predictors. A new one needs a line in [`REGISTRY`], and nothing else.

use super::{Built, Predictor, check_horizon};
use super::{adaptive, ar, arima, auto, baseline, des, hmodel, nws, stes, yang};
use crate::spec::{Listing, Parameters, Spec, SpecError};

/// Reads the parameters and builds the predictor for a horizon.
type Constructor = fn(&mut Parameters, usize) -> Built;

/// One line of the registry.
pub(crate) struct RegisteredPredictor {
    pub(crate) name: &'static str,
    pub(crate) source: &'static str,
    pub(crate) build: Constructor,
}

const fn entry(
    name: &'static str,
    source: &'static str,
    build: Constructor,
) -> RegisteredPredictor {
    RegisteredPredictor {
        name,
        source,
        build,
    }
}

const BASELINE: &str = "baseline";
const DINDA: &str = "Dinda (2002)";
const DOBBER: &str = "Dobber, van der Mei and Koole (2007)";
const TAYLOR: &str = "Taylor (2004), in Dobber et al. (2007)";
const YANG: &str = "Yang, Foster and Schopf (2003)";
const YUAN: &str = "Yuan, Wu, Yang and Zheng (2008)";

pub(crate) const REGISTRY: &[RegisteredPredictor] = &[
    entry("last", BASELINE, baseline::last),
    entry("mean", BASELINE, baseline::mean),
    entry("median", BASELINE, baseline::median),
    entry("es", BASELINE, baseline::es),
    entry("ar", DINDA, ar::any_order),
    entry("ar16", DINDA, ar::order_16),
    entry(
        "trigg-leach",
        "Trigg and Leach (1967), in Dobber et al. (2007)",
        adaptive::trigg_leach,
    ),
    entry(
        "whybark",
        "Whybark (1973), in Dobber et al. (2007)",
        adaptive::whybark,
    ),
    entry(
        "mentzer",
        "Mentzer (1988), in Dobber et al. (2007)",
        adaptive::mentzer,
    ),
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
    entry(
        "nws",
        "Network Weather Service, in Dobber et al. (2007)",
        nws::build,
    ),
    entry(
        "homeostatic-independent-static",
        YANG,
        yang::homeostatic_independent_static,
    ),
    entry(
        "homeostatic-independent-dynamic",
        YANG,
        yang::homeostatic_independent_dynamic,
    ),
    entry(
        "homeostatic-relative-static",
        YANG,
        yang::homeostatic_relative_static,
    ),
    entry(
        "homeostatic-relative-dynamic",
        YANG,
        yang::homeostatic_relative_dynamic,
    ),
    entry("tendency-independent", YANG, yang::tendency_independent),
    entry("tendency-relative", YANG, yang::tendency_relative),
    entry("tendency-mixed", YANG, yang::tendency_mixed),
    entry("hmodel", YUAN, hmodel::fixed),
    entry("ahmodel", YUAN, hmodel::adaptive),
    entry("auto", "loadlab", auto::build),
    entry("quantiles", BASELINE, baseline::quantiles),
    entry("arima", DINDA, arima::arima),
    entry("arfima", DINDA, arima::arfima),
];

/// Builds the predictor that `spec` names, to forecast `horizon` steps ahead (1 to
/// [`MAX_HORIZON`](super::MAX_HORIZON)).
pub fn build(spec: &Spec, horizon: usize) -> Result<Box<dyn Predictor>, SpecError> {
    let entry = REGISTRY.iter().find(|entry| entry.name == spec.name());
    let entry =
        entry.ok_or_else(|| spec.unknown("predictor", REGISTRY.iter().map(|entry| entry.name)))?;
    check_horizon(spec, horizon)?;
    let mut parameters = Parameters::of(spec);
    let predictor = (entry.build)(&mut parameters, horizon)?;
    parameters.finish()?;
    Ok(predictor)
}

/// Every predictor, with its default parameters at a horizon of 1.
pub fn catalogue() -> Vec<Listing> {
    let listing = |entry: &RegisteredPredictor| {
        let spec = entry.name.parse()?;
        let mut parameters = Parameters::of(&spec);
        (entry.build)(&mut parameters, 1)?;
        Ok::<_, SpecError>(Listing {
            name: entry.name,
            parameters: parameters.finish()?,
            source: entry.source,
        })
    };
    REGISTRY
        .iter()
        .map(|entry| listing(entry).expect("every predictor accepts its own defaults"))
        .collect()
}
