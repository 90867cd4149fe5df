//! Finds sleep and I/O that a comparison of CPU times would miss.
//!
//! Jobs that only compute, and share a CPU evenly, have wall times that follow from their CPU times
//! and the load. One that ends later than that allows has waited for something else.

use crate::inference::{ROUND_BATCHES, StudentTest};
use crate::sums::mean;

/// A wait is of no account below this share of the longer job's CPU time,
const LEAST_SHARE: f64 = 0.01;
/// or below the time by which the scheduler alone can set two jobs apart.
const LEAST_S: f64 = 0.001;
/// Jobs of unlike length are given this share of their difference besides,
const APART_SHARE: f64 = 0.05;
/// and the time slice by which a short job may be ahead, which is scaled up with its load.
const SLICE_S: f64 = 0.004;
/// Jobs that run together meet the same load, so a wait of this share of the wall time needs no
/// proof, which a rare long wait would escape,
const PLAIN_SHARE: f64 = 0.05;
/// if it is also longer than a few time slices.
const PLAIN_S: f64 = 0.01;

/// The load may delay a job by this multiple of what was sensed.
const LOAD_MARGIN: f64 = 1.25;

/// The times of one job.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct JobTimes {
    /// From start to end.
    pub wall_s: f64,
    /// On a CPU.
    pub cpu_s: f64,
    /// What the jobs that started with it would take of the CPU before it ends, on even shares.
    pub others_s: f64,
}

impl JobTimes {
    /// A job that started together with jobs of these CPU times, of which there are none in turns.
    pub fn beside(wall_s: f64, cpu_s: f64, others_s: impl Iterator<Item = f64>) -> Self {
        Self {
            wall_s,
            cpu_s,
            others_s: others_s.map(|other_s| other_s.min(cpu_s)).sum(),
        }
    }

    /// By how much it ends later than its CPU time explains, if it has waited for something else for
    /// longer than it has computed. It started on one CPU with jobs of the CPU times `others_s`, under
    /// a load that slows a task 1 + `contention` times.
    ///
    /// All that the scheduler could be to blame for is allowed, so a short wait is missed.
    pub fn long_wait_s(self, others_s: impl Iterator<Item = f64>, contention: f64) -> Option<f64> {
        // With many threads, another job can have all its CPU time first.
        let beside_s = others_s.map(|other_s| other_s + LEAST_S);
        let busy_s = self.cpu_s + LEAST_S + beside_s.sum::<f64>();
        // Load in another scheduling group slows all these jobs as one, and by whole slices.
        let crowded_out_s = LOAD_MARGIN * contention * (busy_s + PLAIN_S);
        (self.wall_s - busy_s - crowded_out_s > self.cpu_s).then(|| self.excess_s())
    }

    /// The time that it lost to the load, or spent waiting.
    fn excess_s(self) -> f64 {
        self.wall_s - self.cpu_s - self.others_s
    }
}

/// By how much a job ends later than its CPU time explains, on average, if `rounds` show that it
/// does. Each has its times and those of the reference.
pub fn extra_wait_s(rounds: &[[JobTimes; 2]]) -> Option<f64> {
    if rounds.is_empty() {
        return None;
    }
    let extra_s = |[own, reference]: &[JobTimes; 2]| {
        // Each loses time to the load in proportion to its own.
        let exposure = own.cpu_s / reference.cpu_s.max(f64::MIN_POSITIVE);
        own.excess_s() - exposure * reference.excess_s()
    };
    let extras_s: Vec<_> = rounds.iter().map(extra_s).collect();
    let mean_of =
        |time_s: fn(&[JobTimes; 2]) -> f64| mean(&rounds.iter().map(time_s).collect::<Vec<_>>());
    let mean_extra_s = mean(&extras_s);
    let longer_s = mean_of(|[own, reference]| own.cpu_s.max(reference.cpu_s));
    // For this long one job runs without the other, and may meet other load.
    let apart_s = mean_of(|[own, reference]| own.cpu_s - reference.cpu_s).abs();
    let unlikeness = apart_s / mean_of(|[_, reference]| reference.cpu_s);
    let of_account_s =
        LEAST_S.max(LEAST_SHARE * longer_s) + APART_SHARE * apart_s + SLICE_S * unlikeness;
    let is_proved = StudentTest::of_batches(&extras_s, ROUND_BATCHES)
        .and_then(|test| test.bounds(mean_extra_s))
        .is_some_and(|(least_s, _)| least_s > of_account_s);
    let is_together = rounds.iter().any(|[own, _]| own.others_s > 0.0);
    let plain_s = PLAIN_S.max(PLAIN_SHARE * mean_of(|[own, _]| own.wall_s)) + apart_s;
    (is_proved || (is_together && mean_extra_s > plain_s)).then_some(mean_extra_s)
}
