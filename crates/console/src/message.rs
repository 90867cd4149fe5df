//! Writes results and messages. Users' text passes through here, so it is made safe for a terminal.

use crate::terminal::{Tone, takes_colour};
use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

static IS_QUIET: AtomicBool = AtomicBool::new(false);

/// The `--quiet` flag.
#[derive(Debug, Clone, Copy, clap::Args)]
pub struct Verbosity {
    /// Print no progress or notes: only results, warnings and errors
    #[arg(short, long, global = true)]
    quiet: bool,
}

impl Verbosity {
    /// Makes it hold for the whole process.
    pub fn apply(self) {
        IS_QUIET.store(self.quiet, Ordering::Relaxed);
    }
}

/// Whether the user wants no progress or notes.
pub fn is_quiet() -> bool {
    IS_QUIET.load(Ordering::Relaxed)
}

/// Writes a line to standard error, unless the user wants quiet.
pub fn note(message: impl Display) {
    if !is_quiet() {
        write_error_stream("", message);
    }
}

/// Writes a line that must not be missed to standard error. Its `lead` has the colour of `tone`.
pub fn alert(tone: Tone, lead: &str, rest: impl Display) {
    if takes_colour(&io::stderr()) {
        write_error_stream(&tone.paint(&printable(lead)), rest);
    } else {
        write_error_stream(&printable(lead), rest);
    }
}

/// Writes a warning to standard error.
pub fn warn(message: impl Display) {
    alert(Tone::Doubtful, "warning:", format_args!(" {message}"));
}

/// Writes an error to standard error.
pub fn error(message: impl Display) {
    alert(Tone::Bad, "error:", format_args!(" {message}"));
}

/// A closed terminal must not end a run, so failure is ignored.
fn write_error_stream(lead: &str, rest: impl Display) {
    let mut text = lead.to_owned();
    for line in rest.to_string().split('\n') {
        text += &(printable(line) + "\n");
    }
    let _ = io::stderr().write_all(text.as_bytes());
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
