//! A recording by `nmon -f`.
//!
//! Each line starts with its section. A section's first line names its columns, and the others have
//! a snapshot's tag, such as `PROC,T0001,3,0,…`. `ZZZZ,T0001,09:00:00,14-MAR-2025` gives the tag's
//! time.

use crate::error::{Fault, Place, Result, quote};
use crate::quantity::Meaning;
use crate::samples::Samples;
use crate::stamp::{self, Stamp};
use crate::timeline::Timeline;
use crate::{Format, ReadOptions, names, number, processors, text};
use std::collections::{HashMap, HashSet};

const RUN_QUEUE: [&str; 2] = ["PROC:Runnable", "PROC:RunQueue"];
const CPU: &str = "CPU_ALL";
/// The name by which users ask for `User%` + `Sys%`.
const BUSY: &str = "%busy";

pub fn is_header(line: &str) -> bool {
    line.starts_with("AAA,progname,")
        || line.starts_with("AAA;progname;")
        || line.starts_with("AAA,build,")
        || line.starts_with("ZZZZ,T0")
}

/// A line as its section, its tag or title, and its other cells.
fn split(line: &str) -> Option<(&str, &str, std::str::Split<'_, char>)> {
    // With a decimal comma, nmon separates by semicolons.
    let separator = line.chars().find(|mark| [',', ';'].contains(mark))?;
    let mut cells = line.split(separator);
    Some((cells.next()?, cells.next()?, cells))
}

fn is_tag(cell: &str) -> bool {
    cell.strip_prefix('T').is_some_and(|digits| {
        !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
    })
}

/// The columns whose sum is the series.
struct Choice {
    section: String,
    columns: Vec<String>,
    meaning: Meaning,
}

impl Choice {
    fn new(text: &str, options: &ReadOptions) -> Result<Choice> {
        let mut seen = HashSet::new();
        let headers = text::lines(text).filter_map(|(_, line)| split(line));
        let headers = headers.filter(|(section, title, _)| {
            !is_tag(title)
                && !["AAA", "BBB", "TOP", "UARG", "ZZZZ"]
                    .iter()
                    .any(|other| section.starts_with(other))
                && seen.insert(*section)
        });
        let all: Vec<(&str, &str)> = headers
            .flat_map(|(section, _, names)| names.map(move |name| (section, name)))
            .collect();
        let full: Vec<String> = all
            .iter()
            .map(|(section, name)| format!("{section}:{name}"))
            .collect();
        let run_queue = full
            .iter()
            .position(|name| RUN_QUEUE.contains(&name.as_str()));
        let index = match options.column.as_deref() {
            Some(name) if names::squash(name) == names::squash(BUSY) => None,
            // A name alone means the whole machine's, before that of a single CPU.
            Some(name) => {
                let is_meant = |(section, other): &(&str, &str)| {
                    [CPU, "PROC"].contains(section) && names::squash(other) == names::squash(name)
                };
                Some(
                    all.iter()
                        .position(is_meant)
                        .map_or_else(|| names::find(&full, name, "--column"), Ok)?,
                )
            }
            None => run_queue,
        };
        let Some(index) = index else {
            return Ok(Choice {
                section: CPU.to_owned(),
                columns: vec!["User%".to_owned(), "Sys%".to_owned()],
                meaning: names::percentage(BUSY),
            });
        };
        let (section, name) = all[index];
        let meaning = match name {
            _ if Some(index) == run_queue => Meaning::RUN_QUEUE_WITH_TOOL,
            _ if name.contains('%') => names::percentage(name),
            _ => Meaning::default(),
        };
        Ok(Choice {
            section: section.to_owned(),
            columns: vec![name.to_owned()],
            meaning,
        })
    }
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(Format::Nmon, &["--column"])?;
    let choice = Choice::new(text, options)?;
    let mut samples = Samples::new(format!(
        "nmon, {} of {}",
        quote(&choice.columns.join(" + ")),
        quote(&choice.section)
    ));
    samples.meaning = choice.meaning;
    let (mut recording, mut timeline) = (Recording::default(), Timeline::new(None));
    let mut places = None;
    for (place, line) in text::lines(text) {
        let Some((section, second, mut cells)) = split(line) else {
            continue;
        };
        if text::is_unfinished(line, text)
            && (section == "ZZZZ" || section == choice.section)
            && is_cut_short(line, places.as_deref())
        {
            samples.skip_unfinished(place);
        } else if section == "AAA" && ["progname", "host", "cpus"].contains(&second) {
            // Where files were joined, the tags start again.
            recording.flush(&mut samples)?;
            if second == "host" {
                samples.select(cells.next().unwrap_or_default())?;
            } else if second == "cpus" && [CPU, "PROC"].contains(&choice.section.as_str()) {
                // AIX gives the most that the partition may have, and then those that it has.
                samples.processors = cells.filter_map(processors::leading_count).next_back();
            }
        } else if section == "ZZZZ" {
            let time = cells.take(2).collect::<Vec<_>>().join(" ");
            let stamp = Stamp::parse(&time).ok_or_else(|| stamp::not_a_time(&time, place))?;
            recording
                .times_s
                .insert(second, timeline.seconds(stamp, &time, place)?);
        } else if section == choice.section && !is_tag(second) {
            let position = |name: &String| cells.clone().position(|other| other == name);
            places = choice
                .columns
                .iter()
                .map(position)
                .collect::<Option<Vec<usize>>>();
        } else if section == choice.section {
            let places = places.as_ref().ok_or_else(|| {
                place.fault("no line above names this line's columns: use the whole recording")
            })?;
            let cell =
                |at: &usize| number::from_tool(cells.clone().nth(*at).unwrap_or_default(), place);
            let parts: Vec<Option<f64>> = places.iter().map(cell).collect::<Result<_>>()?;
            // nmon writes −1 for what it could not measure.
            let value = parts
                .into_iter()
                .map(|part| part.filter(|part| *part != -1.0))
                .sum();
            recording.rows.push((place, second, value));
        }
    }
    recording.flush(&mut samples)?;
    if places.is_none() {
        return Err(Fault::new(format!(
            "this nmon recording has no {} section: pass --column",
            choice.section
        )));
    }
    Ok(samples)
}

/// Whether a last line with no line end stops before, or perhaps within, a cell that is needed.
fn is_cut_short(line: &str, places: Option<&[usize]>) -> bool {
    let Some((section, _, cells)) = split(line) else {
        return true;
    };
    match section {
        "ZZZZ" => cells
            .clone()
            .next_back()
            .is_none_or(|date| date.len() < "14-MAR-2025".len()),
        _ => places
            .into_iter()
            .flatten()
            .any(|at| cells.clone().nth(at + 1).is_none()),
    }
}

/// The rows of one run of nmon. They wait for their times, which come last in a sorted file.
#[derive(Default)]
struct Recording<'a> {
    rows: Vec<(Place, &'a str, Option<f64>)>,
    times_s: HashMap<&'a str, f64>,
}

impl Recording<'_> {
    fn flush(&mut self, samples: &mut Samples) -> Result<()> {
        let Recording { rows, times_s } = std::mem::take(self);
        for (place, tag, value) in rows {
            let time_s = times_s.get(tag).copied();
            samples.push(place, time_s, time_s.and(value))?;
        }
        Ok(())
    }
}
