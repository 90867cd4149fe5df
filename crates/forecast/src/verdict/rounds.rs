//! One job against another that took turns with it on the same host.
//!
//! The rounds are one source, so the tests are within it. They rest on the means of up to 20
//! consecutive stretches, which allows for load that persists and works from two rounds on.

use super::ratio::{Direction, LogRatio, Ratio, parts_of_log_ratio};
use crate::inference::{ROUND_BATCHES, StudentTest, trimmed_log_ratio, without_rounding};
use crate::stats::finite;

/// What paired rounds say.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Rounds {
    /// The number of pairs.
    pub count: usize,
    /// The trimmed geometric mean of the rounds' ratios, as
    /// [`paired_ratio`](crate::inference::paired_ratio) has it. `None` if a value is not above 0.
    pub typical: Option<Ratio>,
    /// One mean over the other, in which rare slow jobs count in full. `None` if either is not
    /// above 0.
    pub mean: Option<Ratio>,
}

/// How the means depart from what the typical round shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dissent {
    /// They show this direction, and the typical round does not.
    Shows(Direction),
    /// They lie on the other side, though not clearly. A few slow jobs are seldom proof.
    Leans(Direction),
}

impl Rounds {
    /// From each round's value and that of the reference, in time order.
    pub fn of(pairs: &[(f64, f64)]) -> Rounds {
        Rounds {
            count: pairs.len(),
            typical: trimmed_log_ratio(pairs).map(|(mean, test)| LogRatio { mean, test }.ratio()),
            mean: log_ratio_of_means(pairs).map(|log| log.ratio()),
        }
    }

    /// `None` if the typical round tells the whole story.
    pub fn dissent(&self) -> Option<Dissent> {
        let typical = self.typical.and_then(|ratio| ratio.direction());
        let mean = self.mean?;
        match (typical, mean.direction()?, mean.leaning()) {
            (Some(Direction::Lower), Direction::Unclear, side @ Direction::Higher)
            | (Some(Direction::Higher), Direction::Unclear, side @ Direction::Lower) => {
                Some(Dissent::Leans(side))
            }
            (_, Direction::Unclear, _) => None,
            (_, shown, _) => (typical != Some(shown)).then_some(Dissent::Shows(shown)),
        }
    }
}

fn log_ratio_of_means(pairs: &[(f64, f64)]) -> Option<LogRatio> {
    let (values, references): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
    let log_sum = |values: &[f64]| finite(values.iter().sum::<f64>().ln());
    let log_ratio = log_sum(&values)? - log_sum(&references)?;
    let mut parts = parts_of_log_ratio(&values, &references);
    parts
        .iter_mut()
        .for_each(|part| *part *= pairs.len() as f64);
    Some(LogRatio {
        mean: without_rounding(log_ratio),
        test: StudentTest::of_batches(&parts, ROUND_BATCHES),
    })
}
