//! The tasks of one run or of many as one table, with their factors as columns.

use super::schema::{self, VARIANT_ID};
use super::{Manifest, TaskRow};
use crate::experiment::{Factors, JobKind, Level, Protocol};
use crate::parquet::{Batch, ColumnValues, column};
use std::collections::HashMap;
use std::rc::Rc;

/// The narrowest type that holds every level of a factor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum ColumnType {
    Flags,
    Integers,
    Numbers,
    Text,
}

impl ColumnType {
    fn of(level: &Level) -> ColumnType {
        match level {
            Level::Flag(_) => ColumnType::Flags,
            Level::Integer(_) => ColumnType::Integers,
            Level::Number(_) => ColumnType::Numbers,
            Level::Text(_) => ColumnType::Text,
        }
    }

    fn or(self, other: ColumnType) -> ColumnType {
        use ColumnType::{Integers, Numbers, Text};
        match (self, other) {
            _ if self == other => self,
            (Integers | Numbers, Integers | Numbers) => Numbers,
            _ => Text,
        }
    }
}

/// A column for each factor that has been added.
#[derive(Debug, Default)]
pub struct FactorColumns(Vec<(String, ColumnType)>);

impl FactorColumns {
    pub fn add(&mut self, factors: &Factors) {
        for (name, level) in &factors.0 {
            let own = ColumnType::of(level);
            match self.0.iter_mut().find(|(known, _)| known == name) {
                Some((_, known)) => *known = known.or(own),
                None => self.0.push((name.clone(), own)),
            }
        }
    }

    /// A row that lacks a factor has null there.
    pub fn of<Row>(&self, rows: &[Row], factors: fn(&Row) -> &Factors) -> Batch {
        use ColumnValues::{Flags, Integers, Numbers, Text};
        let of_factor = |(name, kind): &(String, ColumnType)| {
            let levels: Vec<_> = rows.iter().map(|row| factors(row).get(name)).collect();
            match kind {
                ColumnType::Flags => column(name, Flags, &levels, |&level| {
                    Some(matches!(level?, Level::Flag(true)))
                }),
                ColumnType::Integers => column(name, Integers, &levels, |level| match level {
                    Some(Level::Integer(whole)) => Some(*whole),
                    _ => None,
                }),
                ColumnType::Numbers => column(name, Numbers, &levels, |&level| level?.as_number()),
                ColumnType::Text => {
                    column(name, Text, &levels, |level| level.map(Level::to_string))
                }
            }
        };
        self.0.iter().map(of_factor).collect()
    }
}

/// What all tasks of one kind in one run share.
struct Shared {
    run: String,
    conditions: String,
    variant_id: Option<String>,
    factors: Factors,
}

/// A row of a [`TaskTable`].
pub struct Row(TaskRow, Rc<Shared>);

/// The columns that the runs which have been added need.
#[derive(Debug, Default)]
pub struct TaskTable {
    protocols: Vec<Protocol>,
    has_parameters: bool,
    factors: FactorColumns,
}

impl TaskTable {
    pub fn add(&mut self, manifest: &Manifest) {
        let experiment = &manifest.experiment;
        if !self.protocols.contains(&experiment.protocol) {
            self.protocols.push(experiment.protocol);
        }
        self.has_parameters |= !experiment.planetlab.parameters.is_empty();
        self.factors.add(&manifest.factors());
        for kind in experiment.job_kinds() {
            self.factors.add(&kind.parameters());
        }
    }

    /// Makes rows of the tasks of the `run` with this `manifest`.
    pub fn rows_of(run: &str, manifest: &Manifest) -> impl Fn(TaskRow) -> Row + use<> {
        let shared = |variant_id, parameters| {
            Rc::new(Shared {
                run: run.to_owned(),
                conditions: manifest.experiment.conditions(),
                variant_id,
                factors: manifest.factors().and(parameters),
            })
        };
        let of_kind = |kind: JobKind| {
            let own = shared(kind.name(), kind.parameters());
            Some((kind.name()?, (kind.variant_name()?, own)))
        };
        let kinds = manifest.experiment.job_kinds().into_iter();
        let kinds: HashMap<_, _> = kinds.filter_map(of_kind).collect();
        let usual = shared(None, Factors::default());
        move |mut task| {
            if let Some(turn) = &mut task.turn
                && let Some((variant, shared)) = kinds.get(&turn.variant)
            {
                turn.variant.clone_from(variant);
                return Row(task, shared.clone());
            }
            Row(task, usual.clone())
        }
    }

    /// The columns of a run's own table, in which the factors come last.
    pub(super) fn columns(&self, rows: &[Row]) -> Batch {
        let mut batch = self.task_columns(rows);
        batch.extend(self.factors.of(rows, |row| &row.1.factors));
        batch
    }

    /// The columns of a table of many runs, which starts with `run`, `conditions` and the factors.
    pub fn columns_with_runs(&self, rows: &[Row]) -> Batch {
        let mut batch = vec![
            column("run", ColumnValues::Text, rows, |row| row.1.run.clone()),
            column("conditions", ColumnValues::Text, rows, |row| {
                row.1.conditions.clone()
            }),
        ];
        batch.extend(self.factors.of(rows, |row| &row.1.factors));
        batch.extend(self.task_columns(rows));
        batch
    }

    fn task_columns(&self, rows: &[Row]) -> Batch {
        let tasks: Vec<_> = rows.iter().map(|row| &row.0).collect();
        let mut batch = schema::task_columns(&self.protocols, &tasks);
        if self.has_parameters {
            batch.push(column(VARIANT_ID, ColumnValues::Text, rows, |row| {
                row.1.variant_id.clone()
            }));
        }
        batch
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::factor_name_fault;

    #[test]
    fn no_factor_can_be_named_like_a_column() {
        let table = TaskTable {
            protocols: vec![Protocol::Scheduling, Protocol::Planetlab],
            has_parameters: true,
            ..TaskTable::default()
        };
        for (name, _) in table.columns_with_runs(&[]) {
            assert!(factor_name_fault(&name).is_some(), "{name}");
        }
    }
}
