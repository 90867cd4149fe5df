//! The output of `perf stat`: a sample for each report, in one series for each command.
//!
//! With `-r`, a report gives only the mean of its runs, unless `--table` lists them.

use super::timed_runs::{Run, Runs, figure, names_a_signal};
use crate::error::{Fault, Place, Result};
use crate::samples::Samples;
use crate::tally::Tally;
use crate::{Format, ReadOptions, text};

const TITLE: &str = "Performance counter stats for ";
const ELAPSED: &str = " seconds time elapsed";
const TABLE: &str = "# Table of individual measurements";

pub const NO_ELAPSED: &str = "this output of `perf stat` has no elapsed time: run it without \
     `-x`, `-j` or `-I`, and let it finish";

/// Whether `perf stat` wrote any of these lines.
pub fn is_in(text: &str) -> bool {
    (text.contains(TITLE) || text.contains(ELAPSED))
        && text::lines(text).any(|(_, line)| line.starts_with(TITLE) || elapsed(line).is_some())
}

/// Whether the line is one of `perf stat -x` or `-I`, which give counters and no elapsed time.
pub fn is_of_counters(line: &str) -> bool {
    let cells = || line.split([',', ';', ' ', '\t']);
    let is_clock = |cell: &str| cell.starts_with("task-clock") || cell.starts_with("cpu-clock");
    let is_interval_header = line.starts_with('#')
        && ["time", "counts", "events"].map(|name| cells().any(|cell| cell == name)) == [true; 3];
    let is_value = line.starts_with(|first: char| first.is_ascii_digit());
    is_interval_header || (is_value && cells().any(is_clock))
}

/// The time in `2.5 seconds time elapsed`, or the mean in `2.5 +- 0.1 seconds time elapsed`.
fn elapsed(line: &str) -> Option<&str> {
    let (before, _) = line.split_once(ELAPSED)?;
    let written = before.split("+-").next()?.trim();
    figure(written).map(|_| written)
}

/// The command in `Performance counter stats for './job' (5 runs):`.
fn command(title: &str) -> &str {
    let quoted = title.strip_prefix('\'').and_then(|it| it.rsplit_once('\''));
    quoted.map_or(title.trim_end_matches(':'), |(command, _)| command)
}

/// The report that is being read.
struct Report<'a> {
    place: Place,
    run: Run<'a>,
    is_in_table: bool,
    has_table: bool,
}

impl<'a> Report<'a> {
    fn new(place: Place, run: Run<'a>) -> Self {
        Self {
            place,
            run,
            is_in_table: false,
            has_table: false,
        }
    }

    fn end(self, runs: &mut Runs<'a>) -> Result<()> {
        if self.has_table {
            return Ok(());
        }
        runs.add(self.place, self.run)
    }
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    if !text.contains(ELAPSED) {
        return Err(Fault::new(NO_ELAPSED));
    }
    let mut runs = Runs::new(text, Format::PerfStat, options)?;
    let (mut report, mut failure, mut means) = (None::<Report>, None, Tally::default());
    for (place, line) in text::lines(text) {
        let failure_above = failure.take();
        let is_elapsed = line.contains(ELAPSED) && !line.starts_with('#');
        let title = line.split_once(TITLE).map(|(_, title)| title);
        // Where `grep` has taken the titles away, each elapsed time starts a report.
        let has_ended = report.as_ref().is_none_or(|it| it.run.elapsed.is_some());
        if title.is_some() || (is_elapsed && has_ended) {
            let run = Run {
                command: command(title.unwrap_or("perf stat")),
                failure: failure_above,
                ..Run::default()
            };
            if let Some(ended) = report.replace(Report::new(place, run)) {
                ended.end(&mut runs)?;
            }
        }
        // perf says `./job: Killed` of a run that a signal ended, and nothing of an exit code.
        if line
            .rsplit_once(": ")
            .is_some_and(|(_, end)| names_a_signal(end))
        {
            failure = Some((place, line));
        }
        let Some(report) = &mut report else { continue };
        if line.starts_with('#') {
            report.is_in_table = line.starts_with(TABLE);
        } else if report.is_in_table {
            report.has_table = true;
            let elapsed = line.split_whitespace().next();
            runs.add(
                place,
                Run {
                    elapsed,
                    ..report.run
                },
            )?;
        } else if is_elapsed {
            (report.place, report.run.elapsed) = (place, elapsed(line).or(Some(line)));
            if line.contains("+-") && !report.has_table {
                means.add(place, "");
            }
        } else if let Some(user) = line.strip_suffix(" seconds user") {
            report.run.user = Some(user);
        } else if let Some(system) = line.strip_suffix(" seconds sys") {
            report.run.system = Some(system);
        }
    }
    if let Some(report) = report {
        report.end(&mut runs)?;
    }
    runs.samples.warnings.extend(means.report(
        "read",
        "sample",
        "that `perf stat -r` averaged over several runs, which hides their spread; its `--table` \
         lists each run",
    ));
    runs.finish()
}
