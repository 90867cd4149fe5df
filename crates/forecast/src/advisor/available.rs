//! Available time and running time (Dinda, 2002).
//!
//! Under a load that averages aᵢ over its first i seconds, a task gets Aᵢ = i/(1 + aᵢ) seconds of
//! CPU in that time. A₀ = 0, and A is linear between whole seconds.

/// How many seconds ahead a load is forecast. From there on its average is held.
pub(super) const MAX_STEPS: usize = 3600;

/// The CPU seconds that a task gets in its first `t_s` seconds, where `loads[j]` is the load in its
/// second j. Past the end of `loads` their average is held, and no loads at all mean an idle host.
///
/// ```
/// use loadlab_forecast::advisor::{available_time, running_time};
///
/// assert_eq!(available_time(&[1.0, 1.0], 6.0), 3.0);
/// assert_eq!(running_time(&[1.0, 1.0], 3.0), 6.0);
/// ```
pub fn available_time(loads: &[f64], t_s: f64) -> f64 {
    if t_s <= 0.0 {
        return 0.0;
    }
    let (mut before_s, mut held) = (0.0, 0.0);
    for (step, average) in (1..).zip(averages(loads.iter().copied())) {
        let end_s = f64::from(step);
        let after_s = end_s / slowdown(average);
        if t_s <= end_s {
            return before_s + (after_s - before_s) * (t_s - (end_s - 1.0));
        }
        (before_s, held) = (after_s, average);
    }
    t_s / slowdown(held)
}

/// The first time at which [`available_time`] reaches `nominal_s`.
pub fn running_time(loads: &[f64], nominal_s: f64) -> f64 {
    if nominal_s <= 0.0 {
        return 0.0;
    }
    TaskProgress::new(nominal_s).finish(averages(loads.iter().copied()))
}

/// The averages of the first 1, 2, … loads.
pub(super) fn averages(loads: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
    (1..).zip(loads).scan(0.0, |sum, (count, load)| {
        *sum += load;
        Some(*sum / f64::from(count))
    })
}

/// The share of the forecast for second `step` (from 1) that is left by a load discount of
/// `discount_s`.
pub(super) fn discount_factor(step: usize, discount_s: f64) -> f64 {
    if discount_s > 0.0 {
        1.0 - (-(step as f64 - 0.5) / discount_s).exp()
    } else {
        1.0
    }
}

fn slowdown(load: f64) -> f64 {
    // Unlike `max`, this keeps a NaN, which must not pass for an idle host.
    if load < 0.0 { 1.0 } else { 1.0 + load }
}

/// Follows a task along a curve of average loads, a second at a time.
#[derive(Debug, Clone, Copy)]
pub(super) struct TaskProgress {
    nominal_s: f64,
    elapsed_s: f64,
    available_s: f64,
    slowdown: f64,
    finished_s: Option<f64>,
}

impl TaskProgress {
    pub(super) fn new(nominal_s: f64) -> Self {
        TaskProgress {
            nominal_s,
            elapsed_s: 0.0,
            available_s: 0.0,
            slowdown: 1.0,
            finished_s: None,
        }
    }

    /// Goes one second on, given the average load from the task's start to the end of that second.
    pub(super) fn advance(&mut self, average: f64) {
        if self.is_finished() {
            return;
        }
        self.slowdown = slowdown(average);
        let available_s = (self.elapsed_s + 1.0) / self.slowdown;
        if available_s >= self.nominal_s {
            let part = (self.nominal_s - self.available_s) / (available_s - self.available_s);
            self.finished_s = Some((self.elapsed_s + part).max(self.nominal_s));
        }
        self.elapsed_s += 1.0;
        self.available_s = available_s;
    }

    pub(super) fn is_finished(&self) -> bool {
        self.finished_s.is_some()
    }

    /// The running time, with the last average held if the task has not finished.
    pub(super) fn running_time_s(&self) -> f64 {
        self.finished_s.unwrap_or(self.nominal_s * self.slowdown)
    }

    /// The running time along `averages`, of which it reads no more than the task needs.
    pub(super) fn finish(mut self, mut averages: impl Iterator<Item = f64>) -> f64 {
        while !self.is_finished()
            && let Some(average) = averages.next()
        {
            self.advance(average);
        }
        self.running_time_s()
    }
}
