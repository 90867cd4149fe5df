//! Reads host load traces and plays them on real CPUs.
//!
//! [`series`] reads a file, [`curve`] makes it a load over time, and [`player`] applies that load.

pub mod curve;
pub mod duration;
pub mod player;
pub mod series;
pub mod synthetic;

// What the three loadlab programs share. It is not part of the library's stable interface.
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod console;
#[doc(hidden)]
pub mod table;

mod fidelity;
