//! What `sar`, `sadf` and `iostat` share: reports under headers, of which one column is wanted.

use super::loadavg;
use crate::error::{Fault, Place, Result, quote};
use crate::quantity::Meaning;
use crate::samples::Samples;
use crate::{Format, ReadOptions, names, number, processors};
use crate::{Purpose, Quantity};
use std::collections::HashMap;

const RUN_QUEUE: &str = "runq-sz";
const IDLE: &str = "%idle";
/// The name by which users ask for 100 − `%idle`.
const BUSY: &str = "%busy";
/// The same without [`WAITS`], which is what the CPUs worked.
const USED: &str = "%used";
/// Time that is not idle, but in which no thread ran.
const WAITS: [&str; 3] = ["%iowait", "%wio", "%steal"];
/// Beside this column, as on Solaris and AIX, `runq-sz` is the length while the queue was occupied.
const OCCUPANCY: &str = "%runocc";
const HOST: &str = "hostname";

/// How a sample comes from the wanted column.
#[derive(Clone, Copy, PartialEq)]
enum Formula {
    AsIs,
    NotIdle,
    NotIdleNorWaiting,
}

/// Where the wanted cells are under the current header.
#[derive(Clone, Copy)]
struct CellPlaces {
    width: usize,
    column: usize,
    /// The column, such as `CPU` or `DEV`, that says what each row is about.
    key: Option<usize>,
    waits: [Option<usize>; WAITS.len()],
    occupancy: Option<usize>,
}

pub struct Reports<'a> {
    pub samples: Samples,
    column: &'a str,
    formula: Formula,
    /// The sums of the samples, and of the waiting time in them, if that is to be played as load.
    played_waits: Option<(f64, f64)>,
    key: Option<&'a str>,
    group_by: Option<&'a str>,
    /// Whether some row is a total over all CPUs, in which case the others are left out.
    has_total: bool,
    section: Option<CellPlaces>,
    first_host: Option<&'a str>,
    first_key: Option<&'a str>,
    /// Whether the column is the CPUs' use or their queue, and not that of a disk, say.
    is_of_cpus: bool,
    /// By host.
    processors: HashMap<&'a str, u32>,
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
        let is = |name: &str, other: &str| names::squash(name) == names::squash(other);
        let busy = if options.takes_fractions() {
            Formula::NotIdleNorWaiting
        } else {
            Formula::NotIdle
        };
        let (index, formula) = match (options.column.as_deref(), run_queue, idle) {
            (Some(name), _, Some(idle)) if is(name, BUSY) => (idle, busy),
            (Some(name), _, Some(idle)) if is(name, USED) => (idle, Formula::NotIdleNorWaiting),
            (Some(name), ..) => (names::find(&names, name, "--column")?, Formula::AsIs),
            (None, Some(run_queue), _) => (run_queue, Formula::AsIs),
            (None, None, Some(idle)) => (idle, busy),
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
            .filter(|_| !options.pools())
            .map(|name| names::find(&groups, name, "--group-by"))
            .transpose()?;

        let is_weighted = column == RUN_QUEUE && position(OCCUPANCY).is_some();
        let taken = match formula {
            Formula::NotIdle => format!("100 − `{IDLE}`"),
            Formula::NotIdleNorWaiting => format!("100 − `{IDLE}` − iowait − steal"),
            Formula::AsIs if is_weighted => format!("`{RUN_QUEUE}` weighted by `{OCCUPANCY}`"),
            Formula::AsIs => format!("column {}", quote(column)),
        };
        let mut samples = Samples::new(format!("{format}, {taken}"));
        samples.meaning = meaning(if formula == Formula::AsIs {
            column
        } else {
            BUSY
        });
        if options.column.is_none() && run_queue.is_some() && idle.is_some() {
            samples.notes.push(format!(
                "it also reports CPU use, which --column {BUSY} gives"
            ));
        }
        if column == IDLE && formula == Formula::AsIs {
            samples.warnings.push(format!(
                "`{IDLE}` falls as load rises; --column {BUSY} gives 100 − `{IDLE}`"
            ));
        }
        let group_by = group_by.map(|index| groups[index]);
        let is_queue = matches!(
            samples.meaning.quantity,
            Quantity::RunQueue | Quantity::LoadAverage
        );
        // On AIX, the table of CPU use has no `CPU` column.
        let is_use = formula != Formula::AsIs || key == Some("CPU") || format == Format::Iostat;
        Ok(Self {
            is_of_cpus: is_queue || is_use,
            processors: HashMap::new(),
            samples,
            column,
            formula,
            played_waits: (formula == Formula::NotIdle && options.purpose == Purpose::Load)
                .then_some((0.0, 0.0)),
            key,
            group_by,
            has_total: false,
            section: None,
            first_host: None,
            first_key: None,
        })
    }

    /// Takes the number of CPUs of `host` from a banner or a restart, if `line` is one.
    pub fn count_processors(&mut self, host: &'a str, line: &str) {
        let count = processors::in_line(line).filter(|_| self.is_of_cpus);
        self.processors.extend(count.map(|count| (host, count)));
    }

    pub fn header(&mut self, names: &[&str]) {
        let position = |wanted| names.iter().position(|&name| name == wanted);
        let key = self.key.and_then(position);
        self.section = position(self.column).map(|column| CellPlaces {
            width: names.len(),
            column,
            key,
            waits: WAITS.map(position),
            occupancy: position(OCCUPANCY).filter(|_| self.column == RUN_QUEUE),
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
        time_s: Option<f64>,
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
        let is_of_machine = matches!(key, "" | "all");
        self.samples.processors = self.processors.get(host).copied().filter(|_| is_of_machine);
        let cell = |index: usize| number::from_tool(cells[index], place);
        let mut value = cell(section.column)?;
        if let Some(index) = section.occupancy {
            value = value
                .zip(cell(index)?)
                .map(|(length, percent)| length * percent / 100.0);
        }
        if self.formula != Formula::AsIs {
            value = value.map(|idle| 100.0 - idle);
        }
        if self.formula == Formula::NotIdleNorWaiting || self.played_waits.is_some() {
            let mut waiting = 0.0;
            for index in section.waits.into_iter().flatten() {
                waiting += cell(index)?.unwrap_or(0.0);
            }
            match &mut self.played_waits {
                Some((total, waits)) => {
                    (*total, *waits) = (*total + value.unwrap_or(0.0), *waits + waiting)
                }
                None => value = value.map(|busy| (busy - waiting).max(0.0)),
            }
        }
        self.samples
            .push(place, time_s, value.filter(|value| value.is_finite()))
    }

    /// Whether the current report leaves its cells blank for a queue that was never occupied.
    pub fn has_blanks(&self) -> bool {
        self.section
            .is_some_and(|section| section.occupancy.is_some())
    }

    pub fn fill_blanks(&self, cells: &mut Vec<&str>) {
        if let Some(section) = self.section.filter(|section| {
            self.has_blanks() && cells.len() < section.width && cells.len().is_multiple_of(2)
        }) {
            cells.resize(section.width, "0");
        }
    }

    pub fn finish(mut self) -> Samples {
        if let Some((total, waits)) = self
            .played_waits
            .filter(|(total, waits)| *waits > 0.05 * total)
        {
            self.samples.warnings.push(format!(
                "{:.0}% of this is iowait and steal, which are \
                 not CPU load; --column {USED} leaves them out",
                100.0 * waits / total
            ));
        }
        self.samples
    }
}

fn meaning(column: &str) -> Meaning {
    match loadavg::COLUMNS.iter().position(|name| *name == column) {
        Some(index) => Meaning::LOAD_AVERAGES[index],
        // sysstat takes itself out of the count.
        None if column == RUN_QUEUE => Meaning::of(Quantity::RunQueue),
        None if column.contains('%') => names::percentage(column),
        None => Meaning::default(),
    }
}
