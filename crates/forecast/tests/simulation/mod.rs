//! Jobs on a simulated host, and advisors that are asked about them. Tests and benchmarks share it.
#![allow(dead_code, reason = "each of them uses only a part")]

use loadlab_forecast::advisor::{self, Advisor, Load, NominalTime};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Jobs are scored from the one after this many.
pub const SKIPPED: usize = 30;

#[derive(Debug, Clone, Copy)]
pub struct Job {
    /// `None` for a task whose CPU time is known beforehand.
    pub program: Option<usize>,
    pub start_s: f64,
    pub cpu_s: f64,
    pub actual_s: f64,
}

pub fn load(load: f64) -> Load {
    Load {
        contention: load,
        load_average: load,
    }
}

/// A load that wanders, with skewed errors that grow with its level.
pub fn bursty(seed: u64, seconds: usize) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut log_load = 0.0;
    let step = |_| {
        log_load = 0.9 * log_load + rng.random_range(-0.6..0.6);
        0.8 * f64::exp(log_load)
    };
    (0..seconds).map(step).collect()
}

/// The time that `cpu_s` of work takes from `start_s`, if it ends within `loads`.
pub fn running_s(loads: &[f64], start_s: f64, cpu_s: f64) -> Option<f64> {
    let (mut now_s, mut left_s) = (start_s, cpu_s);
    loop {
        let slowdown = 1.0 + loads.get(now_s as usize)?;
        let next_s = now_s.floor() + 1.0;
        if now_s + left_s * slowdown <= next_s {
            return Some(now_s + left_s * slowdown - start_s);
        }
        left_s -= (next_s - now_s) / slowdown;
        now_s = next_s;
    }
}

/// Jobs of `cpu_s` that start every `interval_s`, or late if they must, until the `loads` end.
pub fn equal_jobs(loads: &[f64], cpu_s: f64, interval_s: f64) -> impl Iterator<Item = Job> {
    let mut next_s = 0.0;
    std::iter::from_fn(move || {
        let (start_s, actual_s) = (next_s, running_s(loads, next_s, cpu_s)?);
        next_s += actual_s.max(interval_s);
        Some(Job {
            program: Some(0),
            start_s,
            cpu_s,
            actual_s,
        })
    })
}

/// Dinda's tasks: of 0.1 to 10 s, 5 to 15 s apart.
pub fn random_tasks(loads: &[f64], seed: u64) -> impl Iterator<Item = Job> {
    let (mut rng, mut end_s) = (ChaCha8Rng::seed_from_u64(seed), 0.0);
    std::iter::from_fn(move || {
        let start_s = end_s + rng.random_range(5.0..15.0);
        let cpu_s = rng.random_range(0.1..10.0);
        let actual_s = running_s(loads, start_s, cpu_s)?;
        end_s = start_s + actual_s;
        Some(Job {
            program: None,
            start_s,
            cpu_s,
            actual_s,
        })
    })
}

/// Takes the advisor that `spec` names through `jobs`, as the harness does. Before each that is
/// scored, `ask` gets the advisor, the job's place and its nominal time.
pub fn replay(
    spec: &str,
    loads: &[f64],
    jobs: &[Job],
    mut ask: impl FnMut(&dyn Advisor, usize, f64),
) -> Box<dyn Advisor> {
    let spec = spec.parse().unwrap();
    let (mut advisor, mut told) = (advisor::build(&spec).unwrap(), 0);
    let programs = jobs.iter().filter_map(|job| job.program).max();
    let mut nominals = vec![NominalTime::for_advisor(&spec); programs.map_or(0, |last| last + 1)];
    for (place, job) in jobs.iter().enumerate() {
        for &value in &loads[told..job.start_s as usize] {
            advisor.observe(load(value));
        }
        told = job.start_s as usize;
        let mut nominal_s = job.cpu_s;
        if let Some(program) = job.program {
            advisor.select_program(program);
            advisor.observe_clock(job.start_s.fract());
            nominal_s = nominals[program].estimate_s().unwrap_or(job.cpu_s);
            nominals[program].observe(job.cpu_s);
        }
        if place >= SKIPPED {
            ask(&*advisor, place, nominal_s);
        }
        advisor.task_started(nominal_s);
        advisor.task_measured(job.start_s.fract(), job.cpu_s);
        advisor.task_finished(job.actual_s);
    }
    advisor
}

/// A deadline that the job in `place` may well meet or miss: it allows the slowdown of a random one
/// of the jobs just before, give or take 10%.
pub fn deadline_s(jobs: &[Job], place: usize, rng: &mut ChaCha8Rng) -> f64 {
    let earlier = jobs[place - rng.random_range(1..=SKIPPED)];
    jobs[place].cpu_s * earlier.actual_s / earlier.cpu_s * rng.random_range(0.9..1.1)
}

/// Stated chances by the fifth of their range: how many, their sum, and how many came true.
#[derive(Debug, Default)]
pub struct Fifths([(usize, f64, f64); 5]);

impl Fifths {
    pub fn add(&mut self, chance: f64, was_met: bool) {
        let (count, stated, met) = &mut self.0[((5.0 * chance) as usize).min(4)];
        *count += 1;
        *stated += chance;
        *met += f64::from(was_met);
    }

    /// The share that was met, less the mean stated chance.
    pub fn errors(&self) -> [f64; 5] {
        self.0
            .map(|(count, stated, met)| (met - stated) / count as f64)
    }

    pub fn least_count(&self) -> usize {
        self.0.iter().map(|(count, ..)| *count).min().unwrap_or(0)
    }
}
