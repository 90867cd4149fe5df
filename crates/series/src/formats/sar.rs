//! The output of `sar`: a banner with the host and date, then reports whose rows have only a time
//! of day.

use super::sar_clock::{self, timed};
use super::sysstat::Reports;
use crate::error::{Fault, Place, Result, quote};
use crate::samples::Samples;
use crate::stamp::{self, Date, Stamp};
use crate::timeline::Timeline;
use crate::{DateOrder, Format, ReadOptions, number, text};

/// Starts the line in which the tools of AIX count its CPUs.
pub const AIX_CONFIGURATION: &str = "System configuration";

/// `Linux 6.1.0 (host)  01/31/24  _x86_64_  (2 CPU)`
pub struct Banner<'a> {
    pub host: &'a str,
    pub date: Option<(Date, &'a str)>,
}

pub fn banner(line: &str) -> Option<Banner<'_>> {
    // `SunOS host 5.10 Generic sun4u    01/31/2024`
    if let Some(rest) = ["SunOS ", "AIX ", "HP-UX "]
        .iter()
        .find_map(|system| line.strip_prefix(system))
    {
        let mut words = rest.split_whitespace();
        return Some(Banner {
            host: words.next()?,
            date: words.next_back().and_then(sar_clock::dated),
        });
    }
    let (host, rest) = line
        .strip_prefix("Linux ")?
        .split_once('(')?
        .1
        .split_once(')')?;
    Some(Banner {
        host,
        date: sar_clock::dated(rest),
    })
}

/// The column names, if what follows the time is a header.
fn header(rest: &str) -> Option<Vec<&str>> {
    let is_name = |word: &str| number::either(word).is_none() && !number::is_missing(word);
    // Every report has a rate, a percentage, a hyphenated name or a key such as `CPU`. Other text
    // must not pass for a header, or the rows below it would be lost.
    let key = rest
        .split_whitespace()
        .next()
        .filter(|key| ["CPU", "FAN", "BUS", "INTR"].contains(key));
    let marked = key.is_some() || rest.contains(['/', '%', '-']);
    (marked && !is_event(rest) && rest.split_whitespace().all(is_name))
        .then(|| rest.split_whitespace().collect())
}

/// Whether what follows the time marks a restart or a comment.
fn is_event(rest: &str) -> bool {
    ["LINUX RESTART", "COM ", "unix restarts"]
        .iter()
        .any(|event| rest.starts_with(event))
}

pub fn is_header(line: &str) -> bool {
    let is_known = |name: &&str| matches!(*name, "runq-sz" | "%idle");
    banner(line).is_some_and(|banner| banner.date.is_some())
        || timed(line)
            .and_then(|(_, rest)| header(rest))
            .is_some_and(|names| names.iter().any(is_known))
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let headers = text::lines(text).filter_map(|(_, line)| header(timed(line)?.1));
    let mut headers = headers.peekable();
    if headers.peek().is_none() && text::lines(text).any(|(_, line)| banner(line).is_some()) {
        return Err(no_report(text));
    }
    let mut reports = Reports::new(Format::Sar, headers, options)?;
    reports.samples.used_flags.push("--date-order");
    let order = options.date_order.or_else(|| date_order(text));
    let mut timeline = Timeline::new(order);
    let (mut host, mut cells, mut headed, mut day_begun) = ("", Vec::new(), false, false);
    let mut banners = 0;
    for (place, line) in text::lines(text) {
        if let Some(banner) = banner(line) {
            (host, day_begun) = (banner.host, false);
            banners += 1;
            reports.count_processors(host, line);
            match banner.date {
                Some((date, text)) => timeline.start_day(date.seconds(order, text, place)?),
                None if banners > 1 => return Err(undated(line, place)),
                None => {}
            }
        } else if let Some((clock_s, rest)) = timed(line) {
            cells.clear();
            cells.extend(rest.split_whitespace());
            if text::is_unfinished(line, text) && reports.is_short(&cells) {
                reports.samples.skip_unfinished(place);
            } else if let Some(names) = header(rest) {
                reports.header(&names);
                headed = true;
                // The first header bears the start of the first interval, which may end after
                // midnight.
                if reports.is_wanted() && !std::mem::replace(&mut day_begun, true) {
                    timeline.advance(clock_s, place);
                }
            } else if is_event(rest) || (rest.is_empty() && !reports.has_blanks()) {
                reports.count_processors(host, rest.strip_prefix("LINUX RESTART").unwrap_or(""));
            } else if !headed {
                reports.samples.strays.add(place, line);
            } else if reports.is_wanted() {
                reports.fill_blanks(&mut cells);
                let time_s = timeline.advance(clock_s, place);
                reports.row(place, line, host, Some(time_s), &cells)?;
            }
        } else if line.starts_with(AIX_CONFIGURATION) {
            reports.count_processors(host, line);
        } else if text::is_unfinished(line, text) && !is_summary(line) {
            reports.samples.skip_unfinished(place);
        } else if line.starts_with(|first: char| first.is_ascii_digit())
            && Stamp::parse(line).is_none()
        {
            return Err(place.fault(format!(
                "{} does not start with a time of day: correct it, or run sar with \
                 LC_ALL=C; on AIX or HP-UX, without -P or -M",
                quote(line)
            )));
        } else if !is_summary(line) && !line.starts_with('#') {
            reports.samples.strays.add(place, line);
        }
    }
    reports.samples.warnings.extend(timeline.warning());
    Ok(reports.finish())
}

/// Whether the line starts with `Average:`, or its like in any language.
fn is_summary(line: &str) -> bool {
    line.starts_with("Average ")
        || line
            .split_once([':', '：'])
            .is_some_and(|(label, _)| !label.contains(|character: char| character.is_ascii_digit()))
}

/// The order of the banners' dates. With just one date, either order gives the same series.
pub fn date_order(text: &str) -> Option<DateOrder> {
    let dates: Vec<Date> = text::lines(text)
        .filter_map(|(_, line)| Some(banner(line)?.date?.0))
        .collect();
    let shown = stamp::order_of(dates.iter().map(|&date| Stamp {
        date: Some(date),
        clock_s: None,
    }));
    shown.or(dates
        .windows(2)
        .all(|pair| pair[0] == pair[1])
        .then_some(DateOrder::MonthFirst))
}

/// Why text with sysstat's banner has no header: its other tools print the same banner.
fn no_report(text: &str) -> Fault {
    let has_line = |words: &[&str]| {
        text::lines(text).any(|(_, line)| words.iter().all(|word| line.contains(word)))
    };
    Fault::new(if has_line(&["#", "PID", "Command"]) {
        "this is the output of `pidstat -h`, which is not read: run pidstat without `-h`, or \
         record the whole machine with `sar -u`"
    } else if has_line(&["tps"]) || has_line(&["%util"]) {
        "this output of iostat has no CPU report: run `iostat -c`"
    } else {
        "it has sysstat's banner, but no report of sar below it: record one with `sar -u 1`"
    })
}

fn undated(line: &str, place: Place) -> Fault {
    place.fault(format!(
        "the date in {} cannot be read: run sar with S_TIME_FORMAT=ISO",
        quote(line)
    ))
}
