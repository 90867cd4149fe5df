//! Tells whether the rows of a table are runs, which may fail, or moments on a host.

use super::choice::ChosenColumns;
use super::profile::Profile;
use super::status::is_exit_code;
use crate::{Quantity, names};

/// What the rows of a table stand for.
#[derive(Clone, Copy, PartialEq)]
pub enum Rows {
    /// Runs, whose values are how long they took.
    Runtimes,
    /// Perhaps runs: their values are no load, and they have exit codes or no times.
    Results,
    /// Moments in the life of a host.
    Moments,
}

impl Rows {
    pub fn of(names: &[String], profiles: &[Profile], chosen: &ChosenColumns) -> Self {
        let name = &names[chosen.value];
        let words = names::words(name);
        let says = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
        let is_load = names::is_load(name) && names::squash(name) != "value";
        // `cpu_s` is a time, while `cpu_us` may be the user's share and `cpu_min` a minimum.
        let has_time_unit =
            names::unit(name).is_some() && !name.contains('/') && !says(&["per", "min", "us", "h"]);
        match names::meaning(name).quantity {
            _ if profiles[chosen.value].holds_durations() => Self::Runtimes,
            Quantity::Duration => Self::Runtimes,
            Quantity::Unknown if has_time_unit || says(&["time"]) || words == ["real"] => {
                Self::Runtimes
            }
            _ if !is_load && names.iter().any(|name| is_exit_code(name)) => Self::Results,
            Quantity::Unknown if chosen.time.is_none() && !is_load => Self::Results,
            _ => Self::Moments,
        }
    }
}
