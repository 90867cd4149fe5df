//! Holds each series to one unit, where a column gives that of each value.
//!
//! Such a column is named `unit`, or follows the values as in `12 ms`. Nothing is converted.

use super::choice::ChosenColumns;
use super::grid::{Cell, label};
use super::groups;
use super::profile::Profile;
use crate::error::{Place, Result, quote};
use crate::quantity::Meaning;
use crate::samples::Samples;
use crate::{Quantity, names, text};

const SIZES: [&str; 8] = ["byte", "bytes", "kb", "kib", "mb", "mib", "gb", "gib"];

fn is_time(text: &str) -> bool {
    text.chars().all(char::is_alphabetic) && names::unit(text).is_some()
}

fn is_time_or_size(text: &str) -> bool {
    is_time(text) || SIZES.iter().any(|size| size.eq_ignore_ascii_case(text))
}

/// The column of the values' units.
pub struct Units<'a> {
    pub column: usize,
    /// The unit of each series.
    of_series: Vec<Option<&'a str>>,
}

impl<'a> Units<'a> {
    pub fn find(names: &[String], profiles: &[Profile], chosen: &ChosenColumns) -> Option<Self> {
        let value = chosen.value;
        let own = names::squash(&names[value]) + "unit";
        // A `unit` may as well be a machine or a service, which is a label like any other.
        let is_named = |&column: &usize| {
            let is_unit = |(_, text): (_, &str)| is_time_or_size(text) || text.contains(['/', '%']);
            ["unit", "units", &own].contains(&names::squash(&names[column]).as_str())
                && profiles[column].texts().any(is_unit)
        };
        let beside = || {
            let (column, profile) = (value + 1, profiles.get(value + 1)?);
            let (_, first) = profile.texts().next()?;
            // The label `min` beside `max` is no unit.
            let are_all_units = profile.texts().all(|(_, text)| is_time_or_size(text));
            (are_all_units || (is_time(first) && !chosen.contains(column))).then_some(column)
        };
        Some(Self {
            column: (0..names.len()).find(is_named).or_else(beside)?,
            of_series: Vec::new(),
        })
    }

    /// Checks the unit of a row whose value goes to the selected series of `samples`.
    #[inline]
    pub fn check(
        &mut self,
        row: &[Cell<'a>],
        place: Place,
        names: &[String],
        chosen: &ChosenColumns,
        samples: &mut Samples,
    ) -> Result<()> {
        let Some(&Cell::Text(unit)) = row.get(self.column) else {
            return Ok(());
        };
        let series = samples.selected();
        if self.of_series.len() <= series {
            self.of_series.resize(series + 1, None);
        }
        match self.of_series[series] {
            Some(first) if text::is_same(first, unit) || first.eq_ignore_ascii_case(unit) => {}
            Some(first) => {
                return Err(place.fault(format!(
                    "the unit in {} changes from {} to {}: write every value in one unit, or \
                     pass {}",
                    label(names, self.column),
                    quote(first),
                    quote(unit),
                    groups::flag(names, &chosen.groups, self.column)
                )));
            }
            None => {
                self.of_series[series] = Some(unit);
                if is_time(unit) {
                    samples.set_series_meaning(Meaning::of(Quantity::Duration));
                }
            }
        }
        Ok(())
    }

    /// Warns of series that differ in their unit, unless their names show it.
    pub fn warning(&self, chosen: &ChosenColumns) -> Option<String> {
        let mut units = self.of_series.iter().flatten();
        let first = units.next()?;
        let other = units.find(|unit| !unit.eq_ignore_ascii_case(first))?;
        (!chosen.groups.contains(&self.column)).then(|| {
            format!(
                "the series differ in their unit, as {} and {} do, so they cannot be compared",
                quote(first),
                quote(other)
            )
        })
    }
}
