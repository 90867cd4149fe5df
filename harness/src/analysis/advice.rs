//! What `harness advise` asks, and the records that answer it.

use crate::distinct::distinct;
use crate::experiment::Factors;
use crate::input::{Input, Unit};
use loadlab_forecast::advisor::{Confidence, Interval};
use serde::Serialize;

/// The `host` of advice for this machine.
pub const LOCAL: &str = "local";

/// Chances are found by bisection, to well within this.
const ROUNDING: f64 = 1e-6;

/// What is asked about a task.
#[derive(Debug, Clone, Copy)]
pub struct Question {
    pub confidence: Confidence,
    pub deadline_s: Option<f64>,
}

/// What one method says to a [`Question`].
#[derive(Debug, Clone, Copy)]
pub struct Answer {
    pub interval: Interval,
    /// The chance of meeting the deadline, if there is one.
    pub p_met: Option<f64>,
}

/// One method's answer for one task on one host, or the cause of there being none.
#[derive(Debug, Clone, Serialize)]
pub struct Advice {
    #[serde(skip_serializing_if = "Option::is_none")]
    series: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    variant: Option<String>,
    /// Where people look for the `host`. Scripts may count on the places of the fields that follow.
    #[serde(rename = "host", skip_serializing_if = "Option::is_none")]
    leading_host: Option<String>,
    advisor: Option<String>,
    /// The values of the series that it rests on.
    #[serde(skip_serializing_if = "Option::is_none")]
    n: Option<usize>,
    /// A series alone does not tell.
    nominal_s: Option<f64>,
    confidence: Confidence,
    lower_s: Option<f64>,
    expected_s: Option<f64>,
    upper_s: Option<f64>,
    #[serde(flatten)]
    deadline: Option<Deadline>,
    #[serde(skip_serializing_if = "Option::is_none")]
    conditions: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    metric: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    factors: Option<Factors>,
    #[serde(flatten)]
    outcome: Option<Outcome>,
    /// The unit of the interval.
    #[serde(skip)]
    pub unit: Unit,
    /// The run and variant. Only the records of one program are ranked against each other.
    #[serde(skip)]
    program: Option<(String, Option<String>)>,
}

#[derive(Debug, Clone, Copy, Serialize)]
struct Deadline {
    deadline_s: f64,
    p_met: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
struct Outcome {
    #[serde(skip_serializing_if = "Option::is_none")]
    host: Option<String>,
    /// It is there even if null, so that scripts can rely on it.
    error: Option<String>,
}

impl Advice {
    /// A record with no figures.
    pub fn unanswered(question: Question, nominal_s: Option<f64>) -> Advice {
        Advice {
            series: None,
            variant: None,
            leading_host: None,
            advisor: None,
            n: None,
            nominal_s,
            confidence: question.confidence,
            lower_s: None,
            expected_s: None,
            upper_s: None,
            deadline: question.deadline_s.map(|deadline_s| Deadline {
                deadline_s,
                p_met: None,
            }),
            conditions: None,
            metric: None,
            factors: None,
            outcome: None,
            unit: Unit::Seconds,
            program: None,
        }
    }

    /// This record, with the `answer` of the method that is called `advisor`. Hosts that reach the
    /// highest chance tie.
    pub fn answered(self, advisor: &str, answer: Answer) -> Advice {
        let (interval, highest) = (answer.interval, self.confidence.highest_chance());
        let stated = |chance: f64| match chance + ROUNDING < 1.0 - highest {
            true => 0.0,
            false => chance.min(highest),
        };
        let p_met = answer.p_met.map(stated);
        Advice {
            advisor: Some(advisor.to_owned()),
            lower_s: Some(interval.lower_s),
            expected_s: Some(interval.expected_s),
            upper_s: Some(interval.upper_s),
            deadline: self.deadline.map(|deadline| Deadline { p_met, ..deadline }),
            ..self
        }
    }

    /// This record, for the next value of `input`.
    pub fn of_series(self, input: &Input) -> Advice {
        Advice {
            series: Some(input.series.name.clone()),
            n: Some(input.series.values.len()),
            conditions: input.origin.conditions.clone(),
            metric: input.origin.metric.clone(),
            factors: Some(input.origin.factors.clone()),
            unit: input.unit,
            ..self
        }
    }

    /// This record, for the next job of the program whose wall times are `input`.
    pub fn of_jobs(self, input: &Input) -> Advice {
        let jobs = input.jobs.as_ref();
        Advice {
            variant: jobs.and_then(|jobs| jobs.variant.clone()),
            program: jobs.map(|jobs| (jobs.run.clone(), jobs.variant_id.clone())),
            ..self.of_series(input)
        }
    }

    /// This record, for a task on `host`, which may have failed to answer.
    pub fn on_host(self, host: &str, error: Option<String>) -> Advice {
        let host = Some(host.to_owned());
        Advice {
            outcome: Some(Outcome { host, error }),
            ..self
        }
    }

    /// This record, for people: the series names the variant, this machine needs no name, and a
    /// warning has given the error.
    pub fn abridged(mut self) -> Advice {
        self.variant = None;
        if let Some(Outcome { host, error }) = &mut self.outcome {
            self.leading_host = host.take().filter(|host| host != LOCAL);
            *error = error.as_ref().map(|_| "no answer".to_owned());
        }
        self
    }

    /// Whether it has figures.
    pub fn is_answered(&self) -> bool {
        self.expected_s.is_some()
    }

    /// Whether the whole interval lies within the deadline.
    pub fn ends_by_deadline(&self) -> bool {
        let both = self.upper_s.zip(self.deadline);
        both.is_some_and(|(upper_s, deadline)| upper_s <= deadline.deadline_s)
    }

    /// The chance of meeting the deadline.
    pub fn p_met(&self) -> Option<f64> {
        self.deadline?.p_met
    }
}

/// Puts the best of each program first: the likeliest to meet the deadline, and then the quickest.
/// Its records with no answer come last.
pub fn sort_best_first(records: &mut [Advice]) {
    let programs = distinct(records.iter().map(|record| record.program.clone()));
    let group = |record: &Advice| {
        let place = programs.iter().position(|one| *one == record.program);
        (place, !record.is_answered())
    };
    let chance = |record: &Advice| record.p_met().unwrap_or(0.0);
    let expected_s = |record: &Advice| record.expected_s.unwrap_or(f64::INFINITY);
    records.sort_by(|a, b| {
        (group(a).cmp(&group(b)))
            .then(chance(b).total_cmp(&chance(a)))
            .then(expected_s(a).total_cmp(&expected_s(b)))
    });
}
