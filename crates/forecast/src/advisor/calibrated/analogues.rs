//! Moves past outcomes to the present: filtered historical simulation.
//!
//! The centre and the spread of a task's log slowdown are each linear in the host's state. A past
//! outcome that lay so many spreads from its centre stands for one as far from the present centre.

use super::ranked::Member;
use super::regression::regress;
use super::state::{OFFSETS, States, VOLATILITIES};
use crate::advisor::hindsight::{Hindsight, scatter};
use crate::advisor::metrics::MARGIN;
use crate::sums::{mean, squared_deviations};
use crate::wide::tabulate;

/// The age at which an outcome has half the weight of a new one: the length of the paper's window.
const HALF_WEIGHT_AGE_S: f64 = 300.0;

/// Residuals count as at least this share of their usual size wherever they are divided by.
const FLOOR: f64 = 0.1;

/// The chance that a load unlike any before is a new level that will last, whatever the fit says.
const NEW_LEVEL_CHANCE: f64 = 0.8;

/// The outcomes of `hindsight`, moved to the latest of `states`. There is always at least one.
pub(in crate::advisor) fn analogues(states: &States, hindsight: &Hindsight) -> Vec<Member> {
    let outcomes = &hindsight.log_slowdowns[..];
    let now = states.level.len() - 1;
    if outcomes.is_empty() {
        return vec![Member {
            log_slowdown: states.level[now],
            weight: 1.0,
        }];
    }
    let Fit { centres, spreads } = Fit::robust(states, hindsight);
    // A rare burst from a calm state lies very many spreads out. Scaled to a volatile state, it
    // would be a load far beyond any that the host has had.
    let ceiling = outcomes.iter().copied().fold(states.level[now], f64::max) + spreads[now] / 2.0;
    let weights = weights(&states.level, &centres, outcomes.len());
    // The fit is only as good as its precedents. On a host that has always been steady, it has
    // learnt that every change is noise, and would go on saying so after the load had switched
    // level.
    let new_level_share = NEW_LEVEL_CHANCE / (1.0 + weights.iter().sum::<f64>());

    let (level_now, centre_now, spread_now) = (states.level[now], centres[now], spreads[now]);
    let (centres, spreads) = (&centres[..], &spreads[..]);
    let deviations = tabulate(outcomes.len(), move |then| {
        (outcomes[then] - centres[then]) * spread_now / spreads[then]
    });
    let member = |(then, (deviation, &weight)): (usize, (&f64, &f64))| {
        let centre = if scatter(then) < new_level_share {
            level_now
        } else {
            centre_now
        };
        Member {
            log_slowdown: (centre + deviation).min(ceiling),
            weight,
        }
    };
    deviations
        .iter()
        .zip(&weights)
        .enumerate()
        .map(member)
        .collect()
}

/// How good a precedent each of the first `count` states is for the last, from 0 to 1. The shape of
/// the errors drifts, and differs between states: an idle host can only get slower.
fn weights(levels: &[f64], centres: &[f64], count: usize) -> Vec<f64> {
    let (past, now) = (&levels[..count], levels.len() - 1);
    let mean_level = mean(past);
    let variance = squared_deviations(past, mean_level) / count as f64 + MARGIN * MARGIN;
    let (level_now, centre_now) = (levels[now], centres[now]);
    let (per_variance, per_age) = ((2.0 * variance).recip(), HALF_WEIGHT_AGE_S.recip());
    tabulate(count, move |then| {
        let distance = ((past[then] - level_now).powi(2) + (centres[then] - centre_now).powi(2))
            * per_variance;
        let age_s = f64::from((count - then) as i32);
        ((1.0 + distance) * (1.0 + age_s * per_age)).recip()
    })
}

/// The fitted centre and spread after each sample held. The spreads are above 0.
struct Fit {
    centres: Vec<f64>,
    spreads: Vec<f64>,
}

impl Fit {
    /// Least squares, then one reweighted step toward least absolute errors, so that a few bursts
    /// do not decide the fit for calm states.
    fn robust(states: &States, hindsight: &Hindsight) -> Fit {
        let equal = vec![1.0; hindsight.log_slowdowns.len()];
        let Fit { centres, spreads } = Fit::weighted(states, hindsight, &equal, &equal);
        let (outcomes, centres, spreads) =
            (&hindsight.log_slowdowns[..], &centres[..], &spreads[..]);
        let centre_weights = tabulate(equal.len(), move |then| {
            ((outcomes[then] - centres[then]).abs() + FLOOR * spreads[then]).recip()
        });
        let spread_weights = tabulate(equal.len(), move |then| spreads[then].recip());
        Fit::weighted(states, hindsight, &centre_weights, &spread_weights)
    }

    fn weighted(
        states: &States,
        hindsight: &Hindsight,
        centre_weights: &[f64],
        spread_weights: &[f64],
    ) -> Fit {
        let (outcomes, levels) = (&hindsight.log_slowdowns, &states.level[..]);
        // A prior worth one independent task, which says that the load will stay as it is.
        let ridge = hindsight.mean_running_s.max(1.0) / outcomes.len() as f64;
        let ones = vec![1.0; levels.len()];

        let mean_level = mean(levels);
        let to_mean: Vec<_> = levels.iter().map(|level| mean_level - level).collect();
        let columns: [&[f64]; 2 + OFFSETS] = std::array::from_fn(|column| match column {
            0 => &ones[..],
            1 => &to_mean,
            _ => &states.offsets[column - 2],
        });
        let changes: Vec<_> = outcomes
            .iter()
            .zip(levels)
            .map(|(outcome, level)| outcome - level)
            .collect();
        let mut centres = regress(&columns, &changes, centre_weights, ridge, f64::NEG_INFINITY);
        centres
            .iter_mut()
            .zip(levels)
            .for_each(|(shift, level)| *shift += level);

        let columns: [&[f64]; 2 + VOLATILITIES] = std::array::from_fn(|column| match column {
            0 => &ones[..],
            1 => levels,
            _ => &states.volatilities[column - 2],
        });
        let sizes: Vec<_> = outcomes
            .iter()
            .zip(&centres)
            .map(|(outcome, centre)| (outcome - centre).abs())
            .collect();
        let least = FLOOR * mean(&sizes) + MARGIN;
        let mut spreads = regress(&columns, &sizes, spread_weights, ridge, 0.0);
        spreads.iter_mut().for_each(|size| *size += least);
        Fit { centres, spreads }
    }
}
