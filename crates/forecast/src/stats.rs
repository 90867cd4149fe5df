//! Descriptive statistics of a series, after table 3 of Dobber, van der Mei and Koole (2007).

use serde::Serialize;

use crate::sums::{autocovariance, mean, sample_sd, squared_deviations};

/// B, the number of values in a block.
const BLOCK: usize = 20;
/// A jump is a change of more than this many standard deviations.
const JUMP_SDS: f64 = 2.0;

/// What [`describe`] finds. A figure is `None` where it is undefined, and never NaN or infinite.
///
/// Blocks are the whole runs of 20 values. A jump is a change of more than 2·`sd` in one step.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// The number of values.
    pub n: usize,
    /// The arithmetic mean.
    pub mean: Option<f64>,
    /// The standard deviation, dividing by n − 1.
    pub sd: Option<f64>,
    /// `sd` over `mean`.
    pub cv: Option<f64>,
    /// The least value.
    pub min: Option<f64>,
    /// The first quartile.
    pub q1: Option<f64>,
    /// The median.
    pub median: Option<f64>,
    /// The third quartile.
    pub q3: Option<f64>,
    /// The greatest value.
    pub max: Option<f64>,
    /// The root mean square of the changes, which is the RMSE of the `last` predictor.
    pub rmse_last: Option<f64>,
    /// `sd` over `rmse_last`: about 0.71 for independent values, and more where levels persist.
    pub sd_over_rmse_last: Option<f64>,
    /// The root mean square distance of the blocks' means from `mean`.
    pub block_mean_sd: Option<f64>,
    /// √20·`block_mean_sd` over `mean`.
    pub block_mean_cv: Option<f64>,
    /// √20·`block_mean_sd` over `sd`: about 1 for independent values.
    pub block_mean_sd_over_sd: Option<f64>,
    /// The standard deviation of the blocks' standard deviations, dividing by their number.
    pub block_sd_sd: Option<f64>,
    /// `block_sd_sd` over `mean`.
    pub block_sd_sd_over_mean: Option<f64>,
    /// `block_sd_sd` over the mean of the blocks' standard deviations.
    pub block_sd_cv: Option<f64>,
    /// The share of changes that are jumps.
    pub jump_share: Option<f64>,
    /// As `sd`, but summing only over the values that a jump lands on.
    pub jump_sd: Option<f64>,
    /// As `rmse_last`, but summing only over jumps.
    pub jump_rmse: Option<f64>,
    /// `jump_sd` over `sd`.
    pub jump_sd_over_sd: Option<f64>,
    /// `jump_rmse` over `rmse_last`.
    pub jump_rmse_over_rmse_last: Option<f64>,
    /// The square of `jump_sd_over_sd`.
    pub jump_variance_share: Option<f64>,
    /// The autocorrelation at lag 1.
    pub acf1: Option<f64>,
    /// The 95th percentile.
    pub p95: Option<f64>,
}

/// Describes a series. One that is empty, or holds a value that is not finite, has only its `n`.
pub fn describe(values: &[f64]) -> Description {
    let n = values.len();
    let Some((mut scaled, unit)) = in_binary_units(values) else {
        return Description {
            n,
            ..Description::default()
        };
    };
    let (mean, sd) = (mean(&scaled), sample_sd(&scaled));
    let changes = sd.map(|sd| Changes::of(&scaled, mean, sd));
    let blocks = Blocks::of(&scaled, mean);
    let acf1 = autocorrelation_in_place(&mut scaled, 1).get(1).copied();
    let mut ordered = scaled;
    ordered.copy_from_slice(values);
    order_quantiles(&mut ordered);

    let restore = |figure: Option<f64>| finite(figure? * unit);
    let over = |above: Option<f64>, below: Option<f64>| finite(above? / below?);
    let (mean, rmse_last) = (Some(mean), changes.map(|changes| changes.rmse));
    let (jump_sd, jump_rmse) = changes
        .map(|changes| (changes.jump_sd, changes.jump_rmse))
        .unzip();
    let (block_mean_sd, block_sd_sd) = blocks.map(|blocks| (blocks.mean_sd, blocks.sd_sd)).unzip();
    let block_mean_sd_per_value = block_mean_sd.map(|sd| sd * (BLOCK as f64).sqrt());
    Description {
        n,
        mean: restore(mean),
        sd: restore(sd),
        cv: over(sd, mean),
        min: quantile(&ordered, 0.0),
        q1: quantile(&ordered, 0.25),
        median: quantile(&ordered, 0.5),
        q3: quantile(&ordered, 0.75),
        max: quantile(&ordered, 1.0),
        rmse_last: restore(rmse_last),
        sd_over_rmse_last: over(sd, rmse_last),
        block_mean_sd: restore(block_mean_sd),
        block_mean_cv: over(block_mean_sd_per_value, mean),
        block_mean_sd_over_sd: over(block_mean_sd_per_value, sd),
        block_sd_sd: restore(block_sd_sd),
        block_sd_sd_over_mean: over(block_sd_sd, mean),
        block_sd_cv: over(block_sd_sd, blocks.map(|blocks| blocks.sd_mean)),
        jump_share: changes.map(|changes| changes.jump_share),
        jump_sd: restore(jump_sd),
        jump_rmse: restore(jump_rmse),
        jump_sd_over_sd: over(jump_sd, sd),
        jump_rmse_over_rmse_last: over(jump_rmse, rmse_last),
        jump_variance_share: over(jump_sd, sd).map(|ratio| ratio * ratio),
        acf1,
        p95: quantile(&ordered, 0.95),
    }
}

#[derive(Clone, Copy)]
struct Changes {
    rmse: f64,
    jump_share: f64,
    jump_sd: f64,
    jump_rmse: f64,
}

impl Changes {
    fn of(values: &[f64], mean: f64, sd: f64) -> Changes {
        let (mut squares, mut jumps, mut jump_deviations, mut jump_squares) = (0.0, 0.0, 0.0, 0.0);
        for pair in values.windows(2) {
            let change = pair[1] - pair[0];
            squares += change * change;
            if change.abs() > JUMP_SDS * sd {
                jumps += 1.0;
                jump_deviations += (pair[1] - mean).powi(2);
                jump_squares += change * change;
            }
        }
        let count = (values.len() - 1) as f64;
        Changes {
            rmse: (squares / count).sqrt(),
            jump_share: jumps / count,
            jump_sd: (jump_deviations / count).sqrt(),
            jump_rmse: (jump_squares / count).sqrt(),
        }
    }
}

#[derive(Clone, Copy)]
struct Blocks {
    mean_sd: f64,
    sd_mean: f64,
    sd_sd: f64,
}

impl Blocks {
    fn of(values: &[f64], overall_mean: f64) -> Option<Blocks> {
        let means: Vec<f64> = values.chunks_exact(BLOCK).map(mean).collect();
        let sds: Vec<f64> = values.chunks_exact(BLOCK).filter_map(sample_sd).collect();
        let spread = |figures: &[f64], centre| {
            (squared_deviations(figures, centre) / figures.len() as f64).sqrt()
        };
        (!means.is_empty()).then(|| {
            let sd_mean = mean(&sds);
            Blocks {
                mean_sd: spread(&means, overall_mean),
                sd_mean,
                sd_sd: spread(&sds, sd_mean),
            }
        })
    }
}

/// γₖ/γ₀ for k from 0 to `max_lag`, or to n − 1 if that is less. It is empty where that is
/// undefined: for a constant or empty series, or one that holds a value that is not finite.
pub fn autocorrelation(values: &[f64], max_lag: usize) -> Vec<f64> {
    in_binary_units(values).map_or_else(Vec::new, |(mut scaled, _)| {
        autocorrelation_in_place(&mut scaled, max_lag)
    })
}

fn autocorrelation_in_place(values: &mut [f64], max_lag: usize) -> Vec<f64> {
    let mean = mean(values);
    values.iter_mut().for_each(|value| *value -= mean);
    let variance = autocovariance(values, 0);
    if variance == 0.0 {
        return Vec::new();
    }
    (0..=max_lag.min(values.len() - 1))
        .map(|lag| autocovariance(values, lag) / variance)
        .collect()
}

/// Puts in their sorted places the values that the extremes and the quantiles are read from, which
/// takes a fraction of the time of a sort.
fn order_quantiles(values: &mut [f64]) {
    let Some(last) = values.len().checked_sub(1) else {
        return;
    };
    let mut placed = 0;
    let ranks = [0.0, 0.25, 0.5, 0.75, 0.95, 1.0].map(|share| share * last as f64);
    let mut indices = ranks
        .map(|rank| [rank.floor() as usize, rank.ceil() as usize])
        .concat();
    indices.sort_unstable();
    for index in indices {
        if index >= placed {
            values[placed..].select_nth_unstable_by(index - placed, f64::total_cmp);
            placed = index + 1;
        }
    }
}

/// The `p` quantile of ascending values, interpolated linearly between order statistics.
/// It is `None` if there are no values or `p` is outside [0, 1].
pub fn quantile(sorted: &[f64], p: f64) -> Option<f64> {
    if !(0.0..=1.0).contains(&p) {
        return None;
    }
    let rank = p * sorted.len().checked_sub(1)? as f64;
    let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
    finite(below + rank.fract() * (above - below))
}

pub(crate) fn finite(figure: f64) -> Option<f64> {
    figure.is_finite().then_some(figure)
}

/// The largest power of two that is at most |`value`|, and no less than the least normal number.
/// Dividing by it is exact.
pub(crate) fn binary_unit(value: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    f64::from_bits(value.to_bits() & EXPONENT_BITS).max(f64::MIN_POSITIVE)
}

/// Finite values in a unit in which their squares neither overflow nor vanish, and that unit.
pub(crate) fn in_binary_units(values: &[f64]) -> Option<(Vec<f64>, f64)> {
    let unit = binary_unit(values.iter().map(|value| value.abs()).reduce(f64::max)?);
    values
        .iter()
        .all(|value| value.is_finite())
        .then(|| (values.iter().map(|value| value / unit).collect(), unit))
}
