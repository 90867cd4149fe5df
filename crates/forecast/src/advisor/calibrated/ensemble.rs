//! A weighted sample of the log slowdowns that a task may meet, and the bounds that it gives.

use statrs::distribution::{ContinuousCDF, Normal};

use super::ranked::{Member, Ranked};
use crate::advisor::load::MAX_LOAD;
use crate::elementary::exp_each;

pub(in crate::advisor) struct Ensemble {
    members: Ranked,
    /// The number of independent tasks that the members are worth; at least 1.
    independent: f64,
    median: f64,
    /// The reach of about the most extreme of those tasks.
    edge: f64,
}

impl Ensemble {
    /// Adds the `unseen` log slowdowns in turn to the `analogues`, which stands for their
    /// convolution. Neither may be empty. The analogues started a second apart, and each ran for
    /// about `running_s`.
    pub(super) fn new(analogues: Vec<Member>, running_s: f64, unseen: &[f64]) -> Self {
        let independent = independent(&analogues, running_s);
        Ensemble::of(independent, Ranked::new(convolved(analogues, unseen)))
    }

    /// As [`Ensemble::new`], for analogues that are worth so many `independent` tasks.
    pub(in crate::advisor) fn worth(
        independent: f64,
        analogues: Vec<Member>,
        unseen: &[f64],
    ) -> Self {
        Ensemble::of(
            independent,
            Ranked::in_buckets(convolved(analogues, unseen), true),
        )
    }

    fn of(independent: f64, members: Ranked) -> Self {
        Ensemble {
            independent,
            median: members.quantile(0.5),
            // The 5 keeps the edge near a reach of 1, clear of the median, when there is only one
            // task.
            edge: -Normal::standard().inverse_cdf(1.0 / (independent + 5.0)),
            members,
        }
    }

    /// The log slowdown that ranks here as `reach` does in a standard normal distribution. It never
    /// falls as `reach` rises.
    pub(in crate::advisor) fn bound(&self, reach: f64) -> f64 {
        let observed = self.quantile(reach);
        // Few tasks say little about the tails. The reach is widened for the error in the fitted
        // centre and spread, and past about the rank of the most extreme task the bound grows in
        // proportion.
        let widened = reach.abs() * (1.0 + 2.0 / self.independent).sqrt();
        let (median, edge) = (self.median, self.edge);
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
        let members = self.members.all();
        let mut slowdowns: Vec<_> = members
            .iter()
            .map(|member| possible(member.log_slowdown))
            .collect();
        exp_each(&mut slowdowns);
        let sum: f64 = members
            .iter()
            .zip(slowdowns)
            .map(|(member, slowdown)| member.weight * slowdown)
            .sum();
        (sum / self.members.total_weight())
            .ln()
            .max(self.bound(-1.0))
            .min(self.bound(1.0))
    }

    fn quantile(&self, reach: f64) -> f64 {
        self.members.quantile(Normal::standard().cdf(reach))
    }
}

/// The number of independent tasks that `analogues` are worth, which started a second apart and each
/// ran for about `running_s`.
pub(in crate::advisor) fn independent(analogues: &[Member], running_s: f64) -> f64 {
    let total: f64 = analogues.iter().map(|member| member.weight).sum();
    let squares: f64 = analogues.iter().map(|member| member.weight.powi(2)).sum();
    // Kish's effective sample size, less the overlap between tasks.
    (total * total / squares / running_s.max(1.0)).max(1.0)
}

fn convolved(mut members: Vec<Member>, unseen: &[f64]) -> Vec<Member> {
    if members.len() < unseen.len() {
        members = members.repeat(unseen.len().div_ceil(members.len()));
    }
    for round in members.chunks_mut(unseen.len()) {
        for (member, unseen) in round.iter_mut().zip(unseen) {
            member.log_slowdown += unseen;
        }
    }
    members
}

/// No task runs faster than on an idle host, or slower than under the highest load.
fn possible(log_slowdown: f64) -> f64 {
    log_slowdown.clamp(0.0, MAX_LOAD.ln_1p())
}
