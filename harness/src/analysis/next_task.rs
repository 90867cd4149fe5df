//! The interval for a task that starts now, from a trace or a spin server's history.

use super::advice::{Answer, Question};
use crate::advisor_set::spread;
use crate::health;
use crate::input::{CONTENTION, Input};
use anyhow::{Context, Result};
use loadlab_console::bad_input;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::{self, Interval, Load, Look, RunningTime};
use loadlab_playback::curve::Curve;
use loadlab_series::{Quantity, ReadOptions};
use loadlab_spinserver::wire::{Greeting, Sample, Served, ServedTask};

/// What records call the advice from a short [`Look`].
pub const LOOK: &str = "look";
/// Advisors learn from a history, and with less than this they have seen too little to bound a task.
pub(super) const SHORT_S: f64 = 60.0;
/// The window that the paper's models are fitted to.
const ENOUGH_SAMPLES: usize = 300;
/// CPUs that are busier than this may have a queue of any length.
const SATURATED: f64 = 0.95;

pub(super) const NO_SAMPLE: &str = "there is no load sample yet";

/// What answers from a host's load.
#[derive(Debug, Clone)]
pub enum LoadMethod {
    Look,
    Advisor(Spec),
}

impl LoadMethod {
    /// The one that `spec` names.
    pub fn named(spec: Spec) -> Result<LoadMethod> {
        if spec.as_str() == LOOK {
            return Ok(LoadMethod::Look);
        }
        advisor::build(&spec).map_err(bad_input)?;
        Ok(LoadMethod::Advisor(spec))
    }

    pub fn name(&self) -> &str {
        self.spec().map_or(LOOK, Spec::as_str)
    }

    /// `None` for a look.
    pub fn spec(&self) -> Option<&Spec> {
        match self {
            LoadMethod::Look => None,
            LoadMethod::Advisor(spec) => Some(spec),
        }
    }
}

/// What is known of a host up to now.
pub struct HostHistory {
    loads: Vec<Load>,
    period_s: f64,
    /// Each task with the number of samples that had ended when it started, in that order.
    tasks: Vec<(usize, ServedTask)>,
    /// What the loads leave out.
    doubts: Vec<String>,
    /// At a server's last minute.
    look: Option<Look>,
}

impl HostHistory {
    /// The load in `input`, which was read with these `options`, spread over the CPUs that it came
    /// from.
    pub fn of_trace(input: &Input, options: &ReadOptions) -> Result<HostHistory> {
        let (series, name) = (&input.series, &input.series.name);
        let curve = Curve::from_series(series, 0.0).map_err(bad_input)?;
        let cpu_count = input.processors.map_or(1, |count| count as usize);
        let is_share = input.quantity == Quantity::Fraction
            || (input.quantity == Quantity::Percentage && options.scale == Some(0.01));
        let threads_per_unit = if is_share { cpu_count as f64 } else { 1.0 };
        let load = |value: &f64| {
            let load = spread(value * threads_per_unit, cpu_count);
            Load {
                contention: load,
                load_average: load,
            }
        };
        let loads: Vec<_> = series.values.iter().map(load).collect();

        let mut doubts = Vec::from_iter(curve.percent_warning(cpu_count));
        let column = input.origin.metric.as_ref().or(options.column.as_ref());
        let is_contention = column.is_some_and(|name| name == CONTENTION);
        let mean = curve.mean(0.0, curve.duration_s());
        if input.processors.is_none() && !is_contention && !is_share && mean > 1.0 {
            doubts.push(format!(
                "{name}: its mean of {mean:.2} is taken for the load of one CPU; if the machine \
                 had more, pass --processors"
            ));
        }
        if cpu_count > 1 {
            let late = series.values.iter().rev().take(health::LATE_SAMPLES);
            let peak = late.copied().fold(0.0, f64::max);
            if is_share && peak > SATURATED {
                doubts.push(format!(
                    "{name}: the CPUs are full, and a percentage does not say how many threads \
                     wait, so a task may take far longer; record the run queue, as with `sar -q`"
                ));
            } else if load(&peak).contention > 0.0 {
                doubts.push(health::UNEVEN.to_owned());
            }
        }
        Ok(HostHistory {
            loads,
            period_s: series.period_s,
            tasks: Vec::new(),
            doubts,
            look: None,
        })
    }

    /// What the server with this `greeting` has `served`.
    pub fn of_server(greeting: &Greeting, served: &Served) -> HostHistory {
        let samples = &served.history.samples;
        let load = |sample: &Sample| Load {
            contention: sample.contention,
            load_average: spread(sample.load_average, greeting.cpus.count()),
        };
        let placed = |task: &ServedTask| {
            let before = samples.partition_point(|sample| sample.t_s <= task.t_s);
            (before, *task)
        };
        HostHistory {
            loads: samples.iter().map(load).collect(),
            period_s: served.history.period_s,
            tasks: served.tasks.iter().map(placed).collect(),
            doubts: health::host_advice_warnings(greeting, served),
            look: Some(look_of(greeting, served)),
        }
    }

    /// Whether it is a server's, and too short for an advisor.
    pub fn is_short(&self) -> bool {
        self.look.is_some() && self.loads.len() as f64 * self.period_s < SHORT_S
    }

    /// What limits the advice from a look, which allows for unevenly shared CPUs itself.
    pub fn look_warnings(&self) -> Vec<String> {
        let doubts = self.doubts.iter().filter(|doubt| *doubt != health::UNEVEN);
        doubts.cloned().collect()
    }

    fn advise_by_look(&self, nominal_s: f64, question: Question) -> Result<Answer> {
        let look = self.look.as_ref().ok_or_else(|| {
            bad_input(format!(
                "`{LOOK}` needs a machine to look at; with --trace, choose another advisor"
            ))
        })?;
        let time = look.running_time(nominal_s).context(NO_SAMPLE)?;
        Ok(Answer {
            interval: time.interval(question.confidence),
            p_met: (question.deadline_s).map(|deadline_s| time.chance_within(deadline_s)),
        })
    }

    /// By the look, if the history is short.
    pub(super) fn running_time(&self, nominal_s: f64) -> Option<RunningTime> {
        let look = self.look.as_ref().filter(|_| self.is_short())?;
        look.running_time(nominal_s)
    }

    /// The mean time from the end of the latest sample to an ask.
    pub(super) fn since_sample_s(&self) -> f64 {
        self.period_s.clamp(0.0, 1.0) / 2.0
    }

    /// The loads a second apart, as a run records them. The first may be of less.
    pub(super) fn loads_by_second(&self) -> Vec<Load> {
        let mean = |loads: &[Load]| {
            // Speeds are averaged, since the longest stall costs no more than its own period.
            let of = |signal: fn(&Load) -> f64| {
                let speeds = loads.iter().map(|load| (1.0 + signal(load)).recip());
                loads.len() as f64 / speeds.sum::<f64>() - 1.0
            };
            Load {
                contention: of(|load| load.contention),
                load_average: of(|load| load.load_average),
            }
        };
        let per_second = (self.period_s.recip().round() as usize).max(1);
        self.loads.rchunks(per_second).rev().map(mean).collect()
    }

    /// What limits the advice of `methods` for a task of `nominal_s`.
    pub fn warnings(&self, methods: &[LoadMethod], nominal_s: f64) -> Vec<String> {
        let advisors = Vec::from_iter(methods.iter().filter_map(LoadMethod::spec).cloned());
        if advisors.is_empty() {
            return self.look_warnings();
        }
        let mut warnings = self.doubts.clone();
        if self.is_short() {
            warnings.push(format!(
                "there are only {} load samples, so the interval may be far too narrow, and a \
                 deadline look too safe; `-a {LOOK}` allows for that",
                self.loads.len()
            ));
        } else if self.loads.len() < ENOUGH_SAMPLES {
            warnings.push(format!(
                "there are only {} load samples; intervals settle after {ENOUGH_SAMPLES}",
                self.loads.len()
            ));
        }
        warnings.extend(health::long_task_warning(
            &advisors,
            nominal_s,
            self.period_s,
        ));
        warnings
    }

    /// What `method` says, once it has been through the history.
    pub fn advise(
        &self,
        method: &LoadMethod,
        nominal_s: f64,
        question: Question,
    ) -> Result<Answer> {
        let LoadMethod::Advisor(spec) = method else {
            return self.advise_by_look(nominal_s, question);
        };
        // Advisors count time in samples, so the tasks and the discount are put in periods.
        let period_s = self.period_s;
        let discounted = advisor::discount_s(spec)
            .and_then(|discount_s| advisor::with_discount(spec, discount_s / period_s));
        let mut advisor = advisor::build(discounted.as_ref().unwrap_or(spec)).map_err(bad_input)?;
        let mut told = 0;
        for &(before, task) in &self.tasks {
            let unseen = &self.loads[told..before.max(told)];
            unseen.iter().for_each(|load| advisor.observe(*load));
            told += unseen.len();
            advisor.task_started(task.nominal_s / period_s);
            advisor.task_finished(task.actual_s / period_s);
        }
        let unseen = &self.loads[told..];
        unseen.iter().for_each(|load| advisor.observe(*load));
        advisor.refit();
        let periods = advisor
            .advise(nominal_s / period_s, question.confidence)
            .context(NO_SAMPLE)?;
        let interval = Interval {
            lower_s: periods.lower_s * period_s,
            expected_s: periods.expected_s * period_s,
            upper_s: periods.upper_s * period_s,
        };
        let chance =
            |deadline_s| advisor.chance_within(nominal_s / period_s, deadline_s / period_s);
        let p_met = question.deadline_s.and_then(chance);
        Ok(Answer { interval, p_met })
    }
}

fn look_of(greeting: &Greeting, served: &Served) -> Look {
    let mut look = Look::new(served.history.period_s, greeting.cpus.count());
    let samples = &served.history.samples;
    let count = (SHORT_S / served.history.period_s).ceil() as usize;
    for sample in &samples[samples.len().saturating_sub(count)..] {
        look.observe(sample.contention, sample.run_queue);
    }
    look.load_averages = served.averages.load_averages;
    look.cpu_pressures = served.averages.cpu_pressures;
    look.other_cpu_count = served.other_cpu_count;
    look.other_run_queue = served.other_run_queue;
    look
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn a_stall_costs_no_more_than_its_share_of_a_second() {
        let load = |contention| Load {
            contention,
            load_average: 0.0,
        };
        let history = HostHistory {
            loads: [0.0, 2000.0, 0.0, 0.0].map(load).to_vec(),
            period_s: 0.25,
            tasks: Vec::new(),
            doubts: Vec::new(),
            look: None,
        };
        assert!((history.loads_by_second()[0].contention - 1.0 / 3.0).abs() < 0.001);
    }

    #[test]
    fn tasks_that_a_server_has_served_teach_what_its_sensor_missed() {
        let task = |number: usize| {
            let task = json!({"t_s": 0.0, "nominal_s": 1.0, "actual_s": 2.5});
            (10 * number, serde_json::from_value(task).unwrap())
        };
        let expected_s = |task_count| {
            let idle = Load {
                contention: 0.0,
                load_average: 0.0,
            };
            let history = HostHistory {
                loads: vec![idle; 500],
                period_s: 1.0,
                tasks: (1..=task_count).map(task).collect(),
                doubts: Vec::new(),
                look: None,
            };
            let question = Question {
                confidence: Default::default(),
                deadline_s: None,
            };
            let method = LoadMethod::Advisor("calibrated".parse().unwrap());
            let advice = history.advise(&method, 4.0, question);
            advice.unwrap().interval.expected_s
        };
        assert!((expected_s(0) / 4.0 - 1.0).abs() < 0.02);
        assert!(
            (expected_s(40) / 10.0 - 1.0).abs() < 0.1,
            "{}",
            expected_s(40)
        );
    }
}
