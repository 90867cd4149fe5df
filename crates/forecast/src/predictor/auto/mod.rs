//! `auto`, this project's own predictor. Every part learns from errors at the horizon asked for.
//!
//! 1. Experts forecast: levels that treat peaks in different ways ([`levels`]), AR(16), and what
//!    followed similar stretches of the past ([`analogues`]).
//! 2. Three blends weight the experts by their errors over short to long memories ([`blend`]).
//!    Their mean is the consensus.
//! 3. A ridge regression corrects the consensus ([`stack`]).
//! 4. A last blend weights the results of steps 2 and 3, and the last value.

mod analogues;
mod blend;
mod levels;
mod stack;
mod typical_size;

use super::ar::Ar;
use super::rescaled::rescaled;
use super::{Built, Predictor, join};
use crate::spec::Parameters;
use crate::sums::mean;
use crate::window::Recent;

use analogues::Analogues;
use blend::Blends;
use levels::Levels;
use stack::Stack;
use typical_size::TypicalSize;

const EXPERTS: usize = levels::COUNT + 1 + analogues::COUNT;
/// The experts, the analogues' changes, the two values before the last, and two measures of spread.
const INPUTS: usize = EXPERTS + analogues::COUNT + 2 + 2;

pub(super) fn build(parameters: &mut Parameters, horizon: usize) -> Built {
    // Published results name a version, so a change to any forecast needs a new one.
    parameters.parsed("version", 1, "1, the only version so far", |text| {
        text.parse().ok().filter(|&v| v == 1)
    })?;
    rescaled(Auto {
        recent: Recent::new(3),
        levels: Levels::new(horizon),
        ar: Ar::new(16, 1000, horizon),
        analogues: Analogues::new(horizon),
        expert_blends: Blends::new(horizon, [8, 64, 512]),
        spread: TypicalSize::default(),
        stack: Stack::new(horizon),
        final_blend: Blends::new(horizon, [256]),
        seen_negative: false,
    })
}

#[derive(Debug, Clone)]
struct Auto {
    recent: Recent,
    levels: Levels,
    ar: Ar,
    analogues: Analogues,
    expert_blends: Blends<EXPERTS, 3>,
    spread: TypicalSize,
    stack: Stack<INPUTS>,
    final_blend: Blends<5, 1>,
    seen_negative: bool,
}

impl Predictor for Auto {
    fn observe(&mut self, value: f64) -> f64 {
        self.recent.push(value);
        let recent = &self.recent;
        let earlier = [2, 3].map(|age| recent[recent.len().saturating_sub(age)]);
        let analogues = self.analogues.observe(value);
        let outcomes = analogues.map(|analogue| analogue.outcome);
        let experts: [f64; EXPERTS] = join([
            &self.levels.observe(value),
            &[self.ar.observe(value)],
            &outcomes,
        ]);

        let blends = self.expert_blends.observe(value, &experts);
        let consensus = mean(&blends);
        // Peaks go one way, so the mean lies off a robust level by an amount that grows with the
        // spread.
        let distance = (value - consensus).abs();
        let spreads = [
            consensus + distance,
            consensus + self.spread.update(distance),
        ];
        let changed = analogues.map(|analogue| value + analogue.change);
        let inputs = join([&experts, &changed, &earlier, &spreads]);
        // A regression can run wild on inputs unlike those it has met, so the experts bound it.
        let (lowest, highest) = extremes(&experts);
        let corrected = self
            .stack
            .observe(value, consensus, &inputs)
            .max(lowest)
            .min(highest);
        let [forecast] = self
            .final_blend
            .observe(value, &join([&blends, &[corrected, value]]));

        self.seen_negative |= value < 0.0;
        if self.seen_negative {
            forecast
        } else {
            forecast.max(0.0)
        }
    }
}

fn extremes(values: &[f64]) -> (f64, f64) {
    values
        .iter()
        .fold((values[0], values[0]), |(low, high), &value| {
            (low.min(value), high.max(value))
        })
}
