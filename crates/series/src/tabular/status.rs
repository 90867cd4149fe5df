//! Leaves out the runs that a column says have failed.
//!
//! In `run,status,seconds`, the row `2,timeout,60.0` holds the limit and no runtime. So does one
//! with an `exit_code` other than 0, `success` false, or `timed_out` true.

use super::grid::{Cell, label};
use super::groups;
use super::profile::{Kind, Profile};
use crate::error::Place;
use crate::tally::Tally;
use crate::{names, number};

/// How the words for a run that did not finish start, without case, spaces and punctuation.
const FAILURES: &str = "abort cancel crash error fail interrupt kill memout nodefail oom \
     outofmemory segfault segmentationfault skip timedout timelimit timeout";
/// A column has few kinds of status, so each is judged once.
const MAX_REMEMBERED: usize = 8;

/// How a column tells of a failure.
#[derive(Clone, Copy)]
enum Coding {
    Word,
    ExitCode,
    FalseIfFailed,
    TrueIfFailed,
}

/// Whether a column of this name holds the code with which each run exited.
pub fn is_exit_code(name: &str) -> bool {
    matches!(
        names::squash(name).as_str(),
        "exit" | "exitcode" | "exitstatus" | "exitval" | "rc" | "retcode" | "returncode"
    )
}

/// A column that says how each run ended.
pub struct Status<'a> {
    column: usize,
    coding: Coding,
    verdicts: Vec<(Cell<'a>, bool)>,
    failed: Tally,
}

impl<'a> Status<'a> {
    /// Starts to watch a column that is left out, if its name says that it is a status.
    pub fn watch(column: usize, name: &str, profile: &Profile) -> Option<Self> {
        let is_text = profile.kind == Kind::Text;
        let last_word = names::words(name).pop()?;
        let is_status = ["status", "state", "result", "outcome"].contains(&last_word.as_str());
        let coding = match names::squash(name).as_str() {
            _ if is_status && is_text => Coding::Word,
            _ if is_exit_code(name) => Coding::ExitCode,
            "ok" | "success" | "succeeded" => Coding::FalseIfFailed,
            "timedout" => Coding::TrueIfFailed,
            // As numbers, these would be a count, a limit and a measurement.
            "failed" | "timeout" | "error" if is_text => Coding::TrueIfFailed,
            _ => return None,
        };
        Some(Self {
            column,
            coding,
            verdicts: Vec::new(),
            failed: Tally::default(),
        })
    }

    /// Whether the row is of a run that failed. If so, it is counted.
    #[inline]
    pub fn rejects(&mut self, row: &[Cell<'a>], place: Place) -> bool {
        let cell = row.get(self.column).copied().unwrap_or(Cell::EMPTY);
        let has_failed = match self.verdicts.iter().find(|(known, _)| known.is_same(cell)) {
            Some(&(_, has_failed)) => has_failed,
            None => self.judge(cell),
        };
        if has_failed {
            self.failed.add(place, &cell.label());
        }
        has_failed
    }

    fn judge(&mut self, cell: Cell<'a>) -> bool {
        let text = cell.label();
        let word = names::squash(&text);
        let is_zero = number::bare(&text).map(|number| number == 0.0);
        let has_failed = match self.coding {
            Coding::Word => FAILURES.split(' ').any(|start| word.starts_with(start)),
            Coding::ExitCode => is_zero == Some(false),
            Coding::FalseIfFailed => is_zero == Some(true) || word == "false" || word == "no",
            Coding::TrueIfFailed => is_zero == Some(false) || word == "true" || word == "yes",
        };
        if self.verdicts.len() < MAX_REMEMBERED {
            self.verdicts.push((cell, has_failed));
        }
        has_failed
    }

    pub fn warning(&self, names: &[String], groups: &[usize]) -> Option<String> {
        let detail = format!("that did not succeed, by {}", label(names, self.column));
        Some(format!(
            "{}; to have such runs as series of their own, pass {}",
            self.failed.report("skipped", "run", &detail)?,
            groups::flag(names, groups, self.column)
        ))
    }
}
