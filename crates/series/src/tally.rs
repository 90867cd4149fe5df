//! Counts something that may happen on a million lines, so that it takes one warning.

use crate::error::{Place, count, quote};

/// How often something happened, and where it did first.
#[derive(Default)]
pub(super) struct Tally {
    pub count: usize,
    first: String,
}

impl Tally {
    pub fn add(&mut self, place: Place, text: &str) {
        if self.count == 0 {
            self.first = if text.is_empty() {
                place.to_string()
            } else {
                format!("{place}: {}", quote(text))
            };
        }
        self.count += 1;
    }

    /// Such as "skipped 2 rows with no value (first at line 7)", unless it never happened.
    pub fn report(&self, verb: &str, noun: &str, detail: &str) -> Option<String> {
        let first = if self.count > 1 { "first at " } else { "" };
        (self.count > 0).then(|| {
            format!(
                "{verb} {} {detail} ({first}{})",
                count(self.count, noun),
                self.first
            )
        })
    }
}
