//! Load and runtime predictors, running time advisors and their statistics.
//!
//! - A [`predictor`] forecasts a series, one value at a time.
//! - [`bounds`] puts an interval around its forecast.
//! - An [`advisor`] turns a host's load samples into an interval for the running time of a task.
//! - A [`verdict`] says which of several is the best, if the evidence shows it.
//! - A [`Spec`], such as `ar16:discount=4.5s`, names either with its parameters.
//!
//! The crate is pure: it does no I/O and reads no clock.
//!
//! # A scheduler
//!
//! Keep one advisor for each host, and feed it that host's load once a second. To place a task, ask
//! them all, choose a host, and tell its advisor how the task went.
//!
//! ```
//! use loadlab_forecast::advisor::{self, Confidence, Load};
//!
//! let spec = "calibrated".parse()?;
//! let mut advisors = [advisor::build(&spec)?, advisor::build(&spec)?];
//! for second in 0..600 {
//!     let ripple = 0.1 * f64::from(second % 3);
//!     for (advisor, load) in advisors.iter_mut().zip([2.0 + ripple, 0.4 + ripple]) {
//!         advisor.observe(Load { contention: load, load_average: load });
//!     }
//! }
//!
//! let (nominal_s, deadline_s) = (4.0, 8.0);
//! let confidence = Confidence::new(0.95)?;
//! let answers = advisors.iter().map(|host| host.advise(nominal_s, confidence));
//! let intervals: Option<Vec<_>> = answers.collect();
//! let intervals = intervals.ok_or("a host has sent no load yet")?;
//!
//! let draw = 0.37; // Uniform in [0, 1), from the scheduler's own generator.
//! let choice = advisor::choose_host(&intervals, deadline_s, draw).ok_or("there are no hosts")?;
//! assert_eq!((choice.host, choice.predicted_met), (1, true));
//! assert!((intervals[1].expected_s - 6.0).abs() < 0.1);
//!
//! advisors[choice.host].task_started(nominal_s);
//! advisors[choice.host].task_finished(6.1);
//!
//! // A scheduler that knows the load to come, from its own queue perhaps, needs no advisor.
//! let planned = [1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0];
//! assert!(advisor::available_time(&planned, deadline_s) > nominal_s);
//! assert!(advisor::running_time(&planned, nominal_s) < deadline_s);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod advisor;

mod arima;
mod autoregression;
pub mod bounds;
mod chance;
mod elementary;
mod ladder;
mod spec;
mod sums;
mod wide;
mod window;

pub mod inference;
pub mod predictor;
pub mod score;
pub mod stats;
pub mod verdict;

pub use spec::{Listing, Spec, SpecError};
