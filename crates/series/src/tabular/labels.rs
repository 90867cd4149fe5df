//! Looks out for a column of labels that is left out, so that a series pools unlike things.
//!
//! In `program,seconds` with the rows `old,1.0` `new,9.0` `old,1.1` `new,9.1`, the mean is that of
//! neither program. Labels that do not repeat, such as commits, only tell the rows apart.

use super::choice::ChosenColumns;
use super::grid::{Cell, label};
use super::groups;
use super::profile::{Kind, Profile};
use super::rows::Rows;
use crate::error::quote;
use crate::limits::MAX_SERIES;
use crate::quantity::Meaning;
use crate::samples::Samples;
use crate::{names, text};
use std::collections::HashSet;

/// Free text, which is no label even if it repeats.
const REMARKS: &str = "comment comments description note notes remark remarks";
/// What numbers the repetitions of one and the same thing.
const REPETITIONS: &str = "attempt fork i idx index invocation iter iteration rep \
     repeat repetition round run sample seed step trial unnamed";
/// What `time` measures beside the runtime. In hundredths of a second, its values repeat.
const TIMERS: &str = "real sys system time user usr stime utime";
/// What a number may identify.
const IDENTIFIERS: &str = "id pid";
/// What is set before a run, and not measured by it.
const SETTINGS: &str = "batch clients concurrency config cores cpus level n nodes nprocs \
     nthreads processes procs ranks size status threads variant version workers";

/// Labels that repeat over this many rows need no more watching.
const TELLING_ROWS: usize = 1000;
/// More warnings than this would hide each other. The rest come once these are dealt with.
const MAX_REPORTED: usize = 4;

/// The labels that one column has shown so far.
pub struct Labels<'a> {
    column: usize,
    /// Whether it is only a number beside times, such as that of one of several like machines.
    is_identifier: bool,
    /// The latest cell of each series.
    latest: Vec<Option<Cell<'a>>>,
    /// Each series with each of its labels.
    seen: HashSet<(usize, String)>,
    /// The first two labels.
    examples: Vec<String>,
    rows: usize,
    /// Whether some series has more than one label.
    varies: bool,
    is_settled: bool,
}

impl<'a> Labels<'a> {
    /// Starts to watch a column that is left out, if it may hold labels.
    pub fn watch(
        column: usize,
        names: &[String],
        profile: &Profile,
        chosen: &ChosenColumns,
        rows: Rows,
    ) -> Option<Self> {
        let name = &names[column];
        let words = names::words(name);
        let says = |list: &str| {
            list.split(' ')
                .any(|one| words.iter().any(|word| word == one))
        };
        let is_measured = names::meaning(name) != Meaning::default();
        // Tables of runs give what was set before what was measured.
        let is_whole = profile.numbers.iter().all(|number| number.fract() == 0.0);
        let leads_runtimes = rows == Rows::Runtimes
            && chosen.time.is_none()
            && column < chosen.value
            && !names::is_load(name)
            && (is_whole || (has_few_values(profile) && !name.is_empty() && !says(TIMERS)));
        let is_named_setting = rows != Rows::Moments && says(SETTINGS);
        let is_setting = is_named_setting || leads_runtimes;
        // `sample_size` is a setting, though `sample` and `batch_idx` are repetitions.
        let ends_as_setting = words
            .last()
            .is_some_and(|last| SETTINGS.split(' ').any(|one| one == last));
        let is_repetition = says(REPETITIONS) && !(is_named_setting && ends_as_setting);
        // Alone, `id` is also what vmstat calls idle time.
        let identifies = says(IDENTIFIERS) && (words != ["id"] || column < chosen.value);
        let holds_labels = match profile.kind {
            Kind::Text => !says(REMARKS),
            Kind::Number => !is_measured && !is_repetition && (is_setting || identifies),
            // `3.11.10` passes for a date.
            Kind::Date => says(SETTINGS),
            Kind::Empty | Kind::Instant | Kind::Clock | Kind::Duration => false,
        };
        holds_labels.then(|| Self {
            column,
            is_identifier: profile.kind == Kind::Number && chosen.time.is_some() && !is_setting,
            latest: Vec::new(),
            seen: HashSet::new(),
            examples: Vec::new(),
            rows: 0,
            varies: false,
            is_settled: false,
        })
    }

    /// Takes in a row whose value has gone to the series with this index.
    #[inline]
    pub fn see(&mut self, row: &[Cell<'a>], series: usize) {
        if self.is_settled {
            return;
        }
        self.rows += 1;
        let cell = row.get(self.column).copied().unwrap_or(Cell::EMPTY);
        if !matches!(self.latest.get(series), Some(Some(latest)) if latest.is_same(cell)) {
            self.see_change(cell, series);
        }
    }

    fn see_change(&mut self, cell: Cell<'a>, series: usize) {
        if self.latest.len() <= series {
            self.latest.resize(series + 1, None);
        }
        let is_first = self.latest[series].replace(cell).is_none();
        let label = text::with_plain_spaces(&cell.label()).into_owned();
        if self.examples.len() < 2 && !self.examples.contains(&label) {
            self.examples.push(label.clone());
        }
        self.varies |= self.seen.insert((series, label)) && !is_first;
        self.is_settled =
            self.seen.len() > MAX_SERIES || (self.rows >= TELLING_ROWS && self.are_pooled());
    }

    /// Whether a series has several labels, and at least a third of the rows repeat an earlier one.
    fn are_pooled(&self) -> bool {
        self.varies && 2 * self.rows >= 3 * self.seen.len()
    }

    fn message(&self, names: &[String], groups: &[usize]) -> String {
        let show = |label: &String| match label.as_str() {
            "" => "an empty cell".to_owned(),
            label => quote(label),
        };
        let examples: Vec<String> = self.examples.iter().map(show).collect();
        format!(
            "one series pools rows that differ in {}, such as {}; to split them, pass {}",
            label(names, self.column),
            examples.join(" and "),
            groups::flag(names, groups, self.column)
        )
    }
}

/// Whether a column has fewer different numbers than a rounded measurement would.
fn has_few_values(profile: &Profile) -> bool {
    const FEW: usize = 5;
    let different: HashSet<_> = profile
        .numbers
        .iter()
        .map(|number| number.to_bits())
        .collect();
    different.len() <= FEW
}

/// Says which of the `columns` have labels that are pooled.
pub fn report(columns: &[Labels], names: &[String], groups: &[usize], samples: &mut Samples) {
    let (identifiers, labels): (Vec<_>, Vec<_>) = columns
        .iter()
        .filter(|column| column.are_pooled())
        .partition(|column| column.is_identifier);
    let messages = |columns: Vec<&Labels>| -> Vec<String> {
        let reported = columns.iter().take(MAX_REPORTED);
        reported.map(|one| one.message(names, groups)).collect()
    };
    samples.warnings.extend(messages(labels));
    samples.notes.extend(messages(identifiers));
}
