//! The output of `vmstat`, with timestamps from `-t`, from a prefix on each line, or none.

use crate::error::{Fault, Result, quote};
use crate::samples::Samples;
use crate::stamp::{self, Stamp};
use crate::timeline::Timeline;
use crate::{Format, ReadOptions, names, number, text};

/// The column names in a header, without a timestamp before them or a time zone after.
fn header(line: &str) -> Option<Vec<&str>> {
    if !line.contains("free") {
        return None;
    }
    let words = line
        .split_whitespace()
        .skip_while(|word| !word.eq_ignore_ascii_case("r"));
    let names: Vec<&str> = words
        .take_while(|word| word.bytes().all(|byte| byte.is_ascii_lowercase()))
        .collect();
    (names.starts_with(&["r", "b"]) && names.contains(&"free")).then_some(names)
}

pub fn is_header(line: &str) -> bool {
    header(line).is_some()
}

/// Splits a row into its `width` cells and its timestamp, which is empty if it has none.
fn split(line: &str, width: usize) -> Option<(&str, &str)> {
    let extra = line.split_ascii_whitespace().count().checked_sub(width)?;
    let start_of = |index| match line.split_ascii_whitespace().nth(index) {
        Some(word) => word.as_ptr().addr() - line.as_ptr().addr(),
        None => line.len(),
    };
    let (cells, stamp) = line.split_at(start_of(width));
    if extra == 0 || Stamp::parse(stamp).is_some() {
        // In a row that has lost a cell, the date has moved up into the last column.
        let last = cells.split_ascii_whitespace().next_back()?;
        return Stamp::parse(last).is_none().then_some((cells, stamp));
    }
    let (stamp, cells) = line.split_at(start_of(extra));
    Stamp::parse_logged(stamp).map(|_| (cells, stamp))
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(Format::Vmstat, &["--column"])?;
    let mut names = text::lines(text)
        .find_map(|(_, line)| header(line))
        .ok_or_else(|| {
            Fault::new("there is no vmstat header (`r  b  swpd  free …`): check --input-format")
        })?;
    let mut column = names::find(&names, options.column.as_deref().unwrap_or("r"), "--column")?;
    let name = names[column];
    let mut samples = Samples::new(format!("vmstat, column {}", quote(name)));
    samples.used_flags.push("--date-order");
    let stamps =
        text::lines(text).filter_map(|(_, line)| Stamp::parse_logged(split(line, names.len())?.1));
    let mut timeline = Timeline::new(options.date_order.or_else(|| stamp::order_of(stamps)));

    let mut stamp_length = 0;
    for (place, line) in text::lines(text) {
        if let Some(new_names) = header(line) {
            names = new_names;
            column = names::find(&names, name, "--column")?;
        } else if line.starts_with('#') || line.contains("-memory-") {
            continue;
        } else if let Some((cells, stamp)) = split(line, names.len()) {
            if stamp.len() < std::mem::replace(&mut stamp_length, stamp.len())
                && text::is_unfinished(line, text)
            {
                samples.skip_unfinished(place);
                break;
            }
            let time_s = Stamp::parse_logged(stamp)
                .map(|time| timeline.seconds(time, stamp, place))
                .transpose()?;
            let cell = cells
                .split_ascii_whitespace()
                .nth(column)
                .unwrap_or_default();
            samples.push(place, time_s, number::from_tool(cell, place)?)?;
        } else if text::is_unfinished(line, text) {
            samples.skip_unfinished(place);
        } else if Stamp::parse_logged(line).is_none() {
            // A `date` line in another language has a few numbers too, but a damaged row has more.
            let words = || line.split_whitespace();
            let numbers = words().filter(|word| number::bare(word).is_some()).count();
            if numbers > 4 || numbers == words().count() {
                return Err(place.fault(format!(
                    "{} does not have the {} columns of the header: correct or remove it",
                    quote(line),
                    names.len()
                )));
            }
            samples.strays.add(place, line);
        }
    }
    samples.warnings.extend(timeline.warning());
    Ok(samples)
}
