//! The ways in which `sacct` lays out its fields, and how its output is known.

use super::sacct_fields::{self as fields, CPU_TIMES, IDS, WALL_TIMES};
use crate::error::{Place, Result};
use crate::tabular::delimiter::{Delimiter, is_filler};
use crate::{duration, text};
use std::ops::Range;

/// The states in which a job can be, as far as a narrow column shows them.
const STATES: &str = "BOOT_FAIL CANCELLED COMPLETED COMPLETING DEADLINE FAILED NODE_FAIL \
     OUT_OF_ME PENDING PREEMPTED REQUEUED RESIZING REVOKED RUNNING SUSPENDED TIMEOUT";
/// How the IDs of the steps that Slurm adds by itself end.
const OWN_STEPS: [&str; 4] = [".batch", ".bat+", ".ba+", ".extern"];
/// Enough rows to meet a state and a step.
const ROWS_SAMPLED: usize = 100;

/// How a line is cut into cells.
pub enum Layout<'a> {
    Delimited(Delimiter<'a>),
    /// At the characters under which the header has dashes.
    Aligned(Vec<Range<usize>>),
}

impl<'a> Layout<'a> {
    fn of(header: &'a str, next: Option<&str>) -> Option<Self> {
        let delimiter = Delimiter::of(header, fields::is_known)?;
        Some(match next {
            Some(rule) if delimiter.text == " " && is_rule(rule) => {
                let start = |dashes: &str| dashes.as_ptr().addr() - rule.as_ptr().addr();
                Layout::Aligned(
                    rule.split_whitespace()
                        .map(|dashes| start(dashes)..start(dashes) + dashes.len())
                        .collect(),
                )
            }
            _ => Layout::Delimited(delimiter),
        })
    }

    pub fn cells<'l>(&self, line: &'l str) -> Vec<&'l str> {
        match self {
            Layout::Delimited(delimiter) => delimiter.cells(line),
            // A line that has been shifted would lose digits to the next column.
            Layout::Aligned(spans) if spans.iter().any(|span| overruns(line, span)) => {
                line.split_whitespace().collect()
            }
            // sacct pads by bytes.
            Layout::Aligned(spans) => {
                let end = |at: usize| line.floor_char_boundary(at);
                spans
                    .iter()
                    .map(|span| line[end(span.start)..end(span.end)].trim())
                    .collect()
            }
        }
    }

    /// Whether any table may be laid out so, as a spreadsheet saves one.
    pub fn is_common(&self) -> bool {
        matches!(self, Layout::Delimited(it) if [",", ";", "\t"].contains(&it.text))
    }

    /// Whether sacct has cut the cell short. It then ends in `+`, and fills its column.
    pub fn has_cut(&self, cell: &str, column: usize) -> bool {
        cell.ends_with('+')
            && match self {
                Layout::Delimited(delimiter) => delimiter.text == " ",
                Layout::Aligned(spans) => cell.len() >= spans[column].len(),
            }
    }
}

/// Whether the line has anything but a space just after the column.
fn overruns(line: &str, column: &Range<usize>) -> bool {
    let after = line.as_bytes().get(column.end);
    after.is_some_and(|byte| *byte != b' ')
}

fn is_rule(line: &str) -> bool {
    line.starts_with('-') && line.bytes().all(|byte| matches!(byte, b'-' | b' '))
}

/// A line with sacct's names, and the rows below it.
pub struct Header<'a> {
    pub layout: Layout<'a>,
    pub names: Vec<&'a str>,
    text: &'a str,
    /// Of its line, from 0.
    index: usize,
}

impl<'a> Header<'a> {
    /// Each of the first `count` lines that has two of sacct's names or more.
    pub fn candidates(text: &'a str, count: usize) -> impl Iterator<Item = Self> {
        let lines = text.lines().enumerate();
        let lines = lines.filter(|(_, line)| !line.trim().is_empty());
        lines.take(count).filter_map(move |(index, line)| {
            let lower = line.to_lowercase();
            let is_likely = ["job", "state", "elapsed", "cpu"].map(|word| lower.contains(word));
            if !is_likely.contains(&true) {
                return None;
            }
            let line = line.strip_prefix("# ").unwrap_or(line);
            let below = &text[line.as_ptr().addr() - text.as_ptr().addr()..];
            let next = below.lines().skip(1).find(|next| !next.trim().is_empty());
            let layout = Layout::of(line, next)?;
            Some(Self {
                names: layout.cells(line),
                layout,
                text,
                index,
            })
        })
    }

    /// The lines above it that may have been meant as data.
    pub fn above(&self) -> impl Iterator<Item = (Place, &'a str)> {
        self.lines()
            .take(self.index)
            .filter(|(_, it)| !is_filler(it))
    }

    /// Each line below it with its cells, but for those that repeat it.
    pub fn rows(&self) -> impl Iterator<Item = (Place, &'a str, Vec<&'a str>)> {
        let lines = self.lines().skip(self.index + 1);
        lines
            .filter(|(_, line)| !is_filler(line))
            .map(|(place, line)| (place, line, self.layout.cells(line)))
            .filter(|(.., cells)| *cells != self.names)
    }

    fn lines(&self) -> impl Iterator<Item = (Place, &'a str)> + use<'a> {
        (1..).map(Place::Line).zip(self.text.lines())
    }

    pub fn position(&self, list: &str) -> Option<usize> {
        fields::position(&self.names, list)
    }

    /// Whether `Elapsed` holds numbers, where sacct writes `00:10:00`.
    pub fn has_plain_elapsed(&self) -> bool {
        let Some(column) = self.position("Elapsed") else {
            return false;
        };
        let rows = self.rows().take(ROWS_SAMPLED);
        let rows = rows.filter(|(.., cells)| cells.len() == self.names.len());
        let cells = Vec::from_iter(rows.map(|(.., cells)| cells[column]));
        cells
            .iter()
            .any(|cell| cell.starts_with(|first: char| first.is_ascii_digit()))
            && !cells
                .iter()
                .any(|cell| cell.contains(':') || cell.ends_with('+'))
    }

    /// Whether the rows are Slurm's, and not those of a table that has some of the same names.
    pub fn is_slurms(&self) -> bool {
        let mut rows = Vec::from_iter(self.rows().take(ROWS_SAMPLED).map(|(.., cells)| cells));
        let has_rows = !rows.is_empty();
        rows.retain(|cells| cells.len() >= self.names.len());
        // The command that a user has copied with its output has the names too.
        if has_rows && rows.is_empty() {
            return false;
        }
        let first_cells = |list| {
            let column = self.position(list);
            Vec::from_iter(rows.iter().filter_map(|cells| Some(cells[column?])))
        };
        let (ids, states) = (first_cells(IDS), first_cells("State"));
        let is_step = |id: &&str| {
            is_own_step(id)
                || id
                    .split_once('.')
                    .is_some_and(|(job, _)| ids.contains(&job))
        };
        let is_short_state = |cell: &&str| cell.ends_with('+') || is_completed(cell);
        let has_states = states.iter().any(|it| is_state(it) || is_short_state(it));
        if !has_states && !states.is_empty() {
            return false;
        }
        let has = |list: &str| list.split(' ').any(|one| self.names.contains(&one));
        let has_time = has(WALL_TIMES) || has(CPU_TIMES);
        let marks = [has(IDS), has("JobName"), has("State"), has_time];
        let is_exact = |name: &&str| name.is_empty() || fields::is_name(name);
        // Any table may have commas, semicolons or tabs, so with those it takes more to tell.
        let is_usual = !self.layout.is_common();
        let (has_steps, are_exact) = (ids.iter().any(is_step), self.names.iter().all(is_exact));
        let jobs = first_cells("JobName");
        if ids.iter().any(|id| is_own_step(id)) {
            return true;
        }
        if self.has_plain_elapsed() {
            // A script may have made the numbers, but only the rest can show that.
            let are_slurms = states.iter().all(|it| is_state(it) || is_short_state(it));
            let has_others = has_steps || states.iter().any(|it| !is_completed(it));
            return (jobs.contains(&"batch") && jobs.contains(&"extern"))
                || (are_slurms
                    && states.iter().any(|it| is_completed(it))
                    && (is_usual || (has_others && !ids.is_empty())));
        }
        let has_clocks = first_cells("Elapsed")
            .iter()
            .any(|it| it.matches(':').count() == 2);
        let has_any_time = self
            .position(WALL_TIMES)
            .or(self.position(CPU_TIMES))
            .is_some();
        (has_steps && (has_states || has_any_time || is_usual))
            || (are_exact && (marks[..3].contains(&true) || (is_usual && has_clocks)))
            || (marks[0] && marks[2] && marks[3])
            || (is_usual
                && marks.iter().filter(|mark| **mark).count() >= 2
                && (has_time || has("ExitCode")))
    }
}

/// Whether a line that does not have the header's fields may still be that of a job.
pub fn may_be_job(line: &str) -> bool {
    line.starts_with(|first: char| first.is_ascii_digit())
        || STATES.split(' ').any(|state| line.contains(state))
}

fn is_state(cell: &str) -> bool {
    STATES.split(' ').any(|state| cell.starts_with(state))
}

/// Whether a state is that of a job that completed, as far as its column shows it.
pub fn is_completed(state: &str) -> bool {
    let is_start = |stem: &str| stem.len() > 1 && "COMPLETED".starts_with(stem);
    state == "CD"
        || state.eq_ignore_ascii_case("COMPLETED")
        || state.strip_suffix('+').is_some_and(is_start)
}

fn is_own_step(cell: &str) -> bool {
    cell.starts_with(|first: char| first.is_ascii_digit())
        && OWN_STEPS.iter().any(|step| cell.ends_with(step))
}

/// Refuses the output of `sacct -n`, in which nothing says which field is which. If the user
/// `says_table`, it is refused only where it has a step or a job that did not complete.
pub fn refuse_headless(text: &str, says_table: bool) -> Result<()> {
    let lines = text::lines(text).filter(|(_, line)| !line.starts_with('#'));
    let lines: Vec<_> = lines.take(ROWS_SAMPLED).collect();
    let Some(&(place, first)) = lines.first() else {
        return Ok(());
    };
    fn cells(line: &str) -> impl Iterator<Item = &str> {
        line.split(|it: char| !it.is_alphanumeric() && !"_.:+-".contains(it))
    }
    let all = || lines.iter().flat_map(|(_, line)| cells(line));
    let is_time = |cell: &str| cell.contains(':') && duration::parse(cell).is_some();
    let has_job = first.starts_with(|first: char| first.is_ascii_digit());
    let has_time = cells(first).any(is_time);
    let is_like = cells(first).any(is_state) && has_time && (has_job || first.contains('|'));
    let is_usual = !says_table && !first.contains([',', ';', '\t']);
    let job = cells(first).next().unwrap_or_default();
    let is_no_job = |cell: &str| {
        (is_state(cell) && !is_completed(cell)) || cell.strip_suffix(".0") == Some(job)
    };
    if (is_like && (is_usual || all().any(is_no_job)))
        || ((has_job || has_time) && all().any(is_own_step))
    {
        return Err(place.fault(
            "this looks like `sacct -n`, and with no header its steps and failed jobs cannot be \
             told from the rest: run sacct without `-n`, or put the fields' names above it",
        ));
    }
    Ok(())
}
