//! Pools the experts' quantiles, by how each expert has done at each of them.
//!
//! The interval score is a sum of pinball losses, so an expert's weight is exp(−its recent pinball
//! loss). Each quantile is also steered toward its share of tasks, as in adaptive conformal
//! inference. Unlike in `calibrated` the two sides are steered apart, as a deadline has only one.

use statrs::distribution::{ContinuousCDF, Normal};

use crate::advisor::calibrated::ensemble::Ensemble;
use crate::advisor::metrics::MARGIN;
use crate::ladder::Ladder;
use crate::sums::mean;

/// The weights before any task: two experts go by the load, and four by earlier jobs.
const PRIORS: [f64; 6] = [4.0, 2.0, 1.0, 1.0, 1.0, 1.0];
const EXPERTS: usize = PRIORS.len();

/// The normal scores of the quantiles: the median, and the bounds at confidences of 26, 50, 66, 80,
/// 90, 95, 99 and 99.9%.
const SCORES: [f64; 17] = [
    -3.29, -2.576, -1.96, -1.645, -1.282, -0.95, -0.674, -0.33, 0.0, 0.33, 0.674, 0.95, 1.282,
    1.645, 1.96, 2.576, 3.29,
];
/// Those beyond this score are the tails.
const TAIL_SCORE: f64 = 1.5;

/// The tasks over which losses are remembered, and over which their unit is found.
const MEMORY: f64 = 300.0;
const UNIT_MEMORY: f64 = 50.0;
/// A task on which the experts lie over this many units apart is scaled down to that.
const MOST_UNITS: f64 = 5.0;
/// The most that one task adds to a loss, so that no expert wins on one lucky burst.
const MOST_LOSS: f64 = 3.0;
/// How sharply losses tell on weights, and the share of that for the neighbouring quantiles' losses.
const LEARNING_RATE: f64 = 0.7;
const NEIGHBOURS: f64 = 0.5;

/// The gain of a step of steering, and how far it may move a score inward and outward.
const GAIN: f64 = 0.07;
const MOST_INWARD: f64 = 0.6;
const MOST_OUTWARD: f64 = 2.0;
/// Times that differ by less than this share are equal.
const TIE: f64 = 1e-6;

/// Quantiles of the slowdown.
pub(super) struct Pooled {
    pub(super) ladder: Ladder,
    /// What each expert said at each score.
    opinions: [Vec<f64>; SCORES.len()],
}

#[derive(Default)]
pub(super) struct Pool {
    rungs: [Rung; SCORES.len()],
}

/// What has been learnt at one score.
#[derive(Default)]
struct Rung {
    /// What steering adds to the score.
    shift: f64,
    losses: [f64; EXPERTS],
    /// How far the experts usually lie apart, over so many `tasks`.
    unit: f64,
    tasks: f64,
}

impl Pool {
    /// Pools the first of the `experts`, or all of them.
    pub(super) fn pool(&self, experts: &[Ensemble]) -> Pooled {
        let opinions: [Vec<_>; SCORES.len()] = std::array::from_fn(|place| {
            let reach = SCORES[place] + self.rungs[place].shift;
            let opinion = |expert: &Ensemble| expert.bound(reach).exp();
            experts.iter().map(opinion).collect()
        });
        let rung = |(place, opinions): (usize, &Vec<f64>)| {
            let weights = &self.weights(place, opinions.len());
            // From the first, so that experts who agree give exactly their quantile.
            let offset = |(weight, opinion)| weight * (opinion - opinions[0]);
            let offsets = weights.iter().zip(opinions).map(offset);
            let pooled = opinions[0] + offsets.sum::<f64>() / weights.iter().sum::<f64>();
            (SCORES[place], pooled)
        };
        Pooled {
            ladder: Ladder::new(opinions.iter().enumerate().map(rung)),
            opinions,
        }
    }

    /// Those of the first `count` experts at the score in `place`.
    fn weights(&self, place: usize, count: usize) -> Vec<f64> {
        let [below, own, above] = [place.saturating_sub(1), place, place + 1]
            .map(|place| self.rungs[place.min(SCORES.len() - 1)].losses);
        let losses =
            (0..count).map(|expert| own[expert] + NEIGHBOURS * (below[expert] + above[expert]));
        let least = losses.clone().fold(f64::INFINITY, f64::min);
        let weight = |(loss, prior): (f64, f64)| prior * (LEARNING_RATE * (least - loss)).exp();
        losses.zip(PRIORS).map(weight).collect()
    }

    /// Learns from a task that met `slowdown`, having been `pooled` as it started.
    pub(super) fn record(&mut self, pooled: &Pooled, slowdown: f64) {
        let ladder = &pooled.ladder;
        let is_exact = ladder.quantile(1.96) < ladder.quantile(-1.96) * (1.0 + MARGIN);
        for (place, rung) in self.rungs.iter_mut().enumerate() {
            let score = SCORES[place];
            // A task that was foreseen exactly counts toward coverage, but says nothing of where
            // the middle of other tasks lies.
            if !is_exact || score.abs() > TAIL_SCORE {
                rung.steer(score, slowdown / ladder.quantiles()[place] - 1.0);
            }
            if let Ok(opinions) = pooled.opinions[place][..].try_into() {
                rung.judge(score, opinions, slowdown);
            }
        }
    }
}

impl Rung {
    /// Takes in a task that lay a share of `excess` above the quantile.
    fn steer(&mut self, score: f64, excess: f64) {
        let is_above = match excess.abs() > TIE {
            true => excess > 0.0,
            // A task at a bound is within the interval.
            false if score.abs() > TAIL_SCORE => score < 0.0,
            false => return,
        };
        let step = f64::from(is_above) - Normal::standard().cdf(-score);
        let limit = |is_outward| match is_outward {
            true => MOST_OUTWARD,
            false => MOST_INWARD,
        };
        self.shift = (self.shift + GAIN * step).clamp(-limit(score < 0.0), limit(score > 0.0));
    }

    fn judge(&mut self, score: f64, opinions: [f64; EXPERTS], slowdown: f64) {
        let centre = mean(&opinions);
        let apart = mean(&opinions.map(|opinion| (opinion - centre).abs()));
        self.tasks += 1.0;
        self.unit += (apart - self.unit) / self.tasks.min(UNIT_MEMORY);
        let unit = self.unit.max(apart / MOST_UNITS).max(TIE);

        let share = Normal::standard().cdf(score);
        let losses = opinions.map(|opinion| {
            ((slowdown - opinion) * share).max((opinion - slowdown) * (1.0 - share))
        });
        let least = losses.into_iter().fold(f64::INFINITY, f64::min);
        for (total, loss) in self.losses.iter_mut().zip(losses) {
            *total += ((loss - least) / unit).min(MOST_LOSS) - *total / MEMORY;
        }
    }
}
