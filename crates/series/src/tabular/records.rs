//! Splits delimited text into records without copying it.
//!
//! Unlike the `csv` crate, this refuses a quote that is never closed, which would swallow the rows
//! after it, and allows spaces before a quoted cell.

use super::grid::Cell;
use crate::error::{Fault, Place, Result, quote};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Separator {
    /// An ASCII character.
    Byte(u8),
    /// Runs of spaces and tabs.
    Blanks,
    /// Each line is one cell.
    None,
}

/// A position in the text, from which records are read.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    rest: &'a str,
    /// The number of the line with which `rest` starts.
    line: usize,
    separator: Separator,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, separator: Separator) -> Self {
        Self {
            rest: text,
            line: 1,
            separator,
        }
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    pub fn is_done(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn place(&self) -> Place {
        Place::Line(self.line)
    }

    /// The next line, as it stands.
    pub fn peek(&self) -> &'a str {
        self.rest.lines().next().unwrap_or_default()
    }

    /// Whether the next line starts with `#`, after any blanks.
    pub fn at_hash(&self) -> bool {
        self.rest.bytes().find(|byte| !matches!(byte, b' ' | b'\t')) == Some(b'#')
    }

    pub fn skip_line(&mut self) {
        self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest);
        self.line += 1;
    }

    /// Replaces `cells` with those of the next record. A blank line has none.
    #[inline(always)]
    pub fn read(&mut self, cells: &mut Vec<Cell<'a>>) -> Result<()> {
        cells.clear();
        let (first, second) = match self.separator {
            Separator::Byte(byte) => (byte, byte),
            Separator::Blanks => (b' ', b'\t'),
            Separator::None => (b'\n', b'\n'),
        };
        // Text copied from a README or a chat may bring its code fence.
        if self.rest.starts_with("```") {
            self.skip_line();
            return Ok(());
        }
        let mut quoted = false;
        loop {
            let bytes = self.rest.as_bytes();
            let ends = [first, second, b'\n'];
            let mut end = span(bytes, ends);
            let mut cell = trim(&self.rest[..end]);
            if cell.starts_with('"') {
                let open = end - self.rest[..end].trim_start().len();
                let close = closing_quote(bytes, open + 1).ok_or_else(|| self.bad_quote(open))?;
                end = close + span(&bytes[close..], ends);
                if !self.rest[close + 1..end].trim().is_empty() {
                    return Err(self.bad_quote(open));
                }
                cell = &self.rest[open + 1..close];
                self.line += cell.bytes().filter(|&byte| byte == b'\n').count();
                cells.push(Cell::Text(cell.trim()));
                quoted = true;
            } else if !cell.is_empty() || self.separator != Separator::Blanks {
                cells.push(Cell::Text(cell));
            }
            self.rest = self.rest.get(end + 1..).unwrap_or_default();
            if bytes.get(end).is_none_or(|&byte| byte == b'\n') {
                break;
            }
        }
        self.line += 1;
        // A lone `""` is how CSV writers keep the empty cell of a single column from being a blank
        // line.
        if cells.iter().all(|&cell| cell == Cell::EMPTY) && !(quoted && cells.len() == 1) {
            cells.clear();
        }
        Ok(())
    }

    fn bad_quote(&self, open: usize) -> Fault {
        let text = self.rest[open..].lines().next().unwrap_or_default();
        self.place().fault(format!(
            "the quote in {} is not closed at the end of a cell: correct it",
            quote(text)
        ))
    }
}

/// The cells of each record that is not blank, for the formats that are CSV with fixed columns.
pub fn rows(text: &str, separator: u8) -> impl Iterator<Item = Result<(Place, Vec<&str>)>> {
    let mut records = Records::new(text, Separator::Byte(separator));
    std::iter::from_fn(move || {
        let mut cells = Vec::new();
        while !records.is_done() {
            let place = records.place();
            if let Err(fault) = records.read(&mut cells) {
                records.rest = "";
                return Some(Err(fault));
            }
            let texts = cells.iter().map(|cell| {
                if let Cell::Text(text) = cell {
                    *text
                } else {
                    ""
                }
            });
            if !cells.is_empty() {
                return Some(Ok((place, texts.collect())));
            }
        }
        None
    })
}

/// The number of bytes before the first of `ends`, or all of them.
fn span(bytes: &[u8], [a, b, c]: [u8; 3]) -> usize {
    memchr::memchr3(a, b, c, bytes).unwrap_or(bytes.len())
}

fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => cell,
        _ => cell.trim(),
    }
}

/// The first quote from `start` on that is not doubled.
fn closing_quote(bytes: &[u8], mut start: usize) -> Option<usize> {
    loop {
        let at = start + memchr::memchr(b'"', bytes.get(start..)?)?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        start = at + 2;
    }
}
