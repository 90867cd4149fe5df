//! The output of Slurm's `sacct`, aligned or with any delimiter: a sample for each job that
//! completed.

use super::runtimes;
use super::sacct_fields::{self as fields, Field, IDS, WALL_TIMES};
use super::sacct_layout::{Header, is_completed, may_be_job};
use super::sacct_steps::{Line, Steps};
use crate::error::{Fault, Place, Result, quote};
use crate::samples::Samples;
use crate::stamp::{self, Stamp};
use crate::tabular::groups;
use crate::tally::Tally;
use crate::timeline::Timeline;
use crate::{Format, ReadOptions, names, text};
use std::collections::{HashMap, HashSet};

const NO_STATE: &str = "there is no State, so jobs that timed out, were cancelled or still run \
     count as completed, as their exit code is 0:0 too; add State to sacct's fields";
const PLAIN_ELAPSED: &str = "its Elapsed holds numbers, which sacct does not write, and they were \
     taken as seconds; if they are a spreadsheet's days, pass --scale 86400";
const OTHER_DELIMITER: &str =
    "if a field holds the delimiter, run sacct with another, as in `-P --delimiter='^|^'`";

/// Whether one of the first `count` lines is sacct's header.
pub fn is_in(text: &str, count: usize) -> bool {
    Header::candidates(text, count).any(|header| header.is_slurms())
}

/// Where the cells that matter are.
struct Columns {
    value: usize,
    time: Option<usize>,
    groups: Vec<usize>,
    id: Option<usize>,
    state: Option<usize>,
    exit_code: Option<usize>,
    cpus: Option<usize>,
    nodes: Option<usize>,
}

impl Columns {
    fn choose(header: &Header, options: &ReadOptions) -> Result<Columns> {
        let names = &header.names;
        let value = match &options.column {
            Some(name) => names::find(names, name, "--column")?,
            None => (header.position(WALL_TIMES)).ok_or_else(|| no_elapsed(header))?,
        };
        let time = options.time_column.as_ref();
        let time = time.filter(|_| !options.is_untimed());
        let groups = match options.group_by {
            None => Vec::from_iter(header.position("JobName")),
            Some(_) => groups::named(names, options)?,
        };
        Ok(Columns {
            value,
            time: time
                .map(|name| names::find(names, name, "--time-column"))
                .transpose()?,
            groups,
            id: header.position("JobID JobIDRaw"),
            state: header.position("State"),
            exit_code: header.position("ExitCode"),
            cpus: header.position("AllocCPUS NCPUS ReqCPUS"),
            nodes: header.position("AllocNodes NNodes ReqNodes"),
        })
    }

    /// The cell which says that the row's job did not complete, if it did not.
    fn failure<'a>(&self, cells: &[&'a str]) -> Option<&'a str> {
        match (self.state, self.exit_code) {
            (Some(state), _) => Some(cells[state]).filter(|state| !is_completed(state)),
            (None, code) => Some(cells[code?]).filter(|code| *code != "0:0"),
        }
    }
}

fn no_elapsed(header: &Header) -> Fault {
    /// A job and its first steps.
    const ROWS_SAMPLED: usize = 3;
    let has_values = |&(column, name): &(usize, &&str)| {
        let is_value = |(place, _, cells): (Place, _, Vec<&str>)| {
            let value = |cell: &&str| Field::new(name, None).value(cell, place).ok()?;
            cells.get(column).and_then(value).is_some()
        };
        name.chars().all(char::is_alphanumeric)
            && !fields::is_among(IDS, name)
            && header.rows().take(ROWS_SAMPLED).any(is_value)
    };
    let other = header.names.iter().enumerate().find(has_values);
    let other = other.map(|(_, name)| format!(", or for another field pass --column {name}"));
    Fault::new(format!(
        "this output of sacct has no Elapsed: run `sacct -P -o JobID,JobName,State,Elapsed`{}",
        other.unwrap_or_default()
    ))
}

/// A job that completed.
struct Job {
    place: Place,
    label: String,
    time_s: Option<f64>,
    value: Option<f64>,
}

/// The jobs so far, and the lines that were none.
struct Jobs<'a> {
    header: &'a Header<'a>,
    columns: Columns,
    field: Field<'a>,
    timeline: Timeline,
    completed: Vec<Job>,
    /// By ID, where each job is in `completed`, if it is.
    by_id: HashMap<&'a str, Option<usize>>,
    /// The same for the job above.
    latest: Option<usize>,
    /// By ID, the largest value of steps that came before their job, as `sort` leaves them.
    early: HashMap<&'a str, Option<f64>>,
    lines: HashSet<&'a str>,
    /// What each `ReqMem` is for, where no field gives the number of those.
    share: Option<&'static str>,
    steps: Tally,
    unfinished: Tally,
    repeated: Tally,
    cut_labels: Tally,
    multiplied: Tally,
    parts: Tally,
}

fn larger(one: Option<f64>, other: Option<f64>) -> Option<f64> {
    one.into_iter().chain(other).reduce(f64::max)
}

impl<'a> Jobs<'a> {
    fn new(header: &'a Header<'a>, options: &ReadOptions) -> Result<Self> {
        let columns = Columns::choose(header, options)?;
        let order = options.date_order.or_else(|| {
            let time = columns.time?;
            let stamp = |(.., cells): (_, _, Vec<&str>)| Stamp::parse_logged(cells.get(time)?);
            stamp::order_of(header.rows().filter_map(stamp))
        });
        Ok(Self {
            header,
            field: Field::new(header.names[columns.value], options.decimal),
            columns,
            timeline: Timeline::new(order),
            completed: Vec::new(),
            by_id: HashMap::new(),
            latest: None,
            early: HashMap::new(),
            lines: HashSet::new(),
            share: None,
            steps: Tally::default(),
            unfinished: Tally::default(),
            repeated: Tally::default(),
            cut_labels: Tally::default(),
            multiplied: Tally::default(),
            parts: Tally::default(),
        })
    }

    fn add_step(&mut self, place: Place, job: Option<&'a str>, cells: &[&str]) -> Result<()> {
        let id = self.columns.id.map_or("", |column| cells[column]);
        self.steps.add(place, id);
        if !self.field.is_of_steps {
            return Ok(());
        }
        let largest = match job.map(|job| (job, self.by_id.get(job))) {
            Some((job, None)) => Some(self.early.entry(job).or_default()),
            Some((_, Some(index))) => index.map(|index| &mut self.completed[index].value),
            None => self.latest.map(|index| &mut self.completed[index].value),
        };
        if let Some(largest) = largest {
            let value = self.field.value(cells[self.columns.value], place)?;
            *largest = larger(*largest, value);
        }
        Ok(())
    }

    fn add_job(
        &mut self,
        (place, line): (Place, &'a str),
        id: Option<&'a str>,
        cells: &[&str],
    ) -> Result<()> {
        // A job that spans two queries is in the output of both.
        if let Some(id) = id.filter(|_| !self.lines.insert(line.trim())) {
            self.repeated.add(place, id);
            self.latest = self.by_id.get(id).copied().flatten();
            return Ok(());
        }
        let early = id.and_then(|id| self.early.remove(id)).flatten();
        let failure = self.columns.failure(cells);
        self.latest = failure.is_none().then_some(self.completed.len());
        self.by_id.extend(id.map(|id| (id, self.latest)));
        if let Some(state) = failure {
            self.unfinished.add(place, state);
            return Ok(());
        }
        let own_id = self.columns.id.map(|column| cells[column]);
        if let Some(id) = own_id.filter(|id| id.trim_end_matches('+').contains('+')) {
            self.parts.add(place, id);
        }
        let groups = self.columns.groups.iter();
        let is_cut = |column: &&usize| self.header.layout.has_cut(cells[**column], **column);
        if let Some(&column) = groups.clone().find(is_cut) {
            self.cut_labels.add(place, cells[column]);
        }
        let label = groups::label(groups.map(|&column| cells[column]));
        let time = self.columns.time.map(|column| cells[column]);
        let (time_s, value) = match time {
            Some(time) if fields::is_gap(time) => (None, None),
            _ => (
                time.map(|time| self.seconds(time, place)).transpose()?,
                larger(early, self.value(cells, place)?),
            ),
        };
        self.completed.push(Job {
            place,
            label,
            time_s,
            value,
        });
        Ok(())
    }

    fn seconds(&mut self, time: &str, place: Place) -> Result<f64> {
        let stamp = Stamp::parse_logged(time).filter(|stamp| stamp.date.is_some());
        let stamp = stamp.ok_or_else(|| {
            place.fault(format!(
                "{} is not a date: run sacct with -P and without SLURM_TIME_FORMAT, and give \
                 --time-column a field such as Start",
                quote(time)
            ))
        })?;
        self.timeline.seconds(stamp, time, place)
    }

    fn value(&mut self, cells: &[&str], place: Place) -> Result<Option<f64>> {
        let cell = cells[self.columns.value];
        // Before Slurm 21.08, ReqMem ends in `c` or `n`, as it was asked for each CPU or node.
        let (amount, share, count) = match (cell.strip_suffix('c'), cell.strip_suffix('n')) {
            _ if !fields::is_among("ReqMem", self.field.name) || fields::is_gap(cell) => {
                return self.field.value(cell, place);
            }
            (Some(amount), _) => (amount, "CPU", self.columns.cpus),
            (_, Some(amount)) => (amount, "node", self.columns.nodes),
            (None, None) => return self.field.value(cell, place),
        };
        let amount = self.field.value(amount, place)?;
        let whole = if let Some(column) = count {
            self.multiplied.add(place, cell);
            let count = Field::new(self.header.names[column], None).value(cells[column], place)?;
            amount.zip(count).map(|(amount, count)| amount * count)
        } else {
            self.share.get_or_insert(share);
            amount
        };
        if self
            .share
            .is_some_and(|first| first != share || self.multiplied.count > 0)
        {
            return Err(place.fault(format!(
                "{} is for each {share}, unlike a ReqMem above it: add NCPUS and NNodes to \
                 sacct's fields",
                quote(cell)
            )));
        }
        Ok(whole.filter(|whole| whole.is_finite()))
    }

    fn no_samples(&self) -> Samples {
        let mut source = format!("{}, column {}", Format::Sacct, quote(self.field.name));
        source.extend(self.field.unit().map(|unit| format!(" in {unit}")));
        source.extend(self.share.map(|share| format!(" for each {share}")));
        let time = self.columns.time.map(|time| self.header.names[time]);
        source.extend(time.map(|time| format!(", times from column {}", quote(time))));
        let mut samples = if self.field.is_duration() {
            runtimes::samples_from(source)
        } else {
            Samples::new(source)
        };
        samples.own_gap = Some("a word such as UNLIMITED");
        samples.used_flags.push("--decimal");
        samples.used_flags.extend(time.map(|_| "--date-order"));
        samples
    }

    fn finish(self) -> Result<Samples> {
        let mut samples = self.no_samples();
        for job in self.completed {
            let is_placed = job.time_s.is_some() || self.columns.time.is_none();
            samples.select(&job.label)?;
            samples.push(job.place, job.time_s, job.value.filter(|_| is_placed))?;
        }
        let has_only_jobs = self.steps.count == 0 && self.latest.is_some();
        if samples.is_empty() && self.field.is_of_steps && has_only_jobs {
            return Err(Fault::new(format!(
                "only steps have {}, and there are none: run sacct without -X",
                quote(self.field.name)
            )));
        }
        let (verb, detail) = match self.field.is_of_steps {
            true => ("read", "of jobs, and took each job's largest"),
            false => ("skipped", "of jobs"),
        };
        let notes = [
            self.steps.report(verb, "step", detail),
            self.multiplied.report(
                "multiplied",
                "request",
                "by the job's number of CPUs or nodes",
            ),
            self.parts.report(
                "counted",
                "part",
                "of heterogeneous jobs as jobs of their own",
            ),
        ];
        samples.notes.extend(notes.into_iter().flatten());
        let warnings = [
            self.columns.state.is_none().then(|| NO_STATE.to_owned()),
            self.cut_labels.report(
                "found",
                "job",
                "whose name is cut short, so that unlike jobs may share a series; run sacct with \
                 -P",
            ),
            self.field.coarse.report(
                "read",
                "value",
                "that sacct rounded to one digit or none; run it with --noconvert, and without \
                 --units",
            ),
            self.repeated.report("skipped", "job", "listed again"),
            self.unfinished
                .report("skipped", "job", "that did not complete"),
        ];
        samples.warnings.extend(warnings.into_iter().flatten());
        Ok(samples)
    }
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let candidates = || Header::candidates(text, usize::MAX);
    let header = candidates().find(Header::is_slurms);
    let header = header.or_else(|| candidates().next()).ok_or_else(|| {
        Fault::new("there is no sacct header: run it without --noheader, or check --input-format")
    })?;
    let (mut jobs, mut steps) = (Jobs::new(&header, options)?, Steps::new(&header));
    let (mut cut_short, mut strays) = (None, Tally::default());
    for (place, line) in header.above() {
        strays.add(place, line);
    }
    for (place, line, cells) in header.rows() {
        let is_header = cells.iter().take(2).all(|cell| fields::is_name(cell));
        if !is_header && cells.len() == header.names.len() {
            match steps.tell(place, &cells) {
                Line::Job(id) => jobs.add_job((place, line), id, &cells)?,
                Line::Step(job) => jobs.add_step(place, job, &cells)?,
            }
        } else if text::is_unfinished(line.trim(), text) {
            cut_short = Some(place);
        } else if is_header || may_be_job(line) {
            let remedy = match cells.len() > header.names.len() {
                _ if is_header => "if it is another header, split the file here",
                true => OTHER_DELIMITER,
                false => "correct or remove it",
            };
            return Err(place.fault(format!(
                "{} does not have the fields of the header: {remedy}",
                quote(line)
            )));
        } else {
            strays.add(place, line);
        }
    }
    let is_of_elapsed = fields::is_among("Elapsed", jobs.field.name);
    let mut samples = jobs.finish()?;
    samples.strays = strays;
    if let Some(place) = cut_short {
        samples.skip_unfinished(place);
    }
    if steps.are_alone {
        let note = "no job has a line of its own, so each step is a sample";
        samples.notes.push(note.to_owned());
    }
    if is_of_elapsed && options.scale.is_none() && header.has_plain_elapsed() {
        samples.warnings.push(PLAIN_ELAPSED.to_owned());
    }
    samples.warnings.splice(..0, steps.warnings());
    if options.group_by.is_none() {
        samples.explain_series("JobName", "--group-by none");
    }
    Ok(samples)
}
