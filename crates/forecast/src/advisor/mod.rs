//! Running time advisors: from a host's load samples to an interval for how long a task will take.
//!
//! [`build`] makes an [`Advisor`] of one of four kinds. The `paper`'s forecast the load, and turn
//! it into a time through [`available_time`]. `calibrated`, and any `series` predictor, instead
//! learn from `hindsight`: what tasks would have taken had they started earlier. `hybrid` joins that
//! to how real jobs went. [`metrics`] scores the intervals.
//!
//! Samples are one second apart, and every time is in seconds. For another sampling period, divide
//! the times that go in by the period, and multiply those that come out.
//!
//! # Jobs of a program
//!
//! `hybrid` needs no nominal time from anyone who has run the program before. Go through the jobs in
//! order, each after the samples that had ended when it started, and let a [`NominalTime`] for each
//! program stand in. To ask at a later time or of another host, pass on the samples of the last job,
//! tell of the gap, and feed the load of the present, however little of it there is.
//!
//! ```
//! use loadlab_forecast::advisor::{self, Confidence, Load, NominalTime};
//!
//! let load = |load| Load { contention: load, load_average: load };
//! let spec = "hybrid".parse()?;
//! let (mut hybrid, mut nominal) = (advisor::build(&spec)?, NominalTime::for_advisor(&spec));
//!
//! // On an idle host, a job starts every 2 s. It computes for 0.5 s and sleeps for 1 s.
//! let (since_sample_s, cpu_s, actual_s) = (0.25, 0.5, 1.5);
//! for _ in 0..50 {
//!     hybrid.select_program(0);
//!     hybrid.observe_clock(since_sample_s);
//!     hybrid.task_started(nominal.estimate_s().unwrap_or(cpu_s));
//!     hybrid.task_measured(since_sample_s, cpu_s);
//!     hybrid.task_finished(actual_s);
//!     nominal.observe(cpu_s);
//!     (0..2).for_each(|_| hybrid.observe(load(0.0)));
//! }
//!
//! // An hour later the load is 3, which slows only the computing.
//! hybrid.observe_gap(3600.0);
//! (0..300).for_each(|_| hybrid.observe(load(3.0)));
//! hybrid.select_program(0);
//! let nominal_s = nominal.estimate_s().ok_or("no job has finished")?;
//! let interval = hybrid.advise(nominal_s, Confidence::default()).ok_or("there is no sample")?;
//! assert!((interval.expected_s - 3.0).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod available;
mod bunching;
mod calibrated;
mod choice;
mod discount;
mod hindsight;
mod hybrid;
mod interval;
mod inversion;
mod load;
mod look;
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
pub use look::{Look, RunningTime};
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

    /// Learns that there are no samples for `gap_s`. An infinite gap says that the next samples are
    /// of another host.
    ///
    /// After more than 10 s, `hybrid` forgets the load, and has no advice until the next sample. It
    /// keeps what it has learnt of programs. The [module](self) has an example.
    fn observe_gap(&mut self, _gap_s: f64) {}

    /// Learns that it is now `since_sample_s` after the end of the latest sample. That holds until
    /// the next sample, or until a task has finished. Call it before asking, if the time is known.
    fn observe_clock(&mut self, _since_sample_s: f64) {}

    /// Learns that the tasks which are asked about and started from now on are jobs of one
    /// `program`, and all do the same work. The caller numbers its programs as it likes.
    ///
    /// `hybrid` then goes by the CPU time of that program's finished jobs, and takes a nominal time
    /// only for the least that a job may need. Take it from [`NominalTime::for_advisor`].
    fn select_program(&mut self, _program: usize) {}

    /// Learns that a task needing `nominal_s` of CPU time starts now, before the next sample.
    /// An earlier task that never finished is forgotten.
    fn task_started(&mut self, _nominal_s: f64) {}

    /// Learns that the task last started did so `since_sample_s` after the end of the sample that
    /// was then the latest, and used `cpu_s` of CPU time. Call it just before
    /// [`task_finished`](Advisor::task_finished), if these are known.
    fn task_measured(&mut self, _since_sample_s: f64, _cpu_s: f64) {}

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

    /// The chance that such a task takes at most `deadline_s`. It is `None` where
    /// [`advise`](Advisor::advise) is, and for a deadline that is not a number.
    ///
    /// It comes from the same distribution as the interval. At the upper bound for a confidence c,
    /// up to 99%, it is (1 + c)/2, and at the lower (1 − c)/2. A bound that was only moved to take in
    /// the expected time is no such quantile. Nor is one that several confidences share, as on an
    /// idle host: a task that ends at the deadline meets it, so the highest of them counts. Where
    /// the bounds stop at the extremes of n samples, a chance of 1/(n + 1) is left beyond them.
    ///
    /// The chance is 0 below `nominal_s`, never falls as the deadline grows, and nears 1 only in
    /// inverse proportion to it.
    fn chance_within(&self, nominal_s: f64, deadline_s: f64) -> Option<f64> {
        /// The history assumed of an advisor that does not say: the least that 99% needs.
        const SAMPLES: usize = 199;
        let advise = |confidence| self.advise(nominal_s, confidence);
        inversion::chance_within(advise, nominal_s, deadline_s, SAMPLES)
    }
}

/// Whether a task can take this long. The limit keeps every product of a time and a load finite.
fn is_task_time(time_s: f64) -> bool {
    time_s > 0.0 && time_s <= 1e15
}
