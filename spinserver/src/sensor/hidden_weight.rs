//! Learns how hard hidden load presses, from the slowdown that tasks and probes meet.
//!
//! One thread and ten keep a CPU just as busy, whatever their priority. So where a container hides
//! them, only running something can tell. The Network Weather Service corrects its passive sensor in
//! this way (Wolski, Spring and Hayes, 1999).

use super::census::Census;

/// With less hidden load than this, in CPUs, its weight hardly matters.
const NOTABLE: f64 = 0.1;
/// A slowdown is known to about this share from [`ENOUGH`].
const PRECISION: f64 = 0.03;
const ENOUGH: Progress = Progress {
    cpu_s: 0.09,
    wall_s: 2.0,
};
/// If the load differs by more than this factor before and after a task, it teaches nothing.
const STEADY: f64 = 1.25;
/// A weight is measured again after the first time, and forgotten after the second.
const STALE_S: f64 = 15.0;
const FORGOTTEN_S: f64 = 120.0;
/// The range of weights, as a factor on either side of the default.
const WIDEST: f64 = 1024.0;

/// How far tasks got.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Progress {
    /// The time for which they had the CPU, stolen time included.
    pub(super) cpu_s: f64,
    pub(super) wall_s: f64,
}

impl Progress {
    fn is_enough(self) -> bool {
        self.cpu_s >= ENOUGH.cpu_s || (self.wall_s >= ENOUGH.wall_s && self.cpu_s > 0.0)
    }
}

#[derive(Debug, Default)]
pub(super) struct HiddenWeight {
    /// The weight, and when it was measured.
    measured: Option<(f64, f64)>,
    /// The slowdown by the last undisturbed sample, if hidden load filled the CPUs then.
    before: Option<f64>,
    /// Since that sample.
    progress: Progress,
}

impl HiddenWeight {
    /// Of each hidden thread, over the default weight.
    pub(super) fn at(&self, t_s: f64) -> f64 {
        let known = self.measured.filter(|(_, at_s)| t_s - at_s < FORGOTTEN_S);
        known.map_or(1.0, |(weight, _)| weight)
    }

    pub(super) fn wants_probe(&self, t_s: f64) -> bool {
        let is_stale = self.measured.is_none_or(|(_, at_s)| t_s - at_s > STALE_S);
        is_stale && self.before.is_some() && !self.progress.is_enough()
    }

    pub(super) fn add(&mut self, progress: Progress) {
        self.progress.cpu_s += progress.cpu_s;
        self.progress.wall_s += progress.wall_s;
    }

    /// Takes in a sample that no task or probe has disturbed. Hidden load that leaves idle time may
    /// have slept through a probe, so only load that has `filled` the CPUs is measured.
    pub(super) fn settle(&mut self, t_s: f64, census: &Census, filled: bool) {
        let is_measurable = filled && census.hidden.running >= NOTABLE;
        let now = is_measurable.then(|| census.slowdown(self.at(t_s)));
        let both = std::mem::replace(&mut self.before, now).zip(now);

        if both.is_none_or(|(before, now)| before.max(now) > STEADY * before.min(now)) {
            self.progress = Progress::default();
        } else if self.progress.is_enough() {
            let weight = fit(
                census,
                self.at(t_s),
                self.progress.wall_s / self.progress.cpu_s,
            );
            *self = HiddenWeight {
                measured: Some((weight, t_s)),
                before: Some(census.slowdown(weight)),
                progress: Progress::default(),
            };
        }
    }
}

/// The weight at which `census` gives the slowdown that was `met`. Where the weight has little effect,
/// it moves no further from `weight` than it must.
fn fit(census: &Census, weight: f64, met: f64) -> f64 {
    let (mut low, mut high) = (WIDEST.recip(), WIDEST);
    let (least, now, most) = [low, weight, high]
        .map(|weight| census.slowdown(weight))
        .into();
    let target = met.clamp(
        now.min(least * (1.0 + PRECISION)),
        now.max(most / (1.0 + PRECISION)),
    );
    if (target / now - 1.0).abs() < PRECISION / 2.0 {
        return weight;
    }
    while high > 1.002 * low {
        let middle = (low * high).sqrt();
        if census.slowdown(middle) < target {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}
