//! Forecasts by analogy: a kernel regression on the moments of the past that most resemble now.
//!
//! Each lag k keeps a distance dₖ ← (1 − 1/m)·dₖ + (yₜ − yₜ₋ₖ)², and votes for what followed one
//! horizon later with weight (dₖ + floor)^(−p). A short memory m learns what follows a given value,
//! such as a peak. A long one finds cycles, whatever their period.

use crate::wide::widest;
use crate::window::Recent;

pub(super) const COUNT: usize = 3;
/// The number of lags, counted from the horizon on.
const LAGS: usize = 1024;
/// Longer patterns have distances that vary less, so they need a sharper kernel.
const MEMORIES: [f32; COUNT] = [1.25, 8.0, 64.0];
/// The kernel's floor as a share of the mean distance. It spreads the vote over near-equal matches.
const FLOOR: f32 = 0.01;
/// Keeps distances and weights clear of subnormal numbers, which many processors handle slowly.
const LEAST_DISTANCE: f32 = 1e-30;
const LEAST_CLOSENESS: f32 = 0.02;
/// The loops over the lags are the bulk of `auto`'s cost, hence `f32` and explicit lanes.
const LANES: usize = 8;

type Lanes = [f32; LANES];

/// What came one horizon after the similar moments, on a weighted average.
#[derive(Debug, Clone, Copy)]
pub(super) struct Analogue {
    /// The value that came.
    pub(super) outcome: f64,
    /// Its distance from the value at that moment.
    pub(super) change: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Analogues {
    horizon: usize,
    values: Recent,
    /// The least and greatest value so far.
    extremes: (f64, f64),
    /// The held values less the newest, over the range so far, so that `f32` is precise enough.
    /// The newest comes last.
    gaps: Box<[f32]>,
    /// For each memory, the distances from the longest lag to the shortest.
    distances: Box<[[f32; LAGS]; COUNT]>,
}

impl Analogues {
    pub(super) fn new(horizon: usize) -> Self {
        Analogues {
            horizon,
            values: Recent::new(LAGS + horizon),
            extremes: (f64::INFINITY, f64::NEG_INFINITY),
            gaps: vec![0.0; LAGS + horizon].into(),
            distances: Box::new([[0.0; LAGS]; COUNT]),
        }
    }

    pub(super) fn observe(&mut self, value: f64) -> [Analogue; COUNT] {
        let filling = self.values.len() < self.gaps.len();
        self.values.push(value);
        let range = self.widen_range(value);
        // Lags come into use a whole group of lanes at a time.
        let lags = self.values.len().saturating_sub(self.horizon);
        let first = LAGS - lags / LANES * LANES;
        if first == LAGS {
            return [Analogue {
                outcome: value,
                change: 0.0,
            }; COUNT];
        }
        if filling && lags.is_multiple_of(LANES) {
            self.admit(first);
        }
        let gaps = &mut self.gaps[first..];
        let held = self.values.latest(gaps.len());
        widest(
            #[inline(always)]
            || measure_gaps(gaps, held, value, range.recip()),
        );
        let (origins, outcomes) = (
            gaps[..LAGS - first].as_chunks().0,
            gaps[self.horizon..].as_chunks().0,
        );
        let [short, medium, long] = self
            .distances
            .each_mut()
            .map(|all| all[first..].as_chunks_mut().0);
        let votes = [
            vote::<1>(short, MEMORIES[0], origins, outcomes),
            vote::<3>(medium, MEMORIES[1], origins, outcomes),
            vote::<4>(long, MEMORIES[2], origins, outcomes),
        ];
        votes.map(|(origin, outcome)| Analogue {
            outcome: value + outcome * range,
            change: (outcome - origin) * range,
        })
    }

    /// Gives the range with `value` in it, and restates the distances in that unit.
    fn widen_range(&mut self, value: f64) -> f64 {
        let range_of = |(low, high): (f64, f64)| (high - low).max(f64::MIN_POSITIVE);
        let before = range_of(self.extremes);
        self.extremes = (self.extremes.0.min(value), self.extremes.1.max(value));
        let range = range_of(self.extremes);
        if range > before {
            let factor = (before / range).powi(2) as f32;
            self.distances
                .as_flattened_mut()
                .iter_mut()
                .for_each(|distance| *distance *= factor);
        }
        range
    }

    /// Starts the lags from `first` at the others' mean distance; at 0 they would pass for perfect
    /// matches.
    fn admit(&mut self, first: usize) {
        for distances in self.distances.iter_mut() {
            let (new, older) = distances[first..].split_at_mut(LANES);
            new.fill(older.iter().sum::<f32>() / older.len().max(1) as f32);
        }
    }
}

#[inline(always)]
fn measure_gaps(gaps: &mut [f32], held: &[f64], newest: f64, per_range: f64) {
    for (gap, held) in gaps.iter_mut().zip(held) {
        *gap = ((held - newest) * per_range) as f32;
    }
}

/// Updates the distances, and gives the weighted means of the origins and of the outcomes.
/// The kernel's power p is 2 to the `SQUARINGS`.
fn vote<const SQUARINGS: u32>(
    distances: &mut [Lanes],
    memory: f32,
    origins: &[Lanes],
    outcomes: &[Lanes],
) -> (f64, f64) {
    let (least, total) = widest(
        #[inline(always)]
        || update(distances, 1.0 - memory.recip(), origins),
    );
    let floor = FLOOR * total.iter().sum::<f32>() / (distances.len() * LANES) as f32;
    let nearest = least.into_iter().fold(f32::MAX, f32::min) + floor;
    let sums = widest(
        #[inline(always)]
        || weigh::<SQUARINGS>(distances, nearest, floor, origins, outcomes),
    );
    let [weight, origin, outcome] = sums.map(|lanes| f64::from(lanes.iter().sum::<f32>()));
    (origin / weight, outcome / weight)
}

/// Gives each lane's least and total distance.
#[inline(always)]
fn update(distances: &mut [Lanes], retention: f32, gaps: &[Lanes]) -> (Lanes, Lanes) {
    let (mut least, mut total) = ([f32::MAX; LANES], [0.0; LANES]);
    for (distance, gap) in distances.iter_mut().zip(gaps) {
        let mut updated = *distance;
        for i in 0..LANES {
            updated[i] = retention * updated[i] + (gap[i] * gap[i] + LEAST_DISTANCE);
            least[i] = if least[i] < updated[i] {
                least[i]
            } else {
                updated[i]
            };
            total[i] += updated[i];
        }
        *distance = updated;
    }
    (least, total)
}

/// Gives each lane's sum of weights, of weighted origins and of weighted outcomes.
#[inline(always)]
fn weigh<const SQUARINGS: u32>(
    distances: &[Lanes],
    nearest: f32,
    floor: f32,
    origins: &[Lanes],
    outcomes: &[Lanes],
) -> [Lanes; 3] {
    let least_closeness = LEAST_CLOSENESS.powi(16 >> SQUARINGS);
    let [mut weights, mut origin_sum, mut outcome_sum] = [[0.0; LANES]; 3];
    for ((distance, origin), outcome) in distances.iter().zip(origins).zip(outcomes) {
        for i in 0..LANES {
            let closeness = nearest / (distance[i] + floor);
            let closeness = if closeness > least_closeness {
                closeness
            } else {
                least_closeness
            };
            let weight = (0..SQUARINGS).fold(closeness, |power, _| power * power);
            weights[i] += weight;
            origin_sum[i] += weight * origin[i];
            outcome_sum[i] += weight * outcome[i];
        }
    }
    [weights, origin_sum, outcome_sum]
}
