//! What each method lost on one series or run.

use super::losses::Losses;
use crate::inference::{is_testable, without_rounding};

/// A score of 0 counts as this share of the next lowest. As 0 it would decide a geometric mean
/// alone, and to leave it out would drop a method's clearest wins.
const ZERO_SHARE: f64 = 1e-3;

/// A loss that is larger, or no number, counts as this. Sums of it stay finite.
const MAX_LOSS: f64 = 1e290;

/// How the losses of a trial come to a score.
#[derive(Debug, Clone, Copy)]
enum Scoring {
    Mean,
    RootMean,
}

impl Scoring {
    fn power(self) -> f64 {
        match self {
            Scoring::Mean => 1.0,
            Scoring::RootMean => 0.5,
        }
    }
}

/// The scores of all methods on the same values or testcases. Lower is better.
#[derive(Debug, Clone)]
pub struct Trial {
    pub(super) source: usize,
    /// Too short for a test of its own.
    pub(super) is_short: bool,
    pub(super) step_count: usize,
    pub(super) is_at_limit: bool,
    log_scores: Vec<f64>,
    /// The methods whose score is 0, and the least that such a score counts as.
    zeros: Vec<usize>,
    least_log_score: f64,
    pub(super) steps: Option<Steps>,
}

/// The losses behind the scores, which a test within a source needs.
#[derive(Debug, Clone)]
pub(super) struct Steps {
    /// By method, and then in time order.
    losses: Vec<Vec<f64>>,
    scoring: Scoring,
    /// Of each step, on the source's timeline.
    pub(super) places: Vec<f64>,
    /// So many steps in a row overlap.
    pub(super) horizon: usize,
}

impl Trial {
    /// From a score for each method. Such trials can only be tested across sources.
    pub fn of_scores(source: usize, scores: &[f64]) -> Trial {
        let losses = scores.iter().map(|&score| vec![score]).collect();
        Trial {
            is_short: false,
            ..Trial::of_losses(source, losses, vec![0.0], 0.0).without_steps()
        }
    }

    /// From each method's `losses` in time order, whose mean is its score. `places` says where
    /// each step lies on the timeline of the source. A score of up to `resolution` is one of 0.
    pub fn of_losses(
        source: usize,
        losses: Vec<Vec<f64>>,
        places: Vec<f64>,
        resolution: f64,
    ) -> Trial {
        let steps = Steps {
            losses,
            scoring: Scoring::Mean,
            places,
            horizon: 1,
        };
        Trial::new(source, steps, resolution)
    }

    /// From each predictor's `errors` on the same values, whose score is the RMSE. `place` says
    /// where the forecast of that number lies on the timeline of the source.
    pub fn of_forecasts(source: usize, errors: &[&Losses], place: impl Fn(usize) -> f64) -> Trial {
        let resolution = errors.first().map_or(0.0, |own| own.resolution());
        Trial::new(
            source,
            Steps::of(errors, Scoring::RootMean, place),
            resolution,
        )
    }

    /// As [`Trial::of_forecasts`], for losses that were [added as bands](Losses::add_band). Their
    /// score is the interval score.
    pub fn of_bands(source: usize, scores: &[&Losses], place: impl Fn(usize) -> f64) -> Trial {
        Trial::new(source, Steps::of(scores, Scoring::Mean, place), 0.0)
    }

    /// The same in little memory, for a trial that will be one of several sources.
    pub fn without_steps(self) -> Trial {
        Trial {
            steps: None,
            ..self
        }
    }

    /// `resolution` is a mean loss.
    fn new(source: usize, mut steps: Steps, resolution: f64) -> Trial {
        let mut is_at_limit = false;
        for loss in steps.losses.iter_mut().flatten() {
            *loss = loss.min(MAX_LOSS);
            is_at_limit |= *loss == MAX_LOSS;
        }
        let mean = |losses: &Vec<f64>| losses.iter().sum::<f64>() / losses.len().max(1) as f64;
        let means: Vec<_> = steps.losses.iter().map(mean).collect();
        let zeros = Vec::from_iter((0..means.len()).filter(|&method| means[method] <= resolution));
        let power = steps.scoring.power();
        let mut trial = Trial {
            source,
            is_short: !is_testable(steps.places.len(), steps.horizon),
            step_count: steps.places.len(),
            // Where all scores are 0, the tie is exact.
            is_at_limit: is_at_limit || (1..means.len()).contains(&zeros.len()),
            log_scores: means.iter().map(|mean| power * mean.ln()).collect(),
            zeros,
            least_log_score: power * resolution.max(f64::MIN_POSITIVE).ln(),
            steps: Some(steps),
        };
        trial.raise_zeros(means.len());
        trial
    }

    /// Gives the scores of 0 their share of the lowest other score among the first `count` methods.
    fn raise_zeros(&mut self, count: usize) {
        let others = (0..count).filter(|method| !self.is_zero(*method));
        let least = others
            .map(|method| self.log_scores[method])
            .reduce(f64::min);
        let floor = least.map_or(f64::MIN, |least| least + ZERO_SHARE.ln());
        let floor = floor.max(self.least_log_score);
        for &method in &self.zeros {
            self.log_scores[method] = floor;
            if let Some(steps) = &mut self.steps {
                steps.losses[method].fill((floor / steps.scoring.power()).exp());
            }
        }
    }

    /// This trial, as the first `count` methods would have it by themselves.
    pub(super) fn among_first(&self, count: usize) -> Trial {
        let mut trial = self.clone();
        trial.raise_zeros(count);
        trial
    }

    pub(super) fn is_zero(&self, method: usize) -> bool {
        self.zeros.contains(&method)
    }

    pub(super) fn log_score(&self, method: usize) -> f64 {
        self.log_scores[method]
    }

    pub(super) fn log_ratio(&self, own: usize, other: usize) -> f64 {
        without_rounding(self.log_scores[own] - self.log_scores[other])
    }
}

impl Steps {
    fn of(losses: &[&Losses], scoring: Scoring, place: impl Fn(usize) -> f64) -> Steps {
        let first = losses.first();
        Steps {
            losses: losses.iter().map(|own| own.blocks().to_vec()).collect(),
            scoring,
            places: first.map_or(Vec::new(), |own| own.block_starts().map(place).collect()),
            horizon: first.map_or(1, |own| own.overlapping_blocks()),
        }
    }

    /// Each step's part in the trial's log ratio of two methods.
    pub(super) fn parts(&self, own: usize, other: usize) -> Vec<f64> {
        let mut parts = parts_of_log_ratio(&self.losses[own], &self.losses[other]);
        parts
            .iter_mut()
            .for_each(|part| *part *= self.scoring.power());
        parts
    }
}

/// Each step's part in ln(Σ`own` / Σ`other`). Both sums are above 0.
///
/// The parts are the differences over the logarithmic mean of the sums. So they add up to the log
/// ratio exactly, and a test of them is a test of the plain differences. Their spread gives no
/// interval for the ratio.
fn parts_of_log_ratio(own: &[f64], other: &[f64]) -> Vec<f64> {
    let (own_sum, other_sum): (f64, f64) = (own.iter().sum(), other.iter().sum());
    let log_ratio = without_rounding(own_sum.ln() - other_sum.ln());
    let per_unit = if log_ratio == 0.0 {
        0.0
    } else {
        log_ratio / (own_sum - other_sum)
    };
    let part = |(own, other): (&f64, &f64)| (own - other) * per_unit;
    own.iter().zip(other).map(part).collect()
}
