//! How fast a task advances under a steady load, with or without a scheduler's boost.
//!
//! Digital Unix, on which Dinda (2002, section 4) measured, favoured a task that had just woken.
//! Here a task of age a feels contention·(1 − exp(−a/boost)), and advances at 1/(1 + that). The
//! speed's integral has a closed form, and so has its inverse.

/// A task from one moment on, for as long as the load stays the same.
#[derive(Debug, Clone, Copy)]
pub struct Pace {
    /// Once the boost has worn off.
    slowdown: f64,
    /// The part of the contention that the boost still hides.
    hidden: f64,
    boost_s: f64,
}

impl Pace {
    /// A task that has run for `age_s`, under a load that slows others by `slowdown`.
    pub fn new(slowdown: f64, boost_s: f64, age_s: f64) -> Pace {
        let share = if boost_s > 0.0 {
            (-age_s / boost_s).exp()
        } else {
            0.0
        };
        Pace {
            slowdown,
            hidden: (slowdown - 1.0) * share,
            boost_s,
        }
    }

    /// The wall time that `work_s` of CPU time takes.
    pub fn time_for(self, work_s: f64) -> f64 {
        let plain_s = work_s * self.slowdown;
        if self.hidden == 0.0 {
            return plain_s;
        }
        let worn = -(-plain_s / self.boost_s).exp_m1();
        (plain_s + self.boost_s * (-self.hidden * worn / self.slowdown).ln_1p()).max(work_s)
    }

    /// What is left of `work_s` after `elapsed_s`, which is `early_s` before it would be done.
    pub fn work_left(self, work_s: f64, elapsed_s: f64, early_s: f64) -> f64 {
        if self.hidden == 0.0 {
            return early_s / self.slowdown;
        }
        let worn = -(-elapsed_s / self.boost_s).exp_m1();
        let gained_s = self.boost_s * (self.hidden * worn / (self.slowdown - self.hidden)).ln_1p();
        (work_s - (elapsed_s + gained_s) / self.slowdown).max(0.0)
    }
}
