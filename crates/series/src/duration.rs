//! Durations as schedulers, shells and data frames write them.
//!
//! | Written by | Example | Seconds |
//! |---|---|---|
//! | Slurm | `1-00:00:10`, `59:30` | 86,410 and 3,570 |
//! | GNU time | `1:12.50` | 72.5 |
//! | pandas, Python | `0 days 00:01:12`, `1 day, 0:00:10` | 72 and 86,410 |
//! | bash, Go | `1m12.5s`, `1m12,5s`, `250ms` | 72.5, 72.5 and 0.25 |
//! | ISO 8601 | `PT1M12S` | 72 |

use crate::{TimeUnit, names};

const DAY_S: f64 = 86_400.0;

/// The seconds in `text`. A bare number is not taken, since it has no unit. A comma is a decimal
/// mark, so where it may group thousands, use [`number_and_unit`].
pub(super) fn parse(text: &str) -> Option<f64> {
    let seconds = if text.contains(':') {
        with_colons(text)
    } else if let Some(rest) = text.strip_prefix('P') {
        iso(rest)
    } else {
        with_units(text)
    };
    seconds.filter(|seconds| seconds.is_finite())
}

/// As [`parse`], for a cell that is known to be a duration, so that `2m` and `1d` are too.
pub(super) fn parse_surely(text: &str) -> Option<f64> {
    let whole_units = || sum_of_parts(text, |unit| seconds_in(unit, true));
    parse(text).or_else(|| whole_units().filter(|sum| sum.is_finite() && !text.is_empty()))
}

/// Whether `text`, like `1:30`, may be hours and minutes as well as minutes and seconds.
pub(super) fn is_ambiguous(text: &str) -> bool {
    text.matches(':').count() == 1
        && text
            .bytes()
            .all(|byte| byte.is_ascii_digit() || byte == b':')
}

/// The parts of a duration with one unit, such as `2,417` and seconds.
pub(super) fn number_and_unit(text: &str) -> Option<(&str, TimeUnit)> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic)?);
    parse(text).filter(|_| unit.chars().all(char::is_alphabetic))?;
    Some((number.trim_end(), names::unit(unit)?))
}

/// Whether `text` is one duration with spaces in it, as `1m 12s` is and `5ms 7ms` is not.
pub(super) fn is_spaced(text: &str) -> bool {
    let mut units = text
        .split(|character: char| !character.is_alphabetic())
        .filter(|unit| !unit.is_empty())
        .map(|unit| seconds_in(unit, true));
    let (Some(Some(first_s)), Some(Some(second_s))) = (units.next(), units.next()) else {
        return false;
    };
    text.contains(' ') && first_s >= 60.0 && second_s < first_s && parse(text).is_some()
}

fn whole(text: &str) -> Option<f64> {
    text.bytes()
        .all(|byte| byte.is_ascii_digit())
        .then(|| text.parse().ok())?
}

fn decimal(text: &str) -> Option<f64> {
    let text = text.replace(',', ".");
    text.bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'.')
        .then(|| text.parse().ok())?
}

fn with_colons(text: &str) -> Option<f64> {
    let marks = [" days, ", " day, ", " days ", " day ", "-"];
    let (days, clock) = match marks.iter().find_map(|mark| text.split_once(mark)) {
        Some((days, clock)) => (Some(whole(days)?), clock),
        None => (None, text),
    };
    let (rest, seconds) = clock.rsplit_once(':')?;
    let (hours, minutes) = match rest.split_once(':') {
        Some((hours, minutes)) => (
            whole(hours)?,
            whole(minutes).filter(|minutes| *minutes < 60.0)?,
        ),
        None if days.is_none() => (0.0, whole(rest)?),
        None => return None,
    };
    let seconds = decimal(seconds).filter(|seconds| *seconds < 60.0)?;
    Some(days.unwrap_or(0.0) * DAY_S + hours * 3600.0 + minutes * 60.0 + seconds)
}

/// Sums the pairs of a number and a unit in `text`. `seconds_in` gives the size of a unit.
fn sum_of_parts(mut text: &str, seconds_in: impl Fn(&str) -> Option<f64>) -> Option<f64> {
    let mut total = 0.0;
    while !text.is_empty() {
        let (number, rest) = text.split_at(text.find(char::is_alphabetic)?);
        let (unit, rest) = rest.split_at(
            rest.find(|c: char| !c.is_alphabetic())
                .unwrap_or(rest.len()),
        );
        // In `1,2m5s` and `5m,3s`, the comma parts two cells.
        let number = number.trim();
        if number.contains(',') && (!rest.is_empty() || number.starts_with(',')) {
            return None;
        }
        let number = decimal(number)?;
        total += number * seconds_in(unit)?;
        text = rest.trim_start();
    }
    Some(total)
}

fn seconds_in(unit: &str, is_compound: bool) -> Option<f64> {
    match unit {
        // Alone, `250m` is more likely a share of a CPU, or metres.
        "m" if is_compound => Some(60.0),
        "d" if is_compound => Some(DAY_S),
        _ if unit.chars().any(char::is_uppercase) => None,
        _ => names::unit(unit).map(TimeUnit::seconds),
    }
}

fn with_units(text: &str) -> Option<f64> {
    let is_compound = text
        .trim_end_matches(char::is_alphabetic)
        .contains(char::is_alphabetic);
    sum_of_parts(text, |unit| seconds_in(unit, is_compound)).filter(|_| !text.is_empty())
}

fn iso(text: &str) -> Option<f64> {
    let (days, clock) = text
        .split_once('T')
        .filter(|(_, clock)| !clock.is_empty())?;
    let seconds_in = |unit: &str| match unit {
        "H" => Some(3600.0),
        "M" => Some(60.0),
        "S" => Some(1.0),
        _ => None,
    };
    Some(
        sum_of_parts(days, |unit| (unit == "D").then_some(DAY_S))?
            + sum_of_parts(clock, seconds_in)?,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_tools_spelling() {
        for (text, seconds) in [
            ("1-00:00:10", 86_410.0),
            ("59:30", 3570.0),
            ("1:12.50", 72.5),
            ("100:00:00", 360_000.0),
            ("0 days 00:01:12", 72.0),
            ("1 day, 0:00:10", 86_410.0),
            ("1m12.5s", 72.5),
            ("1m12,5s", 72.5),
            ("250 ms", 0.25),
            ("PT1M12S", 72.0),
            ("P1DT1S", 86_401.0),
        ] {
            assert_eq!(parse(text), Some(seconds), "{text}");
        }
        for text in [
            "",
            "12",
            "250m",
            "12x",
            "1:75",
            "1-02:03",
            "2024-01-31 13:05",
            "-1:00",
            "PT",
            "1,2m5s",
            "5m,3s",
            "s",
            "10MS",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
