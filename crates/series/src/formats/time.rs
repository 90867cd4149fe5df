//! The log of a loop around `time`: a sample for each run that did not fail.

use super::complaints::Lasting;
use super::time_report::{Entry, GNU_TIME, Item, entries, is_only_failure};
use super::timed_runs::{self, Run, figure};
use crate::error::{Fault, Place, Result, quote};
use crate::limits::MAX_SAMPLES;
use crate::samples::{self, Samples};
use crate::tally::Tally;
use crate::{Format, ReadOptions, text};
use std::collections::HashSet;

/// More lines of numbers than this beside a single report may be the data that was meant.
const LEAST_ROWS: usize = 5;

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
        Entry::Failure | Entry::Complaint | Entry::Commented | Entry::Other => None,
    }
}

/// Whether `time` wrote any of these lines.
pub fn is_in(text: &str) -> bool {
    let words = [
        "real",
        "elapsed",
        " total",
        "Command ",
        "cannot run",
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
    let all = entries(text).filter(|(.., entry)| !matches!(entry, Entry::Commented));
    let mut all = all.peekable();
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

/// Warns of a line like `##### 2.00` in a list, where it counts as a comment.
pub fn doubt_comments(text: &str) -> Option<String> {
    let is_bare = |line| entries(line).any(|(.., entry)| matches!(entry, Entry::Bare(_)));
    let mut lines = text.contains('#').then(|| text::lines(text))?;
    let (place, line) = lines.find(|(_, line)| line.starts_with('#') && is_bare(line))?;
    Some(format!(
        "took {} on {place} as a comment; if it is `time -f %e` after a progress bar, pass \
         --input-format time",
        quote(line)
    ))
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let mut reports: Vec<(Place, Run)> = Vec::new();
    let surest = surest_evidence(text)?;
    let (mut failure, mut complaint) = (None, None);
    let mut lasting = Lasting::default();
    let mut verbose: Option<Verbose> = None;
    let (mut other, mut numbers) = (Tally::default(), 0);
    let mut commented = Tally::default();
    for (place, line, entry) in entries(text) {
        // Only just above a report does a shell's complaint concern the command that was timed.
        let complaint_above = complaint.take();
        lasting.see(place, line);
        let is_read = evidence(entry) == Some(surest);
        let mut run = match entry {
            Entry::Shell(run) => Run {
                failure: complaint_above,
                ..run
            },
            Entry::Gnu(run) => run,
            Entry::LoneReal(elapsed) | Entry::Bare(elapsed) if is_read => Run {
                elapsed: Some(elapsed),
                failure: complaint_above.filter(|_| surest == Evidence::LoneReal),
                ..Run::default()
            },
            Entry::Verbose {
                item,
                written,
                prefix,
            } if is_read || verbose.is_some() => {
                if let Some(ended) = verbose.take_if(|report| item <= report.last) {
                    reports.push((ended.place, ended.run));
                }
                let report = verbose.get_or_insert_with(|| {
                    Verbose::new(place, prefix, failure.take().or(lasting.take()))
                });
                report.take(item, written, (place, line));
                if let Some(ended) = verbose.take_if(|_| item == Item::ExitStatus) {
                    reports.push((ended.place, ended.run));
                }
                continue;
            }
            Entry::Failure => {
                failure = Some((place, line));
                continue;
            }
            Entry::Commented => {
                // What was said of its run is said of no other.
                (failure, lasting) = (None, Lasting::default());
                commented.add(place, line);
                continue;
            }
            Entry::Complaint => {
                complaint = Some((place, line));
                continue;
            }
            _ => {
                numbers += usize::from(line.starts_with(|first: char| first.is_ascii_digit()));
                other.add(place, line);
                continue;
            }
        };
        // `^C1.00` is not read as a report, so the next bare number may be of another run.
        let lasting = lasting.take().filter(|_| surest != Evidence::Bare);
        run.failure = failure.take().or(lasting).or(run.failure);
        reports.push((place, run));
        if reports.len() > MAX_SAMPLES {
            return Err(samples::too_many());
        }
    }
    reports.extend(verbose.map(|report| (report.place, report.run)));
    let pooled_files = name_by_prefix(&mut reports);
    let mut samples = timed_runs::samples(text, Format::Time, &reports, options)?;
    samples.notes.extend(pooled_files);
    let commented = commented.report("skipped", "report", "in a comment");
    samples.warnings.splice(..0, commented);
    if reports.len() == 1 && numbers > LEAST_ROWS {
        samples.warnings.push(format!(
            "read its one report of `time`, and not its {numbers} lines that start with a number; \
             for those, remove the report"
        ));
    }
    if surest == Evidence::Bare {
        samples.warnings.extend(other.report(
            "skipped",
            "line",
            "of other output; any number in it with two decimals would pass for a time",
        ));
    }
    Ok(samples)
}

/// Makes each prefix the command of its `reports`, if the prefixes repeat. Otherwise they only
/// number the runs, as when `grep` has gone through a log for each, and it gives a note of that.
fn name_by_prefix(reports: &mut [(Place, Run)]) -> Option<String> {
    let mut seen = HashSet::new();
    let mut prefixes = reports.iter().filter_map(|(_, run)| run.prefix);
    if prefixes.any(|prefix| !seen.insert(prefix)) {
        for (_, run) in reports {
            run.command = run.prefix.unwrap_or(run.command);
        }
        return None;
    }
    (seen.len() > 1).then(|| {
        format!(
            "the reports of {} files are one series; give each program's to a call of its own",
            seen.len()
        )
    })
}

fn surest_evidence(text: &str) -> Result<Evidence> {
    let all = || entries(text).filter_map(|(_, _, entry)| evidence(entry));
    let surest = all().find(|found| *found == Evidence::Report);
    surest.or_else(|| all().max()).ok_or_else(|| {
        if let Some((place, ..)) = entries(text).find(|(.., entry)| matches!(entry, Entry::Failure))
        {
            return place.fault(
                "GNU time says that the next row is of a run that failed: remove each such line \
                 and the row below it, and the rest is read as a table",
            );
        }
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
    fn new(place: Place, prefix: Option<&'a str>, failure: Option<(Place, &'a str)>) -> Self {
        Self {
            place,
            run: Run {
                command: GNU_TIME,
                prefix,
                failure,
                ..Run::default()
            },
            last: Item::Command,
        }
    }

    fn take(&mut self, item: Item, written: &'a str, line: (Place, &'a str)) {
        self.last = item;
        match item {
            Item::Command => {
                (self.run.command, self.run.prefix) = (written.trim_matches('"'), None)
            }
            Item::User => self.run.user = Some(written),
            Item::System => self.run.system = Some(written),
            Item::Elapsed => self.run.elapsed = Some(written),
            Item::Memory => self.run.memory_kb = Some(written),
            Item::ExitStatus if matches!(written, "0" | "") => {}
            Item::ExitStatus => self.run.failure = self.run.failure.or(Some(line)),
        }
    }
}
