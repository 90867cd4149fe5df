//! The output of Slurm's `sacct`, aligned or with `-P`: the times of the jobs that completed.

use super::runtimes;
use super::sacct_layout::{Layout, is_rule};
use crate::error::{Fault, Place, Result, quote};
use crate::samples::Samples;
use crate::tally::Tally;
use crate::{Format, ReadOptions, duration, names, number, text};
use std::collections::HashSet;

/// The fields that are durations. The first two are the wall time.
const DURATIONS: [&str; 7] = [
    "Elapsed",
    "ElapsedRaw",
    "TotalCPU",
    "UserCPU",
    "SystemCPU",
    "CPUTime",
    "CPUTimeRAW",
];
const IDS: [&str; 2] = ["JobID", "JobIDRaw"];

const NO_STATE: &str = "there is no State, so jobs that timed out, were cancelled or still run \
     count as completed, as their exit code is 0:0 too; add State to sacct's fields";

fn is_duration(name: &str) -> bool {
    DURATIONS
        .iter()
        .any(|known| known.eq_ignore_ascii_case(name))
}

/// Whether the field is one that only steps have, and that says nothing of their job as a whole.
fn is_of_steps(name: &str) -> bool {
    let name = name.to_lowercase();
    ["ave", "min", "tresusage"]
        .iter()
        .any(|start| name.starts_with(start))
}

/// Whether this is sacct's header, and the user wants a field of the jobs. The rest is read as a
/// table.
pub fn is_header(line: &str, options: &ReadOptions) -> bool {
    let has = |names: &[&str]| {
        line.split(['|', ' ', ','])
            .any(|word| names.contains(&word))
    };
    let marks = [
        has(&IDS),
        has(&["JobName"]),
        has(&["State"]),
        has(&DURATIONS),
    ];
    let is_of_jobs = |name: &str| {
        is_duration(name) || !(line.contains(',') || (line.contains('|') && is_of_steps(name)))
    };
    // Any table may have commas, so with those it takes more to tell.
    let is_plain_table = line.contains(',') && !(marks[0] && marks[2] && marks[3]);
    !is_plain_table
        && marks.iter().filter(|mark| **mark).count() >= 2
        && (marks[3] || has(&["ExitCode"]))
        && options.time_column.is_none()
        && options.column.as_deref().is_none_or(is_of_jobs)
}

/// Where the cells that matter are.
struct Columns {
    value: usize,
    id: Option<usize>,
    name: Option<usize>,
    state: Option<usize>,
    exit_code: Option<usize>,
    group: Option<usize>,
}

impl Columns {
    /// `first` is the first row, for the advice.
    fn choose(names: &[&str], first: &[&str], options: &ReadOptions) -> Result<Columns> {
        let first_of = |wanted: &[&str]| {
            wanted
                .iter()
                .find_map(|wanted| names.iter().position(|name| name == wanted))
        };
        let value = match &options.column {
            Some(name) => names::find(names, name, "--column")?,
            None => first_of(&DURATIONS[..2]).ok_or_else(|| no_elapsed(names, first))?,
        };
        if is_of_steps(names[value]) {
            return Err(Fault::new(format!(
                "only steps have {}: run sacct with -P, whose lines are then read as a table",
                quote(names[value])
            )));
        }
        let group = match options.group_by.as_deref() {
            None => first_of(&["JobName"]),
            Some(_) if options.pools() => None,
            Some(name) => Some(names::find(names, name, "--group-by")?),
        };
        Ok(Columns {
            value,
            id: first_of(&IDS),
            name: first_of(&["JobName"]),
            state: first_of(&["State"]),
            exit_code: first_of(&["ExitCode"]),
            group,
        })
    }
}

fn no_elapsed(names: &[&str], first: &[&str]) -> Fault {
    let is_figure = |(name, cell): &(&&str, &&str)| {
        name.chars().all(char::is_alphanumeric)
            && !IDS.contains(name)
            && !is_of_steps(name)
            && (is_duration(name) || amount(cell).is_some())
    };
    let other = names.iter().zip(first).find(is_figure);
    let other = other.map(|(name, _)| format!(", or for another field pass --column {name}"));
    Fault::new(format!(
        "this output of sacct has no Elapsed: run `sacct -P -o JobID,JobName,State,Elapsed`{}",
        other.unwrap_or_default()
    ))
}

/// Tells the steps from the jobs.
#[derive(Default)]
struct Jobs<'a> {
    seen: HashSet<&'a str>,
    last: &'a str,
    /// Lines whose cut JobID is that of the job above.
    doubtful: Tally,
}

impl<'a> Jobs<'a> {
    fn is_step(&mut self, place: Place, id: Option<&'a str>, name: Option<&str>) -> bool {
        let (has_id, id) = (id.is_some(), id.unwrap_or_default());
        let is_step = match (id.split_once('.'), id.strip_suffix('+')) {
            (Some((job, _)), _) => self.seen.contains(job),
            // An aligned field that is too narrow ends in `+`, and may have lost the dot.
            (None, Some(stem)) if !self.last.ends_with('+') && self.last.starts_with(stem) => true,
            (None, stem) => (stem.is_some() || !has_id) && matches!(name, Some("batch" | "extern")),
        };
        if !is_step {
            if id.ends_with('+') && id == self.last {
                self.doubtful.add(place, id);
            }
            self.last = id;
            self.seen.insert(id);
        }
        is_step
    }
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(Format::Sacct, &["--column", "--group-by"])?;
    let lines = text
        .lines()
        .enumerate()
        .filter(|(_, line)| !line.trim().is_empty());
    let mut lines = lines
        .skip_while(|(_, line)| !is_header(line, &ReadOptions::default()))
        .peekable();
    let (_, header) = lines.next().ok_or_else(|| {
        Fault::new("there is no sacct header: run it without --noheader, or check --input-format")
    })?;
    let layout = Layout::of(header, lines.peek().map(|(_, line)| *line));
    let names = layout.cells(header);
    let mut lines = lines
        .filter(|(_, line)| *line != header && !is_rule(line))
        .peekable();
    let first = lines
        .peek()
        .map(|(_, line)| layout.cells(line))
        .unwrap_or_default();
    let columns = Columns::choose(&names, &first, options)?;
    let field = names[columns.value];
    let mut samples = if is_duration(field) || names::is_duration(field) {
        runtimes::samples_from(format!("sacct, column {} in seconds", quote(field)))
    } else {
        Samples::new(format!("sacct, column {}", quote(field)))
    };
    let (mut steps, mut unfinished) = (Tally::default(), Tally::default());
    let (mut jobs, mut cut_labels) = (Jobs::default(), Tally::default());
    // The latest job, if it completed. Only its steps have a field such as MaxRSS.
    let mut completed: Option<(Place, Option<f64>)> = None;
    for (index, line) in lines {
        let place = Place::Line(index + 1);
        let cells = layout.cells(line);
        if cells.len() != names.len() {
            if text::is_unfinished(line.trim(), text) {
                samples.skip_unfinished(place);
                break;
            }
            return Err(place.fault(format!(
                "{} does not have the fields of the header: correct or remove it",
                quote(line)
            )));
        }
        let cell = |column: Option<usize>| column.map(|column| cells[column]);
        let value = || value(cells[columns.value], field, place);
        if jobs.is_step(place, cell(columns.id), cell(columns.name)) {
            steps.add(place, cell(columns.id).unwrap_or_default());
            if let Some((_, most)) = completed.as_mut().filter(|_| field.starts_with("Max")) {
                *most = most.iter().copied().chain(value()?).reduce(f64::max);
            }
            continue;
        }
        if let Some((place, value)) = completed.take() {
            samples.push(place, None, value)?;
        }
        let state = cell(columns.state.or(columns.exit_code));
        if state
            .is_none_or(|state| ["CD", "0:0"].contains(&state) || state.starts_with("COMPLETED"))
        {
            let label = cell(columns.group).unwrap_or_default();
            if columns
                .group
                .is_some_and(|column| layout.has_cut(label, column))
            {
                cut_labels.add(place, label);
            }
            samples.select(label)?;
            completed = Some((place, value()?));
        } else {
            unfinished.add(place, state.unwrap_or_default());
        }
    }
    if let Some((place, value)) = completed {
        samples.push(place, None, value)?;
    }
    let skipped = if field.starts_with("Max") {
        "took the largest over"
    } else {
        "skipped"
    };
    let steps = steps.report(skipped, "step", "of jobs that have a line of their own");
    samples.notes.extend(steps);
    let warnings = [
        columns.state.is_none().then(|| NO_STATE.to_owned()),
        cut_labels.report(
            "found",
            "job",
            "whose name is cut short, so that unlike jobs may share a series; run sacct with -P",
        ),
        unfinished.report("skipped", "job", "that did not complete"),
        jobs.doubtful.report(
            "kept",
            "line",
            "whose JobID is cut short, and that may be steps; run sacct with -P or -X",
        ),
    ];
    samples.warnings.extend(warnings.into_iter().flatten());
    Ok(samples)
}

/// A number, which sacct may shorten with `K` for 1024 and so on.
fn amount(cell: &str) -> Option<f64> {
    let mut powers = ['K', 'M', 'G', 'T', 'P'].into_iter().zip(1..);
    let shortened = powers.find_map(|(suffix, power)| Some((cell.strip_suffix(suffix)?, power)));
    let (digits, power) = shortened.unwrap_or((cell, 0));
    Some(number::bare(digits)? * 1024_f64.powi(power)).filter(|amount| amount.is_finite())
}

fn value(cell: &str, field: &str, place: Place) -> Result<Option<f64>> {
    if number::is_missing(cell) || cell == "INVALID" {
        return Ok(None);
    }
    // `0:15` is a code and a signal.
    let seconds = || duration::parse(cell).filter(|_| !field.ends_with("ExitCode"));
    amount(cell).or_else(seconds).map(Some).ok_or_else(|| {
        let remedy = if cell.ends_with('+') {
            "run sacct with -P, which cuts no field short"
        } else {
            "correct it, or choose another field"
        };
        place.fault(format!(
            "{} in {} is neither a number nor a duration: {remedy}",
            quote(cell),
            quote(field)
        ))
    })
}
