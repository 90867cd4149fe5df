//! Recovers the run queue from a load average that was read more often than the kernel updates it.
//!
//! Every 5 s, Linux sets the average `a` to `a·k + n·(1 − k)`, where `n` is the run queue and
//! `k = exp(−5 s / τ)`. A log of one line a second so shows the whole of an update within one
//! second. To take that for one second's smoothing would make `n` five times too far from `a`.

const UPDATE_S: f64 = 5.0;
/// The kernel's time constants. Dinda's 5 s average is from a kernel that updated it each second.
const TIME_CONSTANTS_S: [f64; 3] = [60.0, 300.0, 900.0];
/// With fewer changes than this, their spacing says nothing.
const TELLING_CHANGES: usize = 10;

/// The end and the run queue of each stretch, which rounding may make a little negative. `times_s`
/// starts at 0 and has one entry more than `values`. `None` if these are not a kernel's steps.
pub(crate) fn recover(
    times_s: &[f64],
    values: &[f64],
    period_s: f64,
    smoothing_s: f64,
) -> Option<Vec<(f64, f64)>> {
    if !TIME_CONSTANTS_S.contains(&smoothing_s) || period_s >= UPDATE_S {
        return None;
    }
    let changes: Vec<usize> = (1..values.len())
        .filter(|&at| values[at] != values[at - 1])
        .collect();
    let between = |apart: usize| {
        changes
            .windows(apart + 1)
            .map(move |span| times_s[span[apart]] - times_s[span[0]])
    };
    // Two updates take 10 s. Sampling hides up to a period of that, and a coarse clock a second.
    let too_soon = between(2)
        .filter(|span_s| *span_s < 2.0 * UPDATE_S - period_s - 1.0)
        .count();
    if too_soon * 10 > changes.len() {
        return None;
    }
    // A monitor that fetches the average every 15 s shows three updates at a time.
    let refresh_s = between(1)
        .reduce(f64::min)
        .filter(|_| changes.len() >= TELLING_CHANGES)
        .map_or(UPDATE_S, |least_s| least_s.min(60.0));
    let (mut stretches, mut start_s) = (Vec::new(), 0.0);
    for at in changes {
        let (end_s, before) = (times_s[at], values[at - 1]);
        let unseen_s = refresh_s.max(end_s - times_s[at - 1]);
        let window_s = (unseen_s / UPDATE_S).round().max(1.0) * UPDATE_S;
        // An update that changed nothing found the run queue equal to the average.
        if end_s - start_s >= window_s + UPDATE_S - 1.0 {
            stretches.push((end_s - window_s, before));
        }
        let kept = (-window_s / smoothing_s).exp();
        stretches.push((end_s, (values[at] - kept * before) / (1.0 - kept)));
        start_s = end_s;
    }
    stretches.push((*times_s.last()?, *values.last()?));
    Some(stretches)
}

#[cfg(test)]
mod tests {
    use crate::curve::Curve;
    use loadlab_series::Series;

    /// A load of 0 and 2 by turns, as `/proc/loadavg` shows it to a reader every `refresh_s`.
    fn logged(period_s: usize, refresh_s: usize) -> Series {
        let (kept, mut average, mut shown) = ((-5.0_f64 / 60.0).exp(), 0.0, 0.0);
        let mut values = Vec::new();
        for second in 0..1200 {
            if second % 5 == 2 {
                average = average * kept + (second / 60 % 2 * 2) as f64 * (1.0 - kept);
            }
            if second % refresh_s == 0 {
                shown = (average * 100.0).round() / 100.0;
            }
            values.extend((second % period_s == 0).then_some(shown));
        }
        Series {
            name: "log".to_owned(),
            values,
            times_s: None,
            period_s: period_s as f64,
            smoothing_s: Some(60.0),
        }
    }

    #[test]
    fn a_load_of_0_or_2_is_played_as_that() {
        for (period_s, refresh_s) in [(1, 1), (2, 1), (3, 1), (4, 1), (5, 1), (1, 15)] {
            let curve = Curve::from_series(&logged(period_s, refresh_s), 60.0).unwrap();
            let case = format!("every {period_s} s, fetched every {refresh_s} s");
            assert!(curve.peak() < 2.15, "{case}: {}", curve.peak());
            assert!((curve.mean(70.0, 110.0) - 2.0).abs() < 0.06, "{case}");
            assert!(curve.mean(135.0, 170.0) < 0.06, "{case}");
            assert_eq!(curve.duration_s(), 1200.0);
        }
    }

    #[test]
    fn an_average_that_changes_every_second_is_not_the_kernels() {
        let (times_s, values): (Vec<f64>, Vec<f64>) = (0..50)
            .map(|at| (f64::from(at), f64::from(at) / 100.0))
            .unzip();
        assert_eq!(super::recover(&times_s, &values[..49], 1.0, 60.0), None);
    }
}
