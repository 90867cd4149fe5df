//! The centre and the spread of a task's log slowdown, as linear functions of the host's state.

use super::ensemble::Member;
use super::state::States;
use crate::advisor::hindsight::Hindsight;
use crate::advisor::metrics::MARGIN;
use crate::autoregression::dot;

/// An ensemble has at least this many members, so that it can carry the unseen slowdowns.
const MIN_MEMBERS: usize = 256;

/// The fitted centre and spread after each sample held; the last are those of the present.
pub(super) struct Fit {
    centres: Vec<f64>,
    spreads: Vec<f64>,
}

impl Fit {
    pub(super) fn of(states: &States, hindsight: &Hindsight) -> Self {
        let outcomes = &hindsight.log_slowdowns;
        let (n, rows) = (outcomes.len(), states.level.len());
        let ones = vec![1.0; rows];
        let independent = n as f64 / hindsight.mean_running_s.max(1.0);
        let ridge = 1.0 / independent.max(1.0);
        let mean_level = states.level.iter().sum::<f64>() / rows as f64;
        let from_mean: Vec<_> = states.level.iter().map(|level| mean_level - level).collect();
        let mut columns: Vec<&[f64]> = vec![&ones, &from_mean];
        columns.extend(states.offsets.iter().map(|column| &column[..]));
        let changes: Vec<_> = outcomes.iter().zip(states.level.iter()).map(|(y, level)| y - level).collect();

        let mut fit = Fit { centres: states.level.to_vec(), spreads: vec![MARGIN; rows] };
        let mut weights = vec![1.0; n];
        for _ in 0..2 {
            let shifts = regress(&columns, &changes, &weights, ridge, f64::NEG_INFINITY);
            fit.centres =
                shifts.iter().zip(states.level.iter()).map(|(shift, level)| level + shift).collect();
            let sizes: Vec<_> =
                outcomes.iter().zip(&fit.centres).map(|(y, centre)| (y - centre).abs()).collect();
            let mean_size = sizes.iter().sum::<f64>() / n.max(1) as f64;
            let mut columns: Vec<&[f64]> = vec![&ones, &states.level];
            columns.extend(states.volatilities.iter().map(|column| &column[..]));
            fit.spreads = regress(&columns, &sizes, &weights, ridge, 0.0);
            for spread in &mut fit.spreads {
                *spread += 0.1 * mean_size + MARGIN;
            }
            weights = fit.spreads[..n].iter().map(|spread| spread.recip()).collect();
        }
        fit
    }

    pub(super) fn members(&self, _states: &States, hindsight: &Hindsight) -> Vec<Member> {
        let now = self.centres.len() - 1;
        let (centre, spread) = (self.centres[now], self.spreads[now]);
        let past = hindsight.log_slowdowns.iter().zip(self.centres.iter().zip(&self.spreads));
        let mut members: Vec<_> = past
            .map(|(y, (c, s))| Member { log_slowdown: centre + spread * (y - c) / s, weight: 1.0 })
            .collect();
        if members.is_empty() {
            members.push(Member { log_slowdown: centre, weight: 1.0 });
        }
        members.repeat(MIN_MEMBERS.div_ceil(members.len()))
    }
}

/// Weighted ridge regression of `targets` on the first rows of `columns`, with no coefficient below
/// `least`. Returns the fitted value of every row.
fn regress(columns: &[&[f64]], targets: &[f64], weights: &[f64], ridge: f64, least: f64) -> Vec<f64> {
    let k = columns.len();
    let (mut gram, mut moments) = (vec![vec![0.0; k]; k], vec![0.0; k]);
    for i in 0..k {
        let weighted: Vec<_> = columns[i].iter().zip(weights).map(|(x, weight)| x * weight).collect();
        moments[i] = dot(&weighted, targets);
        for j in 0..=i {
            gram[i][j] = dot(&weighted, columns[j]);
            gram[j][i] = gram[i][j];
        }
        gram[i][i] = gram[i][i] * (1.0 + ridge) + 1e-9;
    }
    let mut coefficients = vec![0.0; k];
    for _ in 0..200 {
        for i in 0..k {
            let step = (moments[i] - dot(&gram[i], &coefficients)) / gram[i][i];
            coefficients[i] = (coefficients[i] + step).max(least);
        }
    }
    let mut fitted = vec![0.0; columns[0].len()];
    for (column, coefficient) in columns.iter().zip(coefficients) {
        for (sum, x) in fitted.iter_mut().zip(*column) {
            *sum += coefficient * x;
        }
    }
    fitted
}
