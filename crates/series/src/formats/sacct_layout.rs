//! The ways in which `sacct` lays out its fields.

use crate::duration;
use crate::error::{Place, Result};
use std::ops::Range;

/// The states in which a job can be, as far as a narrow column shows them.
const STATES: [&str; 9] = [
    "CANCELLED",
    "COMPLETED",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_ME",
    "PENDING",
    "PREEMPTED",
    "RUNNING",
    "TIMEOUT",
];

/// How a line is cut into cells.
pub enum Layout {
    Bars,
    Commas,
    /// At the characters under which the header has dashes.
    Aligned(Vec<Range<usize>>),
    Spaces,
}

impl Layout {
    pub fn of(header: &str, next: Option<&str>) -> Layout {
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

    pub fn cells<'a>(&self, line: &'a str) -> Vec<&'a str> {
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

    /// Whether sacct has cut the cell short. It then ends in `+`, and fills its column.
    pub fn has_cut(&self, cell: &str, column: usize) -> bool {
        cell.ends_with('+')
            && match self {
                Layout::Bars | Layout::Commas => false,
                Layout::Aligned(spans) => cell.len() >= spans[column].len(),
                Layout::Spaces => true,
            }
    }
}

pub fn is_rule(line: &str) -> bool {
    line.starts_with('-') && line.bytes().all(|byte| matches!(byte, b'-' | b' '))
}

/// Refuses the output of `sacct -n`, in which nothing says which field is which.
pub fn refuse_headless<'a>(lines: impl Iterator<Item = (Place, &'a str)>) -> Result<()> {
    let mut lines = lines.filter(|(_, line)| !line.starts_with('#')).peekable();
    let Some(&(place, first)) = lines.peek() else {
        return Ok(());
    };
    let cells = |line: &'a str| line.split(['|', ' ']);
    let is_time = |cell: &str| cell.contains(':') && duration::parse(cell).is_some();
    let is_state = |cell: &str| STATES.iter().any(|state| cell.starts_with(state));
    let is_step = |cell: &str| {
        let steps = [".batch", ".bat+", ".ba+", ".extern"];
        cell.starts_with(|first: char| first.is_ascii_digit())
            && steps.iter().any(|step| cell.ends_with(step))
    };
    let has_job = first.starts_with(|first: char| first.is_ascii_digit());
    let has_state = cells(first).any(is_state);
    let has_time = cells(first).any(is_time);
    if (has_state && has_time && (has_job || first.contains('|')))
        || ((has_job || has_time) && lines.any(|(_, line)| cells(line).any(is_step)))
    {
        return Err(place.fault(
            "this looks like `sacct -n`, and with no header its steps and failed jobs cannot be \
             told from the rest: run sacct without `-n`, or put the fields' names above it",
        ));
    }
    Ok(())
}
