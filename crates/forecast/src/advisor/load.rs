//! A load sample, and the choice of which of its two signals an advisor reads.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::spec::{Parameters, SpecError};

/// No host has a higher load. The limit keeps sums of squares finite.
pub(super) const MAX_LOAD: f64 = 1e12;

/// A host's load over one second.
///
/// Advisors read a negative value as 0, and skip a sample whose signal is not finite.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Load {
    /// The slowdown that a task would have met, less 1.
    pub contention: f64,
    /// The run queue smoothed over 5 s, with the advisor's own tasks in it.
    pub load_average: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Signal {
    Contention,
    LoadAverage,
}

impl Signal {
    pub(super) fn from_parameters(parameters: &mut Parameters) -> Result<Self, SpecError> {
        parameters.parsed(
            "signal",
            Signal::Contention,
            "contention or load-average",
            |text| {
                [Signal::Contention, Signal::LoadAverage]
                    .into_iter()
                    .find(|signal| signal.to_string() == text)
            },
        )
    }

    pub(super) fn read(self, load: Load) -> Option<f64> {
        let value = match self {
            Signal::Contention => load.contention,
            Signal::LoadAverage => load.load_average,
        };
        value.is_finite().then(|| value.clamp(0.0, MAX_LOAD))
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Signal::Contention => "contention",
            Signal::LoadAverage => "load-average",
        })
    }
}
