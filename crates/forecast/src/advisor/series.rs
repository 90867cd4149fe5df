//! Any series predictor as an advisor.
//!
//! The expected time holds the predictor's one-step forecast for the whole task. The bounds are
//! quantiles of the factor by which such forecasts missed on past tasks of the same size.

use super::available::{MAX_STEPS, TaskProgress, averages, discount_factor};
use super::hindsight::{HISTORY, Hindsight};
use super::load::{MAX_LOAD, Signal};
use super::{Advisor, Confidence, Interval, Load, inversion, is_task_time};
use crate::predictor::Predictor;
use crate::window::Recent;

pub(super) struct SeriesAdvisor {
    predictor: Box<dyn Predictor>,
    signal: Signal,
    discount_s: f64,
    loads: Recent,
    /// ln(1 + the forecast made after each of `loads`).
    log_forecasts: Recent,
}

impl SeriesAdvisor {
    pub(super) fn new(predictor: Box<dyn Predictor>, signal: Signal, discount_s: f64) -> Self {
        let (loads, log_forecasts) = (Recent::new(HISTORY), Recent::new(HISTORY));
        SeriesAdvisor {
            predictor,
            signal,
            discount_s,
            loads,
            log_forecasts,
        }
    }

    /// The least and greatest factor, actual over forecast running time, once the tails are cut.
    fn error_factors(&self, nominal_s: f64, confidence: Confidence) -> Option<(f64, f64)> {
        let mut errors = Hindsight::of(&self.loads, nominal_s).log_slowdowns;
        for (error, log_forecast) in errors.iter_mut().zip(self.log_forecasts.iter()) {
            *error -= log_forecast;
        }
        let last = errors.len().checked_sub(1)?;
        // A new error falls below the kth least of n with probability k/(n + 1).
        let cut = ((confidence.tail() * (errors.len() + 1) as f64) as usize).saturating_sub(1);
        let mut factor = |rank| errors.select_nth_unstable_by(rank, f64::total_cmp).1.exp();
        Some((factor(cut), factor(last - cut)))
    }
}

impl Advisor for SeriesAdvisor {
    fn observe(&mut self, load: Load) {
        let Some(value) = self.signal.read(load) else {
            return;
        };
        let forecast = self.predictor.observe(value);
        self.loads.push(value);
        self.log_forecasts.push(
            if forecast.is_nan() {
                value
            } else {
                forecast.clamp(0.0, MAX_LOAD)
            }
            .ln_1p(),
        );
    }

    /// A predictor keeps its own schedule, and the errors are found afresh at every ask.
    fn refit(&mut self) {}

    fn advise(&self, nominal_s: f64, confidence: Confidence) -> Option<Interval> {
        let forecast = self
            .log_forecasts
            .last()
            .filter(|_| is_task_time(nominal_s))?
            .exp_m1();
        // As in the paper, the discount moves the whole interval: the errors are those without it.
        let loads = (1..=MAX_STEPS).map(|step| forecast * discount_factor(step, self.discount_s));
        let expected_s = TaskProgress::new(nominal_s).finish(averages(loads));
        let (low, high) = self
            .error_factors(nominal_s, confidence)
            .unwrap_or((1.0, 1.0));
        Some(Interval {
            lower_s: (expected_s * low.min(1.0)).max(nominal_s),
            expected_s,
            upper_s: expected_s * high.max(1.0),
        })
    }

    fn chance_within(&self, nominal_s: f64, deadline_s: f64) -> Option<f64> {
        let advise = |confidence| self.advise(nominal_s, confidence);
        inversion::chance_within(advise, nominal_s, deadline_s, self.loads.len())
    }
}
