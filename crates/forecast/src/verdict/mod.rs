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
mod placing;
mod ratio;
mod rounds;
mod share;
mod stopping;
mod trial;
mod waiting;

pub use evidence::{Caveat, mean_over_sources};
pub use losses::Losses;
pub use placing::{FarFromBest, Placing, Weakness};
pub use ratio::{Direction, Ratio};
pub use rounds::{Dissent, Rounds};
pub use share::Share;
pub use stopping::StoppingRule;
pub use trial::Trial;
pub use waiting::{JobTimes, extra_wait_s};

use std::borrow::Cow;

use crate::inference::{differs_from_best, without_rounding};
use evidence::Evidence;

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
    /// Where it stands against the best. `None` if there is no trial.
    pub placing: Option<Placing>,
    /// Set if it is undecided, and its score over twice the best.
    pub far_from_best: Option<FarFromBest>,
    /// Whether it is not [behind](Placing::Behind), which does not make it as good as the best. `None`
    /// if there is too little for a test.
    pub tied_with_best: Option<bool>,
}

impl Verdict {
    /// The methods that are not shown to be behind, the best first.
    pub fn tied(&self) -> Vec<usize> {
        let is_open = |&place: &usize| self.standings[place].placing != Some(Placing::Behind);
        self.ranking.iter().copied().filter(is_open).collect()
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
    /// so all pairs share that test's 5% (Bonferroni). A ratio's p-value is for one comparison that
    /// was chosen beforehand, so it may be under 0.05 for a method that is not behind.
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
        let among_entered = self.without_baseline(trials);
        let rivals = Evidence::of(&among_entered);
        let log_scores = Vec::from_iter((0..self.entered).map(|place| rivals.log_score(place)));
        verdict.ranking = (0..self.entered).collect();
        verdict
            .ranking
            .sort_by(|&a, &b| log_scores[a].total_cmp(&log_scores[b]));

        let (best, mut has_untested) = (verdict.ranking[0], false);
        for (place, standing) in verdict.standings.iter_mut().enumerate() {
            let over_best = rivals.log_ratio(place, best);
            let over_baseline = self.baseline.map(|other| evidence.log_ratio(place, other));
            has_untested |=
                (over_baseline.iter().chain([&over_best])).any(|own| own.test.is_none());

            let differs = |p_value| differs_from_best(p_value, self.entered);
            let is_behind = match self.entered {
                1 => Some(false),
                _ => over_best.p_value().map(differs),
            };
            let placing = match is_behind {
                _ if without_rounding(over_best.mean) <= 0.0 => Placing::Best,
                Some(true) => Placing::Behind,
                Some(false) | None => Placing::Undecided,
            };
            let ratio = over_best.mean.exp();
            let is_far = placing == Placing::Undecided && ratio > FarFromBest::LEAST_RATIO;
            let shown = |ratio: Ratio| Ratio {
                bounds: ratio.bounds.filter(|_| verdict.source_count > 1),
                p_value: ratio.p_value.filter(|_| self.baseline != Some(place)),
                ..ratio
            };
            *standing = Standing {
                ratio: over_baseline.map(|log_ratio| shown(log_ratio.ratio())),
                placing: Some(placing),
                far_from_best: is_far.then(|| FarFromBest {
                    ratio,
                    weakness: match is_behind {
                        Some(_) => rivals.weakness(place, best),
                        None => Weakness::Untested,
                    },
                }),
                tied_with_best: is_behind.map(|_| placing != Placing::Behind),
            };
        }
        if verdict.source_count > 1 && has_untested {
            verdict.caveats.push(Caveat::NoSpread);
        }
        verdict
    }

    /// `trials` as they would be with no baseline. That matters only to a score of 0, which counts
    /// as a share of the next lowest.
    fn without_baseline(self, trials: &[Trial]) -> Cow<'_, [Trial]> {
        if trials.iter().any(|trial| trial.is_at_limit) {
            (trials.iter().map(|trial| trial.among_first(self.entered))).collect()
        } else {
            Cow::Borrowed(trials)
        }
    }
}
