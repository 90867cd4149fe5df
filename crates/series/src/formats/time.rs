//! The log of a loop around `time`: a sample for each run that did not fail.

use super::time_report::{Entry, Item, entries, is_only_failure};
use super::timed_runs::{Run, Runs, figure};
use crate::error::{Fault, Place, Result};
use crate::samples::Samples;
use crate::tally::Tally;
use crate::{Format, ReadOptions};

/// How surely a line is a report. Only the surest kind that a file has is read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    Bare,
    LoneReal,
    Report,
}

fn evidence(entry: Entry) -> Option<Evidence> {
    match entry {
        Entry::Shell(_) | Entry::Gnu(_) => Some(Evidence::Report),
        // Any program may print this.
        Entry::Verbose {
            item: Item::ExitStatus,
            ..
        } => None,
        Entry::Verbose { .. } => Some(Evidence::Report),
        Entry::LoneReal(_) => Some(Evidence::LoneReal),
        Entry::Bare(_) => Some(Evidence::Bare),
        Entry::Failure | Entry::Complaint | Entry::Other => None,
    }
}

/// Whether `time` wrote any of these lines.
pub fn is_in(text: &str) -> bool {
    let words = [
        "real",
        "elapsed",
        " total",
        "Command ",
        "(seconds)",
        "(wall",
        "(kbytes)",
    ];
    if !words.iter().any(|word| text.contains(word)) {
        return false;
    }
    let is_telling = |(_, line, entry): (Place, &str, Entry)| match entry {
        // A table may have these words in its header.
        Entry::Verbose { written, .. } if figure(written).is_none() => false,
        Entry::Failure => is_only_failure(line),
        _ => evidence(entry) == Some(Evidence::Report),
    };
    let mut all = entries(text).peekable();
    let are_all_real =
        all.peek().is_some() && all.all(|(_, _, entry)| matches!(entry, Entry::LoneReal(_)));
    are_all_real || entries(text).any(is_telling)
}

/// Whether the text may be that of `time -f %e` amid other output, which nothing marks as such.
pub fn may_be_bare(text: &str) -> bool {
    const LINES_SEARCHED: usize = 1000;
    let (mut bare, mut other) = (0, 0);
    for (_, line, entry) in entries(text).take(LINES_SEARCHED) {
        match entry {
            Entry::Bare(_) => bare += 1,
            _ if line.contains(char::is_alphabetic) => other += 1,
            _ => {}
        }
    }
    // A list with a title and a spoilt row has less text than that.
    bare > 1 && other >= bare
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let mut runs = Runs::new(text, Format::Time, options)?;
    let surest = surest_evidence(text)?;
    let (mut failure, mut complaint) = (None, None);
    let mut verbose: Option<Verbose> = None;
    let mut other = Tally::default();
    for (place, line, entry) in entries(text) {
        // Only just above a report does a shell's complaint concern the command that was timed.
        let complaint_above = complaint.take();
        let is_read = evidence(entry) == Some(surest);
        let mut run = match entry {
            Entry::Shell(run) => Run {
                failure: complaint_above,
                ..run
            },
            Entry::Gnu(run) => run,
            Entry::LoneReal(elapsed) | Entry::Bare(elapsed) if is_read => Run {
                elapsed: Some(elapsed),
                ..Run::default()
            },
            Entry::Verbose {
                item,
                written,
                source,
            } if is_read || verbose.is_some() => {
                if let Some(ended) = verbose.take_if(|report| item <= report.last) {
                    runs.add(ended.place, ended.run)?;
                }
                let report =
                    verbose.get_or_insert_with(|| Verbose::new(place, source, failure.take()));
                report.take(item, written, (place, line));
                if let Some(ended) = verbose.take_if(|_| item == Item::ExitStatus) {
                    runs.add(ended.place, ended.run)?;
                }
                continue;
            }
            Entry::Failure => {
                failure = Some((place, line));
                continue;
            }
            Entry::Complaint => {
                complaint = Some((place, line));
                continue;
            }
            _ => {
                other.add(place, line);
                continue;
            }
        };
        run.failure = failure.take().or(run.failure);
        runs.add(place, run)?;
    }
    if let Some(report) = verbose {
        runs.add(report.place, report.run)?;
    }
    if surest == Evidence::Bare {
        runs.samples.warnings.extend(other.report(
            "skipped",
            "line",
            "of other output; any number in it with two decimals would pass for a time",
        ));
    }
    runs.finish()
}

fn surest_evidence(text: &str) -> Result<Evidence> {
    let all = || entries(text).filter_map(|(_, _, entry)| evidence(entry));
    let surest = all().find(|found| *found == Evidence::Report);
    surest.or_else(|| all().max()).ok_or_else(|| {
        Fault::new(
            "there is no report in a format of `time` that is read: use the default one, \
             `-p`, `-v` or `-f %e`",
        )
    })
}

/// A report of `time -v`, as far as it has come. `grep` may have left only some of its lines.
struct Verbose<'a> {
    place: Place,
    run: Run<'a>,
    last: Item,
}

impl<'a> Verbose<'a> {
    fn new(place: Place, command: &'a str, failure: Option<(Place, &'a str)>) -> Self {
        Self {
            place,
            run: Run {
                command,
                failure,
                ..Run::default()
            },
            last: Item::Command,
        }
    }

    fn take(&mut self, item: Item, written: &'a str, line: (Place, &'a str)) {
        self.last = item;
        match item {
            Item::Command => self.run.command = written.trim_matches('"'),
            Item::User => self.run.user = Some(written),
            Item::System => self.run.system = Some(written),
            Item::Elapsed => self.run.elapsed = Some(written),
            Item::Memory => self.run.memory_kb = Some(written),
            Item::ExitStatus if matches!(written, "0" | "") => {}
            Item::ExitStatus => self.run.failure = self.run.failure.or(Some(line)),
        }
    }
}
