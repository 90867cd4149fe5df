//! Adaptive exponential smoothing, as in section 3.2 of Dobber, van der Mei and Koole (2007):
//! ŷₜ₊₁ = ŷₜ + αₜ·eₜ, where eₜ = yₜ − ŷₜ and each method has its own rule for αₜ.
//!
//! Where the paper is silent: Trigg and Leach's smoothed errors begin at 0, and α is 0 while the
//! absolute one is. Whybark's σ is the root mean square of all earlier errors, so the first raises
//! no alarm. Mentzer's α is 1 at a value of 0. Pantazopoulos and Pappis's begins at 0.5, is held to
//! 0 to 1, and stays as it is after an error that is only rounding.

use super::rescaled::rescaled;
use super::{Built, Predictor};
use crate::spec::Parameters;

pub(super) fn trigg_leach(parameters: &mut Parameters, _horizon: usize) -> Built {
    let phi = parameters.number("phi", 0.2, 0.0..=1.0)?;
    Ok(Box::new(Smoother::new(TriggLeach {
        phi,
        signed: 0.0,
        absolute: 0.0,
    })))
}

pub(super) fn whybark(_: &mut Parameters, _horizon: usize) -> Built {
    rescaled(Smoother::new(Whybark::default()))
}

pub(super) fn mentzer(_: &mut Parameters, _horizon: usize) -> Built {
    Ok(Box::new(Smoother::new(Mentzer)))
}

pub(super) fn pappis(_: &mut Parameters, _horizon: usize) -> Built {
    Ok(Box::new(Smoother::new(PantazopoulosPappis {
        alpha: 0.5,
        largest: 0.0,
    })))
}

/// What a smoother knows at time t ≥ 1.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Observation {
    /// yₜ.
    pub(super) value: f64,
    /// eₜ.
    pub(super) error: f64,
    /// yₜ₋₁.
    pub(super) previous_value: f64,
    /// ŷₜ₋₁.
    pub(super) previous_forecast: f64,
}

impl Observation {
    /// eₜ₋₁, which is 0 at t = 1.
    pub(super) fn previous_error(&self) -> f64 {
        self.previous_value - self.previous_forecast
    }

    /// Whether this error and the one before are both beyond `limit`, on the same side.
    pub(super) fn twice_beyond(&self, limit: f64) -> bool {
        let previous = self.previous_error();
        self.error.min(previous) > limit || self.error.max(previous) < -limit
    }
}

/// A rule for αₜ.
pub(super) trait Gain: Send {
    fn alpha(&mut self, step: &Observation) -> f64;
}

#[derive(Debug, Clone)]
pub(super) struct Smoother<G> {
    gain: G,
    /// The last value and the forecast that had been made of it.
    previous: Option<(f64, f64)>,
    forecast: f64,
    /// The latest αₜ.
    pub(super) alpha: f64,
}

impl<G> Smoother<G> {
    pub(super) fn new(gain: G) -> Self {
        Smoother {
            gain,
            previous: None,
            forecast: 0.0,
            alpha: 0.0,
        }
    }
}

impl<G: Gain> Predictor for Smoother<G> {
    fn observe(&mut self, value: f64) -> f64 {
        let Some((previous_value, previous_forecast)) = self.previous else {
            self.previous = Some((value, value));
            self.forecast = value;
            return value;
        };
        let error = value - self.forecast;
        self.alpha = self.gain.alpha(&Observation {
            value,
            error,
            previous_value,
            previous_forecast,
        });
        self.previous = Some((value, self.forecast));
        self.forecast += self.alpha * error;
        self.forecast
    }
}

/// α = |smoothed error / smoothed absolute error|.
struct TriggLeach {
    phi: f64,
    signed: f64,
    absolute: f64,
}

impl Gain for TriggLeach {
    fn alpha(&mut self, step: &Observation) -> f64 {
        self.signed = self.phi * step.error + (1.0 - self.phi) * self.signed;
        self.absolute = self.phi * step.error.abs() + (1.0 - self.phi) * self.absolute;
        if self.absolute == 0.0 {
            0.0
        } else {
            (self.signed / self.absolute).abs()
        }
    }
}

/// α = 0.8 on an alarm (one error beyond 4σ, or two beyond 1.2σ), 0.4 just after one, else 0.2.
#[derive(Debug, Clone, Default)]
pub(super) struct Whybark {
    squared_errors: f64,
    count: f64,
    alarmed: bool,
}

impl Gain for Whybark {
    fn alpha(&mut self, step: &Observation) -> f64 {
        let alarm = self.count > 0.0 && {
            let sigma = (self.squared_errors / self.count).sqrt();
            step.error.abs() > 4.0 * sigma || step.twice_beyond(1.2 * sigma)
        };
        self.squared_errors += step.error * step.error;
        self.count += 1.0;
        match (alarm, std::mem::replace(&mut self.alarmed, alarm)) {
            (true, _) => 0.8,
            (false, true) => 0.4,
            (false, false) => 0.2,
        }
    }
}

/// α = min(|eₜ/yₜ|, 1).
struct Mentzer;

impl Gain for Mentzer {
    fn alpha(&mut self, step: &Observation) -> f64 {
        if step.value == 0.0 {
            1.0
        } else {
            (step.error / step.value).abs().min(1.0)
        }
    }
}

/// α = (yₜ − ŷₜ₋₁)/eₜ₋₁: the one that would have forecast yₜ exactly.
struct PantazopoulosPappis {
    alpha: f64,
    largest: f64,
}

impl Gain for PantazopoulosPappis {
    fn alpha(&mut self, step: &Observation) -> f64 {
        self.largest = self.largest.max(step.previous_value.abs());
        // An error this small is rounding, and dividing by it would give noise.
        if step.previous_error().abs() > 1e-9 * self.largest {
            self.alpha =
                ((step.value - step.previous_forecast) / step.previous_error()).clamp(0.0, 1.0);
        }
        self.alpha
    }
}
