//! How a program ends: the exit codes that scripts rely on, and which error gets which.

use crate::message;
use std::fmt::Display;
use std::process::ExitCode;

/// How a program ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    /// The work is done.
    Done = 0,
    /// The work could not be done.
    Failed = 1,
    /// The command line or an input is at fault.
    BadInput = 2,
    /// An `[expect]` check failed, or a deadline is not likely enough to be met.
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
        message::error(format_args!("{error:#}"));
        if error.is::<BadInput>() {
            Exit::BadInput
        } else {
            Exit::Failed
        }
    });
    ExitCode::from(exit as u8)
}
