//! How many of a host's latest jobs have failed.

use super::TaskRow;
use std::collections::BTreeMap;

/// The failures in a row of one host, and of each of its variants.
#[derive(Debug, Clone, Default)]
pub struct FailureStreak {
    of_host: u64,
    of_variants: BTreeMap<String, u64>,
    latest: Option<(f64, String)>,
}

impl FailureStreak {
    /// Takes in the host's next task.
    pub fn add(&mut self, task: &TaskRow) {
        let count = |streak: &mut u64| *streak = if task.is_ok() { 0 } else { *streak + 1 };
        count(&mut self.of_host);
        if let Some(cause) = task.failure() {
            self.latest = Some((task.t_s, cause));
        }
        if let Some(turn) = &task.turn {
            count(self.of_variants.entry(turn.variant.clone()).or_default());
        }
    }

    /// When the latest job that failed started, and why it failed, even if others have succeeded
    /// since.
    pub fn latest(&self) -> Option<(f64, &str)> {
        self.latest
            .as_ref()
            .map(|(t_s, cause)| (*t_s, cause.as_str()))
    }

    /// The longest that still lasts. One variant may keep failing while the others succeed.
    pub fn length(&self) -> u64 {
        self.of_variants
            .values()
            .copied()
            .fold(self.of_host, u64::max)
    }
}
