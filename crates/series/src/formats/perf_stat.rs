//! The output of `perf stat`: a sample for each report, in one series for each command.
//!
//! With `-r`, a report gives only the mean of its runs, unless `--table` lists them.

use super::complaints::{BROKEN_PIPE, Lasting, is_complaint, names_a_signal};
use super::timed_runs::{self, Run, figure};
use crate::error::{Fault, Place, Result};
use crate::samples::Samples;
use crate::tally::Tally;
use crate::{Format, ReadOptions, text};
use std::mem::take;

const TITLE: &str = "Performance counter stats for ";
const ELAPSED: &str = " seconds time elapsed";
const TABLE: &str = "# Table of individual measurements";
/// What perf says, with no report, of a command that it could not start.
const NOT_STARTED: &str = "Workload failed: ";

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

    fn end(self, reports: &mut Vec<(Place, Run<'a>)>) {
        if !self.has_table {
            reports.push((self.place, self.run));
        }
    }
}

/// The lines since the last report that may tell how the next one's run ended.
#[derive(Default)]
struct Messages<'a> {
    last: Option<(Place, &'a str)>,
    /// perf says `./job: Killed` of a run that a signal ended, and nothing of an exit code.
    signal: Option<(Place, &'a str)>,
    lasting: Lasting<'a>,
}

impl<'a> Messages<'a> {
    fn add(&mut self, place: Place, line: &'a str) {
        self.lasting.see(place, line);
        if !line.starts_with("# started on") && !line.contains(NOT_STARTED) {
            self.last = Some((place, line));
        }
        if (line.rsplit_once(": ")).is_some_and(|(_, end)| names_a_signal(end)) {
            self.signal = Some((place, line));
        }
    }

    /// The line which says that `command` failed. With `-r`, other runs may have come since.
    fn failure(&self, command: &str) -> Option<(Place, &'a str)> {
        let is_last = |line: &str| self.signal == self.last && !line.ends_with(BROKEN_PIPE);
        let signal = self.signal;
        let signal = signal.filter(|(_, line)| is_from(command, line) || is_last(line));
        signal
            .or(self.lasting.get())
            .or(self.last.filter(|(_, line)| is_complaint(line)))
    }
}

/// Whether the line is like `./job: Killed`, for a command such as `./job --size 3`.
fn is_from(command: &str, line: &str) -> bool {
    let names = line.rsplit_once(": ").zip(command.split(' ').next());
    names.is_some_and(|((speaker, _), program)| speaker.ends_with(program))
}

/// Whether the line says that the command took no time at all, as one that never started does.
fn is_uncounted(line: &str) -> bool {
    line.starts_with("<not counted>") && line.contains(" task-clock")
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    if !text.contains(ELAPSED) {
        return Err(Fault::new(NO_ELAPSED));
    }
    let (mut reports, mut report, mut messages) = (Vec::new(), None::<Report>, Messages::default());
    let (mut means, mut unstarted, mut doubtful) = <(Tally, Tally, Tally)>::default();
    let mut titles = 0;
    for (place, line) in text::lines(text) {
        let is_elapsed = line.contains(ELAPSED) && !line.starts_with('#');
        let title = line.split_once(TITLE).map(|(_, title)| title);
        // Where `grep` has taken the titles away, each elapsed time starts a report.
        let has_ended = report.as_ref().is_none_or(|it| it.run.elapsed.is_some());
        if title.is_some() || (is_elapsed && has_ended) {
            let (command, above) = (command(title.unwrap_or("perf stat")), take(&mut messages));
            let run = Run {
                command,
                failure: above.failure(command),
                ..Run::default()
            };
            let own = above.last.filter(|(_, line)| is_from(command, line));
            if let Some((place, line)) = own.filter(|_| run.failure.is_none()) {
                doubtful.add(place, line);
            }
            titles += 1;
            if let Some(ended) = report.replace(Report::new(place, run)) {
                ended.end(&mut reports);
            }
        }
        messages.add(place, line);
        if line.contains(NOT_STARTED) {
            unstarted.add(place, line);
        }
        let Some(report) = &mut report else { continue };
        if line.starts_with('#') {
            report.is_in_table = line.starts_with(TABLE);
        } else if report.is_in_table {
            report.has_table = true;
            let run = Run {
                elapsed: line.split_whitespace().next(),
                ..report.run
            };
            reports.push((place, run));
        } else if is_elapsed {
            (report.place, report.run.elapsed) = (place, elapsed(line).or(Some(line)));
            if line.contains("+-") && !report.has_table {
                means.add(place, "");
            }
        } else if is_uncounted(line) && !report.run.command.starts_with("process id") {
            report.run.failure.get_or_insert((place, line));
        } else if let Some(user) = line.strip_suffix(" seconds user") {
            report.run.user = Some(user);
        } else if let Some(system) = line.strip_suffix(" seconds sys") {
            report.run.system = Some(system);
        }
    }
    if let Some(report) = report {
        report.end(&mut reports);
    }
    let mut samples = timed_runs::samples(text, Format::PerfStat, &reports, options)?;
    // What the command says in every run is its own output.
    let doubtful = Some(doubtful).filter(|doubtful| doubtful.count < titles);
    let warnings = [
        means.report(
            "read",
            "sample",
            "that `perf stat -r` averaged over several runs, which hides their spread; its \
             `--table` lists each run",
        ),
        unstarted.report("skipped", "run", "that never started"),
        doubtful.unwrap_or_default().report(
            "kept",
            "run",
            "below a message that may name a signal in another language; if it does, remove the \
             report, and run perf with LC_ALL=C",
        ),
    ];
    samples.warnings.splice(..0, warnings.into_iter().flatten());
    Ok(samples)
}
