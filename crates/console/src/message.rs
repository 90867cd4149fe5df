//! Writes results and messages. Users' text passes through here, so it is made safe for a terminal.

use std::fmt::Display;
use std::io::{self, Write};

/// Writes a line to standard error. A closed terminal must not end a run, so failure is ignored.
pub fn note(message: impl Display) {
    let text: String = message
        .to_string()
        .split('\n')
        .map(|line| printable(line) + "\n")
        .collect();
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Writes a warning to standard error.
pub fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

/// Writes results to standard output. A reader that has seen enough, like `head`, is no error.
pub fn print(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

/// Spells out control characters, so that users' text cannot drive the terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() {
                c.escape_default().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
}
