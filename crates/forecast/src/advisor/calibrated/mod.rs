//! The calibrated advisor: intervals from the host's own record, with no assumed error
//! distribution.
//!
//! It works on the log slowdown, ln(running time/nominal time), in four steps:
//!
//! 1. [`Hindsight`] gives what a task of the asked size would have met at each past second.
//! 2. [`mod@analogues`] explains the centre and spread of those outcomes by the host's [`state`] at
//!    the time, and moves them to the present centre and spread. They form an [`ensemble`] of
//!    possible outcomes.
//! 3. [`unseen`] adds the slowdown that real tasks met and the sensor did not see.
//! 4. [`steering`] picks the quantiles of the ensemble that have covered the stated share of real
//!    tasks.

pub(super) mod analogues;
pub(super) mod ensemble;
pub(super) mod ranked;
mod regression;
pub(super) mod state;
mod steering;
mod unseen;

use self::analogues::analogues;
use self::ensemble::Ensemble;
use self::state::States;
use self::steering::Steering;
use self::unseen::Unseen;
use super::hindsight::{HISTORY, Hindsight};
use super::load::Signal;
use super::{Advisor, Confidence, Interval, Load, is_task_time};
use crate::chance;
use crate::window::Recent;
use std::cell::Cell;

pub(super) struct Calibrated {
    signal: Signal,
    loads: Recent,
    /// The number of samples ever observed.
    samples: u64,
    states: States,
    unseen: Unseen,
    steering: Steering,
    running: Option<RunningTask>,
    /// The nominal time last asked about and its prediction, until anything more is learnt. The
    /// task that starts next is nearly always that one.
    asked: Cell<Option<(f64, Ensemble)>>,
}

struct RunningTask {
    nominal_s: f64,
    samples_at_start: u64,
    predicted: Ensemble,
}

impl Calibrated {
    pub(super) fn new(signal: Signal) -> Self {
        Calibrated {
            signal,
            loads: Recent::new(HISTORY),
            samples: 0,
            states: States::new(),
            unseen: Unseen::new(),
            steering: Steering::new(),
            running: None,
            asked: Cell::new(None),
        }
    }

    /// The log slowdowns that a task starting now may meet.
    fn predict(&self, nominal_s: f64) -> Option<Ensemble> {
        if self.loads.is_empty() || !is_task_time(nominal_s) {
            return None;
        }
        if let Some((asked_s, predicted)) = self.asked.take()
            && asked_s == nominal_s
        {
            return Some(predicted);
        }
        let hindsight = Hindsight::of(&self.loads, nominal_s);
        Some(Ensemble::new(
            analogues(&self.states, &hindsight),
            hindsight.mean_running_s,
            &self.unseen.possible(),
        ))
    }
}

impl Advisor for Calibrated {
    fn observe(&mut self, load: Load) {
        let Some(value) = self.signal.read(load) else {
            return;
        };
        self.asked.set(None);
        self.loads.push(value);
        self.samples += 1;
        self.states.push(value);
        self.unseen.settle(&self.loads, self.samples);
    }

    fn task_started(&mut self, nominal_s: f64) {
        let samples_at_start = self.samples;
        self.running = self.predict(nominal_s).map(|predicted| RunningTask {
            nominal_s,
            samples_at_start,
            predicted,
        });
    }

    fn task_finished(&mut self, actual_s: f64) {
        let Some(task) = self.running.take().filter(|_| is_task_time(actual_s)) else {
            return;
        };
        self.asked.set(None);
        self.steering
            .record(&task.predicted, (actual_s / task.nominal_s).ln());
        self.unseen
            .record(task.samples_at_start, task.nominal_s, actual_s);
        self.unseen.settle(&self.loads, self.samples);
    }

    /// Every ask is fitted afresh.
    fn refit(&mut self) {}

    fn advise(&self, nominal_s: f64, confidence: Confidence) -> Option<Interval> {
        let predicted = self.predict(nominal_s)?;
        let reach = self.steering.reach(confidence.normal_quantile());
        let [lower_s, expected_s, upper_s] = [
            predicted.bound(-reach),
            predicted.expected(),
            predicted.bound(reach),
        ]
        .map(|log| nominal_s * log.exp());
        self.asked.set(Some((nominal_s, predicted)));
        Some(Interval {
            lower_s: lower_s.min(expected_s),
            expected_s,
            upper_s: upper_s.max(expected_s),
        })
    }

    fn chance_within(&self, nominal_s: f64, deadline_s: f64) -> Option<f64> {
        let predicted = self.predict(nominal_s).filter(|_| !deadline_s.is_nan())?;
        let quantile_s = |score| nominal_s * predicted.bound(self.steering.reach(score)).exp();
        let chance = chance::within(quantile_s, deadline_s, nominal_s, self.loads.len());
        self.asked.set(Some((nominal_s, predicted)));
        Some(chance)
    }
}
