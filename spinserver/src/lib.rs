//! Runs calibrated tasks on chosen CPUs, and senses the load there.
//!
//! The harness measures nothing itself: it asks one of these servers, on this machine or another.
//! [`wire`] holds the messages, which are lines of JSON, and [`client`] speaks them.
//!
//! Inside the server, a `session` answers one client, on standard input or from the TCP `listener`.
//! It hands spin tasks to a `spinner` thread, and streams samples from the `sensor`. Real commands
//! (`job_runner`) and playback (`load_player`) each get a `helper` process, which ends with the
//! session.

pub mod client;
pub mod digest;
pub mod token;
pub mod wire;

/// The name of [`wire`] in the first release.
pub use wire as protocol;

// For loadlab's own programs. It is not part of the library's stable interface.
#[doc(hidden)]
pub mod cli;

mod address;
mod drain;
mod helper;
mod job_runner;
mod launcher;
mod line;
mod listener;
mod load_player;
mod sensor;
mod session;
mod spinner;
mod streams;
mod task_log;
mod watchdog;
