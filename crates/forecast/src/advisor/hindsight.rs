//! What tasks would have taken had they started in the past, found from the load alone.

use crate::elementary::ln_each;
use crate::wide::tabulate;

/// The samples of history that advisors keep for this: a little over an hour.
pub(super) const HISTORY: usize = 4096;

/// A task is cut to this share of the CPU time in the history, so that several fit in it end to
/// end.
const MAX_SHARE: f64 = 0.25;

/// Shorter tasks meet the same load, and would be lost to rounding in the running total.
const MIN_SHARE: f64 = 1e-9;

/// Imagined tasks of one size, one for each past second.
pub(super) struct Hindsight {
    /// Entry i is ln(running time/nominal time) of a task that starts within the second after
    /// sample i. The latest samples have no entry, as their tasks would still be running.
    pub(super) log_slowdowns: Vec<f64>,
    /// The mean running time. Tasks that start less than this apart meet much the same load.
    pub(super) mean_running_s: f64,
}

impl Hindsight {
    /// Runs tasks of `nominal_s` through `loads`, at a speed of 1/(1 + load).
    pub(super) fn of(loads: &[f64], nominal_s: f64) -> Self {
        Hindsight::starting(loads, nominal_s, scatter)
    }

    /// As [`Hindsight::of`], where task i starts `phase(i)` into its second, from 0 to 1.
    pub(super) fn starting(loads: &[f64], nominal_s: f64, phase: impl Fn(usize) -> f64) -> Self {
        let later = loads.get(1..).unwrap_or_default();
        let speeds = tabulate(later.len(), move |second| (1.0 + later[second]).recip());
        let mut total_s = 0.0;
        let mut available_s = vec![0.0; speeds.len() + 1];
        for (sum_s, speed) in available_s[1..].iter_mut().zip(&speeds) {
            total_s += speed;
            *sum_s = total_s;
        }
        let work_s = nominal_s.clamp(MIN_SHARE * total_s, MAX_SHARE * total_s);

        let done_s = |first: usize| available_s[first] + phase(first) * speeds[first] + work_s;
        let count = (0..speeds.len())
            .rfind(|&first| done_s(first) < total_s)
            .map_or(0, |last| last + 1);
        let mut times_s: Vec<_> = (0..count).map(done_s).collect();
        let mut last = 0;
        for (first, time_s) in times_s.iter_mut().enumerate() {
            // The end mostly moves on by a second or two, and counting those beats guessing them.
            for _ in 0..2 {
                last += usize::from(available_s[last + 1] <= *time_s);
            }
            while available_s[last + 1] <= *time_s {
                last += 1;
            }
            *time_s = (last - first) as f64
                + (*time_s - available_s[last]) * (1.0 + loads[last + 1])
                - phase(first);
        }
        let total_running_s: f64 = times_s.iter().sum();
        let times_s = &times_s[..];
        let mut log_slowdowns = tabulate(count, move |first| (times_s[first] / work_s).max(1.0));
        ln_each(&mut log_slowdowns);
        let mean_running_s = total_running_s / log_slowdowns.len().max(1) as f64;
        Hindsight {
            log_slowdowns,
            mean_running_s,
        }
    }
}

/// The golden-ratio sequence, which spreads evenly over [0, 1) without a random generator.
pub(super) fn scatter(index: usize) -> f64 {
    const INVERSE_GOLDEN_RATIO: u32 = 0x9e37_79b9;
    f64::from(
        (index as u32)
            .wrapping_add(1)
            .wrapping_mul(INVERSE_GOLDEN_RATIO),
    ) / 2_f64.powi(32)
}

/// As [`scatter`], but spread as a standard logistic distribution.
pub(super) fn logistic(index: usize) -> f64 {
    let share = scatter(index);
    (share / (1.0 - share)).ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_meets_only_the_load_after_its_sample() {
        let loads = [&[9.0][..], &[1.0; 20], &[3.0; 20]].concat();
        let slowdowns: Vec<_> = Hindsight::of(&loads, 1.0)
            .log_slowdowns
            .iter()
            .map(|log| log.exp())
            .collect();
        assert!(
            slowdowns[..18]
                .iter()
                .all(|slowdown| (slowdown - 2.0).abs() < 1e-9)
        );
        assert!(slowdowns[19] > 3.0 && slowdowns[19] < 4.0);
        assert!(
            slowdowns[20..]
                .iter()
                .all(|slowdown| (slowdown - 4.0).abs() < 1e-9)
        );
        assert_eq!(slowdowns.len(), 36);
    }
}
