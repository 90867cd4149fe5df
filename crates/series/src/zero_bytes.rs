//! Takes the runs of zero bytes that a crash leaves out of a log.
//!
//! The file had grown before its data reached the disk, so zeros stand for the last lines, and
//! after the reboot the logger writes on. In `0.5␀␀␀0.75`, the `0.5` may be the start of `0.57`,
//! and is dropped. The `0.75` is kept if it is shaped like the lines around it: `75` would be the
//! end of one.

use crate::error::Place;
use crate::tally::Tally;

/// `text` without its zero bytes and the fragments beside them, and a warning. Lines keep their
/// numbers.
pub(super) fn remove(text: &str) -> (String, Option<String>) {
    let (mut mended, mut damaged) = (String::with_capacity(text.len()), Tally::default());
    let (mut lines, mut before) = (text.split_inclusive('\n').enumerate().peekable(), "");
    while let Some((index, line)) = lines.next() {
        let Some((start, rest)) = line.rsplit_once('\0') else {
            mended += line;
            before = line;
            continue;
        };
        damaged.add(Place::Line(index + 1), "");
        let after = lines.peek().map_or("", |(_, line)| line);
        let follows_whole_line = start.bytes().all(|byte| byte == 0);
        let is_like = |other: &str| {
            let first_length = |line: &str| line.trim_start().find(|c: char| !c.is_alphanumeric());
            punctuation(rest) == punctuation(other)
                && (first_length(rest) == first_length(other)
                    || (follows_whole_line && rest.len() < 16))
        };
        // A header or a banner has no like, and is no sample either.
        let is_heading =
            start.ends_with('\0') && rest.starts_with(|c: char| c.is_alphabetic() || c == '#');
        let is_run = follows_whole_line || start.ends_with('\0');
        mended += if is_run && (is_like(before) || is_like(after) || is_heading) {
            rest
        } else {
            "\n"
        };
    }
    (
        mended,
        damaged.report(
            "skipped",
            "run",
            "of zero bytes, as a crash can leave, with any line that was cut there",
        ),
    )
}

/// The marks between a line's words and numbers.
fn punctuation(line: &str) -> Vec<String> {
    let marks = |word: &str| word.chars().filter(|c| !c.is_alphanumeric()).collect();
    line.split_whitespace().map(marks).collect()
}

/// Whether the start of a file is lines of text, but for zero bytes.
pub(super) fn is_text_with_zeros(head: &[u8]) -> bool {
    let is_text = |byte: &u8| matches!(byte, b'\t' | b'\n' | b'\r' | b' '..);
    let mut stretches = head.split(|&byte| byte == 0);
    let first = stretches.next().unwrap_or_default();
    first.len() > 1
        && first.contains(&b'\n')
        && str::from_utf8(first).is_ok()
        && first.iter().all(is_text)
        && stretches.flatten().all(is_text)
}
