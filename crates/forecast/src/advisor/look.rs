//! Advice from a short look at a host, which has no history to learn from.
//!
//! The log slowdown is a mixture of three cases. The load *stays* as it was seen, or it *changes* to
//! some level around the host's usual one, or there is a rare *surprise*. The first two are logistic.
//! Their constants were fitted, by the log score of the chance of meeting a deadline, on simulated
//! looks at public run queue logs and at synthetic load. They were then rounded, and widened a
//! little to cover threads that come and go within seconds.
//!
//! A level is ln(1 + threads), on the task's CPUs.

use super::load::MAX_LOAD;
use super::{Confidence, Interval, is_task_time};

/// The periods of the kernel's load averages.
const AVERAGES_S: [f64; 3] = [60.0, 300.0, 900.0];
/// A look of this length says as much about the usual level as the load averages do.
const EQUAL_LOOK_S: f64 = 15.0;
/// How far the usual level is taken to be from the look, where there are no load averages.
const UNKNOWN_DISAGREEMENT: f64 = 0.3;
/// Interrupts and timers cost a task up to a few percent, and a few milliseconds.
const NOISE: f64 = 0.008;
const NOISE_S: f64 = 0.002;
/// The kernel shares several busy CPUs evenly only in the long run. This allows for 20% either way.
const UNEVENNESS: f64 = 0.05;
/// The chance of a slowdown that nothing foretold. It keeps a look from ever giving certainty.
const SURPRISE: f64 = 0.002;

/// The load on a task's CPUs over one period.
#[derive(Debug, Clone, Copy)]
struct Sample {
    /// ln(1 + contention).
    log_slowdown: f64,
    run_queue: f64,
}

/// A few samples of the CPUs that a task may use, and what the kernel remembers of the whole machine.
///
/// ```
/// use loadlab_forecast::advisor::{Confidence, Look};
///
/// let mut look = Look::new(0.25, 1);
/// (0..6).for_each(|_| look.observe(1.0, 1.0));
/// look.load_averages = Some([1.1, 0.9, 0.8]);
/// let time = look.running_time(30.0).ok_or("there is no sample")?;
/// assert!((time.interval(Confidence::default()).expected_s - 60.0).abs() < 1.0);
/// assert!(time.chance_within(120.0) > 0.95);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Look {
    period_s: f64,
    cpu_count: usize,
    samples: Vec<Sample>,
    /// The machine's, over 1, 5 and 15 minutes.
    pub load_averages: Option<[f64; 3]>,
    /// The share of the last 10, 60 and 300 s in which a thread on the machine waited for a CPU.
    pub cpu_pressures: Option<[f64; 3]>,
    /// The machine's CPUs that the task may not use.
    pub other_cpu_count: usize,
    /// The mean number of runnable threads on those during the look.
    pub other_run_queue: f64,
}

/// The distribution of a task's running time, by a [`Look`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct RunningTime {
    nominal_s: f64,
    /// The log slowdown if the load stays.
    staying: Logistic,
    change_chance: f64,
    /// The log slowdown if it changes, which is never below the `floor`.
    changed: Logistic,
    floor: Logistic,
}

#[derive(Debug, Clone, Copy)]
struct Logistic {
    centre: f64,
    scale: f64,
}

impl Logistic {
    fn cdf(self, value: f64) -> f64 {
        (1.0 + ((self.centre - value) / self.scale).exp()).recip()
    }
}

/// A count of threads or a contention, whatever a host has claimed.
fn bounded(load: f64) -> f64 {
    if load > 0.0 { load.min(MAX_LOAD) } else { 0.0 }
}

/// Rises from 0 to 1 with `amount`, and is a half at `half`.
fn saturating(amount: f64, half: f64) -> f64 {
    amount / (amount + half)
}

fn weighted_mean(weighted: impl Iterator<Item = (f64, f64)>) -> f64 {
    let add = |(weights, sum), (weight, value)| (weights + weight, sum + weight * value);
    let (weights, sum): (f64, f64) = weighted.fold((0.0, 0.0), add);
    sum / weights
}

impl Look {
    /// Its samples will be `period_s` apart, and of `cpu_count` CPUs.
    pub fn new(period_s: f64, cpu_count: usize) -> Look {
        Look {
            period_s,
            cpu_count: cpu_count.max(1),
            samples: Vec::new(),
            load_averages: None,
            cpu_pressures: None,
            other_cpu_count: 0,
            other_run_queue: 0.0,
        }
    }

    /// Takes in the next period: the slowdown less 1 that a task would have met, and the mean number
    /// of runnable threads. A sample that is not finite is skipped.
    pub fn observe(&mut self, contention: f64, run_queue: f64) {
        if contention.is_finite() && run_queue.is_finite() {
            self.samples.push(Sample {
                log_slowdown: bounded(contention).ln_1p(),
                run_queue: bounded(run_queue),
            });
        }
    }

    /// For a task that needs `nominal_s` of CPU time and starts now. It is `None` before the first
    /// sample, and unless `nominal_s` and the period are above 0 and at most 10¹⁵.
    pub fn running_time(&self, nominal_s: f64) -> Option<RunningTime> {
        if self.samples.is_empty() || !is_task_time(nominal_s) || !is_task_time(self.period_s) {
            return None;
        }
        let log_slowdown = |sample: &Sample| sample.log_slowdown;
        let level = |sample: &Sample| sample.run_queue.ln_1p();
        let full_level = (self.cpu_count as f64).ln();
        let among_equals = |level: f64| (level - full_level).max(0.0);
        let look_s = self.samples.len() as f64 * self.period_s;
        let task_s = nominal_s * self.mean(log_slowdown).exp();

        let present = self.recent_mean(task_s, log_slowdown);
        let present_level = self.recent_mean(task_s, level);
        let (average_level, disagreement) = self.averages(task_s, present_level);
        // Load that has gone is often the asker's own last task, which a short one will not meet. So
        // only a part of it raises the usual level, and the rest widens the spread around that.
        let gone = (average_level - self.mean(level)).max(0.0);
        let spared = 0.5 * gone * (1.0 - saturating(task_s, 30.0));
        let average_level = average_level - spared;
        let trust = saturating(look_s, EQUAL_LOOK_S);
        let doubt = (1.0 - trust) * disagreement.powi(2);
        // A task gets on fastest in the lulls, so load that varies slows it less than its mean.
        let lulls = (self.variance(level) + doubt).min(1.0) * saturating(task_s, 0.25);
        let usual_level = trust * self.mean(level) + (1.0 - trust) * average_level - lulls;
        let usual_level = usual_level.max(0.0);

        // Threads of low priority, or in other groups, slow a task less than equals would. A quota
        // or stolen time slows it whatever they do.
        let present_among_equals = self.recent_mean(task_s, |one| among_equals(level(one)));
        let effect = ((present + 0.3) / (present_among_equals + 0.3)).clamp(0.25, 1.0);
        let floor = present - effect * present_among_equals;

        // The noisier the look, the less of its distance from the usual will last.
        let variance = self.variance(log_slowdown);
        let pull = 0.5 * saturating(task_s, 1.0) * saturating(variance, 0.015);
        let usual = floor + effect * among_equals(usual_level);
        let unevenness = match self.cpu_count {
            1 => 0.0,
            _ => UNEVENNESS * (present.min(present_among_equals) / 0.2).min(1.0),
        };
        let noise = NOISE.hypot(NOISE_S / task_s).min(0.1);
        let staying = Logistic {
            centre: present + pull * (usual - present),
            scale: (noise.powi(2) + unevenness.powi(2) + 0.3 * variance).sqrt(),
        };

        // Busy hosts change more than idle ones. The last term, and the second of the chance, were
        // not fitted: they stand for what happens over hours, which logs of benchmarks do not show.
        let busyness = usual_level.max(present_level).min(1.0);
        let squared_scale =
            0.2 * doubt + 0.6 * spared.powi(2) + 0.04 * busyness + 0.0036 * (task_s / 60.0).ln_1p();
        Some(RunningTime {
            nominal_s,
            staying,
            change_chance: 0.42 * saturating(task_s, 0.3 * look_s)
                + 0.5 * saturating(task_s, 1800.0),
            changed: Logistic {
                centre: floor + effect * (usual_level - full_level),
                scale: noise.hypot(effect * squared_scale.sqrt()),
            },
            floor: Logistic {
                centre: floor,
                scale: noise,
            },
        })
    }

    fn mean(&self, figure: impl Fn(&Sample) -> f64) -> f64 {
        self.samples.iter().map(figure).sum::<f64>() / self.samples.len() as f64
    }

    fn variance(&self, figure: impl Fn(&Sample) -> f64) -> f64 {
        let mean = self.mean(&figure);
        self.mean(|sample| (figure(sample) - mean).powi(2))
    }

    /// The shorter the task, the more the latest samples count.
    fn recent_mean(&self, task_s: f64, figure: impl Fn(&Sample) -> f64) -> f64 {
        let weighted = |(age, sample)| {
            let age_s = age as f64 * self.period_s;
            ((-2.0 * age_s / task_s).exp(), figure(sample))
        };
        weighted_mean(self.samples.iter().rev().enumerate().map(weighted))
    }

    /// The level by the kernel's figures, and their root mean square distance from `present_level`.
    /// The averages whose period is nearest to `task_s` count most.
    fn averages(&self, task_s: f64, present_level: f64) -> (f64, f64) {
        // While a thread waited, there was one more than there are CPUs. The pressure is the only
        // figure that is quick enough to show a burst that ended a few seconds ago.
        let burst = self.cpu_pressures.map_or(0.0, |[pressure, ..]| {
            let threads = bounded(pressure).min(1.0) * (self.cpu_count as f64 + 1.0);
            (self.level_at(threads) - present_level).max(0.0)
        });
        let Some(averages) = self.load_averages else {
            return (present_level, UNKNOWN_DISAGREEMENT.hypot(burst));
        };
        let weighted = |place: usize| {
            let distance = (task_s.max(AVERAGES_S[0]) / AVERAGES_S[place]).ln();
            let threads = bounded(averages[place]).min(self.most_runnable(place));
            ((1.0 + distance.powi(2)).recip(), self.level_at(threads))
        };
        let levels = [0, 1, 2].map(weighted).into_iter();
        let squares =
            (levels.clone()).map(|(weight, level)| (weight, (level - present_level).powi(2)));
        (
            weighted_mean(levels),
            weighted_mean(squares).sqrt().hypot(burst),
        )
    }

    /// A load average also counts threads that wait for a disk. Where few have waited for a CPU, the
    /// runnable ones behind the average at `place` were hardly more than the CPUs.
    fn most_runnable(&self, place: usize) -> f64 {
        /// The threads on each CPU that are thought possible while some wait.
        const DEEPEST_QUEUE: f64 = 30.0;
        let cpu_count = self.cpu_count as f64 + self.other_cpu_count as f64;
        self.cpu_pressures.map_or(f64::INFINITY, |pressures| {
            let pressure = bounded(pressures[(place + 1).min(2)]);
            cpu_count * (1.0 + DEEPEST_QUEUE * pressure)
        })
    }

    /// The level when the whole machine has so many `threads`. What they differ by from those in the
    /// look is shared between the task's CPUs and the others, by where threads are now.
    fn level_at(&self, threads: f64) -> f64 {
        /// Lets CPUs that are idle now have their share.
        const UNSEEN_THREADS: f64 = 0.5;
        let (here, elsewhere) = (
            self.mean(|one| one.run_queue),
            bounded(self.other_run_queue),
        );
        let share = saturating(here + UNSEEN_THREADS, elsewhere);
        bounded(here + share * (threads - here - elsewhere)).ln_1p()
    }
}

impl RunningTime {
    /// The central interval. The expected time is the median.
    pub fn interval(&self, confidence: Confidence) -> Interval {
        Interval {
            lower_s: self.quantile_s(confidence.tail()),
            expected_s: self.quantile_s(0.5),
            upper_s: self.quantile_s(1.0 - confidence.tail()),
        }
    }

    /// The chance that the task takes at most `deadline_s`. It is 0 up to the nominal time.
    pub fn chance_within(&self, deadline_s: f64) -> f64 {
        if deadline_s > self.nominal_s {
            self.cdf((deadline_s / self.nominal_s).ln())
        } else {
            0.0
        }
    }

    fn cdf(&self, log_slowdown: f64) -> f64 {
        let staying = self.staying.cdf(log_slowdown);
        let changed = self.changed.cdf(log_slowdown) * self.floor.cdf(log_slowdown);
        let foreseen = staying + self.change_chance * (changed - staying);
        // A surprise makes the task over k times as slow as it looked with a chance of 1/k.
        let surprised = (1.0 - (self.staying.centre - log_slowdown).exp()).max(0.0);
        foreseen + SURPRISE * (surprised - foreseen)
    }

    fn quantile_s(&self, chance: f64) -> f64 {
        let (mut low, mut high) = (0.0, 2.0 * MAX_LOAD.ln());
        for _ in 0..60 {
            let middle = f64::midpoint(low, high);
            if self.cdf(middle) < chance {
                low = middle;
            } else {
                high = middle;
            }
        }
        self.nominal_s * low.exp()
    }
}
