//! Tells the lines that `time` writes from those of the program that it timed.
//!
//! | Written by | Example |
//! |---|---|
//! | bash, ksh, BusyBox | `real 0m2.000s`, and then lines for `user` and `sys` |
//! | POSIX `time -p` | `real 2.00`, and the same |
//! | zsh | `./job  1.50s user 0.10s system 80% cpu 2.000 total` |
//! | GNU time | `1.50user 0.10system 0:02.00elapsed 80%CPU (0avgtext+0avgdata 2048maxresident)k` |
//! | GNU `time -v` | `User time (seconds): 1.50`, among some twenty such lines |
//! | GNU `time -f %e` | `2.00` |
//!
//! A program may leave its last line open, so anything may come before a report's first word.

use super::complaints::is_complaint;
use super::progress::{is_bar, without_bar};
use super::timed_runs::{LABELLED, LOCAL_MARKS, Run, figure};
use crate::error::Place;
use crate::text;

/// The lines of `time -v` that matter, in the order in which they come.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Item {
    Command,
    User,
    System,
    Elapsed,
    Memory,
    ExitStatus,
}

const ITEMS: [(Item, &str); 6] = [
    (Item::Command, "Command being timed:"),
    (Item::User, "User time (seconds):"),
    (Item::System, "System time (seconds):"),
    (
        Item::Elapsed,
        "Elapsed (wall clock) time (h:mm:ss or m:ss):",
    ),
    (Item::Memory, "Maximum resident set size (kbytes):"),
    (Item::ExitStatus, "Exit status:"),
];

/// Stands for the command in a report that names none.
pub const GNU_TIME: &str = "GNU time";

/// What GNU time writes above the report of a run that failed, each before a number.
const FAILURES: [&str; 3] = [
    "Command exited with non-zero status",
    "Command terminated by signal",
    "Command stopped by signal",
];

/// What it writes of a command that did not start, even with `-p` or `-q`.
const CANNOT_RUN: &str = "time: cannot run ";

/// What a line is, or a few lines together.
#[derive(Clone, Copy)]
pub enum Entry<'a> {
    /// A report by a shell, or by `time -p`.
    Shell(Run<'a>),
    Gnu(Run<'a>),
    Verbose {
        item: Item,
        written: &'a str,
        prefix: Option<&'a str>,
    },
    /// `real 2.00` with no `user` below it, which may as well be a label and a number.
    LoneReal(&'a str),
    /// A line as `%e` or `%E` gives it, which may as well be the program's.
    Bare(&'a str),
    /// GNU time says that the next report is of a run that failed.
    Failure,
    /// A shell says that a command did not start, or was killed.
    Complaint,
    /// The start of a report that has been made a comment.
    Commented,
    Other,
}

/// Each entry, with its first line. Comments are none, unless they hold a report.
pub fn entries(text: &str) -> impl Iterator<Item = (Place, &str, Entry<'_>)> {
    let mut lines = text::lines(text).peekable();
    let all = std::iter::from_fn(move || {
        let (place, line) = loop {
            let (place, line) = lines.next()?;
            if !is_comment(line, lines.peek().map(|(_, next)| *next)) {
                break (place, line);
            } else if starts_report(line) {
                return Some((place, line, Entry::Commented));
            }
        };
        let Some((before, real)) = after_word(line, "real") else {
            return Some((place, line, one_line(line)));
        };
        let mut take = |word| {
            let written = |line| Some(after_word(line, word)?.1).filter(|it| figure(it).is_some());
            let (_, line) =
                lines.next_if(|(_, line)| !line.starts_with('#') && written(line).is_some())?;
            written(line)
        };
        let run = Run {
            command: LABELLED,
            prefix: file_in(before),
            elapsed: Some(real),
            user: take("user"),
            system: take("sys"),
            ..Run::default()
        };
        let is_alone =
            without_bar(before.trim_end_matches("^C")).is_empty() && figure(real).is_some();
        let unit = real.trim_start_matches(|first: char| first.is_ascii_digit());
        let has_minutes = unit.starts_with('m') && !unit.starts_with("ms");
        let entry = if run.user.is_some() || (is_alone && has_minutes) {
            Entry::Shell(run)
        } else if is_alone {
            Entry::LoneReal(real)
        } else {
            one_line(line)
        };
        Some((place, line, entry))
    });
    all.filter(|(_, line, entry)| !(line.starts_with('#') && matches!(entry, Entry::Other)))
}

/// Whether the line is a comment, and no output of the program that a report follows.
fn is_comment(line: &str, next: Option<&str>) -> bool {
    if !line.starts_with('#') {
        return false;
    }
    let goes_on = |next: &&str| {
        let has_user = after_word(next, "user").is_some_and(|(_, it)| figure(it).is_some());
        has_user || next.contains("inputs+") || next.contains("User time (seconds):")
    };
    let own = line.trim_start_matches(['#', ' ', '\t']);
    let first = own.split_whitespace().next().unwrap_or_default();
    let follows_output = !["real", "Command"].contains(&first)
        && first.strip_suffix("user").and_then(figure).is_none();
    match next.filter(goes_on) {
        Some(next) if next.starts_with('#') => true,
        _ if is_bar(line) => false,
        Some(_) => !follows_output,
        None => !(follows_output && matches!(one_line(line), Entry::Failure)),
    }
}

/// Whether the line has the elapsed time of a report.
fn starts_report(line: &str) -> bool {
    match one_line(line) {
        Entry::Shell(_) | Entry::Gnu(_) => true,
        Entry::Verbose { item, .. } => item == Item::Elapsed,
        _ => after_word(line, "real").is_some_and(|(_, real)| figure(real).is_some()),
    }
}

/// The file that `grep` has named at the start of a line, if `before` is that.
fn file_in(before: &str) -> Option<&str> {
    let file = before.trim_end().strip_suffix(':')?;
    (!file.contains(' ')).then_some(file)
}

/// What comes before and after the last `word` in a line such as `real 0m2.000s`.
fn after_word<'a>(line: &'a str, word: &str) -> Option<(&'a str, &'a str)> {
    let (before, after) = line.rsplit_once(word)?;
    let written = after.strip_prefix([' ', '\t', '\u{a0}'])?.trim_start();
    Some((before, written))
}

fn one_line(line: &str) -> Entry<'_> {
    let item = |&(item, start): &(Item, &str)| {
        let (before, written) = line.split_once(start)?;
        Some(Entry::Verbose {
            item,
            written: written.trim(),
            prefix: file_in(before),
        })
    };
    let words = line.trim_end_matches(|last: char| last.is_ascii_digit() || last == ' ');
    if let Some(run) = zsh(line) {
        Entry::Shell(run)
    } else if let Some(run) = gnu(line) {
        Entry::Gnu(run)
    } else if FAILURES.iter().any(|failure| words.ends_with(failure)) || line.contains(CANNOT_RUN) {
        Entry::Failure
    } else if is_bare(without_bar(line)) {
        Entry::Bare(without_bar(line))
    } else if is_complaint(line) {
        Entry::Complaint
    } else if line.contains(':') {
        ITEMS.iter().find_map(item).unwrap_or(Entry::Other)
    } else {
        Entry::Other
    }
}

/// Whether the line is nothing but GNU time's word of a failure.
pub fn is_only_failure(line: &str) -> bool {
    let line = without_bar(line);
    FAILURES.iter().any(|failure| line.starts_with(failure)) || line.contains(CANNOT_RUN)
}

fn is_mark(character: char) -> bool {
    character == '.' || LOCAL_MARKS.contains(&character)
}

fn last_word(text: &str) -> (&str, &str) {
    text.rsplit_once([' ', '\t']).unwrap_or(("", text))
}

fn zsh(line: &str) -> Option<Run<'_>> {
    let (rest, elapsed) = line.strip_suffix(" total")?.rsplit_once(" cpu ")?;
    let (rest, _) = rest.rsplit_once(" system ")?;
    let (rest, system) = rest.rsplit_once(" user ")?;
    let (command, user) = last_word(rest);
    Some(Run {
        command: without_bar(command.trim()),
        elapsed: Some(elapsed.trim()),
        user: Some(user),
        system: Some(system.trim()),
        ..Run::default()
    })
}

fn gnu(line: &str) -> Option<Run<'_>> {
    let (rest, after) = line.rsplit_once("elapsed ")?;
    let (rest, elapsed) = rest.rsplit_once("system ")?;
    let (rest, system) = rest.rsplit_once("user ")?;
    let (percent, after) = after.split_once("%CPU")?;
    let output = rest.trim_end_matches(|last: char| last.is_ascii_digit() || is_mark(last));
    let mut user = &rest[output.len()..];
    // Digits that the program left open would join the user time, which then misfits the rest.
    if let (Some(user_s), Some(elapsed_s), Some(percent)) =
        (figure(user), figure(elapsed), figure(percent))
        && user_s > (percent + 1.0) / 100.0 * (elapsed_s + 1.0) + 1.0
    {
        user = line;
    }
    Some(Run {
        command: GNU_TIME,
        prefix: file_in(output),
        elapsed: Some(elapsed),
        user: Some(user),
        system: Some(system),
        memory_kb: after
            .split_once("maxresident")
            .map(|(before, _)| last_word(before).1),
        ..Run::default()
    })
}

/// Whether the line is like `2.00` or `0:02.00`.
fn is_bare(line: &str) -> bool {
    let has_hundredths = line.rsplit_once(is_mark).is_some_and(|(_, fraction)| {
        fraction.len() == 2 && fraction.bytes().all(|byte| byte.is_ascii_digit())
    });
    has_hundredths && !line.contains([' ', 'm', 's', 'e']) && figure(line).is_some()
}
