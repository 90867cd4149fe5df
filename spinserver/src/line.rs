//! Lines of JSON, of bounded length.

use crate::wire::MAX_LINE_BYTES;
use serde::Serialize;
use std::io::{self, BufRead, Read, Write};

/// What a peer sent.
pub(crate) enum Line {
    Text(Vec<u8>),
    Blank,
    /// The line passed the limit. Its remainder is still unread.
    TooLong,
}

/// The next line, or `None` at the end of the input.
pub(crate) fn read(input: &mut impl BufRead) -> io::Result<Option<Line>> {
    let mut text = Vec::new();
    Ok(
        match input
            .take(MAX_LINE_BYTES as u64 + 1)
            .read_until(b'\n', &mut text)?
        {
            0 => None,
            length if length > MAX_LINE_BYTES && !text.ends_with(b"\n") => Some(Line::TooLong),
            _ if text.trim_ascii().is_empty() => Some(Line::Blank),
            _ => Some(Line::Text(text)),
        },
    )
}

/// Sends `message` in one write.
pub(crate) fn write(output: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut text = serde_json::to_vec(message)?;
    text.push(b'\n');
    output.write_all(&text)?;
    output.flush()
}
