//! The JSON lines that a user's own advisor reads and writes.

use crate::analysis::program::{Process, Program};
use anyhow::Result;
use loadlab_forecast::advisor::{Confidence, Interval, Load};
use serde::Serialize;

const WANTED: &str =
    "an object of the numbers lower_s, expected_s and upper_s, in that order of size from 0 up";

#[derive(Serialize)]
#[serde(tag = "op", rename_all = "lowercase")]
enum Message {
    /// A second has ended.
    Load {
        t_s: f64,
        contention: f64,
        load_average: f64,
    },
    /// How long will this task take?
    Ask {
        nominal_s: f64,
        confidence: Confidence,
    },
    /// The task last asked about has finished.
    Task { nominal_s: f64, actual_s: f64 },
}

/// The advisor of one host, from one fresh start on.
pub struct ProgramAdvisor {
    process: Process,
    /// It all goes with the next question, in one write.
    unsent: String,
}

impl ProgramAdvisor {
    pub fn start(program: &Program) -> Result<Self> {
        Ok(ProgramAdvisor {
            process: program.start_advisor()?,
            unsent: String::new(),
        })
    }

    fn add(&mut self, message: &Message) {
        self.unsent += &format!("{}\n", serde_json::json!(message));
    }

    pub fn observe(&mut self, t_s: f64, load: Load) {
        self.add(&Message::Load {
            t_s,
            contention: load.contention,
            load_average: load.load_average,
        });
    }

    pub fn learn(&mut self, nominal_s: f64, actual_s: f64) {
        self.add(&Message::Task {
            nominal_s,
            actual_s,
        });
    }

    pub fn advise(&mut self, nominal_s: f64, confidence: Confidence) -> Result<Interval> {
        self.add(&Message::Ask {
            nominal_s,
            confidence,
        });
        let is_ordered =
            |times: &Interval| [0.0, times.lower_s, times.expected_s, times.upper_s].is_sorted();
        self.process
            .ask(std::mem::take(&mut self.unsent), WANTED, |answer| {
                serde_json::from_str(answer)
                    .ok()
                    .filter(|times| answer.starts_with('{') && is_ordered(times))
            })
    }

    pub fn finish(self) -> Result<()> {
        self.process.tell(self.unsent);
        self.process.finish()
    }
}
