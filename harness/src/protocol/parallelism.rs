//! Notices a command that would use more CPUs than it was given.

use loadlab_spinserver::wire::ThreadLooks;

/// A command is held back if it has this many runnable threads for each CPU, on average. A pipeline
/// in which one program does most of the work stays below that.
const HELD_BACK: f64 = 1.5;

/// It is said after so many looks, or at the end of the run if there were at least a few.
const ENOUGH_LOOKS: u64 = 30;
const FEWEST_LOOKS: u64 = 3;

/// The looks at the jobs of one variant.
#[derive(Debug, Default)]
pub(super) struct Parallelism {
    seen: ThreadLooks,
    is_reported: bool,
}

impl Parallelism {
    pub(super) fn add(&mut self, looks: ThreadLooks) {
        self.seen += looks;
    }

    /// The warning for the command of `key`, the first time that it is due.
    pub(super) fn take_warning(
        &mut self,
        key: &str,
        cpu_count: usize,
        is_over: bool,
    ) -> Option<String> {
        let needed = if is_over { FEWEST_LOOKS } else { ENOUGH_LOOKS };
        let threads = self.seen.runnable_s / self.seen.span_s;
        if self.is_reported || self.seen.looks < needed || threads < HELD_BACK * cpu_count as f64 {
            return None;
        }
        self.is_reported = true;
        Some(format!(
            "`{key}` was held back by `cpus`: about {threads:.1} of its threads wanted to run on \
             {cpu_count} CPU(s), so a change in its parallelism would not show; set `cpus` to \
             several, or to \"all\""
        ))
    }
}
