//! Follows a quantity that drifts from job to job, by the best of several exponential smoothers.

/// For a steady quantity, a drifting one, and spells.
const GAINS: [f64; 4] = [0.0, 0.15, 0.5, 1.0];

/// The time over which what the latest jobs showed fades, once they are older than is usual.
const FADING_S: f64 = 120.0;

/// One job's value, less the median of its program.
#[derive(Debug, Clone, Copy)]
pub(super) struct Deviation {
    pub(super) value: f64,
    /// Whether the job is of the program that is asked about.
    pub(super) is_own: bool,
}

/// What the next job's deviation may be.
pub(super) struct Drift {
    pub(super) estimate: f64,
    /// By how much each of the program's own jobs differed from its estimate, oldest first.
    pub(super) errors: Vec<f64>,
}

impl Drift {
    /// From `deviations` in order of time, the latest of which is `overdue_s` older than the latest
    /// usually is. Other programs' jobs count if that has given smaller errors.
    pub(super) fn of(deviations: &[Deviation], overdue_s: f64) -> Drift {
        let is_shared = deviations.iter().any(|deviation| !deviation.is_own);
        let mut best = (f64::INFINITY, GAINS[0], false);
        for hears_others in [false, true].into_iter().take(1 + usize::from(is_shared)) {
            for gain in GAINS {
                let mut loss = 0.0;
                smooth(deviations, gain, hears_others, |value, estimate| {
                    loss += (value - estimate).abs();
                });
                if loss < best.0 {
                    best = (loss, gain, hears_others);
                }
            }
        }
        let (_, gain, hears_others) = best;
        let kept = (-overdue_s.max(0.0) / FADING_S).exp();
        let mut errors = Vec::new();
        let estimate = smooth(deviations, gain, hears_others, |value, estimate| {
            errors.push(value - kept * estimate);
        });
        Drift {
            estimate: kept * estimate,
            errors,
        }
    }
}

/// The last estimate. `visit` gets each of the program's own values, with the estimate before it.
fn smooth(
    deviations: &[Deviation],
    gain: f64,
    hears_others: bool,
    mut visit: impl FnMut(f64, f64),
) -> f64 {
    let mut estimate = 0.0;
    for &Deviation { value, is_own } in deviations {
        if is_own {
            visit(value, estimate);
        }
        if is_own || hears_others {
            estimate += gain * (value - estimate);
        }
    }
    estimate
}
