//! 95% confidence intervals and tests for a mean, of independent values and of values in time
//! order. To compare methods, use [`verdict`](crate::verdict), which is built on these.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::stats::{finite, in_binary_units};
use crate::sums::{autocovariance, mean, sample_sd};

/// The batches that a series is cut into. More would give little more power, and shorter batches
/// are more alike.
const BATCHES: usize = 10;

/// The stretches that paired rounds are cut into.
pub(crate) const ROUND_BATCHES: usize = 20;

/// A test within a series needs so many values for each step of the horizon.
pub(crate) const FEWEST_STEPS: usize = 10;

/// Two ways to the same figure differ by less than this share, and no two measurements do.
pub(crate) const ROUNDING: f64 = 1e-9;

/// How uncertain a mean is. Its interval and its p-value both follow from this, so they agree.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StudentTest {
    standard_error: f64,
    freedom: f64,
}

impl StudentTest {
    /// From two values on.
    pub(crate) fn of_independent(values: &[f64]) -> Option<StudentTest> {
        let count = values.len() as f64;
        Some(StudentTest {
            standard_error: sample_sd(values)? / count.sqrt(),
            freedom: count - 1.0,
        })
    }

    /// On the means of up to `most` consecutive stretches.
    pub(crate) fn of_batches(values: &[f64], most: usize) -> Option<StudentTest> {
        let count = values.len().min(most);
        let edge = |batch: usize| batch * values.len() / count;
        let batch_mean = |batch| mean(&values[edge(batch)..edge(batch + 1)]);
        StudentTest::of_independent(&(0..count).map(batch_mean).collect::<Vec<_>>())
    }

    /// As [`series_p_value`] describes it.
    pub(crate) fn of_series(values: &[f64], horizon: usize) -> Option<StudentTest> {
        let (mut centred, unit) =
            in_binary_units(values).filter(|_| is_testable(values.len(), horizon))?;
        let (mean, n) = (mean(&centred), centred.len() as f64);
        centred.iter_mut().for_each(|value| *value -= mean);
        let gamma = |lag| autocovariance(&centred, lag);
        // Where nothing varies this is 0/0, which `max` turns into 0.
        let rho = (gamma(1) / gamma(0)).max(0.0);
        let andrews = 1.1447 * (n * (2.0 * rho / (1.0 - rho * rho)).powi(2)).cbrt();
        let lags = (1.3 * n.sqrt())
            .max(4.0 * horizon as f64)
            .max(andrews.min(2.0 * n.sqrt()))
            .min(n / 2.0)
            .floor();
        let weighted =
            (1..=lags as usize).map(|lag| (1.0 - lag as f64 / (lags + 1.0)) * gamma(lag));
        let variance = (gamma(0) + 2.0 * weighted.sum::<f64>()) / n;
        let h = (lags + 1.0) / 2.0;
        let correction = (n + 1.0 - 2.0 * h + h * (h - 1.0) / n) / n;
        Some(StudentTest {
            standard_error: finite((variance / correction).sqrt() * unit)?,
            freedom: 1.5 * n / lags,
        })
    }

    fn distribution(self) -> Option<StudentsT> {
        StudentsT::new(0.0, 1.0, self.freedom).ok()
    }

    /// The 95% interval around `mean`.
    pub(crate) fn bounds(self, mean: f64) -> Option<(f64, f64)> {
        let half = self.distribution()?.inverse_cdf(0.975) * self.standard_error;
        Some((mean - half, mean + half))
    }

    /// Two-sided, of a true mean of 0.
    pub(crate) fn p_value(self, mean: f64) -> Option<f64> {
        if self.standard_error == 0.0 {
            return Some(f64::from(mean == 0.0));
        }
        let statistic = finite(mean / self.standard_error)?;
        Some(2.0 * self.distribution()?.cdf(-statistic.abs()))
    }
}

/// Whether `count` values in time order, of which any `horizon` in a row overlap, allow a test.
pub(crate) fn is_testable(count: usize, horizon: usize) -> bool {
    count / FEWEST_STEPS >= horizon.max(1)
}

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
            bounds: StudentTest::of_independent(values).and_then(|test| test.bounds(mean)),
        })
    }

    /// The interval by batch means, from ten values on. Neighbours may be alike, as long as tenths
    /// of the series are nearly independent. `None` if there are no values.
    pub fn of_series(values: &[f64]) -> Option<MeanEstimate> {
        let overall = (!values.is_empty()).then(|| mean(values))?;
        let bounds = || StudentTest::of_batches(values, BATCHES)?.bounds(overall);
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

/// `log_ratio`, or 0 if that is only rounding.
pub(crate) fn without_rounding(log_ratio: f64) -> f64 {
    if log_ratio.abs() < ROUNDING {
        0.0
    } else {
        log_ratio
    }
}

/// [`Rounds::typical`](crate::verdict::Rounds::typical), without its test.
#[deprecated(since = "0.3.0", note = "use `verdict::Rounds`")]
pub fn paired_ratio(pairs: &[(f64, f64)]) -> Option<MeanEstimate> {
    let (centre, test) = trimmed_log_ratio(pairs)?;
    let bounds = test.and_then(|test| test.bounds(centre));
    Some(MeanEstimate {
        mean: centre.exp(),
        bounds: bounds.map(|(low, high)| (low.exp(), high.exp())),
    })
}

/// The logarithm of [`Rounds::typical`](crate::verdict::Rounds::typical), and its test.
pub(crate) fn trimmed_log_ratio(pairs: &[(f64, f64)]) -> Option<(f64, Option<StudentTest>)> {
    let log_ratio = |&(value, reference): &(f64, f64)| {
        finite(value.ln() - reference.ln()).map(without_rounding)
    };
    let logs: Vec<_> = pairs.iter().map(log_ratio).collect::<Option<_>>()?;
    let mut sorted = logs.clone();
    sorted.sort_by(f64::total_cmp);
    let kept = &sorted[logs.len() / 20..logs.len() - logs.len() / 20];
    let (least, most) = (*kept.first()?, *kept.last()?);
    let widening = logs.len() as f64 / kept.len() as f64;
    let winsorised: Vec<_> = logs
        .iter()
        .map(|log| log.clamp(least, most) * widening)
        .collect();
    Some((
        mean(kept),
        StudentTest::of_batches(&winsorised, ROUND_BATCHES),
    ))
}

/// The two-sided p-value of a mean of 0, for `differences` in time order, of which any `horizon`
/// in a row overlap. It is 1 if all are 0, and `None` for fewer than ten for each step of horizon.
///
/// The variance is Newey and West's, with Bartlett weights over L lags: the most of 1.3·√n, four
/// times the horizon, and Andrews's (1991) choice for an AR(1) up to 2·√n. That weighs as much as a
/// horizon of (L + 1)/2 does in the correction of Harvey, Leybourne and Newbold (1997), and leaves
/// 1.5·n/L degrees of freedom.
pub fn series_p_value(differences: &[f64], horizon: usize) -> Option<f64> {
    StudentTest::of_series(differences, horizon)?.p_value(mean(differences))
}

/// Student's two-sided p-value of a mean of 0, for two or more independent `differences`.
#[deprecated(
    since = "0.3.0",
    note = "use `MeanEstimate::of_independent`, whose interval gives the same test"
)]
pub fn independent_p_value(differences: &[f64]) -> Option<f64> {
    StudentTest::of_independent(differences)?.p_value(mean(differences))
}

/// Whether a `p_value` against the best of `count` methods shows a difference at 95%.
///
/// The best is only known afterwards, so any two might have been compared, and all pairs share the
/// 5% (Bonferroni).
pub fn differs_from_best(p_value: f64, count: usize) -> bool {
    let pairs = count * count.saturating_sub(1) / 2;
    p_value * (pairs as f64) < 0.05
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
    #[expect(deprecated)]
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
