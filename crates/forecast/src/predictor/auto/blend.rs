//! Weighted means of experts, with wᵢ ∝ Lᵢ^(−√(2m)), where Lᵢ is expert i's squared error
//! discounted over a memory of m steps. Chance moves log L by about 1/√m, so a longer memory can be
//! more decisive.

use crate::sums::dot;
use crate::window::Delay;

/// A step whose mean squared error is over this many times the usual is damped, or one peak would
/// settle the weights for a whole memory.
const PEAK: f64 = 100.0;
const USUAL_GAIN: f64 = 0.05;

/// `M` blends of `N` experts, one for each memory.
#[derive(Debug, Clone)]
pub(super) struct Blends<const N: usize, const M: usize> {
    pending: Delay<[f64; N]>,
    usual_loss: f64,
    blends: [Blend<N>; M],
}

impl<const N: usize, const M: usize> Blends<N, M> {
    pub(super) fn new(horizon: usize, memories: [u32; M]) -> Self {
        Blends {
            pending: Delay::new(horizon),
            usual_loss: 0.0,
            blends: memories.map(Blend::new),
        }
    }

    /// Scores the forecasts that were made of `value`, then blends the new ones.
    pub(super) fn observe(&mut self, value: f64, forecasts: &[f64; N]) -> [f64; M] {
        if let Some(due) = self.pending.push(*forecasts) {
            let losses = due.map(|forecast| (value - forecast).powi(2));
            let damping = self.damping(losses.iter().sum::<f64>() / N as f64);
            for blend in &mut self.blends {
                blend.charge(&losses, damping);
            }
        }
        // Blending offsets gives back exactly the value on which all experts agree.
        let offsets = forecasts.map(|forecast| forecast - value);
        self.blends
            .each_ref()
            .map(|blend| value + blend.mean(&offsets))
    }

    fn damping(&mut self, loss: f64) -> f64 {
        // The floor keeps the first error after an idle spell from being damped away.
        self.usual_loss = self.usual_loss.max(1e-8 * loss);
        let counted = loss.min(PEAK * self.usual_loss);
        self.usual_loss += USUAL_GAIN * (counted - self.usual_loss);
        if counted < loss {
            (counted / loss).sqrt()
        } else {
            1.0
        }
    }
}

#[derive(Debug, Clone)]
struct Blend<const N: usize> {
    retention: f64,
    exponent: u32,
    losses: [f64; N],
}

impl<const N: usize> Blend<N> {
    fn new(memory: u32) -> Self {
        Blend {
            retention: 1.0 - f64::from(memory).recip(),
            exponent: (2 * memory).isqrt(),
            losses: [0.0; N],
        }
    }

    fn charge(&mut self, losses: &[f64; N], damping: f64) {
        for (total, loss) in self.losses.iter_mut().zip(losses) {
            *total = self.retention * *total + damping * loss;
        }
    }

    fn mean(&self, forecasts: &[f64; N]) -> f64 {
        let losses = self.losses.map(|loss| loss + f64::MIN_POSITIVE);
        let least = losses.iter().fold(
            f64::MAX,
            |least, &loss| if loss < least { loss } else { least },
        );
        let weights = powers(losses.map(|loss| least / loss), self.exponent);
        dot(&weights, forecasts) / weights.iter().sum::<f64>()
    }
}

/// Raises all the bases together by repeated squaring, which vectorises where `powi` does not.
fn powers<const N: usize>(mut bases: [f64; N], mut exponent: u32) -> [f64; N] {
    let mut powers = [1.0; N];
    while exponent > 0 {
        if exponent % 2 == 1 {
            powers
                .iter_mut()
                .zip(&bases)
                .for_each(|(power, base)| *power *= base);
        }
        bases.iter_mut().for_each(|base| *base *= *base);
        exponent /= 2;
    }
    powers
}
