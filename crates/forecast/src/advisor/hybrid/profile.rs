//! What a program's finished jobs say of its next, whatever the load.
//!
//! A job takes (its CPU time × the sensed slowdown + the time that it sleeps) × an unseen factor.

use std::collections::BTreeMap;

use super::drift::{Deviation, Drift};
use super::jobs::{Job, Jobs};
use crate::advisor::hindsight::logistic;
use crate::sums::mean;

/// Until there are this many jobs, the next error may well be larger than any so far.
const FEW_JOBS: usize = 20;
/// The error assumed before any job. Interrupts and timers cost up to about 2% on an idle host.
const PRIOR_ERROR: f64 = 0.02;
/// That assumed of a program whose CPU time has been measured only once.
const PRIOR_CPU_ERROR: f64 = 0.2;

/// Less unexplained time than this share of the explained is not taken for sleep.
const LEAST_SLEEP: f64 = 0.1;
/// Sleep must explain the jobs almost as well as a factor does. Under a steady load they tie.
const SLEEP_HANDICAP: f64 = 1.1;

/// The logistic scale of the logarithm of another host's speed, which allows for 20% either way, and
/// the values that stand for it.
const HOST_SCALE: f64 = 0.05;
const HOST_DRAWS: usize = 500;

pub(super) struct Profile {
    pub(super) cpu_s: f64,
    pub(super) sleep_s: f64,
    /// The logarithm of the slowdown that the sensor does not see.
    pub(super) log_unseen: f64,
    /// The mean square of the errors in that, or `None` before a job has been explained.
    pub(super) unseen_variance: Option<f64>,
    /// The logarithms of the factors by which all that may be wrong, equally likely. There is one
    /// at least.
    pub(super) errors: Vec<f64>,
}

/// A program's medians.
struct Typical {
    log_cpu: f64,
    sleep_s: f64,
    log_unseen: f64,
}

impl Profile {
    /// For a task of `program` and `nominal_s` that starts at `now_s`.
    pub(super) fn of(jobs: &Jobs, program: Option<usize>, nominal_s: f64, now_s: f64) -> Profile {
        let mut by_program = BTreeMap::<_, Vec<_>>::from([(program, Vec::new())]);
        for job in jobs.all() {
            by_program.entry(job.start.program).or_default().push(job);
        }
        let typical: BTreeMap<_, _> = by_program
            .iter()
            .map(|(&program, jobs)| (program, Typical::of(jobs)))
            .collect();
        let drift = |deviation: fn(&Job, &Typical) -> Option<f64>| {
            let deviations = jobs.all().iter().filter_map(|job| {
                Some(Deviation {
                    value: deviation(job, &typical[&job.start.program])?,
                    is_own: job.start.program == program,
                })
            });
            Drift::of(&deviations.collect::<Vec<_>>(), overdue_s(jobs, now_s))
        };
        let cpu = drift(|job, typical| Some(job.log_cpu - typical.log_cpu));
        let unseen =
            drift(|job, typical| Some(log_unseen(job, typical.sleep_s)? - typical.log_unseen));

        let (own, typical) = (&by_program[&program], &typical[&program]);
        let is_measured = program.is_some() && !own.is_empty();
        let unit_s = if is_measured { 1.0 } else { nominal_s };
        let cpu_s = unit_s * (typical.log_cpu + cpu.estimate).exp();
        let mut unseen_errors = unseen.errors.iter();
        let error = |(job, cpu_error): (&&Job, &f64)| match job.explained_s {
            Some(explained_s) => {
                let busy_share = explained_s / (explained_s + typical.sleep_s);
                busy_share * cpu_error + unseen_errors.next().unwrap_or(&0.0)
            }
            None => *cpu_error,
        };
        let errors = own.iter().zip(&cpu.errors).map(error).collect();
        let squares: Vec<_> = unseen.errors.iter().map(|error| error * error).collect();
        let prior = if is_measured {
            PRIOR_CPU_ERROR
        } else {
            PRIOR_ERROR
        };
        Profile {
            cpu_s,
            sleep_s: typical.sleep_s,
            log_unseen: typical.log_unseen + unseen.estimate,
            unseen_variance: (!squares.is_empty()).then(|| mean(&squares)),
            errors: widened(errors, prior),
        }
    }

    /// Allows for a host that has run none of the jobs. Its speed may differ, and the unseen slowdown
    /// may have been the other host's own.
    pub(super) fn doubt_the_host(&mut self) {
        let scale = HOST_SCALE.hypot(self.log_unseen / 2.0);
        let errors = (0..HOST_DRAWS).zip(self.errors.iter().cycle());
        self.errors = errors
            .map(|(draw, error)| error + scale * logistic(draw))
            .collect();
    }
}

/// `errors`, with one on each side beyond them all if they are few.
fn widened(mut errors: Vec<f64>, prior: f64) -> Vec<f64> {
    let count = errors.len();
    if count < FEW_JOBS {
        let sizes = errors.iter().map(|error| error.abs());
        let beyond = sizes.fold(0.0, f64::max) * (count + 2) as f64 / (count + 1) as f64
            + prior / 2_f64.powi(count as i32);
        errors.extend([-beyond, 0.0, beyond]);
    }
    errors
}

/// By how much the time since the latest job is longer than the mean time between jobs.
fn overdue_s(jobs: &Jobs, now_s: f64) -> f64 {
    let (Some(first), Some(last)) = (jobs.all().front(), jobs.all().back()) else {
        return 0.0;
    };
    now_s - last.end_s - (last.end_s - first.end_s) / jobs.all().len() as f64
}

fn log_unseen(job: &Job, sleep_s: f64) -> Option<f64> {
    Some((job.actual_s / (job.explained_s? + sleep_s)).ln())
}

impl Typical {
    fn of(jobs: &[&Job]) -> Typical {
        let sleep_s = sleep_s(jobs);
        Typical {
            log_cpu: median(jobs.iter().map(|job| job.log_cpu)),
            sleep_s,
            log_unseen: median(jobs.iter().filter_map(|job| log_unseen(job, sleep_s))),
        }
    }
}

/// The time that `jobs` take beyond what the load explains, unless it grows with the rest, as stolen
/// time and a sensor's bias do.
fn sleep_s(jobs: &[&Job]) -> f64 {
    let times_s = jobs
        .iter()
        .filter_map(|job| Some((job.explained_s?, job.actual_s)));
    let extra_s = median(
        times_s
            .clone()
            .map(|(explained_s, actual_s)| actual_s - explained_s),
    );
    let factor = median(
        times_s
            .clone()
            .map(|(explained_s, actual_s)| actual_s / explained_s),
    );
    if factor < 1.0 + LEAST_SLEEP {
        return 0.0;
    }
    let misfit = |factor: f64, extra_s: f64| -> f64 {
        let error = |(explained_s, actual_s): (f64, f64)| {
            ((factor * explained_s + extra_s) / actual_s - 1.0).abs()
        };
        times_s.clone().map(error).sum()
    };
    if misfit(1.0, extra_s) <= SLEEP_HANDICAP * misfit(factor, 0.0) + 1e-9 {
        extra_s
    } else {
        0.0
    }
}

/// The lower median, or 0 of no values.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    match values.len() {
        0 => 0.0,
        count => {
            *values
                .select_nth_unstable_by((count - 1) / 2, f64::total_cmp)
                .1
        }
    }
}
