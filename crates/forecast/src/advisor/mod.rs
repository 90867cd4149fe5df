//! Running time advisors: from a host's load samples to an interval for how long a task will take.
//!
//! [`build`] makes an [`Advisor`] of one of three kinds. The `paper`'s forecast the load, and turn
//! it into a time through [`available_time`]. `calibrated`, and any `series` predictor, instead
//! learn from `hindsight`: what tasks would have taken had they started earlier. [`metrics`] scores
//! the intervals.
//!
//! Samples are one second apart, and every time is in seconds. For another sampling period, divide
//! the times that go in by the period, and multiply those that come out.

mod available;
mod calibrated;
mod choice;
mod discount;
mod hindsight;
mod interval;
mod load;
pub mod metrics;
mod nominal;
mod paper;
mod registry;
mod series;
pub(crate) mod tally;

pub use available::{available_time, running_time};
pub use choice::{Choice, choose_host};
pub use discount::{NoDiscount, find_discount};
pub use interval::{Confidence, ConfidenceError, Interval};
pub use load::Load;
pub use nominal::NominalTime;
pub use registry::{build, catalogue, discount_s, longest_task_s, resolve, with_discount};
pub use tally::Misses;

/// Predicts the running time of tasks on one host, which runs them one at a time.
///
/// An advisor is deterministic, and asking never changes it. Feeding it a recorded run therefore
/// gives the answers that it gave, or would have given, during the run, at any confidence.
pub trait Advisor: Send {
    /// Takes in the load of the second that has just ended.
    fn observe(&mut self, load: Load);

    /// Learns that a task needing `nominal_s` of CPU time starts now, before the next sample.
    /// An earlier task that never finished is forgotten.
    fn task_started(&mut self, _nominal_s: f64) {}

    /// Learns that the task last started took `actual_s`. The samples taken while it ran may be
    /// observed before or after.
    fn task_finished(&mut self, _actual_s: f64) {}

    /// Fits the model afresh to the samples that it holds.
    fn refit(&mut self);

    /// How long a task needing `nominal_s` of CPU time will take if it starts now.
    ///
    /// The times are finite, with `nominal_s` ≤ lower ≤ expected ≤ upper. The answer is `None`
    /// before the first sample, and for a `nominal_s` that is not above 0 and at most 10¹⁵.
    fn advise(&self, nominal_s: f64, confidence: Confidence) -> Option<Interval>;
}

/// Whether a task can take this long. The limit keeps every product of a time and a load finite.
fn is_task_time(time_s: f64) -> bool {
    time_s > 0.0 && time_s <= 1e15
}
