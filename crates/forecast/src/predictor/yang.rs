//! Homeostatic and tendency-based predictors (Yang, Foster and Schopf, 2003): ŷₜ₊₁ = yₜ ± step.
//!
//! A homeostatic predictor steps toward the recent mean, and a tendency predictor in the direction
//! of the last change. An independent step is in the series' unit; a relative one is a factor of
//! yₜ. A dynamic step moves toward the change that really came: step ← step + adapt·(real − step).
//!
//! Where the paper is silent: the window is 20. A value within 10⁻⁹ of the mean, relatively, equals
//! it. Negative forecasts become 0, and a relative step learns nothing from a value of 0.

use super::{Built, MAX_WINDOW, Predictor};
use crate::spec::{Parameters, SpecError};
use crate::sums::mean;
use crate::window::Recent;

use Rule::{Homeostatic, Tendency};
use StepKind::{Independent, Relative};

pub(super) fn homeostatic_independent_static(
    parameters: &mut Parameters,
    _horizon: usize,
) -> Built {
    build(parameters, Homeostatic, [Independent; 2], 0.0)
}

pub(super) fn homeostatic_independent_dynamic(
    parameters: &mut Parameters,
    _horizon: usize,
) -> Built {
    dynamic(parameters, Homeostatic, [Independent; 2])
}

pub(super) fn homeostatic_relative_static(parameters: &mut Parameters, _horizon: usize) -> Built {
    build(parameters, Homeostatic, [Relative; 2], 0.0)
}

pub(super) fn homeostatic_relative_dynamic(parameters: &mut Parameters, _horizon: usize) -> Built {
    dynamic(parameters, Homeostatic, [Relative; 2])
}

pub(super) fn tendency_independent(parameters: &mut Parameters, _horizon: usize) -> Built {
    dynamic(parameters, Tendency, [Independent; 2])
}

pub(super) fn tendency_relative(parameters: &mut Parameters, _horizon: usize) -> Built {
    dynamic(parameters, Tendency, [Relative; 2])
}

pub(super) fn tendency_mixed(parameters: &mut Parameters, _horizon: usize) -> Built {
    dynamic(parameters, Tendency, [Independent, Relative])
}

fn dynamic(parameters: &mut Parameters, rule: Rule, kinds: [StepKind; 2]) -> Built {
    let adapt = parameters.number("adapt", 0.5, 0.0..=1.0)?;
    build(parameters, rule, kinds, adapt)
}

fn build(parameters: &mut Parameters, rule: Rule, [up, down]: [StepKind; 2], adapt: f64) -> Built {
    let recent = Recent::new(parameters.number("window", 20, 1..=MAX_WINDOW)?);
    let first = StepSize::read(up, parameters)?;
    let steps = [
        first,
        if down == up {
            first
        } else {
            StepSize::read(down, parameters)?
        },
    ];
    Ok(Box::new(Stepper {
        rule,
        adapt,
        steps,
        recent,
        mean: 0.0,
        direction: None,
    }))
}

#[derive(Clone, Copy, PartialEq)]
enum Rule {
    Homeostatic,
    Tendency,
}

#[derive(Clone, Copy, PartialEq)]
enum StepKind {
    Independent,
    Relative,
}

#[derive(Clone, Copy)]
enum Direction {
    Up,
    Down,
}

impl Direction {
    /// The way from `from` to `to`, unless they are within `tolerance`.
    fn between(from: f64, to: f64, tolerance: f64) -> Option<Direction> {
        ((to - from).abs() > tolerance).then_some(if to > from {
            Direction::Up
        } else {
            Direction::Down
        })
    }

    fn sign(self) -> f64 {
        match self {
            Direction::Up => 1.0,
            Direction::Down => -1.0,
        }
    }
}

#[derive(Clone, Copy)]
struct StepSize {
    kind: StepKind,
    size: f64,
}

impl StepSize {
    fn read(kind: StepKind, parameters: &mut Parameters) -> Result<StepSize, SpecError> {
        let size = match kind {
            Independent => parameters.number("step", 0.1, 0.0..=1e12)?,
            Relative => parameters.number("factor", 0.05, 0.0..=1.0)?,
        };
        Ok(StepSize { kind, size })
    }

    /// What the size is a multiple of, when stepping from `value`.
    fn unit(self, value: f64) -> f64 {
        if self.kind == Relative { value } else { 1.0 }
    }
}

struct Stepper {
    rule: Rule,
    adapt: f64,
    /// Indexed by [`Direction`].
    steps: [StepSize; 2],
    recent: Recent,
    mean: f64,
    /// The direction of the last forecast.
    direction: Option<Direction>,
}

impl Stepper {
    /// How far from the mean a value may be and still count as equal to it.
    fn mean_tolerance(&self) -> f64 {
        1e-9 * self.mean.abs()
    }

    /// Adapts the step that was taken from `previous`, now that `value` has come.
    fn adapt_step(&mut self, direction: Direction, previous: f64, value: f64) {
        let (step, sign) = (self.steps[direction as usize], direction.sign());
        let real = sign * (value - previous) / step.unit(previous);
        let mut size = step.size + self.adapt * (real - step.size);
        // A relative change from 0 has no size.
        if !size.is_finite() {
            return;
        }
        // Past the mean a turn is likely, and the more so the fewer recent values lie further on.
        if self.rule == Tendency && sign * (value - self.mean) >= -self.mean_tolerance() {
            let held = &self.recent;
            let beyond = held
                .iter()
                .filter(|&&held| sign * held > sign * previous)
                .count();
            size = size
                .abs()
                .min((step.size * beyond as f64 / held.len() as f64).abs());
        }
        self.steps[direction as usize].size = size;
    }
}

impl Predictor for Stepper {
    fn observe(&mut self, value: f64) -> f64 {
        let previous = self.recent.last().copied().unwrap_or(value);
        if let Some(direction) = self.direction {
            self.adapt_step(direction, previous, value);
        }
        self.recent.push(value);
        self.mean = mean(&self.recent);
        self.direction = match self.rule {
            Homeostatic => Direction::between(value, self.mean, self.mean_tolerance()),
            Tendency => Direction::between(previous, value, 0.0).or(self.direction),
        };
        let change = self.direction.map_or(0.0, |direction| {
            let step = self.steps[direction as usize];
            direction.sign() * step.size * step.unit(value)
        });
        (value + change).clamp(0.0, f64::MAX)
    }
}
