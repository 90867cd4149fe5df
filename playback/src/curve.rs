//! Load as a step function of time.
//!
//! A series is only samples. A [`Curve`] says what the load is at every moment, which is what the
//! player and the simulated host need. It is checked once, when it is made.

use crate::kernel_steps;
use loadlab_console::duration::format_seconds;
use loadlab_series::Series;
use serde::{Deserialize, Serialize};

/// The highest load that is played on one CPU. Each unit of load is a thread.
pub const MAX_LOAD_PER_CPU: f64 = 64.0;

/// A little under a millisecond, so that rounding cannot refuse one.
const SHORTEST_MEAN_STEP_S: f64 = 0.999e-3;

/// A stretch of constant load.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "(f64, f64)", into = "(f64, f64)")]
pub struct Step {
    /// When it ends, from the start of the curve.
    pub end_s: f64,
    /// The mean number of runnable threads.
    pub load: f64,
}

impl From<(f64, f64)> for Step {
    fn from((end_s, load): (f64, f64)) -> Step {
        Step { end_s, load }
    }
}

impl From<Step> for (f64, f64) {
    fn from(step: Step) -> (f64, f64) {
        (step.end_s, step.load)
    }
}

/// Why values cannot be played as load.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct CurveError(String);

/// Load over time, from 0 to [`Curve::duration_s`] and then again from the start.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Step>", into = "Vec<Step>")]
pub struct Curve {
    steps: Vec<Step>,
}

impl TryFrom<Vec<Step>> for Curve {
    type Error = CurveError;

    fn try_from(steps: Vec<Step>) -> Result<Curve, CurveError> {
        let mut start_s = 0.0;
        for step in &steps {
            if !(step.end_s.is_finite() && step.end_s > start_s) {
                return Err(CurveError(format!(
                    "the step after {start_s} s does not end later than it starts"
                )));
            }
            if !(step.load.is_finite() && step.load >= 0.0) {
                return Err(CurveError(format!(
                    "the load is {}, but it must be a number, not negative",
                    step.load
                )));
            }
            start_s = step.end_s;
        }
        if steps.is_empty() {
            Err(CurveError("there is no load to play".to_owned()))
        } else {
            Ok(Curve { steps })
        }
    }
}

impl From<Curve> for Vec<Step> {
    fn from(curve: Curve) -> Vec<Step> {
        curve.steps
    }
}

impl Curve {
    /// One load for ever, in steps of a second.
    pub fn constant(load: f64) -> Result<Curve, CurveError> {
        vec![Step { end_s: 1.0, load }].try_into()
    }

    /// Holds each value until the next timestamp, and the last for one period. With a
    /// `smoothing_s` above 0 the values are a load average with that time constant, and the curve
    /// is the run queue that produced them.
    pub fn from_series(series: &Series, smoothing_s: f64) -> Result<Curve, CurveError> {
        let Series { name, values, .. } = series;
        if let Some(index) = values.iter().position(|value| *value < 0.0) {
            return Err(CurveError(format!(
                "{name}: sample {} is {}, and a load cannot be negative; check the column \
                 and the scale",
                index + 1,
                values[index]
            )));
        }
        let time_s = |index: usize| match &series.times_s {
            Some(times) => {
                times
                    .get(index)
                    .copied()
                    .unwrap_or(times[times.len() - 1] + series.period_s)
                    - times[0]
            }
            None => index as f64 * series.period_s,
        };
        let times_s: Vec<f64> = (0..=values.len()).map(time_s).collect();
        let stretches = match kernel_steps::recover(&times_s, values, series.period_s, smoothing_s)
        {
            Some(stretches) => at_each_time(&times_s, &stretches),
            None => unsmoothed(&times_s, values, smoothing_s),
        };
        let (mut steps, mut start_s, mut deficit) = (Vec::with_capacity(stretches.len()), 0.0, 0.0);
        for (end_s, mut load) in stretches {
            let length_s = end_s - start_s;
            if length_s <= 0.0 {
                continue;
            }
            if smoothing_s > 0.0 {
                // Rounded averages imply negative loads now and then; owing the work keeps the
                // mean.
                let work = load * length_s + deficit;
                (load, deficit) = (work.max(0.0) / length_s, work.min(0.0));
            }
            steps.push(Step { end_s, load });
            start_s = end_s;
        }
        Curve::try_from(steps).map_err(|error| CurveError(format!("{name}: {error}")))
    }

    /// Refuses a load above [`MAX_LOAD_PER_CPU`] on `cpu_count` CPUs, and steps too short to play.
    pub fn check_limit(&self, cpu_count: usize) -> Result<(), CurveError> {
        if self.duration_s() / (self.steps.len() as f64) < SHORTEST_MEAN_STEP_S {
            return Err(CurveError(
                "the samples are under 1ms apart, which is too fast to play; \
                 set --period (`period` in [load])"
                    .to_owned(),
            ));
        }
        let (peak, limit) = (self.peak(), MAX_LOAD_PER_CPU * cpu_count as f64);
        if peak <= limit {
            return Ok(());
        }
        let remedy = if peak <= MAX_PERCENT {
            PERCENT_REMEDY
        } else {
            "lower it with --scale (`scale` in [load])"
        };
        Err(CurveError(format!(
            "the load reaches {peak:.1}, above the limit of {limit} on {cpu_count} CPU(s); {remedy}"
        )))
    }

    /// A warning if the values look more like percentages than like a load on `cpu_count` CPUs.
    pub fn percent_warning(&self, cpu_count: usize) -> Option<String> {
        let mean = self.mean(0.0, self.duration_s());
        (mean > 5.0 * cpu_count as f64 && self.peak() <= MAX_PERCENT)
            .then(|| format!("the mean load is {mean:.1}; {PERCENT_REMEDY}"))
    }

    /// What a user should know before this is played on `cpu_count` CPUs.
    pub fn warnings(&self, period_s: f64, cpu_count: usize) -> Vec<String> {
        let mut warnings = Vec::from_iter(self.percent_warning(cpu_count));
        let lengths = self
            .pieces(0.0)
            .take(self.steps.len())
            .map(|(start_s, step)| step.end_s - start_s);
        let gaps: Vec<f64> = lengths
            .filter(|length_s| *length_s > Series::GAP_PERIODS * period_s)
            .collect();
        if let Some(longest_s) = gaps.iter().copied().reduce(f64::max) {
            warnings.push(format!(
                "the trace has {} gap(s) of up to {}, through which the load is held; \
                 --period closes them",
                gaps.len(),
                format_seconds(longest_s)
            ));
        }
        warnings
    }

    /// The steps of one pass.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The length of one pass.
    pub fn duration_s(&self) -> f64 {
        self.steps[self.steps.len() - 1].end_s
    }

    /// The highest load.
    pub fn peak(&self) -> f64 {
        self.steps
            .iter()
            .fold(0.0, |peak, step| step.load.max(peak))
    }

    /// The endless steps from `from_s` on, each with its start; the first starts at `from_s`.
    pub fn pieces(&self, from_s: f64) -> impl Iterator<Item = (f64, Step)> + '_ {
        let duration_s = self.duration_s();
        let mut pass = (from_s / duration_s).floor();
        let mut index = self
            .steps
            .partition_point(|step| pass * duration_s + step.end_s <= from_s);
        let mut start_s = from_s;
        std::iter::from_fn(move || {
            if index == self.steps.len() {
                (pass, index) = (pass + 1.0, 0);
            }
            let Step { end_s, load } = self.steps[index];
            index += 1;
            let end_s = (pass * duration_s + end_s).max(start_s);
            Some((std::mem::replace(&mut start_s, end_s), Step { end_s, load }))
        })
    }

    /// The mean load from `from_s` to a later `to_s`.
    pub fn mean(&self, from_s: f64, to_s: f64) -> f64 {
        let within = self
            .pieces(from_s)
            .take_while(|(start_s, _)| *start_s < to_s);
        within
            .map(|(start_s, step)| step.load * ((step.end_s.min(to_s) - start_s) / (to_s - from_s)))
            .sum()
    }
}

/// The end and the load of each stretch between two times, with any continuous smoothing undone.
fn unsmoothed(times_s: &[f64], values: &[f64], smoothing_s: f64) -> Vec<(f64, f64)> {
    let mut first = 0;
    let stretch = |index: usize| {
        let (end_s, mut load) = (times_s[index + 1], values[index]);
        if smoothing_s > 0.0 {
            let kept = (-(end_s - times_s[index]) / smoothing_s).exp();
            let next = values.get(index + 1).unwrap_or(&values[index]);
            load = (next - kept * values[first]) / (1.0 - kept);
        }
        first = index + 1;
        (end_s, load)
    };
    // Of samples with one timestamp, the last is held.
    (0..values.len())
        .filter(|&index| times_s[index + 1] > times_s[index])
        .map(stretch)
        .collect()
}

/// `stretches` cut at each of `times_s`, so that a long step is always a gap in the samples.
fn at_each_time(times_s: &[f64], stretches: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let load_until = |end_s: f64| {
        let index = stretches.partition_point(|(stretch_end_s, _)| *stretch_end_s < end_s);
        Some((end_s, stretches.get(index)?.1))
    };
    times_s.iter().copied().filter_map(load_until).collect()
}

/// Rounding takes some recorded percentages past 100.
const MAX_PERCENT: f64 = 105.0;
const PERCENT_REMEDY: &str =
    "if the values are percentages, use --scale 0.01 (`scale = 0.01` in [load])";

/// The fluid model: how many times longer a task takes beside `run_queue` others on `cpu_count`
/// CPUs.
pub fn slowdown(run_queue: f64, cpu_count: usize) -> f64 {
    ((run_queue + 1.0) / cpu_count as f64).max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(
        values: &[f64],
        times_s: Option<&[f64]>,
        smoothing_s: f64,
    ) -> Result<Curve, CurveError> {
        let (name, values, times_s) = (
            "t".to_owned(),
            values.to_vec(),
            times_s.map(<[f64]>::to_vec),
        );
        Curve::from_series(
            &Series {
                name,
                values,
                times_s,
                period_s: 1.0,
                smoothing_s: None,
            },
            smoothing_s,
        )
    }

    #[test]
    fn holds_each_value_until_the_next_timestamp_and_loops() {
        let curve = curve(
            &[1.0, 9.0, 2.0, 4.0],
            Some(&[100.0, 101.0, 101.0, 121.0]),
            0.0,
        )
        .unwrap();
        assert_eq!(
            curve.steps(),
            [(1.0, 1.0), (21.0, 2.0), (22.0, 4.0)].map(Step::from)
        );
        assert_eq!(curve.mean(21.5, 22.5), 2.5);
        assert_eq!(curve.mean(44.0, 45.0), 1.0);
        assert!(curve.warnings(1.0, 1)[0].contains("1 gap(s) of up to 20s"));
    }

    #[test]
    fn undoing_smoothing_recovers_the_run_queue() {
        let queue = [0.0, 3.0, 3.0, 0.0, 1.0, 0.5];
        let kept = (-1.0_f64 / 5.0).exp();
        let mut averages = vec![0.7];
        for load in queue {
            averages.push(averages[averages.len() - 1] * kept + load * (1.0 - kept));
        }
        for (step, load) in curve(&averages, None, 5.0)
            .unwrap()
            .steps()
            .iter()
            .zip(queue)
        {
            assert!((step.load - load).abs() < 1e-12);
        }
    }

    #[test]
    fn a_rounded_average_keeps_its_mean() {
        let averages: Vec<f64> = (0..1001).map(|i| f64::from(i % 2) * 0.01 + 0.02).collect();
        let curve = curve(&averages, None, 60.0).unwrap();
        assert!((curve.mean(0.0, 1000.0) - 0.025).abs() < 0.001);
    }

    #[test]
    fn refuses_what_cannot_be_played() {
        assert!(
            curve(&[1.0, -2.0], None, 5.0)
                .unwrap_err()
                .to_string()
                .contains("sample 2 is -2")
        );
        let percent = curve(&[30.0, 95.0], None, 0.0).unwrap();
        assert!(
            percent
                .check_limit(1)
                .unwrap_err()
                .to_string()
                .contains("--scale 0.01")
        );
        assert!(percent.check_limit(2).is_ok());
        assert!(Curve::constant(f64::NAN).is_err());
    }
}
