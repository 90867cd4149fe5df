//! Finds the column that a user named, and reads what a column's name says about it.
//!
//! For example, `--column cpu_usage` finds `CPU usage [%]`. The name `timestamp` surely holds the
//! times of the samples, `time` only perhaps, as it may be how long each took, and `t_ms` is in
//! milliseconds.

use super::error::{Fault, MAX_LISTED, Result, list, quote, quote_name};
use super::quantity::Caveat;
use super::quantity::Meaning;
use super::{Quantity, TimeUnit};
use loadlab_console::spelling;

/// The index of the column that `wanted` gives by name or by number from 1.
///
/// An exact name comes first, then one in another case, then a number, then a name that differs in
/// punctuation or lacks its bracketed unit. The path of a Windows counter also goes by its end, or
/// by words in it.
pub(super) fn find(names: &[impl AsRef<str>], wanted: &str, flag: &str) -> Result<usize> {
    let wanted = wanted.trim();
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    let number = wanted.parse::<usize>().ok();
    let (lower, loose) = (wanted.to_lowercase(), squash(wanted));
    type Test<'a> = &'a dyn Fn(usize, &str) -> bool;
    let has_words = |name: &str| {
        let name = name.to_lowercase();
        number.is_none() && lower.split_whitespace().all(|word| name.contains(word))
    };
    let end = format!("\\{}", lower.trim_start_matches('\\'));
    let tests: [Test; 7] = [
        &|_, name| name == wanted,
        &|_, name| name.to_lowercase() == lower,
        &|index, _| number == Some(index + 1),
        &|_, name| !loose.is_empty() && squash(name) == loose,
        &|_, name| {
            name.split_once(['[', '('])
                .is_some_and(|(stem, _)| squash(stem) == loose)
        },
        &|_, name| is_counter_path(name) && name.to_lowercase().ends_with(&end),
        &|_, name| is_counter_path(name) && has_words(name),
    ];
    let all = || 0..names.len();
    for test in tests {
        let found: Vec<usize> = all().filter(|&index| test(index, names[index])).collect();
        match found[..] {
            [] => {}
            [index] => return Ok(index),
            _ => {
                let found = numbered(&names, found);
                return Err(Fault::new(format!(
                    "{flag} {} fits {found}: give its number or more of its name",
                    quote(wanted)
                )));
            }
        }
    }
    let similar: Vec<usize> = all().filter(|&index| has_words(names[index])).collect();
    if names.len() > MAX_LISTED && !similar.is_empty() {
        return Err(Fault::new(format!(
            "{flag} {} is only part of {}: give the whole name or its number",
            quote(wanted),
            numbered(&names, similar)
        )));
    }
    let nearest = spelling::nearest(wanted, names.iter().copied());
    let hint = match nearest.filter(|name| spelling::likeness(name, wanted) > 0.8) {
        Some(name) => format!("; did you mean {}?", quote(name)),
        None => String::new(),
    };
    Err(Fault::new(if names.iter().all(|name| name.is_empty()) {
        format!(
            "{flag} {}: the file has no header, so give a number from 1 to {}",
            quote(wanted),
            names.len()
        )
    } else {
        format!(
            "{flag} {} is none of the columns {}{hint}",
            quote(wanted),
            numbered(&names, all())
        )
    }))
}

/// Whether the name is like `\\HOST\Processor(_Total)\% Processor Time`.
fn is_counter_path(name: &str) -> bool {
    name.starts_with('\\')
}

/// The end of a message that tells how to choose among more columns than it can list.
pub(super) fn how_to_search(names: &[String]) -> String {
    // The path without its host.
    let ends = names.iter().filter(|name| is_counter_path(name));
    let ends = ends.filter_map(|name| name.splitn(4, '\\').nth(3));
    let is_typable = |end: &str| !end.contains(|it: char| it == '\'' || it.is_control());
    let is_usable = |end: &&str| is_typable(end) && find(names, end, "--column").is_ok();
    let usual = ends
        .clone()
        .filter(|end| end.starts_with("Processor(_Total)"));
    match usual.chain(ends).take(MAX_LISTED).find(is_usable) {
        Some(end) => format!(
            ", by its number or by words of its path, as in --column '{end}'; words that fit \
             several list them"
        ),
        None if names.len() > MAX_LISTED => {
            "; a part of a name lists the columns that have it".to_owned()
        }
        None => String::new(),
    }
}

/// Lists columns with the numbers by which they can be chosen.
pub(super) fn numbered(
    names: &[impl AsRef<str>],
    indices: impl IntoIterator<Item = usize>,
) -> String {
    list(
        indices
            .into_iter()
            .map(|index| match names[index].as_ref() {
                "" => (index + 1).to_string(),
                name => format!("{} ({})", quote_name(name), index + 1),
            }),
    )
}

/// A name in lower case, without spaces and punctuation.
pub(super) fn squash(name: &str) -> String {
    name.chars()
        .filter(|character| character.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// How surely a name says that its column tells when each sample was taken.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum TimeHint {
    No,
    /// Such as `time` or `elapsed`, which may as well be how long something took.
    Perhaps,
    Surely,
}

pub(super) fn time_hint(name: &str) -> TimeHint {
    let mut words = words(name);
    if words == ["t", "s"] {
        return TimeHint::Surely;
    }
    if words.len() > 1 && unit(name).is_some() {
        words.pop();
    }
    let stem = words.concat();
    match stem.as_str() {
        "ts" | "ds" | "date" | "datetime" | "unixtime" | "epochtime" => TimeHint::Surely,
        _ if stem.contains("timestamp") => TimeHint::Surely,
        "t" | "time" | "epoch" | "elapsed" | "elapsedtime" | "start" | "starttime" | "timeutc"
        | "clock" => TimeHint::Perhaps,
        "sec" | "secs" | "seconds" | "millis" | "minutes" | "hours" | "days" => TimeHint::Perhaps,
        _ if words.last().is_some_and(|word| word == "at") => TimeHint::Perhaps,
        _ => TimeHint::No,
    }
}

/// The unit of time with which a name ends, as in `t_ms` or `Time (min)`.
pub(super) fn unit(name: &str) -> Option<TimeUnit> {
    Some(match words(name).last()?.as_str() {
        "ns" | "nanos" | "nanoseconds" => TimeUnit::Ns,
        "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => TimeUnit::Us,
        "ms" | "msec" | "millis" | "milliseconds" => TimeUnit::Ms,
        "s" | "sec" | "secs" | "second" | "seconds" => TimeUnit::S,
        "min" | "mins" | "minute" | "minutes" => TimeUnit::Min,
        "h" | "hr" | "hour" | "hours" => TimeUnit::H,
        "day" | "days" => TimeUnit::Days,
        _ => return None,
    })
}

/// The words of a name in lower case, split at punctuation and at the humps of `camelCase`.
pub(super) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower = false;
    for character in name.chars() {
        if after_lower && character.is_uppercase() {
            spaced.push(' ');
        }
        after_lower = character.is_lowercase();
        spaced.push(if character.is_alphanumeric() {
            character
        } else {
            ' '
        });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn has_word(name: &str, any_of: &[&str]) -> bool {
    words(name)
        .iter()
        .any(|word| any_of.contains(&word.as_str()))
}

/// Whether a name such as `wall_time` or `Elapsed` says how long something took.
pub(super) fn is_duration(name: &str) -> bool {
    let whole = [
        "runtime",
        "cputime",
        "realtime",
        "exectime",
        "executiontime",
        "timetaken",
        "totaltime",
    ];
    has_word(
        name,
        &[
            "duration",
            "elapsed",
            "runtime",
            "wall",
            "walltime",
            "wallclock",
            "latency",
            "took",
        ],
    ) || whole.contains(&squash(name).as_str())
}

/// Whether a name such as `run` or `JobID` may be that of a counter.
pub(super) fn is_counter(name: &str) -> bool {
    let counters = [
        "run",
        "id",
        "jobid",
        "index",
        "idx",
        "i",
        "n",
        "no",
        "nr",
        "num",
        "number",
        "row",
        "seq",
        "step",
        "iteration",
        "iter",
        "trial",
        "rep",
        "repetition",
        "round",
        "sample",
        "job",
        "build",
        "unnamed",
    ];
    name.trim() == "#" || (has_word(name, &counters) && !is_duration(name) && unit(name).is_none())
}

/// Whether a name such as `cpu0` or `value` says that its column is what was measured.
pub(super) fn is_load(name: &str) -> bool {
    let name = squash(name);
    name == "value"
        || ["load", "cpu", "util"]
            .iter()
            .any(|word| name.starts_with(word))
}

/// What a column of this name measures.
pub(super) fn meaning(name: &str) -> Meaning {
    if name.contains('%') || has_word(name, &["percent", "percentage", "pct"]) {
        percentage(name)
    } else if ["runqueue", "runqsz", "runq", "runnable"].contains(&squash(name).as_str()) {
        Meaning::of(Quantity::RunQueue)
    } else if is_duration(name)
        || (unit(name).is_some()
            && !has_word(name, &["min", "us", "h"])
            && !name.contains('/')
            && !has_word(name, &["per"])
            && !is_load(name))
    {
        Meaning::of(Quantity::Duration)
    } else {
        Meaning::default()
    }
}

/// A percentage in a column of this name, such as `%user` or `Idle%`.
pub(super) fn percentage(name: &str) -> Meaning {
    let is_no_work = words(name).iter().any(|word| {
        [
            "id", "idl", "idle", "wa", "wai", "wait", "wio", "iowait", "st", "stl", "steal",
        ]
        .contains(&word.as_str())
    });
    Meaning {
        caveat: is_no_work.then_some(Caveat::NotCpuWork),
        ..Meaning::of(Quantity::Percentage)
    }
}
