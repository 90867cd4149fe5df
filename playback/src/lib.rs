//! Plays host load on real CPUs.
//!
//! [`series`] reads a file, and [`curve`] makes it a load over time; [`synthetic`] makes one up
//! from a seed instead. [`player`] then keeps that many threads runnable on the chosen CPUs. The
//! spin server and the simulated host use the same curves, so all three agree on what a trace
//! means.

pub mod curve;
mod kernel_steps;
pub mod player;
pub mod synthetic;

pub use loadlab_console::duration;
pub use loadlab_series as series;

// For loadlab's own programs. These are not part of the library's stable interface.
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod trace;
#[doc(hidden)]
pub use {loadlab_console as console, loadlab_console::table};

mod fidelity;
