//! A weighted sample of the log slowdowns that a task may meet, and the bounds that it gives.

use statrs::distribution::{ContinuousCDF, Normal};

use crate::advisor::load::MAX_LOAD;
use crate::advisor::metrics::MARGIN;

/// The furthest reach, in normal standard deviations. No confidence below 1 asks for more.
pub(super) const MAX_REACH: f64 = 8.5;

#[derive(Debug, Clone, Copy)]
pub(super) struct Member {
    pub(super) log_slowdown: f64,
    pub(super) weight: f64,
}

pub(super) struct Ensemble {
    /// In rising order.
    log_slowdowns: Vec<f64>,
    /// The share of the weight at or below each of them.
    shares: Vec<f64>,
    /// The number of independent tasks that the members are worth.
    independent: f64,
}

impl Ensemble {
    /// Takes at least one member. Those less than `overlap_s` apart in time count as one task.
    pub(super) fn new(mut members: Vec<Member>, overlap_s: f64) -> Self {
        members.sort_unstable_by(|a, b| a.log_slowdown.total_cmp(&b.log_slowdown));
        let total: f64 = members.iter().map(|member| member.weight).sum();
        let squares: f64 = members.iter().map(|member| member.weight.powi(2)).sum();
        let shares = members.iter().scan(0.0, |sum, member| {
            *sum += member.weight;
            Some(*sum / total)
        });
        Ensemble {
            shares: shares.collect(),
            log_slowdowns: members.iter().map(|member| member.log_slowdown).collect(),
            independent: (total * total / squares / overlap_s.max(1.0)).max(1.0),
        }
    }

    fn quantile(&self, share: f64) -> f64 {
        self.log_slowdowns[self.shares.partition_point(|&below| below < share).min(self.shares.len() - 1)]
    }

    /// The log slowdown that ranks as `reach` does in a standard normal distribution.
    pub(super) fn bound(&self, reach: f64) -> f64 {
        let normal = Normal::standard();
        let widened = reach * (1.0 + (reach * reach + 3.0) / (4.0 * self.independent));
        let edge = -normal.inverse_cdf(1.0 / (self.independent + 5.0));
        let median = self.quantile(0.5);
        let inner = self.quantile(normal.cdf(widened));
        let outer = median
            + (self.quantile(normal.cdf(widened.clamp(-edge, edge))) - median)
                * (widened.abs() / edge).max(1.0);
        let bound = if reach < 0.0 { inner.min(outer) } else { inner.max(outer) };
        bound.clamp(0.0, MAX_LOAD.ln_1p())
    }

    /// The least reach at which the bounds cover `log_slowdown`.
    pub(super) fn reach_needed(&self, log_slowdown: f64) -> f64 {
        let (mut missed, mut covered) = (0.0, MAX_REACH);
        for _ in 0..20 {
            let reach = f64::midpoint(missed, covered);
            if (self.bound(-reach) - MARGIN..=self.bound(reach) + MARGIN).contains(&log_slowdown) {
                covered = reach;
            } else {
                missed = reach;
            }
        }
        covered
    }

    pub(super) fn mean_slowdown(&self) -> f64 {
        let mut below = 0.0;
        let parts = self.log_slowdowns.iter().zip(&self.shares).map(|(log_slowdown, &share)| {
            (share - std::mem::replace(&mut below, share)) * log_slowdown.clamp(0.0, MAX_LOAD.ln_1p()).exp()
        });
        parts.sum()
    }
}
