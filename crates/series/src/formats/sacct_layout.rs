//! The ways in which `sacct` parts its fields.

use std::ops::Range;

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
