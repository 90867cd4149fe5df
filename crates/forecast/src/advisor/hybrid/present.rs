//! The load of the second in progress, from a job that has ended in it.
//!
//! The samples say how much of its work the job did in earlier seconds. The rest, and the time that
//! it took, give the present speed. That is weighed against the samples as in a Kalman filter, so a
//! sliver of a long or erratic job counts for little.

use super::jobs::Job;
use super::profile::Profile;
use crate::advisor::load::MAX_LOAD;
use crate::sums::{autocovariance, mean};

/// The latest samples that say what the present second would be without the job.
const SAMPLES: usize = 100;

/// A job that is this many squared standard errors from their forecast shows that the load has jumped.
const JUMP: f64 = 4.0;

/// A job that would get less weight than this is left out.
const LEAST_GAIN: f64 = 0.5;

/// The scale of a logistic distribution, over its standard deviation: √3/π.
const LOGISTIC_SCALE: f64 = 0.55;

/// ln(1 + load) in the second in progress.
#[derive(Debug, Clone, Copy)]
pub(super) struct Present {
    pub(super) level: f64,
    /// The logistic scale of its error.
    pub(super) scale: f64,
}

impl Present {
    /// From a `job` of a program with this `profile`, which has `met` these loads so far. `levels`
    /// are ln(1 + load) of all samples. It is `None` if they say more than the job does.
    pub(super) fn of(job: &Job, profile: &Profile, met: &[f64], levels: &[f64]) -> Option<Present> {
        let start_s = job.start.since_sample_s?;
        let part_s = (start_s + job.actual_s - met.len() as f64).min(job.actual_s);
        let awake_s = job.actual_s - profile.sleep_s * profile.log_unseen.exp();
        // When it slept is not known, so its sleep is spread evenly over it.
        let needed_s = job.start.cpu_s * profile.log_unseen.exp() * job.actual_s / awake_s;
        let work_s = needed_s - job.offered_s(met, start_s);
        if !(part_s > 0.0 && work_s > 0.0 && awake_s > 0.0) {
            return None;
        }
        let measured = (part_s / work_s).ln();
        // Whatever is wrong about the whole job falls on its last part.
        let gearing = needed_s / work_s * job.actual_s / awake_s;
        let noise = profile.unseen_variance? * gearing.powi(2);

        let levels = &levels[levels.len().saturating_sub(SAMPLES)..];
        let (usual, variance) = forecast(levels)?;
        let variance = variance.max((measured - usual).powi(2) - JUMP * noise);
        let gain = if noise > 0.0 {
            variance / (variance + noise)
        } else {
            1.0
        };
        (gain > LEAST_GAIN).then(|| Present {
            level: (usual + gain * (measured - usual)).clamp(0.0, MAX_LOAD.ln()),
            scale: LOGISTIC_SCALE * (gain * noise).sqrt(),
        })
    }
}

/// The next of `levels` by a first-order autoregression, and the variance of its error.
fn forecast(levels: &[f64]) -> Option<(f64, f64)> {
    let (last, centre) = (levels.last()?, mean(levels));
    let centred: Vec<_> = levels.iter().map(|level| level - centre).collect();
    let variance = autocovariance(&centred, 0);
    let slope = autocovariance(&centred, 1) / variance.max(f64::MIN_POSITIVE);
    Some((
        centre + slope * (last - centre),
        variance * (1.0 - slope * slope),
    ))
}
