//! 95% confidence intervals for a mean, of independent values and of values in time order.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::stats::finite;
use crate::sums::{mean, sample_sd};

/// The batches that a series is cut into. More would give little more power, and shorter batches
/// are more alike.
const BATCHES: usize = 10;

/// A mean with its 95% confidence interval.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MeanEstimate {
    /// The mean of the values.
    pub mean: f64,
    /// The lower and upper end, if there are enough values.
    pub bounds: Option<(f64, f64)>,
}

impl MeanEstimate {
    /// Student's interval, from two values on. `None` if there are none.
    pub fn of_independent(values: &[f64]) -> Option<MeanEstimate> {
        let mean = (!values.is_empty()).then(|| mean(values))?;
        Some(MeanEstimate {
            mean,
            bounds: half_width(values).map(|half| (mean - half, mean + half)),
        })
    }

    /// The interval by batch means, from ten values on. Neighbours may be alike, as long as tenths
    /// of the series are nearly independent. `None` if there are no values.
    pub fn of_series(values: &[f64]) -> Option<MeanEstimate> {
        let overall = (!values.is_empty()).then(|| mean(values))?;
        let edge = |batch: usize| batch * values.len() / BATCHES;
        let bounds = || {
            let means: Vec<_> = (0..BATCHES)
                .map(|batch| mean(&values[edge(batch)..edge(batch + 1)]))
                .collect();
            half_width(&means).map(|half| (overall - half, overall + half))
        };
        Some(MeanEstimate {
            mean: overall,
            bounds: (values.len() >= BATCHES).then(bounds).flatten(),
        })
    }

    /// Whether the whole interval lies below `value`.
    pub fn is_below(self, value: f64) -> bool {
        self.bounds.is_some_and(|(_, high)| high < value)
    }

    /// Whether the whole interval lies above `value`.
    pub fn is_above(self, value: f64) -> bool {
        self.bounds.is_some_and(|(low, _)| low > value)
    }
}

fn half_width(values: &[f64]) -> Option<f64> {
    let (sd, count) = (sample_sd(values)?, values.len() as f64);
    Some(
        StudentsT::new(0.0, 1.0, count - 1.0)
            .ok()?
            .inverse_cdf(0.975)
            * sd
            / count.sqrt(),
    )
}

/// The geometric mean of each pair's first value over its second, with its 95% interval.
///
/// The pairs are in time order. From ten on the interval is by batch means, and from two on it is
/// Student's. `None` if there are no pairs, or if a value is not above 0.
pub fn paired_ratio(pairs: &[(f64, f64)]) -> Option<MeanEstimate> {
    /// Two ways to the same time differ by less, and no measurement does.
    const ROUNDING: f64 = 1e-9;
    let log_ratio = |&(value, reference): &(f64, f64)| {
        let log = finite(value.ln() - reference.ln())?;
        Some(if log.abs() < ROUNDING { 0.0 } else { log })
    };
    let logs: Vec<_> = pairs.iter().map(log_ratio).collect::<Option<_>>()?;
    let estimate = if logs.len() < BATCHES {
        MeanEstimate::of_independent(&logs)
    } else {
        MeanEstimate::of_series(&logs)
    }?;
    Some(MeanEstimate {
        mean: estimate.mean.exp(),
        bounds: estimate.bounds.map(|(low, high)| (low.exp(), high.exp())),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn independent_values_get_students_interval() {
        // t(0.975, 2) is 4.302653.
        let (low, high) = MeanEstimate::of_independent(&[1.0, 2.0, 3.0])
            .unwrap()
            .bounds
            .unwrap();
        assert!(
            (high - 2.0 - 4.302653 / 3_f64.sqrt()).abs() < 1e-5 && (low + high - 4.0).abs() < 1e-12
        );
        assert_eq!(MeanEstimate::of_independent(&[1.0]).unwrap().bounds, None);
        assert_eq!(MeanEstimate::of_series(&[1.0; 9]).unwrap().bounds, None);
        assert_eq!(MeanEstimate::of_series(&[]), None);
    }

    #[test]
    fn batches_allow_for_values_that_persist() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut by_batches, mut naive) = (0, 0);
        for _ in 0..1000 {
            let mut level = 0.0;
            let values: Vec<_> = (0..500)
                .map(|_| {
                    level = 0.8 * level + rng.random::<f64>() - 0.5;
                    level
                })
                .collect();
            let misses = |estimate: MeanEstimate| {
                u32::from(estimate.is_below(0.0) || estimate.is_above(0.0))
            };
            by_batches += misses(MeanEstimate::of_series(&values).unwrap());
            naive += misses(MeanEstimate::of_independent(&values).unwrap());
        }
        assert!(
            (30..80).contains(&by_batches) && naive > 400,
            "{by_batches} {naive}"
        );
    }

    #[test]
    fn a_ratio_is_a_geometric_mean_with_students_interval() {
        let ratio = paired_ratio(&[(2.0, 1.0), (24.0, 3.0)]).unwrap();
        let (low, high) = ratio.bounds.unwrap();
        // With one degree of freedom the quantile is 12.706, and the standard error here is ln 2.
        assert!((ratio.mean - 4.0).abs() < 1e-12 && (low * high - 16.0).abs() < 1e-9);
        assert!(((high / 4.0).log2() - 12.706).abs() < 1e-3);
        assert_eq!(
            paired_ratio(&[(0.1 + 0.2, 0.3); 30]).unwrap().bounds,
            Some((1.0, 1.0))
        );
        assert_eq!(paired_ratio(&[(1.0, 1.0), (0.0, 1.0)]), None);
    }
}
