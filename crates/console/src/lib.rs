//! What loadlab's three programs share, so that they all look and behave alike.
//!
//! [`duration`] and [`spelling`] only work on text, and the libraries use them too. The rest talks
//! to the user, and needs the `terminal` feature:
//!
//! - Results go to standard output through `print`, usually as a `table`. Everything else goes to
//!   standard error through `note`, which `--quiet` silences, or `warn` and `alert`.
//! - A program's `main` hands its result to `finish`, which picks the exit code. An error made by
//!   `bad_input` is the user's to mend, and has a code of its own.
//! - After `catch_interrupts`, long work polls `interrupted`, and saves itself before it ends.

pub mod duration;
pub mod spelling;

#[cfg(feature = "terminal")]
mod exit;
#[cfg(feature = "terminal")]
mod interrupt;
#[cfg(feature = "terminal")]
mod message;
#[cfg(feature = "terminal")]
pub mod shell;
#[cfg(feature = "terminal")]
pub mod table;
#[cfg(feature = "terminal")]
mod terminal;

#[cfg(feature = "terminal")]
pub use {
    exit::{BadInput, Exit, bad_input, finish},
    interrupt::{catch_interrupts, interrupted, interrupted_again},
    message::{Verbosity, alert, error, is_quiet, note, print, printable, warn},
    shell::print_completions,
    terminal::Tone,
};
