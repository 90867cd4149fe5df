//! Logs of `/proc/loadavg`, `uptime`, `w` and `top -b`, with or without a timestamp on or above
//! each line of averages.

use crate::error::{Place, Result, quote};
use crate::quantity::Meaning;
use crate::samples::Samples;
use crate::stamp::{self, Stamp};
use crate::timeline::{self, Timeline};
use crate::{Format, ReadOptions, names, number, text};

/// The three averages, under the names that `sar` gives them.
pub const COLUMNS: [&str; 3] = ["ldavg-1", "ldavg-5", "ldavg-15"];

struct AveragesLine<'a> {
    format: Format,
    /// What comes before the entry, which is empty or a timestamp.
    prefix: &'a str,
    averages: [&'a str; 3],
}

impl<'a> AveragesLine<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        Self::parse_proc(line).or_else(|| Self::parse_uptime(line))
    }

    /// `0.52 0.58 0.59 1/389 12345`
    fn parse_proc(line: &'a str) -> Option<Self> {
        let mut rest = line;
        let mut pop = || {
            let word;
            (rest, word) = rest
                .trim_end()
                .rsplit_once([' ', '\t'])
                .unwrap_or(("", rest.trim_end()));
            word
        };
        let (pid, (running, tasks)) = (pop(), pop().split_once('/')?);
        let (fifteen, five, mut one) = (pop(), pop(), pop());
        // A prefix may be joined on by a comma, as the kernel itself writes only decimal points.
        if let Some((_, last)) = one
            .rsplit_once([',', ';'])
            .filter(|(_, last)| last.contains('.'))
        {
            (rest, one) = (&line[..last.as_ptr().addr() - line.as_ptr().addr()], last);
        }
        let counts = [pid, running, tasks]
            .iter()
            .all(|word| word.parse::<u32>().is_ok());
        let entry = Self {
            format: Format::Loadavg,
            prefix: rest,
            averages: [one, five, fifteen],
        };
        (counts && !one.is_empty()).then_some(entry)
    }

    /// `13:05:00 up 9 min,  2 users,  load average: 0.52, 0.58, 0.59`
    fn parse_uptime(line: &'a str) -> Option<Self> {
        let (before, after) = line.rsplit_once(':')?;
        let label = |name: &str| {
            let tail = before
                .len()
                .checked_sub(name.len())
                .and_then(|at| before.get(at..));
            tail.is_some_and(|tail| tail.eq_ignore_ascii_case(name))
        };
        if !(label("load average") || label("load averages")) {
            return None;
        }
        let mut words = after
            .split_whitespace()
            .map(|word| word.trim_end_matches(','));
        let averages = [words.next()?, words.next()?, words.next()?];
        let prefix = before
            .split_once("up ")
            .or_else(|| before.split_once("UP "))
            .map_or("", |(prefix, _)| prefix);
        let (format, prefix) = match prefix.split_once("top - ") {
            Some((logged, clock)) => (
                Format::Top,
                if logged.trim().is_empty() {
                    clock
                } else {
                    logged
                },
            ),
            None => (Format::Uptime, prefix),
        };
        Some(Self {
            format,
            prefix,
            averages,
        })
    }

    /// The line's own timestamp. Where a logger has put one before uptime's clock, the logger's.
    fn stamp(&self) -> Option<Stamp> {
        let prefix = self.prefix.trim();
        Stamp::parse_logged(prefix)
            .or_else(|| Stamp::parse_logged(prefix.rsplit_once([' ', '\t'])?.0))
    }
}

/// The format, if one of the first few lines is an entry and no table goes on below it.
pub fn detect<'a>(lines: impl Iterator<Item = (Place, &'a str)>) -> Option<Format> {
    let lines: Vec<&str> = lines
        .map(|(_, line)| line)
        .filter(|line| !line.starts_with('#'))
        .collect();
    let entries: Vec<AveragesLine> = lines
        .iter()
        .filter_map(|line| AveragesLine::parse(line))
        .collect();
    let format = entries.first()?.format;
    let lists_users = |line: &&str| line.starts_with("USER ") && line.contains("LOGIN@");
    match format {
        Format::Top => Some(format),
        Format::Uptime if lines.iter().any(lists_users) => Some(Format::W),
        _ => (entries.len() * 4 >= lines.len()).then_some(format),
    }
}

pub fn read(text: &str, format: Format, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(format, &["--column"])?;
    let column = options
        .column
        .as_ref()
        .map_or(Ok(0), |name| names::find(&COLUMNS, name, "--column"))?;
    let mut samples = Samples::new(format!("{format}, column `{}`", COLUMNS[column]));
    samples.meaning = Meaning::LOAD_AVERAGES[column];
    samples.used_flags.push("--date-order");
    // Below their averages, top and w list processes and users, whose commands may say anything.
    let has_lists = matches!(format, Format::Top | Format::W);
    let is_listed = |line: &str| match AveragesLine::parse(line) {
        Some(entry) => entry.stamp().is_none() || entry.format == Format::Loadavg,
        None => Stamp::parse_logged(line).is_none_or(|stamp| stamp.date.is_none()),
    };
    let lines = || {
        text::lines(text)
            .filter(|(_, line)| !(line.starts_with('#') || has_lists && is_listed(line)))
    };
    let stamp_of = |line| {
        AveragesLine::parse(line).map_or_else(|| Stamp::parse_logged(line), |entry| entry.stamp())
    };
    let order = options
        .date_order
        .or_else(|| stamp::order_of(lines().filter_map(|(_, line)| stamp_of(line))));
    let mut dating = Dating {
        timeline: Timeline::new(order),
        is_each_dated: each_follows_a_date(lines().map(|(_, line)| line)),
        above: None,
        is_first: true,
        last: None,
    };

    for (place, line) in lines() {
        if let Some(entry) = AveragesLine::parse(line) {
            let own = entry.stamp().map(|stamp| (stamp, entry.prefix));
            if own.is_none() && !entry.prefix.trim().is_empty() {
                return Err(stamp::not_a_time(entry.prefix, place));
            }
            let time_s = dating.seconds(own, place)?;
            samples.push(
                place,
                time_s,
                number::from_tool(entry.averages[column], place)?,
            )?;
        } else if let Some(stamp) = Stamp::parse_logged(line) {
            dating.above = Some((stamp, line));
        } else if text::is_unfinished(line, text) {
            samples.skip_unfinished(place);
        } else if line.starts_with(|first: char| first.is_ascii_digit()) {
            return Err(place.fault(format!(
                "{} is not a line of {format}: correct or remove it",
                quote(line)
            )));
        } else {
            samples.strays.add(place, line);
        }
    }
    samples.warnings.extend(dating.timeline.warning());
    Ok(samples)
}

/// A stamp and how it was written.
type Written<'a> = (Stamp, &'a str);

/// Gives each entry its time, from its own stamp and the `date` lines above it.
struct Dating<'a> {
    timeline: Timeline,
    is_each_dated: bool,
    /// The `date` line since the last entry.
    above: Option<Written<'a>>,
    is_first: bool,
    /// The time and the clock of the last entry, once a `date` line has tied the two.
    last: Option<(f64, f64)>,
}

impl Dating<'_> {
    fn seconds(&mut self, own: Option<Written>, place: Place) -> Result<Option<f64>> {
        let above = self.above.take();
        let may_tie = std::mem::take(&mut self.is_first) || self.last.is_some();
        let clock_s = own.and_then(|(stamp, _)| stamp.clock_s.filter(|_| stamp.date.is_none()));
        let date = above.filter(|(stamp, _)| may_tie && stamp.date.is_some());
        // A `date` line above several entries dates the first, and the others' clocks go on from
        // it.
        let (time_s, clock_s) = match (clock_s.filter(|_| !self.is_each_dated), date, self.last) {
            (Some(clock_s), Some((mut stamp, text)), _) => {
                stamp.clock_s.get_or_insert(clock_s);
                (self.timeline.seconds(stamp, text, place)?, clock_s)
            }
            (Some(clock_s), None, Some((last_s, last_clock_s))) => (
                last_s + timeline::clock_step_s(last_clock_s, clock_s),
                clock_s,
            ),
            _ => {
                let written = if self.is_each_dated { above } else { own };
                return written
                    .map(|(stamp, text)| self.timeline.seconds(stamp, text, place))
                    .transpose();
            }
        };
        self.last = Some((time_s, clock_s));
        Ok(Some(time_s))
    }
}

/// Whether the log came from a loop such as `date; cat /proc/loadavg`.
fn each_follows_a_date<'a>(mut lines: impl Iterator<Item = &'a str>) -> bool {
    let mut dated = false;
    lines.all(|line| match AveragesLine::parse(line) {
        Some(_) => std::mem::take(&mut dated),
        None => {
            dated |= Stamp::parse_logged(line).is_some();
            true
        }
    })
}
