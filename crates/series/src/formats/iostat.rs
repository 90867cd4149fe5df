//! The CPU reports of sysstat's `iostat`: a line of names after `avg-cpu:`, and one of values.
//!
//! The first report is an average since boot, and is left out unless `-y` has left a second blank
//! line in its place.

use super::sar::{self, Banner};
use super::sar_clock;
use super::sysstat::Reports;
use crate::error::{Fault, Result};
use crate::samples::Samples;
use crate::stamp::Stamp;
use crate::timeline::Timeline;
use crate::{Format, ReadOptions, text};

const HEADER: &str = "avg-cpu:";

fn header(line: &str) -> Option<Vec<&str>> {
    Some(line.strip_prefix(HEADER)?.split_whitespace().collect())
}

pub fn is_header(line: &str) -> bool {
    line.starts_with(HEADER) && line.contains("%idle")
}

/// The time of day in the line that `-t` puts above a report, after the date.
fn clock_s(line: &str) -> Option<f64> {
    let after_spaces = line.match_indices(' ').map(|(at, _)| &line[at + 1..]);
    let mut clocks = after_spaces.take(5).filter_map(sar_clock::timed);
    let local = clocks.find_map(|(clock_s, rest)| rest.is_empty().then_some(clock_s));
    local.or_else(|| Stamp::parse(line)?.clock_s)
}

/// Whether `-y` has left out the report since boot, of which a second blank line then remains.
fn omits_boot(banner: &str, text: &str) -> bool {
    let below = &text[banner.as_ptr().addr() - text.as_ptr().addr()..];
    let blanks = below.lines().skip(1).map(|line| line.trim().is_empty());
    // Text that is double-spaced throughout has a blank line after each of these too.
    blanks.take(4).eq([true, true, false, false])
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let headers = text::lines(text).filter_map(|(_, line)| header(line));
    let mut reports = Reports::new(Format::Iostat, headers, options)?;
    reports.samples.used_flags.push("--date-order");
    let order = options.date_order.or_else(|| sar::date_order(text));
    let mut timeline = Timeline::new(order);
    let (mut host, mut date, mut is_since_boot) = ("", None, true);
    let (mut above, mut lines) = ("", text::lines(text));
    while let Some((place, line)) = lines.next() {
        let stamp = std::mem::replace(&mut above, line);
        if let Some(Banner {
            host: own,
            date: day,
        }) = sar::banner(line)
        {
            (host, date, above) = (own, day.map(|day| (day, place)), "");
            reports.count_processors(host, line);
            is_since_boot = !omits_boot(line, text);
        }
        let Some(names) = header(line) else { continue };
        let time_s = match clock_s(stamp) {
            Some(clock_s) => {
                // Without times, a date that reads both ways does no harm.
                if let Some(((date, written), place)) = date.take() {
                    timeline.start_day(date.seconds(order, written, place)?);
                }
                Some(timeline.advance(clock_s, place))
            }
            None => None,
        };
        let (place, row) = lines.next().unwrap_or((place, ""));
        let cells: Vec<&str> = row.split_whitespace().collect();
        reports.header(&names);
        if std::mem::take(&mut is_since_boot) {
            reports.samples.since_boot.add(place, "");
        } else if row.is_empty() || is_cut_short(row, names.len(), text) {
            reports.samples.skip_unfinished(place);
        } else {
            reports.row(place, row, host, time_s, &cells)?;
        }
    }
    if reports.samples.is_empty() && reports.samples.since_boot.count > 0 {
        return Err(Fault::new(
            "iostat's first report is the average since boot, and there is no other: give it \
             an interval, as in `iostat -c 1`",
        ));
    }
    reports.samples.warnings.extend(timeline.warning());
    Ok(reports.finish())
}

/// Whether the file ends within the row, perhaps in its last number, which is `%idle`.
fn is_cut_short(row: &str, width: usize, text: &str) -> bool {
    let decimals = |cell: &str| cell.split_once(['.', ',']).map(|(_, rest)| rest.len());
    let cells = || row.split_whitespace();
    text::is_unfinished(row, text)
        && (cells().count() < width || cells().next().map(decimals) != cells().last().map(decimals))
}
