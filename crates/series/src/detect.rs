//! Tells the output of known tools from its first lines.
//!
//! File names say little, so each format is asked whether it knows a line as its own. A line such
//! as `r  b  swpd  free …` makes the file vmstat's, even below a title or rows that lost their
//! header.

use super::formats::{jobs, loadavg, sadf, sar, vmstat};
use super::{Format, text};

/// Enough to pass a title, or the rows before the next header of a log that was cut with `tail`.
const LINES_SEARCHED: usize = 100;

/// The tool or archive that the text comes from. `None` leaves it to be read as a list or table.
pub(super) fn format_of(text: &str) -> Option<Format> {
    if text.trim_start().starts_with('{') {
        return Some(Format::Hyperfine);
    }
    let by_line = |(_, line)| {
        if vmstat::is_header(line) {
            Some(Format::Vmstat)
        } else if sadf::is_header(line) {
            Some(Format::Sadf)
        } else if sar::is_header(line) {
            Some(Format::Sar)
        } else {
            None
        }
    };
    let head = || text::lines(text).take(LINES_SEARCHED);
    head()
        .find_map(by_line)
        .or_else(|| loadavg::detect(head()))
        .or_else(|| jobs::detect(text))
}
