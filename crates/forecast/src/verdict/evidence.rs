//! Trials, sorted into the sources that count.

use std::collections::BTreeMap;

use super::placing::Weakness;
use super::ratio::LogRatio;
use super::trial::{Steps, Trial};
use crate::inference::{FEWEST_STEPS, ROUNDING, StudentTest};
use crate::sums::mean;

/// A limit of a verdict. Trials are known by their places.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Caveat {
    /// These trials are too short to weigh as much as the others, and do not count.
    LeftOut(Vec<usize>),
    /// Every trial that counts is too short for a test of its own.
    AllShort,
    /// The trials are several, but of one source, so the verdict holds for that source alone.
    OneSource,
    /// In these trials a score was 0 or out of range, and counts as the limit.
    AtLimit(Vec<usize>),
    /// Every source gave the same ratio, as copies would, so there is no spread to test by.
    NoSpread,
}

/// The mean of `figures`, each given with its source, in which every source weighs the same.
pub fn mean_over_sources(figures: impl IntoIterator<Item = (usize, f64)>) -> Option<f64> {
    let means = source_means(figures);
    (!means.is_empty()).then(|| mean(&means))
}

pub(super) fn source_means(figures: impl IntoIterator<Item = (usize, f64)>) -> Vec<f64> {
    let mut by_source = BTreeMap::<_, Vec<_>>::new();
    for (source, figure) in figures {
        by_source.entry(source).or_default().push(figure);
    }
    by_source.values().map(|figures| mean(figures)).collect()
}

pub(super) struct Evidence<'a> {
    trials: &'a [Trial],
    /// The places of those that count.
    pub(super) counted: Vec<usize>,
}

impl<'a> Evidence<'a> {
    /// A trial does not count if it is too short for a test, and far shorter than another.
    pub(super) fn of(trials: &'a [Trial]) -> Evidence<'a> {
        const FAR_SHORTER: usize = 4;
        let most_steps = trials
            .iter()
            .map(|trial| trial.step_count)
            .max()
            .unwrap_or(0);
        let counts = |&place: &usize| {
            !trials[place].is_short || trials[place].step_count * FAR_SHORTER > most_steps
        };
        Evidence {
            trials,
            counted: (0..trials.len()).filter(counts).collect(),
        }
    }

    fn counted(&self) -> impl Iterator<Item = &'a Trial> {
        self.counted.iter().map(|&place| &self.trials[place])
    }

    fn by_source(&self, figure: impl Fn(&Trial) -> f64) -> Vec<f64> {
        source_means(self.counted().map(|trial| (trial.source, figure(trial))))
    }

    pub(super) fn source_count(&self) -> usize {
        self.by_source(|_| 0.0).len()
    }

    pub(super) fn caveats(&self) -> Vec<Caveat> {
        let mut caveats = Vec::new();
        let left_out: Vec<_> = (0..self.trials.len())
            .filter(|place| self.counted.binary_search(place).is_err())
            .collect();
        if !left_out.is_empty() {
            caveats.push(Caveat::LeftOut(left_out));
        }
        if !self.counted.is_empty() && self.counted().all(|trial| trial.is_short) {
            caveats.push(Caveat::AllShort);
        }
        if self.counted.len() > 1 && self.source_count() == 1 {
            caveats.push(Caveat::OneSource);
        }
        let mut limited = self.counted.clone();
        limited.retain(|&place| self.trials[place].is_at_limit);
        if !limited.is_empty() {
            caveats.push(Caveat::AtLimit(limited));
        }
        caveats
    }

    /// There is at least one trial, here and below.
    pub(super) fn log_score(&self, method: usize) -> f64 {
        mean(&self.by_source(|trial| trial.log_score(method)))
    }

    pub(super) fn log_ratio(&self, own: usize, other: usize) -> LogRatio {
        let logs = self.by_source(|trial| trial.log_ratio(own, other));
        let is_copy = |log: &f64| *log != 0.0 && (log - logs[0]).abs() < ROUNDING;
        // Every ratio to a score of 0 counts as the same limit.
        let has_zero = |trial: &Trial| trial.is_zero(own) || trial.is_zero(other);
        let test = match logs[..] {
            [_] => self.test_within(own, other),
            _ if logs.iter().all(is_copy) && !self.counted().all(has_zero) => None,
            _ => StudentTest::of_independent(&logs),
        };
        LogRatio {
            mean: mean(&logs),
            test,
        }
    }

    /// What keeps the test of `own` against the lower score of `other` from being surer.
    pub(super) fn weakness(&self, own: usize, other: usize) -> Weakness {
        let logs = self.by_source(|trial| trial.log_ratio(own, other));
        if logs.len() > 1 {
            let extreme =
                |pick: fn(f64, f64) -> f64| logs.iter().copied().fold(logs[0], pick).exp();
            return Weakness::Spread {
                least: extreme(f64::min),
                most: extreme(f64::max),
            };
        }
        let trials = self.counted().filter_map(|trial| trial.steps.as_ref());
        let mut parts: Vec<_> = trials.flat_map(|steps| steps.parts(own, other)).collect();
        parts.sort_by(|a, b| b.total_cmp(a));
        let mut left = parts.iter().sum::<f64>() / 2.0;
        let last = parts.iter().position(|part| {
            left -= part;
            left <= 0.0
        });
        Weakness::Bursts {
            share: last.map_or(1.0, |last| (last + 1) as f64 / parts.len() as f64),
        }
    }

    /// The steps of all trials are put in the order of the source's timeline, and summed into as
    /// many as the longest pass over it has. A further trial or pass meets the same bursts, so it
    /// sharpens those sums and adds none.
    fn test_within(&self, own: usize, other: usize) -> Option<StudentTest> {
        let trials: Vec<&Steps> = self
            .counted()
            .map(|trial| trial.steps.as_ref())
            .collect::<Option<_>>()?;
        let mut placed = Vec::new();
        for steps in &trials {
            placed.extend(steps.places.iter().zip(steps.parts(own, other)));
        }
        placed.sort_by(|a, b| a.0.total_cmp(b.0));
        let passes = trials
            .iter()
            .flat_map(|steps| steps.places.chunk_by(|a, b| a <= b));
        let horizon = trials.iter().map(|steps| steps.horizon).max()?;
        let longest = trials.iter().map(|steps| steps.places.len()).max()?;
        // Many passes over a very short trace still allow the weakest test.
        let fewest = longest.min(FEWEST_STEPS * horizon);
        let count = passes.map(<[f64]>::len).max()?.max(fewest);
        let edge = |step: usize| step * placed.len() / count;
        // On this scale their mean is the log ratio.
        let scale = count as f64 / trials.len() as f64;
        let sum = |step: usize| {
            let parts = placed[edge(step)..edge(step + 1)].iter();
            parts.map(|(_, part)| part).sum::<f64>() * scale
        };
        StudentTest::of_series(&(0..count).map(sum).collect::<Vec<_>>(), horizon)
    }
}
