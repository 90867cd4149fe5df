//! The CSV of Windows' `typeperf`, with the messages that it prints on the same console.
//!
//! They are in the user's language, and `Exiting, please wait...` even has a comma. But every row
//! starts with a quote or a date.

use crate::text;

/// Whether the text has typeperf's header near its top.
pub fn is_output(text: &str) -> bool {
    /// Enough to pass the command itself, if the console was copied.
    const LINES_SEARCHED: usize = 5;
    let mut head = text::lines(text).take(LINES_SEARCHED);
    head.any(|(_, line)| is_header(line))
}

fn is_header(line: &str) -> bool {
    line.trim_start_matches('"').starts_with("(PDH-")
}

/// The text with a blank line for each message, so that the rows keep their line numbers.
pub fn without_messages(text: &str) -> String {
    let mut rows = String::with_capacity(text.len());
    for line in text.lines().map(str::trim_start) {
        let is_row = line.starts_with(|first: char| first == '"' || first.is_ascii_digit());
        // A spreadsheet may have changed how the rows start, but no message has a time of day.
        let has_clock = line.matches(':').count() > 1 && !line.contains('\\');
        if is_row || has_clock || is_header(line) {
            rows.push_str(line);
        }
        rows.push('\n');
    }
    rows
}
