//! The output of `vmstat`, with times from `-t`, from a prefix on each line, from `date` lines, or
//! none.
//!
//! The first row of each invocation gives rates and CPU shares as averages since boot, and is left
//! out for those columns.
//!
//! A header starts an invocation if it is the first, follows a `date` line, or does not come after
//! a screen of 19 to 23 rows. The rows below a `date` line are spread over the usual time to the
//! next, or are 1 s apart if that is over an hour.

use super::sar::AIX_CONFIGURATION;
use crate::error::Place;
use crate::error::{Fault, Result, quote};
use crate::limits::MAX_SAMPLES;
use crate::processors;
use crate::quantity::Meaning;
use crate::samples::{self, Samples};
use crate::stamp::{self, Stamp};
use crate::timeline::{Timeline, median_step};
use crate::{Format, ReadOptions, names, number, text};
use loadlab_console::duration::format_seconds;

/// The columns that give a state, and so are true in the first row too.
const STATES: [&str; 12] = [
    "fre", "r", "b", "w", "swpd", "free", "buff", "cache", "inact", "active", "swap", "avm",
];
const PERCENTAGES: [&str; 6] = ["us", "sy", "id", "wa", "st", "gu"];
/// vmstat repeats its header after a screen of rows, which is about 21 in a file. One that comes at
/// any other time starts a new invocation.
const ROWS_TO_REPEAT: std::ops::RangeInclusive<usize> = 19..=23;
/// Invocations further apart than this are separate recordings, and no loop.
const MAX_LOOP_S: f64 = 3600.0;

/// The column names in a header, without a timestamp before them or a time zone after.
fn header(line: &str) -> Option<Vec<&str>> {
    if !line.contains("fre") {
        return None;
    }
    let words = line
        .split_whitespace()
        .skip_while(|word| !word.eq_ignore_ascii_case("r"));
    // Solaris has disks such as `s0` and `--`, and AIX heads its time `hr mi se`.
    let is_name = |word: &&str| {
        *word == "--"
            || (*word != "hr" && word.starts_with(|first: char| first.is_ascii_lowercase()))
    };
    let names: Vec<&str> = words.take_while(is_name).collect();
    (names.starts_with(&["r", "b"]) && (names.contains(&"free") || names.contains(&"fre")))
        .then_some(names)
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
    samples.meaning = meaning(name, &names[..column]);
    let stamp_of =
        |line| Stamp::parse_logged(split(line, names.len()).map_or(line, |(_, stamp)| stamp));
    let stamps = text::lines(text).filter_map(|(_, line)| stamp_of(line));
    let mut timeline = Timeline::new(options.date_order.or_else(|| stamp::order_of(stamps)));

    let mut stamp_length = 0;
    let mut blocks = vec![Block::default()];
    // The rows since the last header, and whether that began an invocation.
    let (mut rows, mut is_fresh, mut after_date) = (0, false, false);
    for (place, line) in text::lines(text) {
        if let Some(new_names) = header(line) {
            names = new_names;
            column = names::find(&names, name, "--column")?;
            is_fresh = after_date || !ROWS_TO_REPEAT.contains(&rows);
            (rows, after_date) = (0, false);
        } else if line.starts_with(AIX_CONFIGURATION) {
            samples.processors = processors::in_line(line);
        } else if line.starts_with('#')
            || line.contains("-memory-")
            || line.contains(" memory ")
            || line.trim_matches(['-', ' ']).is_empty()
        {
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
            let is_since_boot = is_fresh && rows == 0 && !STATES.contains(&name);
            let row = Row {
                place,
                value: number::from_tool(cell, place)?,
                is_since_boot,
            };
            (rows, after_date) = (rows + 1, false);
            match blocks.last_mut().filter(|_| time_s.is_none()) {
                Some(block) if block.rows.len() < MAX_SAMPLES => block.rows.push(row),
                Some(_) => return Err(samples::too_many()),
                None => row.push_to(&mut samples, time_s)?,
            }
        } else if text::is_unfinished(line, text) {
            samples.skip_unfinished(place);
        } else if let Some(stamp) = Stamp::parse_logged(line) {
            blocks.push(Block {
                date: Some((place, stamp, line)),
                rows: Vec::new(),
            });
            after_date = true;
        } else {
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
            after_date = true;
        }
    }
    blocks.retain(|block| !block.rows.is_empty());
    push_blocks(&mut samples, &blocks, &mut timeline)?;
    samples.warnings.extend(timeline.warning());
    Ok(samples)
}

/// `before` has the columns to the left: Solaris and AIX count system calls under `sy` too.
fn meaning(name: &str, before: &[&str]) -> Meaning {
    match name {
        "r" => Meaning::RUN_QUEUE_WITH_TOOL,
        "sy" if !before.contains(&"us") => Meaning::default(),
        _ if PERCENTAGES.contains(&name) => names::percentage(name),
        _ => Meaning::default(),
    }
}

struct Row {
    place: Place,
    value: Option<f64>,
    is_since_boot: bool,
}

impl Row {
    fn push_to(&self, samples: &mut Samples, time_s: Option<f64>) -> Result<()> {
        if self.is_since_boot {
            samples.since_boot.add(self.place, "");
            return Ok(());
        }
        samples.push(self.place, time_s, self.value)
    }
}

/// Rows with no time of their own, and the `date` line above them.
#[derive(Default)]
struct Block<'a> {
    date: Option<(Place, Stamp, &'a str)>,
    rows: Vec<Row>,
}

/// Gives the rows times from their `date` lines. The log does not have vmstat's delay, so in a loop
/// each block's rows are spread over the usual time from one block to the next.
fn push_blocks(samples: &mut Samples, blocks: &[Block], timeline: &mut Timeline) -> Result<()> {
    let dates: Option<Vec<_>> = blocks.iter().map(|block| block.date).collect();
    let Some(dates) = dates.filter(|dates| dates.len() > 1) else {
        if blocks.len() > 1 {
            samples.warnings.push(
                "the first rows have no `date` line above them, so no date is used".to_owned(),
            );
        }
        return blocks
            .iter()
            .flat_map(|block| &block.rows)
            .try_for_each(|row| row.push_to(samples, None));
    };
    let starts_s = dates
        .into_iter()
        .map(|(place, stamp, line)| timeline.seconds(stamp, line, place));
    let starts_s: Vec<f64> = starts_s.collect::<Result<_>>()?;
    let loop_s = median_step(&starts_s).filter(|loop_s| *loop_s <= MAX_LOOP_S);
    let most_rows = blocks
        .iter()
        .map(|block| block.rows.len())
        .max()
        .unwrap_or(1);
    let step_s = loop_s.map_or(1.0, |loop_s| loop_s / most_rows as f64);
    if most_rows > 1 {
        samples.notes.push(format!(
            "times are from the `date` lines, and the rows below each are taken to be {} apart",
            format_seconds(step_s)
        ));
    }
    for (block, start_s) in blocks.iter().zip(starts_s) {
        for (index, row) in block.rows.iter().enumerate() {
            row.push_to(samples, Some(start_s + index as f64 * step_s))?;
        }
    }
    Ok(())
}
