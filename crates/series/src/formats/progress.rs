//! Progress bars, which a program leaves on the line where a timer then starts its report.
//!
//! `##### 100% 0.90user 0.00system …` is a report after a bar, though it starts like a comment.

/// The line without the bar, the percentage or the row of dots with which it starts.
pub fn without_bar(line: &str) -> &str {
    let lead = &line[..line.find(char::is_alphabetic).unwrap_or(line.len())];
    let rest = match lead.rmatch_indices(['#', '%', ']', '█']).next() {
        Some((at, end)) => line[at + end.len()..].trim_start(),
        None => line,
    };
    let after_dots = rest.trim_start_matches('.');
    match rest.len() - after_dots.len() {
        0..3 => rest,
        // The last dot is that of `./job`.
        dots if after_dots.starts_with('/') => &rest[dots - 1..],
        _ => after_dots.trim_start(),
    }
}

/// Whether a line that starts with `#` does so as a bar does, and not as a comment.
pub fn is_bar(line: &str) -> bool {
    let mut lead = line.chars().take_while(|it| !it.is_alphabetic());
    line.starts_with("###") || lead.any(|character| character == '%')
}
