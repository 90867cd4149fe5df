//! Experts on what peaks hide, and on when they come. Each works from a level that ignores them.

use super::typical_size::TypicalSize;
use crate::predictor::Predictor;
use crate::predictor::ar::Ar;
use crate::window::Delay;

pub(super) const COUNT: usize = 2 + PEAK_DEVIATIONS.len();

/// The bulk lies within this many times the usual distance from the level.
const BULK: f64 = 3.0;
/// What counts as a peak, for each of two experts, in root mean square distances from the level.
const PEAK_DEVIATIONS: [f64; 2] = [2.0, 0.7];
/// The means of what peaks add are over about 200 steps.
const GAIN: f64 = 0.005;
/// The fits would otherwise be most of these experts' cost.
const REFIT_EVERY: usize = 100;

#[derive(Debug, Clone)]
pub(super) struct Peaks {
    count: f64,
    distance: TypicalSize,
    mean_square: f64,
    /// Of the values with their peaks cut off, which would otherwise decide the whole fit.
    bulk: Ar,
    /// The mean of what was cut off.
    excess: f64,
    /// Of the distances from the level, with enough lags for most cycles of garbage collection.
    cycles: Ar,
    renewals: [Renewal; PEAK_DEVIATIONS.len()],
}

impl Peaks {
    pub(super) fn new(horizon: usize) -> Self {
        Peaks {
            count: 0.0,
            distance: TypicalSize::default(),
            mean_square: 0.0,
            bulk: Ar::new(16, 1000, horizon).refitted_every(REFIT_EVERY),
            excess: 0.0,
            cycles: Ar::new(64, 1000, horizon).refitted_every(REFIT_EVERY),
            renewals: PEAK_DEVIATIONS.map(|_| Renewal::new(horizon)),
        }
    }

    pub(super) fn observe(&mut self, value: f64, level: f64) -> [f64; COUNT] {
        self.count += 1.0;
        let (gap, gain) = (value - level, GAIN.max(self.count.recip()));
        let limit = BULK * self.distance.update(gap.abs());
        let within = gap.max(-limit).min(limit);
        self.excess += gain * (gap - within - self.excess);
        self.mean_square += gain * (gap * gap - self.mean_square);
        let [is_high, is_raised] =
            PEAK_DEVIATIONS.map(|least| gap > least * self.mean_square.sqrt());
        [
            self.bulk.observe(level + within) + self.excess,
            level + self.cycles.observe(gap),
            self.renewals[0].observe(value, level, is_high),
            self.renewals[1].observe(value, level, is_raised),
        ]
    }
}

/// Forecasts from the time since the last peak, which finds cycles whose length varies.
#[derive(Debug, Clone)]
struct Renewal {
    age: usize,
    /// Each age, with the level at that moment.
    pending: Delay<(usize, f64)>,
    /// How far above that level the values came a horizon later.
    by_age: Box<[DiscountedSum]>,
    overall: DiscountedSum,
}

impl Renewal {
    /// Greater ages count as one.
    const AGES: usize = 512;

    fn new(horizon: usize) -> Self {
        Renewal {
            age: 0,
            pending: Delay::new(horizon),
            by_age: vec![DiscountedSum::default(); Self::AGES].into(),
            overall: DiscountedSum::default(),
        }
    }

    fn observe(&mut self, value: f64, level: f64, is_peak: bool) -> f64 {
        self.age = if is_peak {
            0
        } else {
            (self.age + 1).min(Self::AGES - 1)
        };
        if let Some((age, level_then)) = self.pending.push((self.age, level)) {
            self.by_age[age].add(value - level_then, 50.0);
            self.overall.add(value - level_then, 500.0);
        }
        // The overall mean counts as one more case of every age.
        let prior = self.overall.sum / self.overall.weight.max(1.0);
        let cases = self.by_age[self.age];
        level + (cases.sum + prior) / (cases.weight + 1.0)
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct DiscountedSum {
    sum: f64,
    weight: f64,
}

impl DiscountedSum {
    fn add(&mut self, term: f64, memory: f64) {
        let retention = 1.0 - memory.recip();
        self.sum = retention * self.sum + term;
        self.weight = retention * self.weight + 1.0;
    }
}
