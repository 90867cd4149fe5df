//! HModel and AHModel (Yuan, Wu, Yang and Zheng, 2008), which forecast n steps ahead.
//!
//! Values pass through a Kalman filter and Savitzky–Golay smoothing, and AR(32) runs on from them
//! for n steps. The last `history` measured values and the last `prediction` forecasts form one
//! sample. The 95% confidence interval of its mean, smoothed in turn, gives the bounds, and their
//! midpoint is the forecast. AHModel picks `history` anew after every n values.
//!
//! Where the paper is silent: AR(32) is fitted to 1,000 smoothed values, on the schedule of `ar`.
//! The sample has 20 measured values and all n forecasts by default, and its interval is Student's.
//! `r` is the Kalman filter's ratio of measurement to process noise. AHModel runs its histories
//! side by side, each with its own smoothing. It starts on 20, and moves to the one with the least
//! squared error over the last n + 80 known outcomes.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::ar::RollingFit;
use super::savitzky_golay::SavitzkyGolay;
use super::{Built, MAX_WINDOW, Predictor, Rescaled, check_horizon, first_least};
use crate::spec::{Parameters, Spec, SpecError};
use crate::sums::dot;
use crate::sums::{mean, squared_deviations};
use crate::window::{Delay, Recent, SlidingSums};

const ORDER: usize = 32;
const FIT_WINDOW: usize = 1000;
const DEFAULT_HISTORY: usize = 20;
const HISTORIES: [usize; 8] = [1, 2, 5, 10, DEFAULT_HISTORY, 50, 100, 200];
/// AHModel judges each history on the horizon plus this many forecasts.
const TRAINING_SIZE: usize = 80;

pub(super) fn fixed(parameters: &mut Parameters, horizon: usize) -> Built {
    Ok(Box::new(HybridModel::fixed(parameters, horizon)?))
}

pub(super) fn adaptive(parameters: &mut Parameters, horizon: usize) -> Built {
    Ok(Box::new(HybridModel::adaptive(parameters, horizon)?))
}

/// The smoothed 95% confidence interval of a mean. It is not a prediction interval, and holds far
/// fewer than 95% of the values.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The lower bound.
    pub lower: f64,
    /// The midpoint, which is the point forecast.
    pub forecast: f64,
    /// The upper bound.
    pub upper: f64,
}

/// `hmodel` or `ahmodel`, for callers that want the [`Bounds`] as well as the forecast.
#[derive(Debug, Clone)]
pub struct HybridModel(Rescaled<HybridState>);

impl HybridModel {
    /// Builds the model that `spec` names, which must be `hmodel` or `ahmodel`.
    pub fn new(spec: &Spec, horizon: usize) -> Result<Self, SpecError> {
        check_horizon(spec, horizon)?;
        let mut parameters = Parameters::of(spec);
        let model = match spec.name() {
            "hmodel" => Self::fixed(&mut parameters, horizon)?,
            "ahmodel" => Self::adaptive(&mut parameters, horizon)?,
            _ => return Err(spec.error("only `hmodel` and `ahmodel` give bounds")),
        };
        parameters.finish()?;
        Ok(model)
    }

    /// Takes in the next value, and returns the bounds for one horizon after it.
    pub fn observe_bounds(&mut self, value: f64) -> Bounds {
        let (model, unit) = self.0.prepare(value);
        let (middle, half_width) = model.observe(value / unit);
        Bounds {
            lower: (middle - half_width) * unit,
            forecast: middle * unit,
            upper: (middle + half_width) * unit,
        }
    }

    fn fixed(parameters: &mut Parameters, horizon: usize) -> Result<Self, SpecError> {
        let history = parameters.number("history", DEFAULT_HISTORY, 1..=MAX_WINDOW)?;
        Self::with_histories(&[history], None, parameters, horizon)
    }

    fn adaptive(parameters: &mut Parameters, horizon: usize) -> Result<Self, SpecError> {
        Self::with_histories(&HISTORIES, Some(Tuner::new(horizon)), parameters, horizon)
    }

    fn with_histories(
        histories: &[usize],
        tuner: Option<Tuner>,
        parameters: &mut Parameters,
        horizon: usize,
    ) -> Result<Self, SpecError> {
        let prediction = parameters.number("prediction", horizon, 1..=horizon)?;
        let noise_ratio = parameters.number("r", 0.0, 0.0..=1e9)?;
        Ok(HybridModel(Rescaled::new(HybridState {
            kalman: Kalman {
                noise_ratio,
                state: None,
            },
            extrapolator: Extrapolator::new(horizon),
            prediction,
            measured: Recent::new(histories[histories.len() - 1]),
            intervals: histories
                .iter()
                .map(|&history| MeanInterval::new(history))
                .collect(),
            tuner,
        })))
    }
}

impl Predictor for HybridModel {
    fn observe(&mut self, value: f64) -> f64 {
        self.observe_bounds(value).forecast
    }
}

#[derive(Debug, Clone)]
struct HybridState {
    kalman: Kalman,
    extrapolator: Extrapolator,
    prediction: usize,
    measured: Recent,
    intervals: Vec<MeanInterval>,
    tuner: Option<Tuner>,
}

impl HybridState {
    /// The midpoint of the bounds, and half their distance.
    fn observe(&mut self, value: f64) -> (f64, f64) {
        self.measured.push(value);
        let path = self.extrapolator.observe(self.kalman.filter(value));
        let predicted = Moments::of(&path[path.len() - self.prediction..]);
        for interval in &mut self.intervals {
            interval.update(Moments::of(self.measured.latest(interval.history)).merge(predicted));
        }
        let chosen = self
            .tuner
            .as_mut()
            .map_or(0, |tuner| tuner.choose(value, &self.intervals));
        (
            self.intervals[chosen].middle,
            self.intervals[chosen].half_width,
        )
    }
}

/// The scalar Kalman filter of a random walk whose steps have variance 1.
#[derive(Debug, Clone)]
struct Kalman {
    noise_ratio: f64,
    /// The estimate and its variance.
    state: Option<(f64, f64)>,
}

impl Kalman {
    fn filter(&mut self, value: f64) -> f64 {
        let (estimate, gain) = self.state.map_or((value, 1.0), |(estimate, variance)| {
            let gain = (variance + 1.0) / (variance + 1.0 + self.noise_ratio);
            (gain * value + (1.0 - gain) * estimate, gain)
        });
        self.state = Some((estimate, gain * self.noise_ratio));
        estimate
    }
}

/// Smooths the values and runs AR(32) on from them.
#[derive(Debug, Clone)]
struct Extrapolator {
    smoothing: SavitzkyGolay,
    fit: RollingFit,
    oldest_first_weights: [f64; ORDER],
    /// The last 32 smoothed values, then the forecasts.
    path: Box<[f64]>,
}

impl Extrapolator {
    fn new(horizon: usize) -> Self {
        Extrapolator {
            smoothing: SavitzkyGolay::new(),
            fit: RollingFit::new(ORDER, FIT_WINDOW),
            oldest_first_weights: [0.0; ORDER],
            path: vec![0.0; ORDER + horizon].into(),
        }
    }

    /// The forecasts for every step up to the horizon.
    fn observe(&mut self, value: f64) -> &[f64] {
        let smoothed = self.smoothing.smooth(value);
        if let Some(model) = self.fit.push(smoothed) {
            self.oldest_first_weights.copy_from_slice(&model.weights);
            self.oldest_first_weights.reverse();
        }
        if self.fit.model().is_none() {
            self.path.fill(smoothed);
            return &self.path[ORDER..];
        }
        // The paper's mean adaptation: the level is that of the last p + 1 values, not of the fit.
        let level = mean(self.fit.recent.latest(ORDER + 1));
        for (deviation, value) in self.path.iter_mut().zip(self.fit.recent.latest(ORDER)) {
            *deviation = value - level;
        }
        for step in ORDER..self.path.len() {
            self.path[step] = dot(&self.oldest_first_weights, &self.path[step - ORDER..step]);
        }
        self.path
            .iter_mut()
            .for_each(|deviation| *deviation += level);
        &self.path[ORDER..]
    }
}

#[derive(Clone, Copy)]
struct Moments {
    count: f64,
    mean: f64,
    squared_deviations: f64,
}

impl Moments {
    fn of(values: &[f64]) -> Moments {
        let mean = mean(values);
        Moments {
            count: values.len() as f64,
            mean,
            squared_deviations: squared_deviations(values, mean),
        }
    }

    fn merge(self, other: Moments) -> Moments {
        let (count, gap) = (self.count + other.count, other.mean - self.mean);
        let between = gap * gap * self.count * other.count / count;
        let squared_deviations = self.squared_deviations + other.squared_deviations + between;
        Moments {
            count,
            mean: self.mean + gap * other.count / count,
            squared_deviations,
        }
    }
}

/// The smoothed confidence interval for one length of history. Smoothing is linear, so smoothing
/// the midpoint and the width is smoothing the bounds.
#[derive(Debug, Clone)]
struct MeanInterval {
    history: usize,
    /// A sample size, with Student's 97.5% quantile for it.
    quantile: (f64, f64),
    smoothing: [SavitzkyGolay; 2],
    middle: f64,
    half_width: f64,
}

impl MeanInterval {
    fn new(history: usize) -> Self {
        let smoothing = [SavitzkyGolay::new(), SavitzkyGolay::new()];
        MeanInterval {
            history,
            quantile: (0.0, 0.0),
            smoothing,
            middle: 0.0,
            half_width: 0.0,
        }
    }

    fn update(&mut self, sample: Moments) {
        let freedom = sample.count - 1.0;
        if self.quantile.0 != sample.count {
            let student =
                StudentsT::new(0.0, 1.0, freedom).expect("a sample has a value and a forecast");
            self.quantile = (sample.count, student.inverse_cdf(0.975));
        }
        let standard_error = (sample.squared_deviations / freedom / sample.count).sqrt();
        self.middle = self.smoothing[0].smooth(sample.mean);
        // Some smoothing weights are negative, which could make the bounds cross.
        self.half_width = self.smoothing[1]
            .smooth(self.quantile.1 * standard_error)
            .max(0.0);
    }
}

/// AHModel's choice among [`HISTORIES`].
#[derive(Debug, Clone)]
struct Tuner {
    horizon: usize,
    count: usize,
    pending: Delay<[f64; HISTORIES.len()]>,
    losses: SlidingSums<{ HISTORIES.len() }>,
    chosen: usize,
}

impl Tuner {
    fn new(horizon: usize) -> Self {
        Tuner {
            horizon,
            count: 0,
            pending: Delay::new(horizon),
            losses: SlidingSums::new(horizon + TRAINING_SIZE),
            chosen: HISTORIES.partition_point(|&history| history < DEFAULT_HISTORY),
        }
    }

    fn choose(&mut self, value: f64, intervals: &[MeanInterval]) -> usize {
        self.count += 1;
        if let Some(due) = self
            .pending
            .push(std::array::from_fn(|index| intervals[index].middle))
        {
            self.losses
                .push(&due.map(|forecast| (value - forecast).powi(2)));
            if self.count.is_multiple_of(self.horizon) {
                self.chosen = first_least(&self.losses.sums());
            }
        }
        self.chosen
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kalman_gain_settles_at_the_riccati_solution() {
        // With r = 2 the prior variance settles at 2, so the gain is 1/2.
        let mut kalman = Kalman {
            noise_ratio: 2.0,
            state: None,
        };
        for _ in 0..100 {
            kalman.filter(0.0);
        }
        assert!((kalman.filter(1.0) - 0.5).abs() < 1e-12);
    }
}
