//! Runs calibrated tasks on chosen CPUs and senses the load there.
//!
//! [`protocol`] holds the messages, which are lines of JSON, and [`client`] speaks them.

pub mod client;
pub mod protocol;
pub mod token;

// What the three loadlab programs share. It is not part of the library's stable interface.
#[doc(hidden)]
pub mod cli;

mod helper;
mod job_runner;
mod line;
mod listener;
mod load_player;
mod sensor;
mod session;
mod spinner;

/// Locks a mutex whose contents stay usable whatever happened to another holder.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
