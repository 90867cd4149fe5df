//! `auto`, this project's own predictor. Every part learns from errors at the horizon asked for.
//!
//! 1. Experts forecast: levels that treat peaks in different ways ([`levels`]), AR(16), and what
//!    followed similar stretches of the past ([`analogues`]). Version 2 adds those of [`peaks`].
//! 2. Three blends weight the experts by their errors over short to long memories ([`blend`]).
//!    Their mean is the consensus.
//! 3. A ridge regression corrects the consensus ([`stack`]).
//! 4. A last blend weights the results of steps 2 and 3, and the last value.
//!
//! Version 2 starts again once it sees that the series began with a [`warm_up`].
//!
//! It forecasts below 0 only once it has seen a negative value. Both versions have the same method
//! for their bounds.

mod analogues;
mod blend;
mod levels;
mod peaks;
mod stack;
mod typical_size;
mod version;
mod warm_up;

use super::ar::Ar;
use super::rescaled::{Rescaled, rescaled};
use super::{Built, Predictor, join};
use crate::spec::Parameters;
use crate::sums::mean;
use crate::window::Recent;

use analogues::Analogues;
use blend::Blends;
use levels::{Levels, extremes};
use peaks::Peaks;
use stack::Stack;
use typical_size::TypicalSize;
use version::Version;
use warm_up::AfterWarmUp;

const FIRST_EXPERTS: usize = levels::COUNT + 1 + analogues::COUNT;
const SECOND_EXPERTS: usize = FIRST_EXPERTS + peaks::COUNT;
/// The analogues' changes, the two values before the last, and two measures of spread.
const OTHER_INPUTS: usize = analogues::COUNT + 2 + 2;

type First = Auto<FIRST_EXPERTS, { FIRST_EXPERTS + OTHER_INPUTS }>;
type Second = Auto<SECOND_EXPERTS, { SECOND_EXPERTS + OTHER_INPUTS }>;

pub(super) fn build(parameters: &mut Parameters, horizon: usize) -> Built {
    if parameters.number("version", 2, 1..=2)? == 1 {
        return rescaled(First::new(Version::First, horizon));
    }
    let second = Second::new(Version::Second, horizon);
    Ok(Box::new(AfterWarmUp::new(Rescaled::new(second))))
}

#[derive(Debug, Clone)]
struct Auto<const EXPERTS: usize, const INPUTS: usize> {
    recent: Recent,
    levels: Levels,
    ar: Ar,
    analogues: Analogues,
    /// From version 2 on.
    peaks: Option<Peaks>,
    expert_blends: Blends<EXPERTS, 3>,
    spread: TypicalSize,
    stack: Stack<INPUTS>,
    final_blend: Blends<5, 1>,
    seen_negative: bool,
}

impl<const EXPERTS: usize, const INPUTS: usize> Auto<EXPERTS, INPUTS> {
    fn new(version: Version, horizon: usize) -> Self {
        let (peaks, longest_memory) = match version {
            Version::First => (None, 512),
            Version::Second => (Some(Peaks::new(horizon)), 2048),
        };
        Auto {
            recent: Recent::new(3),
            levels: Levels::new(horizon),
            ar: Ar::new(16, 1000, horizon),
            analogues: Analogues::new(horizon),
            peaks,
            expert_blends: Blends::new(horizon, [8, 64, longest_memory]),
            spread: TypicalSize::default(),
            stack: Stack::new(version, horizon),
            final_blend: Blends::new(horizon, [256]),
            seen_negative: false,
        }
    }
}

impl<const EXPERTS: usize, const INPUTS: usize> Predictor for Auto<EXPERTS, INPUTS> {
    fn observe(&mut self, value: f64) -> f64 {
        self.recent.push(value);
        let recent = &self.recent;
        let earlier = [2, 3].map(|age| recent[recent.len().saturating_sub(age)]);
        let analogues = self.analogues.observe(value);
        let outcomes = analogues.map(|analogue| analogue.outcome);
        let levels = self.levels.observe(value);
        let peaks = self.peaks.as_mut();
        let peaks = peaks.map(|peaks| peaks.observe(value, levels[levels::STEADY]));
        let experts: [f64; EXPERTS] = join([
            &levels,
            &[self.ar.observe(value)],
            &outcomes,
            peaks.as_ref().map_or(&[], |forecasts| forecasts),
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
