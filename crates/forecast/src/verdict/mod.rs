//! Which of several methods is the best, and whether the evidence shows it.
//!
//! Every ratio and winner comes from here. A [`Trial`] holds what each method lost on one series
//! or run. Trials that met the same ups and downs, such as the scales, seeds and starts of one
//! trace, have one *source*, and the source is the unit of evidence:
//!
//! - With several sources each weighs the same, and Student's test is on their log ratios.
//! - With one, its trials are merged on its timeline, and the test is Diebold and Mariano's (1995).
//!
//! [`Contest::judge`] gives the [`Verdict`]. [`Rounds`] does the same for two jobs that took turns.
//!
//! ```
//! use loadlab_forecast::verdict::{Contest, Trial};
//!
//! let scores = [[1.0, 2.1], [5.0, 9.5], [0.2, 0.42], [3.0, 5.9]];
//! let trials = scores.iter().enumerate().map(|(source, scores)| Trial::of_scores(source, scores));
//! let verdict = Contest { entered: 2, baseline: Some(1) }.judge(&trials.collect::<Vec<_>>());
//! assert_eq!(verdict.winner(), Some(0));
//! ```

mod evidence;
mod losses;
mod ratio;
mod rounds;
mod share;
mod stopping;
mod trial;
mod waiting;

pub use evidence::{Caveat, mean_over_sources};
pub use losses::Losses;
pub use ratio::{Direction, Ratio};
pub use rounds::{Dissent, Rounds};
pub use share::Share;
pub use stopping::StoppingRule;
pub use trial::Trial;
pub use waiting::{JobTimes, extra_wait_s};

use crate::inference::differs_from_best;
use evidence::Evidence;
use ratio::LogRatio;

/// Who is compared. A method is known by its place in each [`Trial`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Contest {
    /// The first so many compete.
    pub entered: usize,
    /// The one that ratios are over. It need not compete.
    pub baseline: Option<usize>,
}

/// What the evidence says of a [`Contest`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// One for each method that was entered.
    pub standings: Vec<Standing>,
    /// Those methods from the lowest score up, as a geometric mean over the sources. It is empty
    /// if there is no trial.
    pub ranking: Vec<usize>,
    /// The places of the trials that count.
    pub counted: Vec<usize>,
    /// The sources of those trials.
    pub source_count: usize,
    /// What a reader must be told with it.
    pub caveats: Vec<Caveat>,
}

/// How one method did.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Standing {
    /// Its score over the baseline's. The interval is for a further source, so it needs two. The
    /// baseline's own ratio has no p-value.
    pub ratio: Option<Ratio>,
    /// Whether it is the best, or nothing shows that another is better. `None` if there is too
    /// little for a test.
    pub tied_with_best: Option<bool>,
}

impl Verdict {
    /// The methods that are not shown to be behind, the best first.
    pub fn tied(&self) -> Vec<usize> {
        let is_tied = |&place: &usize| self.standings[place].tied_with_best != Some(false);
        self.ranking.iter().copied().filter(is_tied).collect()
    }

    /// Whether there was enough for a test.
    pub fn is_tested(&self) -> bool {
        self.standings
            .iter()
            .any(|standing| standing.tied_with_best.is_some())
    }

    /// The method that is shown to be better than every other, if there are others.
    pub fn winner(&self) -> Option<usize> {
        match self.tied()[..] {
            [only] if self.ranking.len() > 1 => Some(only),
            _ => None,
        }
    }
}

impl Contest {
    /// Among `names`. A `baseline` that is none of them takes the place after the last.
    pub fn of_names(names: &[&str], baseline: Option<&str>) -> Contest {
        let place = |baseline| names.iter().position(|&name| name == baseline);
        Contest {
            entered: names.len(),
            baseline: baseline.map(|baseline| place(baseline).unwrap_or(names.len())),
        }
    }

    /// Weighs `trials`.
    ///
    /// A method is behind if a test tells it from the best. The best is only known afterwards,
    /// so all pairs share that test's 5% (Bonferroni). It is also behind if its ratio shows that it
    /// is worse than another, so that no figure contradicts the verdict.
    ///
    /// # Panics
    ///
    /// If a trial lacks one of the methods.
    pub fn judge(self, trials: &[Trial]) -> Verdict {
        let evidence = Evidence::of(trials);
        let mut verdict = Verdict {
            standings: vec![Standing::default(); self.entered],
            ranking: Vec::new(),
            counted: evidence.counted.clone(),
            source_count: evidence.source_count(),
            caveats: evidence.caveats(),
        };
        if verdict.counted.is_empty() || self.entered == 0 {
            return verdict;
        }
        let log_scores: Vec<_> = (0..self.entered)
            .map(|place| evidence.log_score(place))
            .collect();
        verdict.ranking = (0..self.entered).collect();
        verdict
            .ranking
            .sort_by(|&a, &b| log_scores[a].total_cmp(&log_scores[b]));

        let against = |other: usize| -> Vec<LogRatio> {
            (0..self.entered)
                .map(|place| evidence.log_ratio(place, other))
                .collect()
        };
        let over_best = against(verdict.ranking[0]);
        let over_baseline = self.baseline.map(against).unwrap_or_default();
        let shown = |(place, log_ratio): (usize, &LogRatio)| {
            let ratio = log_ratio.ratio();
            Ratio {
                bounds: ratio.bounds.filter(|_| verdict.source_count > 1),
                p_value: ratio.p_value.filter(|_| self.baseline != Some(place)),
                ..ratio
            }
        };
        let ratios: Vec<_> = over_baseline.iter().enumerate().map(shown).collect();
        for (place, standing) in verdict.standings.iter_mut().enumerate() {
            standing.ratio = ratios.get(place).copied();
            standing.tied_with_best = if self.entered == 1 {
                Some(true)
            } else if (0..ratios.len()).any(|other| self.is_shown_worse(&ratios, place, other)) {
                Some(false)
            } else {
                let p_value = over_best[place].p_value();
                p_value.map(|p_value| !differs_from_best(p_value, self.entered))
            };
        }
        let is_untested = |log_ratio: &LogRatio| log_ratio.test.is_none();
        if verdict.source_count > 1 && over_best.iter().chain(&over_baseline).any(is_untested) {
            verdict.caveats.push(Caveat::NoSpread);
        }
        verdict
    }

    /// Whether a reader of `ratios` sees that `own` is worse than `other`: by a p-value where one
    /// of them is the baseline, and otherwise by intervals that lie apart.
    fn is_shown_worse(self, ratios: &[Ratio], own: usize, other: usize) -> bool {
        if self.baseline == Some(other) {
            ratios[own].direction() == Some(Direction::Higher)
        } else if self.baseline == Some(own) {
            ratios[other].direction() == Some(Direction::Lower)
        } else {
            let both = ratios[own].bounds.zip(ratios[other].bounds);
            both.is_some_and(|((low, _), (_, high))| low > high)
        }
    }
}
