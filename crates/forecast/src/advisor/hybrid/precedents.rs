//! The experts that go by the slowdowns that earlier jobs met. They need no sensor to be right.

use std::collections::VecDeque;

use crate::advisor::calibrated::ensemble::{Ensemble, independent};
use crate::advisor::calibrated::ranked::Member;
use crate::advisor::metrics::MARGIN;
use crate::sums::{mean, squared_deviations};

/// The jobs remembered, and the fewest that have tails to read.
const MOST_JOBS: usize = 400;
const FEWEST_JOBS: usize = 20;

/// The ages, in jobs, at which a job has a quarter of the weight of the latest.
const SHORT_MEMORY: f64 = 50.0;
const LONG_MEMORY: f64 = 500.0;
/// So has one whose squared distance is this share of the variance of the outcomes.
const BANDWIDTH: f64 = 0.25;

/// What was known as a job started. All are logarithms.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outset {
    pub(super) nominal: f64,
    /// The time that it would take on an idle host, over its nominal time.
    pub(super) idle: f64,
    /// The slowdown that the job before it met.
    pub(super) latest: f64,
    /// Its median slowdown by the load.
    pub(super) sensed: f64,
}

/// Each job with the logarithm of its time over that on an idle host, the newest first.
#[derive(Default)]
pub(super) struct Precedents(VecDeque<(Outset, f64)>);

impl Precedents {
    pub(super) fn push(&mut self, outset: Outset, actual_s: f64) {
        self.0.truncate(MOST_JOBS - 1);
        let outcome = actual_s.ln() - outset.nominal - outset.idle;
        self.0.push_front((outset, outcome));
    }

    /// Four views of a job that starts `now`, or none while there are few jobs. It goes as recent
    /// jobs did, or as those that started alike. Or it differs from the job before it as they did,
    /// or from what the load says.
    pub(super) fn experts(&self, now: Outset) -> Vec<Ensemble> {
        if self.0.len() < FEWEST_JOBS {
            return Vec::new();
        }
        let outcomes: Vec<_> = self.0.iter().map(|(_, outcome)| *outcome).collect();
        let variance = squared_deviations(&outcomes, mean(&outcomes)) / outcomes.len() as f64;
        let bandwidth = BANDWIDTH * (variance + MARGIN * MARGIN);
        // `moved` gives what to add to a job's outcome, and its squared distance.
        let expert = |memory: f64, moved: fn(f64, f64) -> (f64, f64)| {
            let member = |(age, (then, outcome)): (usize, &(Outset, f64))| {
                let (shift, distance) = moved(now.latest - then.latest, now.sensed - then.sensed);
                let distance = distance / bandwidth + (now.nominal - then.nominal).powi(2);
                Member {
                    log_slowdown: now.idle + outcome + shift,
                    weight: ((1.0 + distance) * (1.0 + age as f64 / memory)).powi(-2),
                }
            };
            let members: Vec<_> = self.0.iter().enumerate().map(member).collect();
            Ensemble::worth(independent(&members, 1.0), members, &[0.0])
        };
        vec![
            expert(SHORT_MEMORY, |_, _| (0.0, 0.0)),
            expert(LONG_MEMORY, |latest, sensed| {
                (0.0, latest * latest + sensed * sensed)
            }),
            expert(LONG_MEMORY, |latest, _| (latest, latest * latest)),
            expert(LONG_MEMORY, |_, sensed| (sensed, sensed * sensed)),
        ]
    }
}
