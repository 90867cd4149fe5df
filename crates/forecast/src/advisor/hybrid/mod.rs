//! The hybrid advisor, which goes by both the load and the jobs that have finished.
//!
//! 1. [`profile`] takes the load out of a program's finished [`jobs`], which leaves its CPU time, its
//!    sleep and its own scatter.
//! 2. A job that has ended since the latest sample gives the [`present`] load.
//! 3. Two [`sensed`] experts run the program's work through that, and the load's [`history`].
//! 4. Four more go by the [`precedents`]: how earlier jobs went.
//! 5. The [`pool`] weighs their quantiles by how each has done.

mod drift;
mod history;
mod jobs;
mod pool;
mod precedents;
mod present;
mod profile;
mod sensed;

use std::cell::Cell;

use self::history::History;
use self::jobs::{Jobs, Start};
use self::pool::{Pool, Pooled};
use self::precedents::{Outset, Precedents};
use self::present::Present;
use self::profile::Profile;
use super::load::Signal;
use super::{Advisor, Confidence, Interval, Load, is_task_time};
use crate::chance;

/// After a longer gap, what was learnt of the load says too little of the present to be kept.
const LONGEST_GAP_S: f64 = 10.0;
/// By this time all that fades has faded. The limit keeps the clock exact.
const ENDLESS_GAP_S: f64 = 1e6;

/// Shorter times count as this, which keeps every ratio of two times finite.
const SHORTEST_S: f64 = 1e-12;

/// A job's time may be foreseen exactly, and must not miss by rounding alone.
const ROUNDING: f64 = 1e-9;

pub(super) struct Hybrid {
    signal: Signal,
    history: History,
    /// The number of samples ever observed.
    samples: u64,
    /// The sum of the gaps.
    unsampled_s: f64,
    since_sample_s: Option<f64>,
    /// Whether every finished job ran on another host.
    has_moved: bool,
    program: Option<usize>,
    jobs: Jobs,
    precedents: Precedents,
    pool: Pool,
    running: Option<(Start, Option<Prediction>)>,
    /// The nominal time last asked about and its prediction, until anything more is learnt.
    asked: Cell<Option<(f64, Prediction)>>,
}

struct Prediction {
    outset: Outset,
    pooled: Pooled,
}

impl Prediction {
    /// The slowdown at a normal `score`.
    fn quantile(&self, score: f64) -> f64 {
        (self.pooled.ladder.quantile(score) * (1.0 + ROUNDING.copysign(score))).max(1.0)
    }

    /// The mean slowdown, held within a score of 1 so that a rare burst does not carry it off.
    fn expected(&self) -> f64 {
        let ladder = &self.pooled.ladder;
        let mean = ladder.mean().min(ladder.quantile(1.0));
        mean.max(ladder.quantile(-1.0)).max(1.0)
    }
}

impl Hybrid {
    pub(super) fn new(signal: Signal) -> Self {
        Hybrid {
            signal,
            history: History::new(),
            samples: 0,
            unsampled_s: 0.0,
            since_sample_s: None,
            has_moved: false,
            program: None,
            jobs: Jobs::default(),
            precedents: Precedents::default(),
            pool: Pool::default(),
            running: None,
            asked: Cell::new(None),
        }
    }

    /// The time at which so many `samples` had ended, if no gap has come since.
    fn clock_s(&self, samples: u64) -> f64 {
        samples as f64 + self.unsampled_s
    }

    /// The time since the latest sample: as told, or else up to the end of a job that outlasted it.
    fn since_sample_s(&self) -> Option<f64> {
        self.since_sample_s.or_else(|| {
            let job = self.jobs.unsampled()?;
            let since_s = job.end_s - self.clock_s(self.samples);
            let is_known = job.start.since_sample_s.is_some() && (0.0..1.0).contains(&since_s);
            is_known.then_some(since_s)
        })
    }

    fn predict(&self, nominal_s: f64) -> Option<Prediction> {
        if self.history.loads().is_empty() || !is_task_time(nominal_s) {
            return None;
        }
        if let Some((asked_s, prediction)) = self.asked.take()
            && asked_s == nominal_s
        {
            return Some(prediction);
        }
        let (nominal_s, since_sample_s) = (nominal_s.max(SHORTEST_S), self.since_sample_s());
        let now_s = self.clock_s(self.samples) + since_sample_s.unwrap_or(0.0);
        let profile_of = |program, nominal_s| Profile::of(&self.jobs, program, nominal_s, now_s);
        let mut profile = profile_of(self.program, nominal_s);
        if self.has_moved {
            profile.doubt_the_host();
        }

        let latest = self.jobs.all().back();
        let other = latest.filter(|job| job.start.program != self.program);
        let other = other.map(|job| profile_of(job.start.program, job.start.nominal_s));
        let latest_profile = other.as_ref().unwrap_or(&profile);
        let present = self.jobs.unsampled().and_then(|job| {
            let met = job.loads_met(self.history.loads(), self.samples)?;
            Present::of(job, latest_profile, met, self.history.levels())
        });

        let mut experts =
            sensed::experts(&self.history, &profile, nominal_s, since_sample_s, present);
        let idle = ((profile.cpu_s + profile.sleep_s) / nominal_s).ln();
        let outset = Outset {
            nominal: nominal_s.ln(),
            idle,
            latest: latest.map_or(0.0, |job| {
                (job.actual_s / (job.start.cpu_s + latest_profile.sleep_s)).ln()
            }),
            sensed: experts[0].bound(0.0) - idle,
        };
        experts.extend(self.precedents.experts(outset));
        let pooled = self.pool.pool(&experts);
        Some(Prediction { outset, pooled })
    }
}

impl Advisor for Hybrid {
    fn observe(&mut self, load: Load) {
        let Some(value) = self.signal.read(load) else {
            return;
        };
        self.asked.set(None);
        self.since_sample_s = None;
        self.history.push(value);
        self.samples += 1;
        self.jobs.settle(self.history.loads(), self.samples);
    }

    fn observe_gap(&mut self, gap_s: f64) {
        if gap_s.is_nan() || gap_s <= 0.0 {
            return;
        }
        self.asked.set(None);
        (self.since_sample_s, self.running) = (None, None);
        self.unsampled_s += gap_s.min(ENDLESS_GAP_S);
        self.has_moved |= gap_s.is_infinite() && !self.jobs.all().is_empty();
        self.jobs.stop_waiting();
        if gap_s > LONGEST_GAP_S {
            self.history = History::new();
            self.precedents = Precedents::default();
            self.pool = Pool::default();
        }
    }

    fn observe_clock(&mut self, since_sample_s: f64) {
        if since_sample_s.is_finite() {
            self.asked.set(None);
            self.since_sample_s = Some(since_sample_s.max(0.0));
        }
    }

    fn select_program(&mut self, program: usize) {
        self.asked.set(None);
        self.program = Some(program);
    }

    fn task_started(&mut self, nominal_s: f64) {
        let start = Start {
            program: self.program,
            nominal_s: nominal_s.max(SHORTEST_S),
            cpu_s: nominal_s.max(SHORTEST_S),
            samples: self.samples,
            since_sample_s: self.since_sample_s,
        };
        self.running = is_task_time(nominal_s).then(|| (start, self.predict(nominal_s)));
    }

    fn task_measured(&mut self, since_sample_s: f64, cpu_s: f64) {
        let Some((start, _)) = &mut self.running else {
            return;
        };
        if since_sample_s.is_finite() {
            start.since_sample_s = Some(since_sample_s.max(0.0));
        }
        if is_task_time(cpu_s) {
            start.cpu_s = cpu_s.max(SHORTEST_S);
        }
    }

    fn task_finished(&mut self, actual_s: f64) {
        let running = self.running.take().filter(|_| is_task_time(actual_s));
        let Some((start, prediction)) = running else {
            return;
        };
        self.asked.set(None);
        (self.since_sample_s, self.has_moved) = (None, false);
        let actual_s = actual_s.max(SHORTEST_S);
        if let Some(Prediction { outset, pooled }) = prediction {
            self.pool.record(&pooled, actual_s / start.nominal_s);
            self.precedents.push(outset, actual_s);
        }
        let start_s = self.clock_s(start.samples) + start.since_sample_s.unwrap_or(0.0);
        self.jobs.push(start, actual_s, start_s + actual_s);
        self.jobs.settle(self.history.loads(), self.samples);
    }

    /// Every ask is fitted afresh.
    fn refit(&mut self) {}

    fn advise(&self, nominal_s: f64, confidence: Confidence) -> Option<Interval> {
        let prediction = self.predict(nominal_s)?;
        let (score, expected) = (confidence.normal_quantile(), prediction.expected());
        let interval = Interval {
            lower_s: nominal_s * prediction.quantile(-score).min(expected),
            expected_s: nominal_s * expected,
            upper_s: nominal_s * prediction.quantile(score).max(expected),
        };
        self.asked.set(Some((nominal_s, prediction)));
        Some(interval)
    }

    fn chance_within(&self, nominal_s: f64, deadline_s: f64) -> Option<f64> {
        let prediction = self.predict(nominal_s).filter(|_| !deadline_s.is_nan())?;
        let quantile_s = |score| nominal_s * prediction.quantile(score);
        let samples = self.history.loads().len();
        let chance = chance::within(quantile_s, deadline_s, nominal_s, samples);
        self.asked.set(Some((nominal_s, prediction)));
        Some(chance)
    }
}
