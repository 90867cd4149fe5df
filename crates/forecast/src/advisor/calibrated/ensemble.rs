//! A weighted sample of the log slowdowns that a task may meet, and the bounds that it gives.

use statrs::distribution::{ContinuousCDF, Normal};

use crate::advisor::load::MAX_LOAD;

/// One possible outcome.
#[derive(Debug, Clone, Copy)]
pub(super) struct Member {
    pub(super) log_slowdown: f64,
    pub(super) weight: f64,
}

pub(super) struct Ensemble {
    /// In rising order.
    members: Vec<Member>,
    /// The weight of the members up to and including each.
    running_weights: Vec<f64>,
    /// The number of independent tasks that the members are worth; at least 1.
    independent: f64,
}

impl Ensemble {
    /// Adds the `unseen` log slowdowns in turn to the `analogues`, which stands for their
    /// convolution. Neither may be empty. The analogues started a second apart, and each ran for
    /// about `running_s`.
    pub(super) fn new(analogues: &[Member], running_s: f64, unseen: &[f64]) -> Self {
        let total: f64 = analogues.iter().map(|member| member.weight).sum();
        let squares: f64 = analogues.iter().map(|member| member.weight.powi(2)).sum();
        // Kish's effective sample size, less the overlap between tasks.
        let independent = (total * total / squares / running_s.max(1.0)).max(1.0);

        let mut members = analogues.repeat(unseen.len().div_ceil(analogues.len()));
        for round in members.chunks_mut(unseen.len()) {
            for (member, unseen) in round.iter_mut().zip(unseen) {
                member.log_slowdown += unseen;
            }
        }
        let members = in_rising_order(&members);
        let mut sum = 0.0;
        let running_weights = members.iter().map(|member| {
            sum += member.weight;
            sum
        });
        Ensemble {
            running_weights: running_weights.collect(),
            members,
            independent,
        }
    }

    /// The log slowdown that ranks here as `reach` does in a standard normal distribution. It never
    /// falls as `reach` rises.
    pub(super) fn bound(&self, reach: f64) -> f64 {
        let observed = self.quantile(reach);
        // Few tasks say little about the tails. The reach is widened for the error in the fitted
        // centre and spread, and past about the rank of the most extreme task the bound grows in
        // proportion.
        let widened = reach.abs() * (1.0 + 2.0 / self.independent).sqrt();
        // The 5 keeps the edge near a reach of 1, clear of the median, when there is only one task.
        let edge = -Normal::standard().inverse_cdf(1.0 / (self.independent + 5.0));
        let median = self.quantile(0.0);
        let gap = self.quantile(widened.min(edge).copysign(reach)) - median;
        let stretch = (widened / edge).max(1.0);
        possible(if reach < 0.0 {
            observed.min(median + gap * stretch)
        } else {
            // In proportion to the slowdown itself: in its logarithm the bound would explode.
            observed.max(median + (gap.exp_m1() * stretch).ln_1p())
        })
    }

    /// The log of the mean slowdown, held within a reach of 1 so that a rare burst does not carry
    /// it off.
    pub(super) fn expected(&self) -> f64 {
        let sum: f64 = self
            .members
            .iter()
            .map(|member| member.weight * possible(member.log_slowdown).exp())
            .sum();
        (sum / self.total_weight())
            .ln()
            .max(self.bound(-1.0))
            .min(self.bound(1.0))
    }

    fn quantile(&self, reach: f64) -> f64 {
        let weight = Normal::standard().cdf(reach) * self.total_weight();
        let rank = self
            .running_weights
            .partition_point(|&running| running < weight);
        self.members[rank.min(self.members.len() - 1)].log_slowdown
    }

    fn total_weight(&self) -> f64 {
        self.running_weights[self.running_weights.len() - 1]
    }
}

/// No task runs faster than on an idle host, or slower than under the highest load.
fn possible(log_slowdown: f64) -> f64 {
    log_slowdown.clamp(0.0, MAX_LOAD.ln_1p())
}

/// Sorts by log slowdown. Integers sort about three times as fast as members do, so each member
/// becomes one: the leading bits of its value, then its place.
fn in_rising_order(members: &[Member]) -> Vec<Member> {
    let place_bits = members.len().next_power_of_two() as u64 - 1;
    let key = |(place, member): (usize, &Member)| {
        let bits = member.log_slowdown.to_bits();
        let rising = if member.log_slowdown.is_sign_negative() {
            !bits
        } else {
            bits | 1 << 63
        };
        rising & !place_bits | place as u64
    };
    let mut keys: Vec<_> = members.iter().enumerate().map(key).collect();
    keys.sort_unstable();
    let mut sorted: Vec<_> = keys
        .iter()
        .map(|key| members[(key & place_bits) as usize])
        .collect();
    // Only values that differ in their last bits can still be out of order.
    let by_value = |a: &Member, b: &Member| a.log_slowdown.total_cmp(&b.log_slowdown);
    if !sorted.is_sorted_by(|a, b| by_value(a, b).is_le()) {
        sorted.sort_by(by_value);
    }
    sorted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_sort_by_every_bit() {
        let values = [
            1.0_f64.next_up(),
            1.0,
            -2.0,
            0.0,
            -0.5,
            7.0,
            (-2.0_f64).next_down(),
        ];
        let sorted = in_rising_order(&values.map(|log_slowdown| Member {
            log_slowdown,
            weight: 1.0,
        }));
        let sorted: Vec<_> = sorted.iter().map(|member| member.log_slowdown).collect();
        assert_eq!(sorted, [6, 2, 4, 3, 1, 0, 5].map(|place| values[place]));
    }
}
