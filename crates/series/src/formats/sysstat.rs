//! What `sar` and `sadf` share: reports under headers, of which one column is wanted.

use super::loadavg;
use crate::error::{Fault, Place, Result, quote};
use crate::samples::Samples;
use crate::{Format, ReadOptions, names, number};

const RUN_QUEUE: &str = "runq-sz";
const IDLE: &str = "%idle";
/// The name by which users ask for 100 − `%idle`.
const BUSY: &str = "%busy";
const HOST: &str = "hostname";

/// Where the wanted cells are under the current header.
#[derive(Clone, Copy)]
struct CellPlaces {
    width: usize,
    column: usize,
    /// The column, such as `CPU` or `DEV`, that says what each row is about.
    key: Option<usize>,
}

pub struct Reports<'a> {
    pub samples: Samples,
    column: &'a str,
    busy: bool,
    key: Option<&'a str>,
    group_by: Option<&'a str>,
    /// Whether some row is a total over all CPUs, in which case the others are left out.
    has_total: bool,
    section: Option<CellPlaces>,
    first_host: Option<&'a str>,
    first_key: Option<&'a str>,
}

/// Whether the cell of a `CPU` column stands for all of them.
fn is_total(cell: &str) -> bool {
    // Translations of `all` are words, and single CPUs are numbers.
    cell.parse::<u32>().is_err()
}

impl<'a> Reports<'a> {
    /// Chooses the column from all the headers in the file.
    pub fn new(
        format: Format,
        headers: impl Iterator<Item = Vec<&'a str>>,
        options: &ReadOptions,
    ) -> Result<Self> {
        options.allow_columns(format, &["--column", "--group-by"])?;
        let (mut names, mut keys) = (Vec::new(), Vec::new());
        let mut seen = std::collections::HashSet::new();
        for header in headers {
            let key = header
                .first()
                .copied()
                .filter(|name| name.bytes().all(|byte| byte.is_ascii_uppercase()));
            for &name in header.iter().filter(|name| seen.insert(**name)) {
                names.push(name);
                keys.push(key);
            }
        }
        if names.is_empty() {
            return Err(Fault::new(format!(
                "there is no {format} header: check --input-format"
            )));
        }
        let position = |name| names.iter().position(|&other| other == name);
        let (run_queue, idle) = (position(RUN_QUEUE), position(IDLE));
        let (index, busy) = match (options.column.as_deref(), run_queue, idle) {
            (Some(name), _, Some(idle)) if names::squash(name) == names::squash(BUSY) => {
                (idle, true)
            }
            (Some(name), ..) => (names::find(&names, name, "--column")?, false),
            (None, Some(run_queue), _) => (run_queue, false),
            (None, None, Some(idle)) => (idle, true),
            (None, None, None) => {
                let names = names::numbered(&names, 0..names.len());
                return Err(Fault::new(format!(
                    "there is no `{RUN_QUEUE}` or `{IDLE}`: pass --column with one of {names}"
                )));
            }
        };
        let (column, key) = (names[index], keys[index]);
        let groups: Vec<&str> = key.into_iter().chain([HOST]).collect();
        let group_by = options
            .group_by
            .as_ref()
            .map(|name| names::find(&groups, name, "--group-by"))
            .transpose()?;

        let taken = if busy {
            format!("100 − `{IDLE}`")
        } else {
            format!("column {}", quote(column))
        };
        let mut samples = Samples::new(format!("{format}, {taken}"));
        samples.smoothing_s = loadavg::COLUMNS
            .iter()
            .position(|&name| name == column)
            .map(|at| loadavg::SMOOTHING_S[at]);
        if options.column.is_none() && run_queue.is_some() && idle.is_some() {
            samples.notes.push(format!(
                "it also reports CPU use, which --column {BUSY} gives"
            ));
        }
        if column == IDLE && !busy {
            samples.warnings.push(format!(
                "`{IDLE}` falls as load rises; --column {BUSY} gives 100 − `{IDLE}`"
            ));
        }
        let group_by = group_by.map(|index| groups[index]);
        Ok(Self {
            samples,
            column,
            busy,
            key,
            group_by,
            has_total: false,
            section: None,
            first_host: None,
            first_key: None,
        })
    }

    pub fn header(&mut self, names: &[&str]) {
        let position = |wanted| names.iter().position(|&name| name == wanted);
        let key = self.key.and_then(position);
        self.section = position(self.column).map(|column| CellPlaces {
            width: names.len(),
            column,
            key,
        });
    }

    /// Whether the current header has the wanted column.
    pub fn is_wanted(&self) -> bool {
        self.section.is_some()
    }

    pub fn is_short(&self, cells: &[&str]) -> bool {
        self.section
            .is_some_and(|section| cells.len() < section.width)
    }

    pub fn row(
        &mut self,
        place: Place,
        line: &str,
        host: &'a str,
        time_s: f64,
        cells: &[&'a str],
    ) -> Result<()> {
        let Some(section) = self.section else {
            return Ok(());
        };
        if cells.len() != section.width {
            return Err(place.fault(format!(
                "{} does not have the columns of its header: correct or remove it",
                quote(line)
            )));
        }
        let mut key = section.key.map_or("", |index| cells[index]);
        let by_key = self.group_by.is_some() && self.group_by == self.key;
        if self.key == Some("CPU") {
            // sysstat prints the total before the single CPUs.
            if is_total(key) {
                (key, self.has_total) = ("all", true);
            } else if self.has_total && !by_key {
                return Ok(());
            }
        }
        for (name, first, label) in [
            (Some(HOST), &mut self.first_host, host),
            (self.key, &mut self.first_key, key),
        ] {
            let Some(name) = name else { continue };
            if self.group_by == Some(name) {
                self.samples.select(label)?;
            } else if *first.get_or_insert(label) != label {
                return Err(place.fault(format!(
                    "{} is a second {name}: pass --group-by {name}, or split the file",
                    quote(label)
                )));
            }
        }
        let value = number::from_tool(cells[section.column], place)?;
        self.samples.push(
            place,
            Some(time_s),
            value.map(|value| if self.busy { 100.0 - value } else { value }),
        )
    }
}
