//! Finds sleep and I/O that a comparison of CPU times would miss.
//!
//! Two jobs that only compute, and share a CPU evenly, have wall times that follow from their CPU
//! times. One that ends later than that allows, round after round, has waited for something else.

use crate::inference::{ROUND_BATCHES, StudentTest};
use crate::sums::mean;

/// A wait is of no account below this share of the reference's CPU time,
const LEAST_SHARE: f64 = 0.01;
/// or below the time by which the scheduler alone can set two jobs apart.
const LEAST_S: f64 = 0.001;

/// The times of one job.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct JobTimes {
    /// From start to end.
    pub wall_s: f64,
    /// On a CPU.
    pub cpu_s: f64,
}

/// By how much a job ends later than its CPU time explains, on average, if `rounds` show at 95%
/// that it does. Each has its times and those of the reference, and `sharing` jobs started at once.
pub fn extra_wait_s(rounds: &[[JobTimes; 2]], sharing: usize) -> Option<f64> {
    let extra_s = |[own, reference]: &[JobTimes; 2]| {
        let (own_s, others_s) = (own.cpu_s, reference.cpu_s);
        // The most that its wall time can be, over the reference's, under any steady load. The
        // shorter job is slowed by all the others, and the longer may end alone.
        let most = if own_s >= others_s {
            own_s / others_s
        } else {
            let shared_s = sharing as f64 * own_s;
            shared_s / (shared_s + others_s - own_s)
        };
        own.wall_s - most * reference.wall_s
    };
    let extras_s: Vec<_> = rounds.iter().map(extra_s).collect();
    let test = StudentTest::of_batches(&extras_s, ROUND_BATCHES)?;
    let cpu_s: Vec<_> = rounds
        .iter()
        .map(|[_, reference]| reference.cpu_s)
        .collect();
    let (least_s, _) = test.bounds(mean(&extras_s))?;
    (least_s > LEAST_S.max(LEAST_SHARE * mean(&cpu_s))).then(|| mean(&extras_s))
}
