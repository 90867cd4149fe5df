//! Asks each method what comes next, from only what was known at the time.
//!
//! A [`backtest`] takes a method through a series. [`testcases`] puts advisors beside the tasks of a
//! run, as recorded or by [`replay`], and [`job_advice`] does so for the jobs of a Planetlab run.

pub mod backtest;
pub mod indices;
pub mod job_advice;
pub mod job_fit;
mod program_advisor;
pub mod replay;
pub mod testcases;
