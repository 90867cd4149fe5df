//! Dynamic exponential smoothing (Dobber, van der Mei and Koole, 2007, section 4).
//!
//! Each error falls in one of five classes, and αₜ is the least-squares gain over the earlier
//! errors of its class: Σ (yₛ₊₁ − ŷₛ)·eₛ / Σ eₛ². The forecast comes from that smoother, the
//! running mean or the median of 31, whichever has had the least squared error.
//!
//! Where the paper is silent: a class remembers 500 outcomes. Its α is held to 0 to 1, and is 0.5
//! while they have no weight.

use super::adaptive::{Gain, Observation, Smoother};
use super::baseline::{Mean, Median};
use super::rescaled::rescaled;
use super::{Built, Predictor, first_least};
use crate::spec::Parameters;
use crate::sums::sample_sd;
use crate::window::{Recent, SlidingSums};

const SPREAD_WINDOW: usize = 20;
const PAIRS_PER_CLASS: usize = 500;

pub(super) fn build(_: &mut Parameters, _horizon: usize) -> Built {
    rescaled(Des {
        smoother: Smoother::new(ClassGain::new()),
        mean: Mean::default(),
        median: Median::new(31),
        forecasts: None,
        losses: [0.0; 3],
    })
}

/// The paper's classes H1, H2, H3, M and B.
#[derive(Debug, Clone, Copy)]
enum Class {
    Extreme,
    Rise,
    Fall,
    Drift,
    Base,
}

impl Class {
    fn of(step: &Observation, sd: f64) -> Class {
        // Whole numbers can land exactly on a limit, and rounding must not tip them over it.
        let sd = sd * (1.0 + 1e-11);
        match step.error {
            error if error.abs() > 10.0 * sd => Class::Extreme,
            error if error > 2.0 * sd => Class::Rise,
            error if error < -2.0 * sd => Class::Fall,
            _ if step.twice_beyond(sd) => Class::Drift,
            _ => Class::Base,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct ClassGain {
    before: Recent,
    previous_class: Option<Class>,
    pairs: [SlidingSums<2>; 5],
}

impl ClassGain {
    pub(super) fn new() -> Self {
        let pairs = std::array::from_fn(|_| SlidingSums::new(PAIRS_PER_CLASS));
        ClassGain {
            before: Recent::new(SPREAD_WINDOW),
            previous_class: None,
            pairs,
        }
    }
}

impl Gain for ClassGain {
    fn alpha(&mut self, step: &Observation) -> f64 {
        self.before.push(step.previous_value);
        let class = sample_sd(&self.before).map_or(Class::Base, |sd| Class::of(step, sd));
        // Equation 29 prints the class of t, but the outcome tells how to react to the error at t −
        // 1.
        if let Some(reacted_to) = self.previous_class.replace(class) {
            let error = step.previous_error();
            self.pairs[reacted_to as usize]
                .push(&[(step.value - step.previous_forecast) * error, error * error]);
        }
        let [products, weight] = self.pairs[class as usize].sums();
        if weight > 0.0 {
            (products / weight).clamp(0.0, 1.0)
        } else {
            0.5
        }
    }
}

#[derive(Debug, Clone)]
struct Des {
    smoother: Smoother<ClassGain>,
    mean: Mean,
    median: Median,
    forecasts: Option<[f64; 3]>,
    losses: [f64; 3],
}

impl Predictor for Des {
    fn observe(&mut self, value: f64) -> f64 {
        let forecasts = [
            self.smoother.observe(value),
            self.mean.observe(value),
            self.median.observe(value),
        ];
        if let Some(earlier) = self.forecasts.replace(forecasts) {
            for (loss, forecast) in self.losses.iter_mut().zip(earlier) {
                *loss += (value - forecast).powi(2);
            }
        }
        forecasts[first_least(&self.losses)]
    }
}
