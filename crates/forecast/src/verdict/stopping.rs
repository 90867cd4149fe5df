//! When paired rounds have given a ratio precisely enough.
//!
//! The rule looks only at the interval's width, and never at where it lies. An interval can still
//! be narrow by luck, and stopping at the first such moment would make it wrong too often. So it
//! must be narrow at two looks in a row, which lie well apart.

use super::ratio::LogRatio;
use crate::inference::trimmed_log_ratio;

/// With fewer rounds, the width itself is too uncertain.
const FIRST_LOOK: usize = 20;

/// Each look comes after this part more rounds than the last.
const LOOK_GROWTH: usize = 5;

/// An interval that has widened since its last look is checked again after this part more rounds.
const RECHECK_GROWTH: usize = 100;

/// Takes one variant's rounds as they come.
#[derive(Debug, Clone)]
pub struct StoppingRule {
    precision: f64,
    pairs: Vec<(f64, f64)>,
    next_look: usize,
    narrow_looks: u32,
    /// Before this many rounds, [`StoppingRule::are_all_met`] takes it to be still too wide.
    next_check: usize,
}

impl StoppingRule {
    /// For a typical ratio whose interval is to lie within this share of it.
    pub fn new(precision: f64) -> StoppingRule {
        StoppingRule {
            precision,
            pairs: Vec::new(),
            next_look: FIRST_LOOK,
            narrow_looks: 0,
            next_check: 0,
        }
    }

    /// Adds the next round's value and that of the reference.
    pub fn add(&mut self, value: f64, reference: f64) {
        self.pairs.push((value, reference));
        if self.pairs.len() == self.next_look {
            self.next_look += self.next_look / LOOK_GROWTH;
            self.next_check = 0;
            self.narrow_looks = if self.is_narrow() {
                self.narrow_looks + 1
            } else {
                0
            };
        }
    }

    /// Whether the rounds so far are enough. It may change back while others wait for theirs.
    ///
    /// After two narrow looks, each call goes through every round. To wait for several rules, ask
    /// [`StoppingRule::are_all_met`].
    #[deprecated(since = "0.3.0", note = "use `StoppingRule::are_all_met`")]
    pub fn is_met(&self) -> bool {
        self.has_passed_its_looks() && self.is_narrow()
    }

    /// Whether every one of `rules` is met. Asked after each round, it takes time in step with the
    /// rounds.
    ///
    /// For that, an interval that is found too wide between two looks is left alone for a hundredth
    /// more rounds. That cannot happen if all have had the same rounds and it is asked from the start.
    pub fn are_all_met(rules: &mut [StoppingRule]) -> bool {
        let is_due = |rule: &StoppingRule| {
            rule.has_passed_its_looks() && rule.pairs.len() >= rule.next_check
        };
        if !rules.iter().all(is_due) {
            return false;
        }
        let Some(wide) = rules.iter_mut().find(|rule| !rule.is_narrow()) else {
            return true;
        };
        let count = wide.pairs.len();
        wide.next_check = count + (count / RECHECK_GROWTH).max(1);
        false
    }

    fn has_passed_its_looks(&self) -> bool {
        self.narrow_looks >= 2
    }

    fn is_narrow(&self) -> bool {
        let ratio =
            trimmed_log_ratio(&self.pairs).map(|(mean, test)| LogRatio { mean, test }.ratio());
        let precision = ratio.and_then(|ratio| ratio.precision());
        precision.is_some_and(|precision| precision <= self.precision)
    }
}
