//! Maps names to advisors.

use super::Advisor;
use super::calibrated::Calibrated;
use super::hybrid::Hybrid;
use super::load::Signal;
use super::paper::{ArModel, ArimaModel, LastModel, LoadModel, MeanModel, PaperAdvisor};
use super::series::SeriesAdvisor;
use crate::arima::Order;
use crate::predictor;
use crate::spec::{Listing, Parameters, Spec, SpecError};

type BuiltAdvisor = Result<Box<dyn Advisor>, SpecError>;

struct RegisteredAdvisor {
    name: &'static str,
    source: &'static str,
    build: fn(&mut Parameters) -> BuiltAdvisor,
}

const DINDA: &str = "Dinda (2002)";
const DISCOUNT: &str = "discount";

/// These take precedence over predictors of the same name.
const REGISTRY: &[RegisteredAdvisor] = &[
    RegisteredAdvisor {
        name: "mean",
        source: DINDA,
        build: |parameters| paper(MeanModel::default(), parameters),
    },
    RegisteredAdvisor {
        name: "last",
        source: DINDA,
        build: |parameters| paper(LastModel::default(), parameters),
    },
    RegisteredAdvisor {
        name: "ar16",
        source: DINDA,
        build: |parameters| paper(ArModel::new(16), parameters),
    },
    RegisteredAdvisor {
        name: "ar",
        source: DINDA,
        build: |parameters| {
            paper(
                ArModel::new(parameters.number("order", 16, 1..=ArModel::MAX_ORDER)?),
                parameters,
            )
        },
    },
    RegisteredAdvisor {
        name: "calibrated",
        source: "this project",
        build: calibrated,
    },
    RegisteredAdvisor {
        name: "hybrid",
        source: "this project",
        build: hybrid,
    },
    RegisteredAdvisor {
        name: "arima",
        source: DINDA,
        build: |parameters| paper(ArimaModel::new(Order::of_arima(parameters)?), parameters),
    },
    RegisteredAdvisor {
        name: "arfima",
        source: DINDA,
        build: |parameters| paper(ArimaModel::new(Order::of_arfima(parameters)?), parameters),
    },
];

fn paper(model: impl LoadModel + 'static, parameters: &mut Parameters) -> BuiltAdvisor {
    let signal = Signal::from_parameters(parameters)?;
    Ok(Box::new(PaperAdvisor::new(
        model,
        signal,
        parameters.seconds(DISCOUNT, 0.0)?,
    )))
}

fn calibrated(parameters: &mut Parameters) -> BuiltAdvisor {
    parameters.parsed("version", 1, "1", |text| (text == "1").then_some(1))?;
    Ok(Box::new(Calibrated::new(Signal::from_parameters(
        parameters,
    )?)))
}

fn hybrid(parameters: &mut Parameters) -> BuiltAdvisor {
    parameters.parsed("version", 1, "1", |text| (text == "1").then_some(1))?;
    Ok(Box::new(Hybrid::new(Signal::from_parameters(parameters)?)))
}

fn series(entry: &predictor::RegisteredPredictor, parameters: &mut Parameters) -> BuiltAdvisor {
    let predictor = (entry.build)(parameters, 1)?;
    let signal = Signal::from_parameters(parameters)?;
    Ok(Box::new(SeriesAdvisor::new(
        predictor,
        signal,
        parameters.seconds(DISCOUNT, 0.0)?,
    )))
}

/// The name and source of every advisor.
fn known() -> impl Iterator<Item = (&'static str, &'static str)> {
    let predictors = predictor::REGISTRY
        .iter()
        .map(|entry| (entry.name, entry.source));
    let unshadowed =
        predictors.filter(|(name, _)| REGISTRY.iter().all(|entry| entry.name != *name));
    REGISTRY
        .iter()
        .map(|entry| (entry.name, entry.source))
        .chain(unshadowed)
}

/// The advisor, and all its parameters as `key=value,key=value`.
fn build_resolved(spec: &Spec) -> Result<(Box<dyn Advisor>, String), SpecError> {
    let mut parameters = Parameters::of(spec);
    let advisor = if let Some(entry) = REGISTRY.iter().find(|entry| entry.name == spec.name()) {
        (entry.build)(&mut parameters)?
    } else if let Some(entry) = predictor::REGISTRY
        .iter()
        .find(|entry| entry.name == spec.name())
    {
        series(entry, &mut parameters)?
    } else {
        return Err(spec.unknown("advisor", known().map(|(name, _)| name)));
    };
    Ok((advisor, parameters.finish()?))
}

/// Builds the advisor that `spec` names: one of the [`catalogue`], with optional parameters.
pub fn build(spec: &Spec) -> BuiltAdvisor {
    Ok(build_resolved(spec)?.0)
}

/// `spec` with every parameter written out. The text is itself a valid spec for the same advisor.
pub fn resolve(spec: &Spec) -> Result<String, SpecError> {
    Ok(format!("{}:{}", spec.name(), build_resolved(spec)?.1))
}

/// Every advisor, with its default parameters: the paper's, `calibrated`, `hybrid`, then the series
/// predictors.
pub fn catalogue() -> Vec<Listing> {
    let listing = |(name, source): (&'static str, _)| {
        let (_, parameters) = build_resolved(&name.parse().ok()?).ok()?;
        Some(Listing {
            name,
            parameters,
            source,
        })
    };
    known().filter_map(listing).collect()
}

/// The discount of the advisor that `spec` names, or `None` if it takes none.
pub fn discount_s(spec: &Spec) -> Option<f64> {
    with_discount(spec, 0.0).and_then(|_| Parameters::of(spec).seconds(DISCOUNT, 0.0).ok())
}

/// `spec` with its discount set to `discount_s`, or `None` if that names no advisor, as when it
/// takes no discount.
pub fn with_discount(spec: &Spec, discount_s: f64) -> Option<Spec> {
    let given = spec
        .as_str()
        .split_once(':')
        .map_or("", |(_, parameters)| parameters);
    let is_kept = |pair: &&str| {
        pair.split_once('=')
            .is_some_and(|(key, _)| !key.trim().eq_ignore_ascii_case(DISCOUNT))
    };
    let discount = format!("{DISCOUNT}={discount_s}");
    let pairs: Vec<_> = given
        .split(',')
        .filter(is_kept)
        .chain([discount.as_str()])
        .collect();
    let discounted = format!("{}:{}", spec.name(), pairs.join(","))
        .parse()
        .ok()?;
    build(&discounted).is_ok().then_some(discounted)
}

/// The longest nominal time for which the advisor that `spec` names can be trusted, if it has one.
///
/// The paper's advisors slow a task by 1 + the mean load. A task really meets the harmonic mean of
/// the slowdown, which is less. That bias stays while their intervals narrow with the task's
/// length.
pub fn longest_task_s(spec: &Spec) -> Option<f64> {
    // The longest that the paper tried.
    const PAPER_LONGEST_S: f64 = 10.0;
    let is_paper = |entry: &RegisteredAdvisor| entry.name == spec.name() && entry.source == DINDA;
    REGISTRY.iter().any(is_paper).then_some(PAPER_LONGEST_S)
}
