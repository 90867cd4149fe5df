//! Messages, signals and exit codes, the same in every loadlab program.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

/// How a program ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    /// The work is done.
    Done = 0,
    /// The work could not be done.
    Failed = 1,
    /// The command line or an input is at fault.
    BadInput = 2,
    /// An `[expect]` check failed.
    CheckFailed = 3,
    /// A signal stopped the work.
    Interrupted = 130,
}

/// An error that the user mends by changing the command line or an input.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(String);

/// Marks `cause` as the input's fault, which gives exit code 2.
pub fn bad_input(cause: impl Display) -> anyhow::Error {
    BadInput(format!("{cause:#}")).into()
}

/// Prints the error, if any, and gives the exit code.
pub fn finish(result: anyhow::Result<Exit>) -> ExitCode {
    let exit = result.unwrap_or_else(|error| {
        note(format_args!("error: {error:#}"));
        if error.is::<BadInput>() { Exit::BadInput } else { Exit::Failed }
    });
    ExitCode::from(exit as u8)
}

/// Writes a line to standard error. A closed terminal must not end a run, so failure is ignored.
pub fn note(message: impl Display) {
    let text: String = message.to_string().split('\n').map(|line| printable(line) + "\n").collect();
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

/// Prints the completion script of `command` for `shell`.
pub fn print_completions(shell: clap_complete::Shell, mut command: clap::Command) -> anyhow::Result<Exit> {
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut command, name, &mut script);
    print(&String::from_utf8_lossy(&script))?;
    Ok(Exit::Done)
}

/// Spells out control characters, so that users' text cannot drive the terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on SIGINT, SIGTERM and SIGHUP only set [`interrupted`], so that work can be saved.
pub fn catch_interrupts() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&INTERRUPTED))?;
    }
    if !loadlab_cpu::process::ignores_hangup() {
        signal_hook::flag::register(SIGHUP, Arc::clone(&INTERRUPTED))?;
    }
    // With a handler, passing a file size limit is a write error instead of sudden death.
    signal_hook::flag::register(SIGXFSZ, Arc::default())?;
    Ok(())
}

/// Whether a signal has asked the program to stop.
pub fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}
