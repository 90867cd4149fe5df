//! What the values of a series measure.
//!
//! The number 3 may be three runnable threads, 3% of a CPU or three seconds. A format that knows
//! says so here, and whoever plays the series as load can then act on it.

use serde::{Deserialize, Serialize};
use std::fmt;

/// What a series measures, as far as its file tells.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Quantity {
    /// The number of runnable threads.
    RunQueue,
    /// A run queue that has been smoothed over time.
    LoadAverage,
    /// From 0 to 100.
    Percentage,
    /// From 0 to 1: a job log's share of its machine, or a percentage that was read as load.
    Fraction,
    /// How long something took.
    Duration,
    /// The file does not say.
    #[default]
    Unknown,
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Quantity::RunQueue => "a run queue",
            Quantity::LoadAverage => "a load average",
            Quantity::Percentage => "a percentage",
            Quantity::Fraction => "a fraction",
            Quantity::Duration => "a duration",
            Quantity::Unknown => "quantity unknown",
        })
    }
}

/// Why a series may not be the load that it seems to be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Caveat {
    /// The tool is running when it counts the threads that are, and some versions leave itself in.
    CountsItself,
    /// Idle time, iowait or steal.
    NotCpuWork,
}

/// All that a format knows of its values.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Meaning {
    pub quantity: Quantity,
    /// The time constant of a load average.
    pub smoothing_s: Option<f64>,
    pub caveat: Option<Caveat>,
}

impl Meaning {
    /// The kernel's three load averages, over 1, 5 and 15 minutes.
    pub const LOAD_AVERAGES: [Meaning; 3] = [
        Meaning::load_average(60.0),
        Meaning::load_average(300.0),
        Meaning::load_average(900.0),
    ];
    /// The kernel's count of runnable threads, as a tool reads it.
    pub const RUN_QUEUE_WITH_TOOL: Meaning = Meaning {
        caveat: Some(Caveat::CountsItself),
        ..Meaning::of(Quantity::RunQueue)
    };

    pub const fn of(quantity: Quantity) -> Meaning {
        Meaning {
            quantity,
            smoothing_s: None,
            caveat: None,
        }
    }

    pub const fn load_average(smoothing_s: f64) -> Meaning {
        Meaning {
            smoothing_s: Some(smoothing_s),
            ..Meaning::of(Quantity::LoadAverage)
        }
    }
}
