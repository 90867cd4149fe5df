//! Finds the column that a user named, and reads what a column's name says about it.
//!
//! For example, `--column cpu_usage` finds `CPU usage [%]`. The name `timestamp` surely holds the
//! times of the samples, `time` only perhaps, as it may be how long each took, and `t_ms` is in
//! milliseconds.

use super::TimeUnit;
use super::error::{Fault, Result, list, quote};
use loadlab_console::spelling;

/// The index of the column that `wanted` gives by name or by number from 1.
///
/// An exact name comes first, then one in another case, then a number, then a name that differs in
/// punctuation or lacks its bracketed unit.
pub(super) fn find(names: &[impl AsRef<str>], wanted: &str, flag: &str) -> Result<usize> {
    let wanted = wanted.trim();
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    let number = wanted.parse::<usize>().ok();
    let (lower, loose) = (wanted.to_lowercase(), squash(wanted));
    type Test<'a> = &'a dyn Fn(usize, &str) -> bool;
    let tests: [Test; 5] = [
        &|_, name| name == wanted,
        &|_, name| name.to_lowercase() == lower,
        &|index, _| number == Some(index + 1),
        &|_, name| !loose.is_empty() && squash(name) == loose,
        &|_, name| {
            name.split_once(['[', '('])
                .is_some_and(|(stem, _)| squash(stem) == loose)
        },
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
                    "{flag} {} fits {found}: give its number",
                    quote(wanted)
                )));
            }
        }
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
                name => format!("{} ({})", quote(name), index + 1),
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
pub(super) enum Timeliness {
    No,
    /// Such as `time` or `elapsed`, which may as well be how long something took.
    Perhaps,
    Surely,
}

pub(super) fn timeliness(name: &str) -> Timeliness {
    let mut words = words(name);
    if words == ["t", "s"] {
        return Timeliness::Surely;
    }
    if words.len() > 1 && unit(name).is_some() {
        words.pop();
    }
    let stem = words.concat();
    match stem.as_str() {
        "ts" | "date" | "datetime" | "unixtime" | "epochtime" => Timeliness::Surely,
        _ if stem.contains("timestamp") => Timeliness::Surely,
        "t" | "time" | "epoch" | "elapsed" | "elapsedtime" | "start" | "starttime" | "timeutc"
        | "clock" => Timeliness::Perhaps,
        "sec" | "secs" | "seconds" | "millis" | "minutes" | "hours" | "days" => Timeliness::Perhaps,
        _ if words.last().is_some_and(|word| word == "at") => Timeliness::Perhaps,
        _ => Timeliness::No,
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
fn words(name: &str) -> Vec<String> {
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
