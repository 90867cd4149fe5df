//! What every program does with a file that it has read: tell the user, and pick the series.

use anyhow::Result;
use loadlab_console::{self as console, bad_input};
use loadlab_series::{Reading, Series};

/// Prints what the reader took and what it warns of.
pub fn announce(reading: &Reading) {
    reading.notes.iter().for_each(console::note);
    reading.warnings.iter().for_each(console::warn);
}

/// What to tell of a trace from `recorded_on` CPUs that is `played_on` another number.
pub fn other_cpu_count(recorded_on: Option<u32>, played_on: usize) -> Option<String> {
    let recorded_on = recorded_on.filter(|&count| count as usize != played_on)?;
    Some(format!(
        "the trace is from {recorded_on} CPU(s) and is played on {played_on}, so it does not slow \
         tasks as it did there; choose as many CPUs, or scale it on purpose"
    ))
}

/// The one series of a file, for commands that can use no more.
pub fn only_series(all: Vec<Series>) -> Result<Series> {
    <[Series; 1]>::try_from(all)
        .map(|[series]| series)
        .map_err(|all| {
            let names: Vec<_> = all
                .iter()
                .take(5)
                .map(|series| series.name.as_str())
                .collect();
            bad_input(format!(
                "one series is needed, but there are {} ({}); pass --group-by none to pool those \
                 of a file, or save one to a file of its own",
                all.len(),
                names.join(", ")
            ))
        })
}
