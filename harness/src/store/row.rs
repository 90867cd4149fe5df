//! The rows of a run. Every `_s` field is in experiment seconds.

use jiff::Timestamp;
use loadlab_cpu::Usage;
use loadlab_forecast::advisor::metrics::Outcome;
use loadlab_forecast::advisor::{Confidence, Interval, Load};
use loadlab_spinserver::wire::Status;
use serde::{Deserialize, Serialize};
use std::hash::{DefaultHasher, Hash, Hasher};

/// One task.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TaskRow {
    pub host: String,
    pub index: u64,
    pub started_at: Timestamp,
    pub t_s: f64,
    /// A real command has none.
    pub nominal_s: Option<f64>,
    pub actual_s: f64,
    pub cpu_s: f64,
    pub wait_s: f64,
    pub stolen_s: f64,
    pub status: Status,
    /// Counts the host's fresh starts, after a resume, a lost connection or a new setup.
    pub segment: u64,
    /// The load samples of this host and segment that were known when the task was decided on.
    pub samples_seen: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub advice: Option<Advice>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub placement: Option<Placement>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub turn: Option<Turn>,
    /// This and the rest are known only of a real command.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exit_code: Option<i32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub usage: Option<Usage>,
}

/// What an advisor said before a task.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Advice {
    pub advisor: String,
    pub confidence: Confidence,
    pub interval: Interval,
}

/// How a task with a deadline came to its host.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Placement {
    pub strategy: String,
    pub slack: f64,
    /// Only an advisor predicts.
    pub predicted_met: Option<bool>,
}

/// A job's place in an experiment with variants.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Turn {
    pub variant: String,
    pub round: u64,
}

impl TaskRow {
    /// Whether it ran to its end, and a command exited with one of its `success_codes`.
    pub fn is_ok(&self) -> bool {
        self.status == Status::Ok
    }

    /// Why it did not succeed, in one line.
    pub fn failure(&self) -> Option<String> {
        let ending = match (self.status, self.exit_code) {
            (Status::Ok, _) => return None,
            (Status::Timeout, _) => "timed out".to_owned(),
            (Status::Failed, Some(code)) => format!("exited with {code}"),
            (Status::Failed, None) => "failed".to_owned(),
        };
        let said = self.error.as_ref().and_then(|said| said.lines().last());
        let said = said.map_or(String::new(), |line| format!(" ({line})"));
        let of = self
            .turn
            .as_ref()
            .map_or(String::new(), |turn| format!(" of {}", turn.variant));
        Some(format!("job {}{of} {ending}{said}", self.index))
    }

    /// Stands for what the task met: when it started, how large it was and how long it took.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        [self.t_s, self.nominal_s.unwrap_or(0.0), self.actual_s]
            .map(f64::to_bits)
            .hash(&mut hasher);
        hasher.finish()
    }

    /// When the task ended.
    pub fn end_s(&self) -> f64 {
        self.t_s + self.actual_s
    }

    /// The recorded interval beside what happened.
    pub fn outcome(&self) -> Option<Outcome> {
        let Advice {
            confidence,
            interval,
            ..
        } = *self.advice.as_ref()?;
        Some(Outcome {
            interval,
            confidence,
            actual_s: self.actual_s,
        })
    }

    /// Whether the task met its deadline, if it had one.
    pub fn met(&self) -> Option<bool> {
        Some(self.actual_s <= (1.0 + self.placement.as_ref()?.slack) * self.nominal_s?)
    }
}

/// One second of load on one host.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LoadRow {
    pub host: String,
    /// The end of the sample.
    pub t_s: f64,
    /// What playback was asked for.
    pub target: Option<f64>,
    pub run_queue: f64,
    pub load_average: f64,
    pub stolen: f64,
    pub contention: f64,
    pub segment: u64,
}

impl LoadRow {
    /// The two signals that advisors use.
    pub fn load(&self) -> Load {
        Load {
            contention: self.contention,
            load_average: self.load_average,
        }
    }
}
