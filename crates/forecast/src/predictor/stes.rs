//! Smooth transition exponential smoothing (Taylor, 2004; section 3.3 of Dobber, van der Mei and
//! Koole, 2007): ŷₜ₊₁ = ŷₜ + αₜ·eₜ with αₜ = 1/(1 + exp(β + γ·Vₜ)).
//!
//! After every value, β and γ are refitted to the squared one-step errors over a window, by
//! Levenberg–Marquardt steps from the last fit.
//!
//! Where the paper is silent: errors are in units of the window's root mean square change, and the
//! smoother is rerun from the window's start. A fit can rest in a local minimum. `stes-whybark`
//! takes V from a `whybark` that runs alongside.

use super::adaptive::{Smoother, Whybark};
use super::rescaled::rescaled;
use super::{Built, MAX_WINDOW, Predictor};
use crate::spec::Parameters;
use crate::window::Recent;

/// The bound on |β| and |γ|. The loss often falls for ever as α nears 0 or 1.
const LIMIT: f64 = 20.0;
/// The most that one step changes β or γ. Where α saturates, the local model asks for huge steps.
const MAX_MOVE: f64 = 2.0;
/// β and γ are multiples of this. Otherwise rounding errors would grow from fit to fit, and the
/// forecasts would depend on the unit.
const RESOLUTION: f64 = 1.0 / 16384.0;
const MAX_STEPS: usize = 12;
/// A fit ends when a step promises less than this share of the loss.
const TOLERANCE: f64 = 1e-7;
/// The loss has local minima, so each fit also tries one point of this grid, in turn.
const PROBE_BETAS: [f64; 5] = [0.0, 2.0, -2.0, 4.0, -4.0];
const PROBE_GAMMAS: [f64; 7] = [0.0, -0.3, 0.3, -1.5, 1.5, -6.0, 6.0];

pub(super) fn absolute(parameters: &mut Parameters, _horizon: usize) -> Built {
    build(parameters, Transition::Absolute, LIMIT)
}

pub(super) fn absolute_negative(parameters: &mut Parameters, _horizon: usize) -> Built {
    build(parameters, Transition::Absolute, 0.0)
}

pub(super) fn squared(parameters: &mut Parameters, _horizon: usize) -> Built {
    build(parameters, Transition::Squared, LIMIT)
}

pub(super) fn whybark(parameters: &mut Parameters, _horizon: usize) -> Built {
    build(parameters, Transition::Whybark, LIMIT)
}

fn build(parameters: &mut Parameters, transition: Transition, max_gamma: f64) -> Built {
    rescaled(Stes::new(
        transition,
        max_gamma,
        parameters.number("window", 2000, 3..=MAX_WINDOW)?,
    ))
}

/// The variable V.
#[derive(Debug, Clone, Copy)]
enum Transition {
    Absolute,
    Squared,
    Whybark,
}

/// (β, γ), or a derivative by each.
type Pair = [f64; 2];

/// One run of the smoother over the window.
#[derive(Default)]
struct Trial {
    at: Pair,
    forecast: f64,
    loss: f64,
    /// Σ e·∂ŷ, which points downhill.
    descent: Pair,
    /// Σ (∂ŷ)².
    curvature: Pair,
    /// Σ ∂ŷ/∂β · ∂ŷ/∂γ.
    coupling: f64,
}

impl Trial {
    /// Rounding alone must not decide, or the fit would depend on the unit.
    fn beats(&self, other: &Trial) -> bool {
        self.loss < other.loss * (1.0 - 1e-9)
    }

    /// The damped Gauss–Newton step within the bounds, and the fall in loss that it promises.
    fn step(&self, damping: f64, upper: Pair) -> (Pair, f64) {
        let free = [0, 1].map(|k| {
            if self.descent[k] > 0.0 {
                self.at[k] < upper[k]
            } else {
                self.at[k] > -LIMIT
            }
        });
        let [g0, g1] = [0, 1].map(|k| {
            if free[k] {
                self.descent[k] / self.loss
            } else {
                0.0
            }
        });
        let [h0, h1] = self
            .curvature
            .map(|curvature| curvature / self.loss * (1.0 + damping) + 1e-9);
        let coupling = if free == [true; 2] {
            self.coupling / self.loss
        } else {
            0.0
        };
        let determinant = h0 * h1 - coupling * coupling;
        let full = [
            (h1 * g0 - coupling * g1) / determinant,
            (h0 * g1 - coupling * g0) / determinant,
        ];
        let shrink = (MAX_MOVE / (1.0 + damping) / full[0].abs().max(full[1].abs())).min(1.0);
        let to = [0, 1].map(|k| (self.at[k] + shrink * full[k]).clamp(-LIMIT, upper[k]));
        (
            to.map(|to| (to / RESOLUTION).round() * RESOLUTION),
            shrink * (g0 * full[0] + g1 * full[1]),
        )
    }
}

#[derive(Debug, Clone)]
struct Stes {
    transition: Transition,
    max_gamma: f64,
    values: Recent,
    whybark: Smoother<Whybark>,
    whybark_alphas: Recent,
    fitted: Pair,
    fits: usize,
}

impl Stes {
    fn new(transition: Transition, max_gamma: f64, window: usize) -> Self {
        Stes {
            transition,
            max_gamma,
            values: Recent::new(window),
            whybark: Smoother::new(Whybark::default()),
            whybark_alphas: Recent::new(window),
            fitted: [0.0; 2],
            fits: 0,
        }
    }

    /// Smooths the window from its first value, carrying the forecast's derivatives along.
    fn pass(&self, at: Pair, per_scale: f64) -> Trial {
        let ([beta, gamma], values) = (at, &self.values);
        let mut pass = Trial {
            at,
            forecast: values[0],
            ..Trial::default()
        };
        let mut slope = [0.0; 2];
        for (value, &whybark_alpha) in values.iter().zip(self.whybark_alphas.iter()).skip(1) {
            let error = value - pass.forecast;
            let scaled = error * per_scale;
            pass.loss += scaled * scaled;
            pass.descent = [0, 1].map(|k| pass.descent[k] + scaled * slope[k]);
            pass.curvature = [0, 1].map(|k| pass.curvature[k] + slope[k] * slope[k]);
            pass.coupling += slope[0] * slope[1];
            // V, and e·dV/de.
            let (v, elasticity) = match self.transition {
                Transition::Absolute => (scaled.abs(), scaled.abs()),
                Transition::Squared => (scaled * scaled, 2.0 * scaled * scaled),
                Transition::Whybark => (whybark_alpha, 0.0),
            };
            let alpha = 1.0 / (1.0 + (beta + gamma * v).exp());
            let steepness = alpha * (1.0 - alpha);
            let carried = 1.0 - alpha + steepness * gamma * elasticity;
            slope = [
                carried * slope[0] - steepness * scaled,
                carried * slope[1] - steepness * scaled * v,
            ];
            pass.forecast += alpha * error;
        }
        pass
    }

    fn fit(&self, per_scale: f64) -> Trial {
        let beta = PROBE_BETAS[self.fits % PROBE_BETAS.len()];
        let gamma = PROBE_GAMMAS[self.fits % PROBE_GAMMAS.len()].min(self.max_gamma);
        let (last, probe) = (
            self.pass(self.fitted, per_scale),
            self.pass([beta, gamma], per_scale),
        );
        let mut best = if probe.beats(&last) { probe } else { last };
        let mut damping = 1e-3;
        for _ in 0..MAX_STEPS {
            let (to, promised) = best.step(damping, [LIMIT, self.max_gamma]);
            if !promised.is_finite() || promised < TOLERANCE || to == best.at {
                break;
            }
            let trial = self.pass(to, per_scale);
            if trial.beats(&best) {
                best = trial;
                damping = (damping / 10.0).max(1e-3);
            } else {
                damping = (damping * 10.0).max(0.3);
            }
        }
        best
    }

    /// The reciprocal of the root mean square of the window's first differences.
    fn per_scale(&self) -> f64 {
        let values = &self.values;
        let squares: f64 = values
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).powi(2))
            .sum();
        ((values.len() - 1) as f64 / squares).sqrt()
    }
}

impl Predictor for Stes {
    fn observe(&mut self, value: f64) -> f64 {
        self.values.push(value);
        self.whybark.observe(value);
        self.whybark_alphas.push(self.whybark.alpha);
        let per_scale = self.per_scale();
        // A constant window has nothing to fit.
        if !per_scale.is_finite() {
            return value;
        }
        let best = self.fit(per_scale);
        self.fitted = best.at;
        self.fits += 1;
        best.forecast
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fit_is_as_good_as_a_grid_search() {
        let variants = [
            (Transition::Absolute, LIMIT),
            (Transition::Absolute, 0.0),
            (Transition::Squared, LIMIT),
            (Transition::Whybark, LIMIT),
        ];
        for (transition, max_gamma) in variants {
            let mut stes = Stes::new(transition, max_gamma, 2000);
            for line in include_str!("../../tests/expected/runtimes.txt")
                .lines()
                .take(500)
            {
                stes.observe(line.parse().unwrap());
            }
            let loss = |at| stes.pass(at, stes.per_scale()).loss;
            let axis = || (-24..=24).map(|step| f64::from(step) / 4.0);
            let grid =
                axis().flat_map(|beta| axis().map(move |gamma| [beta, gamma.min(max_gamma)]));
            let (fitted, searched) = (
                loss(stes.fitted),
                grid.map(loss).fold(f64::INFINITY, f64::min),
            );
            assert!(
                fitted <= searched * 1.001,
                "{transition:?}: {fitted} against {searched}"
            );
            assert!(stes.fitted[1] <= max_gamma);
        }
    }
}
