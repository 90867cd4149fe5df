//! One job against another that took turns with it on the same host.
//!
//! The rounds are one source, so the tests are within it. They rest on the means of up to 20
//! consecutive stretches, which allows for load that persists and works from two rounds on.

use super::ratio::{Direction, LogRatio, Ratio};
use crate::inference::{ROUND_BATCHES, ROUNDING, StudentTest, trimmed_log_ratio, without_rounding};
use crate::stats::finite;
use crate::sums::mean;

/// What paired rounds say.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Rounds {
    /// The number of pairs.
    pub count: usize,
    /// The geometric mean of each pair's first value over its second. `None` if there are none, or if a
    /// value is not above 0.
    ///
    /// A burst of load that falls on one of a pair makes its ratio wild, so the highest and lowest 5%
    /// are trimmed. The pairs are in time order, and the 95% interval is Tukey and McLaughlin's on the
    /// means of up to 20 batches, from two pairs on.
    pub typical: Option<Ratio>,
    /// One mean over the other, in which rare slow jobs count in full. The interval is Fieller's,
    /// which reaches 0 or infinity where a mean is very uncertain. `None` if the reference's is not
    /// above 0, or the other is negative.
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
            mean: ratio_of_means(pairs),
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

fn ratio_of_means(pairs: &[(f64, f64)]) -> Option<Ratio> {
    let (values, references): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
    let log_sum = |values: &[f64]| values.iter().sum::<f64>().ln();
    let value = finite(without_rounding(log_sum(&values) - finite(log_sum(&references))?).exp())?;
    let low = least_plausible_ratio(&values, &references, value);
    let inverse_low = least_plausible_ratio(&references, &values, value.recip());
    Some(Ratio {
        value,
        bounds: low.zip(inverse_low.map(f64::recip)),
        p_value: p_value_of_ratio(&values, &references, 1.0),
    })
}

/// Of the hypothesis that the mean of `values` is `ratio` times that of `references`.
fn p_value_of_ratio(values: &[f64], references: &[f64], ratio: f64) -> Option<f64> {
    let excess = |(value, reference): (&f64, &f64)| {
        let excess = value - ratio * reference;
        if excess.abs() < ROUNDING * value {
            0.0
        } else {
            excess
        }
    };
    let excesses: Vec<_> = values.iter().zip(references).map(excess).collect();
    StudentTest::of_batches(&excesses, ROUND_BATCHES)?.p_value(mean(&excesses))
}

/// The least ratio that is not rejected at 95%, by bisection below the `estimate`.
fn least_plausible_ratio(values: &[f64], references: &[f64], estimate: f64) -> Option<f64> {
    let is_rejected = |ratio| Some(p_value_of_ratio(values, references, ratio)? < 0.05);
    if !is_rejected(0.0)? {
        return Some(0.0);
    }
    let (mut rejected, mut plausible) = (0.0_f64, estimate);
    while plausible - rejected > 10.0 * ROUNDING * estimate {
        let middle = rejected.midpoint(plausible);
        if is_rejected(middle)? {
            rejected = middle;
        } else {
            plausible = middle;
        }
    }
    Some(plausible)
}
