//! The trace of a Nextflow pipeline: a table with a row for each task.
//!
//! ```text
//! hash       name        status     realtime  peak_rss
//! ab/000001  align (s1)  COMPLETED  2m        1.5 GB
//! ab/000002  count (s1)  FAILED     -         -
//! ```
//!
//! Its cells are put into seconds and bytes, and it is then read as any table of runs is, with a
//! series for each process. A raw trace has milliseconds, and no units.

use super::delimiter::{Delimiter, is_filler};
use super::grid::{Cell, Table};
use crate::error::{Place, Result, quote};
use crate::samples::Samples;
use crate::tally::Tally;
use crate::{Decimal, Format, ReadOptions, TimeUnit, duration, names, number};
use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;

const PROCESS: &str = "process";
const STATUSES: [&str; 4] = ["COMPLETED", "CACHED", "FAILED", "ABORTED"];
/// Enough to pass a title, and to meet a task that ran.
const LINES_SAMPLED: usize = 100;

/// What a field holds.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Label,
    Date,
    Time,
    Size,
    Number,
}

const FIELDS: [(Kind, &str); 5] = [
    (
        Kind::Label,
        "task_id hash native_id process module container tag name status workdir script scratch \
         queue env error_action hostname cpu_model",
    ),
    (Kind::Date, "submit start complete"),
    (Kind::Time, "duration realtime time"),
    (
        Kind::Size,
        "rss vmem peak_rss peak_vmem rchar wchar read_bytes write_bytes memory disk",
    ),
    (
        Kind::Number,
        "exit %cpu %mem syscr syscw attempt cpus vol_ctxt inv_ctxt",
    ),
];

fn kind_of(name: &str) -> Option<Kind> {
    let has = |list: &str| list.split(' ').any(|one| one.eq_ignore_ascii_case(name));
    FIELDS.iter().find(|(_, list)| has(list)).map(|it| it.0)
}

/// Whether the cell is like `ab/12cd34`.
fn is_hash(cell: &str) -> bool {
    let is_hex = |part: &str| part.bytes().all(|byte| byte.is_ascii_hexdigit());
    cell.split_once('/').is_some_and(|(start, rest)| {
        start.len() == 2 && rest.len() >= 6 && is_hex(start) && is_hex(rest)
    })
}

/// Whether the cell is a date of this era in milliseconds.
fn is_epoch_ms(cell: &str) -> bool {
    number::either(cell).is_some_and(|number| (1e12..1e13).contains(&number))
}

/// Whether the cell is like `1m 30s`.
fn has_time_unit(cell: &str) -> bool {
    cell.ends_with(char::is_alphabetic) && duration::parse_surely(cell).is_some()
}

/// The bytes in `1.5 GB`.
fn bytes(cell: &str) -> Option<f64> {
    let (digits, unit) = cell.split_at(cell.find(char::is_alphabetic)?);
    let mut powers = ["B", "KB", "MB", "GB", "TB", "PB"].into_iter().zip(0..);
    let (_, power) = powers.find(|(known, _)| *known == unit)?;
    Some(number::bare(&digits.trim().replace(',', "."))? * 1024_f64.powi(power))
}

pub struct Trace<'a> {
    text: &'a str,
    /// The index of the header's line.
    top: usize,
    delimiter: Delimiter<'a>,
    header: Vec<&'a str>,
    kinds: Vec<Option<Kind>>,
    /// Those of the header, and then `process` if it has to be taken from `name`.
    names: Vec<String>,
    /// Whether it has what only Nextflow writes. Without that, plain numbers may be in any unit.
    is_sure: bool,
    /// If it is raw, the decimal mark under which its milliseconds are whole.
    raw_mark: Option<Decimal>,
    /// The column in which `CACHED` is to read as `COMPLETED`, as such tasks are no other kind.
    merged_status: Option<usize>,
    /// A `--scale` is of the file's own numbers, so it must not meet them in another unit.
    keeps_milliseconds: bool,
    /// The rows that only repeat an earlier one.
    repeats: HashSet<Place>,
}

impl<'a> Trace<'a> {
    /// The trace that the text is, if it is one.
    pub fn find(text: &'a str) -> Option<Self> {
        let lines = text.lines().take(LINES_SAMPLED).enumerate();
        let mut lines = lines.filter(|(_, line)| {
            let line = line.to_lowercase();
            let is_likely = ["realtime", "hash", "native_id", "name", "process"]
                .map(|word| line.contains(word));
            is_likely.contains(&true) && !is_filler(&line)
        });
        lines.find_map(|(top, line)| {
            let delimiter = Delimiter::of(line, |name| kind_of(name).is_some())?;
            let header = delimiter.cells(line);
            // With spaces between the fields, `1m 30s` would be two.
            Self::new(text, top, delimiter, header).filter(|_| delimiter.text != " ")
        })
    }

    fn new(
        text: &'a str,
        top: usize,
        delimiter: Delimiter<'a>,
        header: Vec<&'a str>,
    ) -> Option<Self> {
        let mut trace = Self {
            text,
            top,
            delimiter,
            kinds: header.iter().map(|name| kind_of(name)).collect(),
            names: header.iter().map(|&name| name.to_owned()).collect(),
            header,
            is_sure: false,
            raw_mark: None,
            merged_status: None,
            keeps_milliseconds: false,
            repeats: HashSet::new(),
        };
        trace.is_sure = trace.is_surely_one();
        if !trace.is_sure && !trace.is_likely_one() {
            return None;
        }
        if trace.position(PROCESS).is_none() && trace.position("name").is_some() {
            trace.names.push(PROCESS.to_owned());
        }
        Some(trace)
    }

    fn has(&self, name: &str) -> bool {
        self.position(name).is_some()
    }

    /// Whether one of the first cells of the field passes the test.
    fn shows(&self, name: &str, test: fn(&str) -> bool) -> bool {
        let mut rows = self.rows().take(LINES_SAMPLED);
        let column = self.position(name);
        column.is_some_and(|at| rows.any(|(.., it)| it.get(at).is_some_and(|it| test(it))))
    }

    fn has_tags(&self) -> bool {
        self.shows("name", |name| name.contains(" (") && name.ends_with(')'))
    }

    fn has_statuses(&self) -> bool {
        self.shows("status", |status| STATUSES.contains(&status))
    }

    /// A column with no name holds the row numbers of pandas or R.
    fn has_only_own_fields(&self) -> bool {
        let mut fields = self.header.iter().zip(&self.kinds);
        fields.all(|(name, kind)| kind.is_some() || name.is_empty())
    }

    /// How many things it has that a trace has, and that another table may have too.
    fn signs(&self) -> usize {
        let signs = [
            self.has("task_id"),
            self.has(PROCESS) || self.has_tags(),
            self.has("peak_rss") || self.has("%cpu"),
            self.has("submit"),
            self.has_statuses(),
        ];
        signs.iter().filter(|sign| **sign).count()
    }

    fn is_surely_one(&self) -> bool {
        let (signs, foreign) = (self.signs(), usize::from(!self.has_only_own_fields()));
        let has_own_dates = self.shows("submit", is_epoch_ms);
        (signs > 0 && self.shows("hash", is_hash))
            || (signs > foreign && self.has("native_id"))
            || (has_own_dates && signs + usize::from(self.has("realtime")) > 2 + foreign)
    }

    fn is_likely_one(&self) -> bool {
        let has_units = ["realtime", "duration"].map(|name| self.shows(name, has_time_unit));
        let is_spelt_so = has_units.contains(&true) || self.delimiter.text == "\t";
        let signs = self.signs() + usize::from(is_spelt_so);
        if !self.has_only_own_fields() {
            return self.has("realtime") && signs > 2;
        }
        if self.has("realtime") {
            return self.signs() > 0;
        }
        // A trace has no fraction without a unit, and its `time` is a limit and no clock.
        let is_fraction = |cell: &str| number::bare(cell).is_some_and(|it| it.fract() != 0.0);
        let is_other = self.shows("duration", is_fraction)
            || (self.has("time") && !self.shows("time", has_time_unit));
        let has_tasks = self.has_statuses() && (self.has("name") || self.has(PROCESS));
        !is_other && ((self.has_tags() && signs > 1) || (has_tasks && signs > 2))
    }

    /// Where the header has this field.
    fn position(&self, name: &str) -> Option<usize> {
        let mut header = self.header.iter();
        header.position(|own| own.eq_ignore_ascii_case(name))
    }

    fn lines(&self) -> impl Iterator<Item = (Place, &'a str)> + use<'a> {
        (1..).map(Place::Line).zip(self.text.lines())
    }

    fn rows(&self) -> impl Iterator<Item = (Place, &'a str, Vec<&'a str>)> {
        let lines = self.lines().skip(self.top + 1);
        lines
            .filter(|(_, line)| !is_filler(line))
            .map(|(place, line)| (place, line, self.delimiter.cells(line)))
            .filter(|(.., cells)| *cells != self.header)
    }

    /// The mark under which every date and duration is a whole number, as those of a raw trace
    /// are. A spreadsheet may have grouped their digits, so `60.000` is rather 60,000 than 60.
    fn mark_of_counts(&self, given: Option<Decimal>) -> Option<Decimal> {
        let counts = || {
            let cells = self
                .rows()
                .flat_map(|(.., cells)| cells.into_iter().zip(&self.kinds));
            let cells = cells.filter(|(_, kind)| matches!(kind, Some(Kind::Date | Kind::Time)));
            cells
                .map(|(cell, _)| cell)
                .filter(|cell| *cell != "-" && !number::is_missing(cell))
        };
        let marks = match given {
            Some(mark) => vec![mark],
            None if counts().any(|cell| cell.contains('.')) => vec![Decimal::Comma, Decimal::Point],
            None => vec![Decimal::Point, Decimal::Comma],
        };
        let is_whole = |cell, mark| number::parse(cell, mark).is_some_and(|it| it.fract() == 0.0);
        marks
            .into_iter()
            .find(|&mark| counts().all(|cell| is_whole(cell, mark)))
    }

    fn cell(&self, text: &'a str, kind: Option<Kind>) -> Cell<'a> {
        let count = || number::parse(text, self.raw_mark?);
        let converted = match kind {
            Some(Kind::Label) => None,
            _ if text == "-" => Some(Cell::EMPTY),
            Some(Kind::Time) if self.keeps_milliseconds => count().map(Cell::Number),
            Some(Kind::Time) if text == "0" => Some(Cell::Duration(0.0)),
            Some(Kind::Time) if self.raw_mark.is_some() => {
                count().map(|time| Cell::Duration(TimeUnit::Ms.to_seconds(time)))
            }
            Some(Kind::Time) => duration::parse_surely(text).map(Cell::Duration),
            Some(Kind::Size) => bytes(text).or_else(count).map(Cell::Number),
            _ => None,
        };
        converted.unwrap_or(Cell::Text(text))
    }

    /// A resumed run lists a task that it did not run again as `CACHED`, with the figures of the
    /// run that did. They count once, if the traces of both are in the file.
    fn find_cached(&mut self) -> [Option<String>; 2] {
        let (mut kept, mut repeated) = (Tally::default(), Tally::default());
        let (mut seen, mut repeats) = (HashMap::new(), HashSet::new());
        let columns = ["status", "hash", "name"].map(|name| self.position(name));
        for (place, _, cells) in self.rows() {
            let [status, hash, name] = columns.map(|column| cells.get(column?).copied());
            let is_cached = status == Some("CACHED");
            if !is_cached && status != Some("COMPLETED") {
                continue;
            }
            let was_cached = hash.and_then(|hash| seen.insert((hash, name), is_cached));
            if was_cached.is_some_and(|was_cached| was_cached || is_cached) {
                repeated.add(place, name.unwrap_or_default());
                repeats.insert(place);
            } else if is_cached {
                kept.add(place, name.unwrap_or_default());
            }
        }
        self.repeats = repeats;
        [
            kept.report("kept", "CACHED task", "with the figures of an earlier run"),
            repeated.report("skipped", "task", "that a resumed run lists again"),
        ]
    }

    fn explain_unit(&self, column: usize, samples: &mut Samples) {
        let is_bare = |cell: &&str| number::either(cell).is_some_and(|number| number != 0.0);
        let has_bare = || {
            self.rows()
                .any(|(.., it)| it.get(column).is_some_and(is_bare))
        };
        match self.kinds.get(column) {
            Some(Some(Kind::Size)) => {
                let note = "sizes are in bytes, with 1,024 to a KB";
                samples.notes.push(note.to_owned());
            }
            Some(Some(Kind::Time)) if self.keeps_milliseconds => {
                let note =
                    "--scale multiplies the trace's milliseconds; without it they become seconds";
                samples.notes.push(note.to_owned());
            }
            Some(Some(Kind::Time)) if self.raw_mark.is_none() && has_bare() => {
                samples.warnings.push(
                    "its durations have no unit, and were read as they stand; if they are the \
                 milliseconds of a raw trace, pass --scale 0.001"
                        .to_owned(),
                )
            }
            _ => {}
        }
    }

    pub fn read(mut self, given: &ReadOptions) -> Result<Samples> {
        if self.is_sure {
            self.raw_mark = self.mark_of_counts(given.decimal);
        }
        self.keeps_milliseconds = self.raw_mark.is_some() && given.scale.is_some();
        let groups = given.group_by.iter().flat_map(|list| list.split(','));
        let groups =
            Vec::from_iter(groups.flat_map(|it| names::find(&self.names, it, "--group-by")));
        self.merged_status = self.position("status").filter(|it| !groups.contains(it));
        let notes = self.find_cached();
        let name_of = |column: usize| self.names[column].clone();
        let runtime = self.position("realtime").or(self.position("duration"));
        let date = self.kinds.iter().position(|kind| *kind == Some(Kind::Date));
        let process = self
            .names
            .iter()
            .find(|it| it.eq_ignore_ascii_case(PROCESS));
        let mut options = given.clone();
        options.column = options.column.or(runtime.map(name_of));
        let find = |name: &String| names::find(&self.names, name, "--column");
        let value = options.column.as_ref().map(find).transpose()?;
        let time = date.filter(|_| date != value).map(name_of);
        options.time_column = (options.time_column).or(time).or(Some("none".to_owned()));
        options.group_by = options.group_by.or(process.cloned());

        let format = match self.delimiter.text {
            "\t" => Format::Tsv,
            _ => Format::Csv,
        };
        let raw = if self.raw_mark.is_some() { "raw " } else { "" };
        let source = format!("{format} ({raw}Nextflow trace)");
        let mut samples = super::extract::read(&self, &source, &options)?;
        samples.own_gap = Some("a dash");
        samples.notes.extend(notes.into_iter().flatten());
        if let Some(column) = value {
            self.explain_unit(column, &mut samples);
        }
        for (place, line) in self.lines().take(self.top) {
            if !is_filler(line) {
                samples.strays.add(place, line);
            }
        }
        match process {
            None => samples.warnings.push(
                "there is no `name` or `process`, so all processes are pooled; add one to \
                 `trace.fields`"
                    .to_owned(),
            ),
            Some(_) if given.group_by.is_none() => {
                samples.explain_series(PROCESS, "--group-by none")
            }
            Some(_) => {}
        }
        Ok(samples)
    }
}

impl<'a> Table<'a> for Trace<'a> {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn suggests_decimal_comma(&self) -> bool {
        self.raw_mark == Some(Decimal::Comma)
    }

    fn may_hold_commas(&self) -> bool {
        self.text.contains(',')
    }

    fn holds_runs(&self) -> bool {
        true
    }

    fn scan(
        &self,
        mut visit: impl FnMut(Place, &[Cell<'a>]) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let name = self.position("name");
        let name = name.filter(|_| self.names.len() > self.header.len());
        let mut row = Vec::new();
        for (place, line, cells) in self.rows() {
            if self.repeats.contains(&place) {
                continue;
            }
            if cells.len() != self.header.len() {
                return Err(place.fault(format!(
                    "{} does not have the trace's {} fields: correct or remove it, and leave \
                     `script` and `env` out of `trace.fields`",
                    quote(line),
                    self.header.len()
                )));
            }
            row.clear();
            let kinds = cells.iter().zip(&self.kinds);
            row.extend(kinds.map(|(text, kind)| self.cell(text, *kind)));
            if let Some(column) = self.merged_status.filter(|&it| cells[it] == "CACHED") {
                row[column] = Cell::Text("COMPLETED");
            }
            // A process has no bracket in its name, while its tag may have any.
            let process = name.and_then(|column| cells[column].split('(').next());
            row.extend(process.map(|process| Cell::Text(process.trim())));
            if visit(place, &row)?.is_break() {
                break;
            }
        }
        Ok(())
    }
}
