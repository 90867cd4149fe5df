//! The Running Time Advisor (Dinda, 2002).
//!
//! A model forecasts the load, and the variance Vᵢ of the sum of its first i errors. With aᵢ the
//! average of the first i forecasts and q a normal quantile, the three times are the running times
//! under the average loads aᵢ − q·√Vᵢ/i, aᵢ and aᵢ + q·√Vᵢ/i.
//!
//! Where the paper is silent: both conditions for a refit are checked at each sample, so its limit
//! of 300 s between checks never applies. Until the window is full, a model is refitted at each
//! sample. Forecasts stop at 3,600 s, and the three average loads stay as they are from there,
//! which keeps the bounds finite for any task.

mod models;

pub(super) use models::{ArModel, ArimaModel, LastModel, LoadModel, MeanModel};

use self::models::WINDOW;
use super::available::{MAX_STEPS, TaskProgress, discount_factor};
use super::load::Signal;
use super::{Advisor, Confidence, Interval, Load, inversion, is_task_time};
use crate::window::Recent;

/// A fit is kept for at least this many samples.
const MIN_SAMPLES_PER_FIT: usize = 30;
/// After those, a one-step error larger than this causes a refit.
const MAX_ERROR: f64 = 0.01;
/// So does a mean squared one-step error of more than this many times the fitted one.
const MAX_VARIANCE_RATIO: f64 = 1.05;

pub(super) struct PaperAdvisor<M> {
    model: M,
    signal: Signal,
    discount_s: f64,
    window: Recent,
    samples_since_fit: usize,
    squared_error_since_fit: f64,
}

impl<M: LoadModel> PaperAdvisor<M> {
    pub(super) fn new(model: M, signal: Signal, discount_s: f64) -> Self {
        let window = Recent::new(WINDOW);
        PaperAdvisor {
            model,
            signal,
            discount_s,
            window,
            samples_since_fit: 0,
            squared_error_since_fit: 0.0,
        }
    }

    /// Records the model's error on `value`, and says whether the model is due for a refit.
    fn is_stale_after(&mut self, value: f64) -> bool {
        let error = value - self.model.next(&self.window);
        self.samples_since_fit += 1;
        self.squared_error_since_fit += error * error;
        let mean_squared_error = self.squared_error_since_fit / self.samples_since_fit as f64;
        self.samples_since_fit >= MIN_SAMPLES_PER_FIT
            && (error.abs() > MAX_ERROR
                || mean_squared_error > MAX_VARIANCE_RATIO * self.model.variance())
    }
}

impl<M: LoadModel> Advisor for PaperAdvisor<M> {
    fn observe(&mut self, load: Load) {
        let Some(value) = self.signal.read(load) else {
            return;
        };
        // While the window fills, a fit from 30 samples ago would have seen little of what is
        // known.
        let is_due = self.window.len() < WINDOW || self.is_stale_after(value);
        self.window.push(value);
        if is_due {
            self.refit();
        }
    }

    fn refit(&mut self) {
        if !self.window.is_empty() {
            self.model.fit(&self.window);
            (self.samples_since_fit, self.squared_error_since_fit) = (0, 0.0);
        }
    }

    fn advise(&self, nominal_s: f64, confidence: Confidence) -> Option<Interval> {
        if self.window.is_empty() || !is_task_time(nominal_s) {
            return None;
        }
        let quantile = confidence.normal_quantile();
        let mut curves = [TaskProgress::new(nominal_s); 3];
        let mut total_load = 0.0;
        for (step, forecast) in (1..=MAX_STEPS).zip(self.model.forecasts(&self.window)) {
            total_load += forecast.load * discount_factor(step, self.discount_s);
            let margin = quantile * forecast.variance_of_sum.max(0.0).sqrt();
            for (curve, side) in curves.iter_mut().zip([-1.0, 0.0, 1.0]) {
                curve.advance((total_load + side * margin) / step as f64);
            }
            if curves.iter().all(TaskProgress::is_finished) {
                break;
            }
        }
        let [lower_s, expected_s, upper_s] = curves.map(|curve| curve.running_time_s());
        // The curves are in order, but interpolation can swap times that differ only by rounding.
        Some(Interval {
            lower_s: lower_s.min(expected_s),
            expected_s,
            upper_s: upper_s.max(expected_s),
        })
    }

    fn chance_within(&self, nominal_s: f64, deadline_s: f64) -> Option<f64> {
        let advise = |confidence| self.advise(nominal_s, confidence);
        inversion::chance_within(advise, nominal_s, deadline_s, self.window.len())
    }
}
