//! The kinds of contender in a comparison on series.

use super::External;
use loadlab_forecast::Spec;
use serde::Serialize;

/// The predictor whose pass also finds the optimal RMSE.
pub const NWS: &str = "nws";

/// Something that forecasts.
#[derive(Debug, Clone)]
pub enum Forecaster {
    BuiltIn(Spec),
    External(External),
    /// Its forecasts come with each input, under this name.
    Imported(String),
    /// Likewise.
    Advisor(String),
}

/// What a row of results is of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Predictor,
    Exec,
    Imported,
    Advisor,
}

/// Whose intervals a row scores.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Bounds {
    /// The contender's.
    Own,
    /// loadlab's, from the contender's past errors.
    Residual,
    None,
}

/// What sets a row apart where not every contender is a built-in predictor.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Authorship {
    pub kind: Kind,
    /// Present if intervals were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounds: Option<Bounds>,
}

impl Forecaster {
    pub fn name(&self) -> &str {
        match self {
            Forecaster::BuiltIn(spec) => spec.as_str(),
            Forecaster::External(external) => &external.name,
            Forecaster::Imported(name) | Forecaster::Advisor(name) => name,
        }
    }

    pub fn kind(&self) -> Kind {
        match self {
            Forecaster::BuiltIn(_) => Kind::Predictor,
            Forecaster::External(_) => Kind::Exec,
            Forecaster::Imported(_) => Kind::Imported,
            Forecaster::Advisor(_) => Kind::Advisor,
        }
    }

    /// Its name where no `kind` stands beside it.
    pub fn label(&self) -> String {
        match self {
            Forecaster::Imported(name) => format!("{name} (imported)"),
            other => other.name().to_owned(),
        }
    }
}
