//! The columns that split a table into series.
//!
//! `--group-by program,input` makes a series such as `old/small` for each pair of labels. With no
//! flag, `unique_id` splits the table, as it does in the forecasting libraries.

use super::grid::Cell;
use super::profile::Profile;
use crate::error::Result;
use crate::samples::Samples;
use crate::{ReadOptions, names};

/// The columns that `--group-by` names, or else the one that splits the table by itself.
pub(super) fn choose(
    names: &[String],
    profiles: &[Profile],
    taken: [Option<usize>; 2],
    options: &ReadOptions,
) -> Result<Vec<usize>> {
    if options.group_by.is_some() {
        return named(names, options);
    }
    let column = unique_id(names, profiles).filter(|&column| !taken.contains(&Some(column)));
    Ok(Vec::from_iter(column))
}

/// The columns that `--group-by` names.
pub fn named(names: &[impl AsRef<str>], options: &ReadOptions) -> Result<Vec<usize>> {
    let Some(wanted) = options.group_by.as_deref() else {
        return Ok(Vec::new());
    };
    let find = |name: &str| names::find(names, name, "--group-by");
    let is_a_name = (names.iter()).any(|name| name.as_ref().eq_ignore_ascii_case(wanted));
    if is_a_name {
        Ok(vec![find(wanted)?])
    } else if options.pools() {
        Ok(Vec::new())
    } else {
        let each: Result<Vec<usize>> = wanted.split(',').map(find).collect();
        each.or_else(|fault| find(wanted).map(|column| vec![column]).map_err(|_| fault))
    }
}

/// The column `unique_id`, unless it only tells the rows apart.
fn unique_id(names: &[String], profiles: &[Profile]) -> Option<usize> {
    let position = |wanted| names.iter().position(|name| names::squash(name) == wanted);
    let column = position("uniqueid")?;
    let cells = &profiles[column].cells;
    let repeats = |first: Cell| cells[1..].iter().any(|&(_, cell)| cell == first);
    (position("ds").is_some() || repeats(cells.first()?.1)).then_some(column)
}

/// The flag that splits the table by `column` as well as by `groups`, as it is typed in a shell.
/// A column whose name would not come through goes by its number.
pub fn flag(names: &[String], groups: &[usize], column: usize) -> String {
    let word = |&column: &usize| {
        let name = &names[column];
        let is_typable = !name.is_empty()
            && !name.starts_with('-')
            && !name.contains(|character: char| {
                matches!(character, ',' | '\'') || character.is_control()
            })
            && names::find(names, name, "--group-by") == Ok(column);
        if is_typable {
            name.clone()
        } else {
            (column + 1).to_string()
        }
    };
    let words: Vec<String> = groups.iter().chain([&column]).map(word).collect();
    let words = words.join(",");
    if words
        .chars()
        .all(|character| character.is_alphanumeric() || "_-.,".contains(character))
    {
        format!("--group-by {words}")
    } else {
        format!("--group-by '{words}'")
    }
}

/// Whether the table is split, and the row does not say where it belongs.
#[inline]
pub(super) fn is_unlabelled(groups: &[usize], row: &[Cell]) -> bool {
    !groups.is_empty() && groups.iter().all(|&column| row[column] == Cell::EMPTY)
}

/// Sends the samples that follow to the row's series.
#[inline]
pub(super) fn select(groups: &[usize], row: &[Cell], samples: &mut Samples) -> Result<()> {
    match *groups {
        [] => Ok(()),
        [column] => samples.select(&row[column].label()),
        _ => samples.select(&label(groups.iter().map(|&column| row[column].label()))),
    }
}

/// The label of the series of a row that has these cells in the columns that split the table.
pub fn label(cells: impl ExactSizeIterator<Item = impl AsRef<str>>) -> String {
    let is_one = cells.len() == 1;
    let part = |cell: &str| match is_one {
        true => cell.to_owned(),
        // Without the escapes, `a/b` and `c` would be the same series as `a` and `b/c`.
        false => cell.replace('\\', r"\\").replace('/', r"\/"),
    };
    let parts: Vec<String> = cells.map(|cell| part(cell.as_ref())).collect();
    parts.join("/")
}
