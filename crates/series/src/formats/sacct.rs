//! The output of Slurm's `sacct`, aligned or with `-P`: the times of the jobs that completed.

use super::runtimes;
use crate::error::{Fault, Place, Result, quote};
use crate::samples::Samples;
use crate::tally::Tally;
use crate::{Format, ReadOptions, duration, names, number, text};
use std::collections::HashSet;
use std::ops::Range;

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

/// Whether this is sacct's header, and the user wants a duration. Other fields are read as a table.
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
    let wants_duration = |name: &str| {
        DURATIONS
            .iter()
            .any(|known| known.eq_ignore_ascii_case(name))
    };
    // Any table may have commas, so with those it takes more to tell.
    let is_plain_table = line.contains(',') && !(marks[0] && marks[2] && marks[3]);
    !is_plain_table
        && marks.iter().filter(|mark| **mark).count() >= 2
        && (marks[3] || options.column.is_none() && has(&["ExitCode"]))
        && options.time_column.is_none()
        && options.column.as_deref().is_none_or(wants_duration)
}

/// How a line is cut into cells.
enum Layout {
    Bars,
    Commas,
    /// At the characters under which the header has dashes.
    Aligned(Vec<Range<usize>>),
    Spaces,
}

impl Layout {
    fn of(header: &str, next: Option<&str>) -> Layout {
        match next {
            _ if header.contains('|') => Layout::Bars,
            _ if header.contains(',') => Layout::Commas,
            Some(rule) if is_rule(rule) => {
                let start = |dashes: &str| dashes.as_ptr().addr() - rule.as_ptr().addr();
                Layout::Aligned(
                    rule.split_whitespace()
                        .map(|dashes| start(dashes)..start(dashes) + dashes.len())
                        .collect(),
                )
            }
            _ => Layout::Spaces,
        }
    }

    fn cells<'a>(&self, line: &'a str) -> Vec<&'a str> {
        match self {
            Layout::Bars => line.split('|').map(str::trim).collect(),
            Layout::Commas => crate::tabular::rows(line, b',')
                .next()
                .and_then(Result::ok)
                .map(|(_, cells)| cells)
                .unwrap_or_default(),
            // sacct pads by bytes.
            Layout::Aligned(spans) => {
                let end = |at: usize| line.floor_char_boundary(at);
                spans
                    .iter()
                    .map(|span| line[end(span.start)..end(span.end)].trim())
                    .collect()
            }
            Layout::Spaces => line.split_whitespace().collect(),
        }
    }
}

fn is_rule(line: &str) -> bool {
    line.starts_with('-') && line.bytes().all(|byte| matches!(byte, b'-' | b' '))
}

/// Where the cells that matter are.
struct Columns {
    value: usize,
    id: Option<usize>,
    name: Option<usize>,
    state: Option<usize>,
    group: Option<usize>,
}

impl Columns {
    fn choose(names: &[&str], options: &ReadOptions) -> Result<Columns> {
        let first_of = |wanted: &[&str]| {
            wanted
                .iter()
                .find_map(|wanted| names.iter().position(|name| name == wanted))
        };
        let value = match &options.column {
            Some(name) => names::find(names, name, "--column")?,
            None => first_of(&DURATIONS[..2]).ok_or_else(|| {
                Fault::new(
                    "this output of sacct \
                 has no Elapsed: run `sacct -P -o JobID,JobName,State,Elapsed`, or pass \
                 --column",
                )
            })?,
        };
        let group = match options.group_by.as_deref() {
            None => first_of(&["JobName"]),
            Some("none") => None,
            Some(name) => Some(names::find(names, name, "--group-by")?),
        };
        Ok(Columns {
            value,
            id: first_of(&IDS),
            name: first_of(&["JobName"]),
            state: first_of(&["State", "ExitCode"]),
            group,
        })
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
    let columns = Columns::choose(&names, options)?;
    let mut samples = runtimes::samples_from(format!(
        "sacct, column {} in seconds",
        quote(names[columns.value])
    ));
    let (mut steps, mut unfinished, mut jobs) =
        (Tally::default(), Tally::default(), HashSet::new());
    let (mut last_job, mut doubtful) = ("", Tally::default());
    for (index, line) in lines.filter(|(_, line)| *line != header && !is_rule(line)) {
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
        let id = cell(columns.id).unwrap_or_default();
        let is_step = match (id.split_once('.'), id.strip_suffix('+')) {
            (Some((job, _)), _) => jobs.contains(job),
            // An aligned field that is too narrow ends in `+`, and may have lost the dot.
            (None, Some(stem)) if !last_job.ends_with('+') && last_job.starts_with(stem) => true,
            (None, stem) => {
                (stem.is_some() || columns.id.is_none())
                    && matches!(cell(columns.name), Some("batch" | "extern"))
            }
        };
        if !is_step {
            if id.ends_with('+') && id == last_job {
                doubtful.add(place, id);
            }
            last_job = id;
            jobs.insert(id);
        }
        let has_completed = cell(columns.state)
            .is_none_or(|state| ["CD", "0:0"].contains(&state) || state.starts_with("COMPLETED"));
        if is_step {
            steps.add(place, id);
        } else if has_completed {
            samples.select(cell(columns.group).unwrap_or_default())?;
            samples.push(place, None, seconds(cells[columns.value], place)?)?;
        } else {
            unfinished.add(place, cell(columns.state).unwrap_or_default());
        }
    }
    samples
        .notes
        .extend(steps.report("skipped", "step", "of jobs that have a line of their own"));
    samples
        .warnings
        .extend(unfinished.report("skipped", "job", "that did not complete"));
    samples.warnings.extend(doubtful.report(
        "kept",
        "line",
        "whose JobID is cut short, and that may be steps; run sacct with -P or -X",
    ));
    Ok(samples)
}

fn seconds(cell: &str, place: Place) -> Result<Option<f64>> {
    if number::is_missing(cell) || cell == "INVALID" {
        return Ok(None);
    }
    let seconds = number::bare(cell).or_else(|| duration::parse(cell));
    seconds.map(Some).ok_or_else(|| {
        place.fault(format!(
            "{} is not a duration: run sacct with -P, which cuts no field short",
            quote(cell)
        ))
    })
}
