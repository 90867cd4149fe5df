//! A Parquet file, or a folder of the parts of one, as series.

use super::origin::Origin;
use crate::parquet;
use crate::store::VARIANT_ID;
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_series::{self as series, ReadOptions, Reading, TypedColumn, limits};
use std::collections::HashMap;
use std::path::Path;

type Columns = Vec<(String, TypedColumn)>;

/// The columns of all its parts.
pub(super) fn columns(path: &Path) -> Result<(Columns, Origin)> {
    let name = path.display();
    let (mut columns, mut rows, mut origin) = (Columns::new(), 0_usize, Origin::default());
    for part in parquet::parts(path)? {
        let reader = parquet::Reader::open(&part.path)?;
        rows = rows.saturating_add(reader.rows());
        if rows > limits::MAX_SAMPLES {
            return Err(bad_input(format!(
                "{name}: it has over {} rows, which is the limit; split it",
                limits::MAX_SAMPLES
            )));
        }
        origin.conditions = origin.conditions.or(reader.conditions());
        let mut more = reader.typed_columns()?;
        let key_column = |(key, value): (String, String)| {
            (key, TypedColumn::Text(vec![Some(value); reader.rows()]))
        };
        more.extend(part.keys.into_iter().map(key_column));
        if columns.is_empty() {
            columns = more;
        } else if columns
            .iter()
            .map(|(name, _)| name)
            .eq(more.iter().map(|(name, _)| name))
        {
            for ((_, column), (_, cells)) in columns.iter_mut().zip(more) {
                column.append(cells);
            }
        } else {
            return Err(bad_input(format!(
                "{}: its columns differ from those of the other parts; name the files one by one",
                part.path.display()
            )));
        }
    }
    Ok((columns, origin))
}

pub fn read(path: &Path, options: &ReadOptions) -> Result<(Reading, Origin)> {
    let (name, (columns, origin)) = (path.display().to_string(), columns(path)?);
    let mixes_variants = origin.conditions.is_some() && mixes_variants(&columns, options);
    let mut reading = series::read_typed_columns(&name, columns, options).map_err(bad_input)?;
    if mixes_variants {
        reading.warnings.push(format!(
            "{name}: its series mix several variants; name the run's folder to have one for each"
        ));
    }
    Ok((reading, origin))
}

/// Whether any series of a table of tasks would hold jobs of several variants or parameters.
fn mixes_variants(columns: &Columns, options: &ReadOptions) -> bool {
    let named = |name: &str| columns.iter().find(|(own, _)| own == name);
    let Some((_, TypedColumn::Text(kinds))) = named(VARIANT_ID).or(named("variant")) else {
        return false;
    };
    let group_by = options.group_by.as_deref().unwrap_or_default();
    let groups: Vec<_> = group_by.split(',').filter_map(named).collect();
    let cell = |column: &TypedColumn, row: usize| match column {
        TypedColumn::Text(cells) => cells[row].clone(),
        TypedColumn::Numbers(cells) => cells[row].map(|number| number.to_string()),
        _ => None,
    };
    let mut first_kinds = HashMap::new();
    kinds.iter().enumerate().any(|(row, kind)| {
        let group: Vec<_> = groups.iter().map(|(_, column)| cell(column, row)).collect();
        *first_kinds.entry(group).or_insert(kind) != kind
    })
}
