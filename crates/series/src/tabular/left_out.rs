//! The rule that a column which is left out must not change what the values mean.
//!
//! Such a column may hold the `status` of each run, the `units` of the values, or `labels`.

use super::choice::ChosenColumns;
use super::grid::Cell;
use super::labels::{self, Labels};
use super::profile::Profile;
use super::rows::Rows;
use super::status::Status;
use super::units::Units;
use crate::ReadOptions;
use crate::error::{Place, Result};
use crate::samples::Samples;

/// Watches the columns that are neither values, times nor groups.
pub struct LeftOut<'t, 'a> {
    names: &'t [String],
    chosen: &'t ChosenColumns,
    statuses: Vec<Status<'a>>,
    units: Option<Units<'a>>,
    labels: Vec<Labels<'a>>,
}

impl<'t, 'a> LeftOut<'t, 'a> {
    pub fn new(
        names: &'t [String],
        profiles: &[Profile],
        chosen: &'t ChosenColumns,
        rows: Rows,
        options: &ReadOptions,
    ) -> Self {
        let units = Units::find(names, profiles, chosen);
        let columns = (0..names.len()).filter(|&column| {
            !chosen.contains(column) && units.as_ref().is_none_or(|units| units.column != column)
        });
        // A host's load is no less real while some check on it fails.
        let statuses = columns
            .clone()
            .filter(|_| rows != Rows::Moments)
            .filter_map(|column| Status::watch(column, &names[column], &profiles[column]))
            .collect();
        let labels = columns
            .filter(|_| !options.pools())
            .filter_map(|column| Labels::watch(column, names, &profiles[column], chosen, rows))
            .collect();
        Self {
            names,
            chosen,
            statuses,
            units,
            labels,
        }
    }

    /// Whether the row is of a run that failed, and so is no sample.
    #[inline]
    pub fn rejects(&mut self, row: &[Cell<'a>], place: Place) -> bool {
        let mut statuses = self.statuses.iter_mut();
        statuses.any(|status| status.rejects(row, place))
    }

    /// Takes in a row whose value goes to the selected series of `samples`.
    #[inline]
    pub fn see(&mut self, row: &[Cell<'a>], place: Place, samples: &mut Samples) -> Result<()> {
        for labels in &mut self.labels {
            labels.see(row, samples.selected());
        }
        match &mut self.units {
            Some(units) => units.check(row, place, self.names, self.chosen, samples),
            None => Ok(()),
        }
    }

    pub fn report(&self, samples: &mut Samples) {
        let groups = &self.chosen.groups;
        labels::report(&self.labels, self.names, groups, samples);
        let units = self.units.iter().map(|units| units.warning(self.chosen));
        let statuses = self.statuses.iter();
        let statuses = statuses.map(|status| status.warning(self.names, groups));
        samples.warnings.extend(units.chain(statuses).flatten());
    }
}
