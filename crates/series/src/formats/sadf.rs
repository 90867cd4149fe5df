//! The output of `sadf -d`: sysstat's reports as rows of `hostname;interval;timestamp;…`.
//!
//! With `-h`, all reports stand side by side in one row. A report whose last name ends in `[...]`
//! is then repeated for each CPU, disk or interface.

use super::sysstat::Reports;
use crate::error::{Result, quote};
use crate::samples::Samples;
use crate::stamp::{self, Stamp};
use crate::timeline::Timeline;
use crate::{Format, ReadOptions, number, text};

const HEADER: &str = "# hostname;interval;timestamp;";
const REPEATS: &str = "[...]";

/// The columns of a report, or of several in a row that do not repeat.
struct Report<'a> {
    names: Vec<&'a str>,
    repeats: bool,
}

/// Whether a column, such as `CPU` or `IFACE`, says what its report's row is about.
fn is_key(name: &str) -> bool {
    name.bytes().all(|byte| byte.is_ascii_uppercase())
}

fn header(line: &str) -> Option<Vec<Report<'_>>> {
    let is_horizontal = line.contains(REPEATS);
    let mut reports: Vec<Report> = Vec::new();
    for name in line.strip_prefix(HEADER)?.split(';') {
        let (bare, repeats) = (name.trim_end_matches(REPEATS), name.ends_with(REPEATS));
        let starts = |last: &Report| {
            last.repeats
                || is_horizontal && is_key(bare) && !last.names.iter().all(|name| is_key(name))
        };
        match reports.last_mut().filter(|last| !starts(last)) {
            Some(last) => {
                last.names.push(bare);
                last.repeats = repeats;
            }
            None => reports.push(Report {
                names: vec![bare],
                repeats,
            }),
        }
    }
    Some(reports)
}

pub fn is_header(line: &str) -> bool {
    line.starts_with(HEADER)
}

/// Cuts a row into the rows of its reports, each with its report's index. `None` if it does not
/// fit.
fn cut<'c, 'a>(header: &[Report], mut cells: &'c [&'a str]) -> Option<Vec<(usize, &'c [&'a str])>> {
    let mut rows = Vec::new();
    let mut needed: usize = header.iter().map(|report| report.names.len()).sum();
    for (index, report) in header.iter().enumerate() {
        needed -= report.names.len();
        loop {
            let width = width(report, cells);
            let row;
            (row, cells) = cells.split_at_checked(width)?;
            rows.push((index, &row[..report.names.len().min(width)]));
            let has_room = cells.len() >= needed + width;
            if !(report.repeats && has_room && (needed == 0 || follows(report, row[0], cells))) {
                break;
            }
        }
    }
    cells.is_empty().then_some(rows)
}

/// The cells in one row of `report`. That of interrupts has a count for each CPU, under `CPU*`.
fn width(report: &Report, cells: &[&str]) -> usize {
    match report.names[..] {
        [_, "CPU*"] => {
            1 + cells
                .iter()
                .skip(1)
                .take_while(|cell| cell.contains(['.', ',']))
                .count()
                .max(1)
        }
        _ => report.names.len(),
    }
}

/// Whether `cells` start with another row of `report`, after the one about `key`.
fn follows(report: &Report, key: &str, cells: &[&str]) -> bool {
    let has_rates = cells.get(1).is_some_and(|cell| cell.contains(['.', ',']));
    match (key.parse::<i32>(), cells[0].parse::<i32>()) {
        // The next report may start with a whole number too, but `runq-sz` has another after it.
        (Ok(key), Ok(next)) => next > key && (has_rates || report.names[0] != "CPU"),
        (Err(_), Ok(_)) => report.names[0] == "INTR" && has_rates,
        (Ok(_), Err(_)) => false,
        (Err(_), Err(_)) => number::either(cells[0]).is_none(),
    }
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    let headers = text::lines(text).filter_map(|(_, line)| header(line));
    let mut reports = Reports::new(
        Format::Sadf,
        headers.flatten().map(|report| report.names),
        options,
    )?;
    let mut timeline = Timeline::new(None);
    let (mut fields, mut current) = (Vec::new(), Vec::new());
    let mut wanted = None;
    for (place, line) in text::lines(text) {
        if let Some(new) = header(line) {
            current = new;
            wanted = current.iter().position(|report| {
                reports.header(&report.names);
                reports.is_wanted()
            });
            continue;
        }
        fields.clear();
        fields.extend(line.split(';').map(str::trim));
        let rows = wanted.map_or(Some(Vec::new()), |_| cut(&current, fields.get(3..)?));
        match fields[..] {
            _ if line.starts_with('#') => {}
            // Restarts and comments have no interval.
            [host, "-1", _, event] if event.starts_with("LINUX-RESTART") => {
                reports.count_processors(host, event);
            }
            [_, "-1", ..] => {}
            _ if current.is_empty() => reports.samples.strays.add(place, line),
            [host, _, time, ..] if rows.is_some() => {
                let stamp =
                    Stamp::parse_logged(time).ok_or_else(|| stamp::not_a_time(time, place))?;
                let time_s = timeline.seconds(stamp, time, place)?;
                for (_, row) in rows
                    .into_iter()
                    .flatten()
                    .filter(|(index, _)| Some(*index) == wanted)
                {
                    reports.row(place, line, host, Some(time_s), row)?;
                }
            }
            _ if text::is_unfinished(line, text) => reports.samples.skip_unfinished(place),
            _ => {
                return Err(place.fault(format!(
                    "{} does not have the columns of its header: correct or remove it",
                    quote(line)
                )));
            }
        }
    }
    Ok(reports.finish())
}
