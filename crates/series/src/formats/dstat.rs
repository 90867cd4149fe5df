//! The CSV and the screen output of dstat and dool.
//!
//! Its times have no year. That comes from the CSV's banner, and is otherwise 1970, or 1972 if the
//! log has 29 February.

use super::dstat_layout::{self as layout, Heading, Layout};
use crate::error::{Fault, Place, Result, quote};
use crate::quantity::Meaning;
use crate::samples::Samples;
use crate::stamp::{self, DAY_S, Stamp};
use crate::timeline::Timeline;
use crate::{Format, Quantity, ReadOptions, names, number, text};

const LOAD_AVERAGES: [&str; 3] = ["1m", "5m", "15m"];
/// The name by which users ask for `usr` + `sys`, with `hiq` and `siq` where they are given.
const BUSY: &str = "%busy";
/// Columns that give a state. The others give a rate, whose first row is the average since boot.
const STATES: [&str; 11] = [
    "run", "blk", "1m", "5m", "15m", "used", "free", "buff", "buf", "cach", "avai",
];

pub fn is_header(line: &str) -> bool {
    layout::is_banner(line) || layout::is_screen_titles(&layout::plain(line))
}

/// The columns whose sum is the series.
fn choose(headings: &[Heading], options: &ReadOptions) -> Result<Vec<Heading>> {
    let full: Vec<String> = headings
        .iter()
        .map(|heading| format!("{}:{}", heading.group, heading.name))
        .collect();
    // A name alone means the total, before that of a single CPU.
    let named = |name: &str| {
        let all: Vec<&Heading> = headings
            .iter()
            .filter(|heading| heading.name.eq_ignore_ascii_case(name))
            .collect();
        let total = all
            .iter()
            .find(|heading| heading.group.starts_with("total") || all.len() == 1);
        total.map(|heading| (*heading).clone())
    };
    let load = named("run").or_else(|| named("1m"));
    let chosen: Vec<Heading> = match options.column.as_deref() {
        Some(name) if names::squash(name) != names::squash(BUSY) => match named(name) {
            Some(heading) => vec![heading],
            None => vec![headings[names::find(&full, name, "--column")?].clone()],
        },
        None if load.is_some() => load.into_iter().collect(),
        _ => ["usr", "sys", "hiq", "siq"]
            .into_iter()
            .filter_map(named)
            .collect(),
    };
    if chosen.is_empty() {
        let names = names::numbered(&full, 0..full.len());
        return Err(Fault::new(format!(
            "there is no run queue, load average or total CPU use: pass --column with one \
             of {names}"
        )));
    }
    Ok(chosen)
}

/// The column that `--time-column` names, if it names one.
fn choose_time(headings: &[Heading], options: &ReadOptions) -> Result<Option<Heading>> {
    let wanted = options.time_column.as_ref();
    let Some(wanted) = wanted.filter(|_| !options.is_untimed()) else {
        return Ok(None);
    };
    let names: Vec<&str> = headings.iter().map(|it| it.name.as_str()).collect();
    let column = names::find(&names, wanted, "--time-column")?;
    Ok(Some(headings[column].clone()))
}

fn meaning(heading: &Heading) -> Meaning {
    match LOAD_AVERAGES.iter().position(|name| *name == heading.name) {
        Some(index) => Meaning::LOAD_AVERAGES[index],
        // dstat takes itself out of the count.
        None if heading.name == "run" => Meaning::of(Quantity::RunQueue),
        None if heading.group.ends_with("usage") && !heading.group.contains("memory") => {
            names::percentage(&heading.name)
        }
        None => Meaning::default(),
    }
}

/// A cell, which on a screen may be like `2056k`.
fn value(cell: &str, heading: &Heading, place: Place) -> Result<Option<f64>> {
    let is_bytes = ["dsk", "net", "memory", "paging", "swap"]
        .iter()
        .any(|group| heading.group.starts_with(group));
    let base: f64 = if is_bytes { 1024.0 } else { 1000.0 };
    let scaled = (0..)
        .zip(['B', 'k', 'M', 'G', 'T'])
        .find_map(|(power, mark)| Some((cell.strip_suffix(mark)?, base.powi(power))));
    let (digits, factor) = scaled.unwrap_or((cell, 1.0));
    if digits == "-" {
        return Ok(None);
    }
    Ok(number::from_tool(digits, place)?.map(|number| number * factor))
}

/// Gives a year to times such as `14-03 09:00:00` and `Mar-14 09:00:00`.
struct Calendar {
    year: i32,
    last_s: Option<f64>,
    timeline: Timeline,
}

impl Calendar {
    fn new(text: &str) -> Calendar {
        // Without a banner the year is unknown, and all that matters is whether it is a leap year.
        let has_leap_day = text.contains("29-02 ") || text.contains("Feb-29 ");
        Calendar {
            year: if has_leap_day { 1972 } else { 1970 },
            last_s: None,
            timeline: Timeline::new(None),
        }
    }

    /// Takes the year from a banner's `"Date:","14 Mar 2025 09:00:00 UTC"`.
    fn read_banner(&mut self, line: &str) {
        let date = line.split_once("\"Date:\",").map_or("", |(_, date)| date);
        if let Some(year) = date
            .split_whitespace()
            .nth(2)
            .and_then(|year| year.parse::<u16>().ok())
        {
            (self.year, self.last_s) = (year.into(), None);
        }
    }

    fn seconds_in_year(&mut self, cell: &str, place: Place) -> Result<f64> {
        let year = self.year;
        let dated = cell
            .split_once(' ')
            .and_then(|(date, clock)| match date.split_once('-')? {
                (month, day) if month.starts_with(char::is_alphabetic) => {
                    Stamp::parse(&format!("{day}-{month}-{year} {clock}"))
                }
                (day, month) => Stamp::parse(&format!("{year}-{month}-{day} {clock}")),
            });
        let stamp = dated
            .or_else(|| Stamp::parse_logged(cell))
            .ok_or_else(|| stamp::not_a_time(cell, place))?;
        self.timeline.seconds(stamp, cell, place)
    }

    fn seconds(&mut self, cell: &str, place: Place) -> Result<f64> {
        let mut time_s = self.seconds_in_year(cell, place)?;
        if self
            .last_s
            .is_some_and(|last_s| time_s < last_s - 180.0 * DAY_S)
        {
            self.year += 1;
            time_s = self.seconds_in_year(cell, place)?;
        }
        self.last_s = Some(time_s);
        Ok(time_s)
    }
}

/// The rows under one header.
struct Table {
    layout: Layout,
    values: Vec<usize>,
    time: Option<usize>,
    rows: usize,
}

impl Table {
    fn new(
        layout: Layout,
        chosen: &[Heading],
        time: Option<&Heading>,
        place: Place,
    ) -> Result<Table> {
        let position =
            |wanted: &Heading| layout.headings.iter().position(|heading| heading == wanted);
        let values = chosen.iter().map(position).collect::<Option<_>>();
        let values = values.ok_or_else(|| {
            place.fault("this header lacks a column that the first one has: split the file here")
        })?;
        let named = |name: &&str| layout.headings.iter().position(|it| it.name == *name);
        let usual = || ["epoch", "time"].iter().find_map(named);
        let time = time.map_or_else(usual, position);
        Ok(Table {
            layout,
            values,
            time,
            rows: 0,
        })
    }

    fn add_row(
        &mut self,
        samples: &mut Samples,
        calendar: &mut Calendar,
        place: Place,
        line: &str,
    ) -> Result<()> {
        let cells: Option<Vec<String>> = self
            .values
            .iter()
            .map(|at| self.layout.cell(line, *at))
            .collect();
        let Some(cells) = cells else {
            samples.strays.add(place, line);
            return Ok(());
        };
        let heading = &self.layout.headings[self.values[0]];
        self.rows += 1;
        if self.rows == 1 && !STATES.contains(&heading.name.as_str()) {
            samples.since_boot.add(place, "");
            return Ok(());
        }
        let time = self.time.and_then(|at| self.layout.cell(line, at));
        let time_s = time
            .map(|cell| calendar.seconds(&cell, place))
            .transpose()?;
        let parts: Vec<Option<f64>> = cells
            .iter()
            .map(|cell| value(cell, heading, place))
            .collect::<Result<_>>()?;
        samples.push(
            place,
            time_s,
            parts
                .into_iter()
                .sum::<Option<f64>>()
                .filter(|sum| sum.is_finite()),
        )
    }
}

/// The layout that starts at this line, if it is one of titles.
fn header(line: &str, next: Option<&str>) -> Option<Layout> {
    if layout::is_screen_titles(line) {
        Some(Layout::of_screen(line, &layout::plain(next?)))
    } else {
        next.filter(|next| layout::is_csv_titles(line) && next.starts_with('"'))
            .map(|names| Layout::of_csv(line, names))
    }
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(Format::Dstat, &["--column", "--time-column"])?;
    let mut pairs = text.lines().zip(text.lines().skip(1));
    let first = pairs.find_map(|(line, next)| header(&layout::plain(line), Some(next)));
    let first = first.ok_or_else(|| {
        Fault::new("there is no dstat header: run it without --noheaders, or check --input-format")
    })?;
    let chosen = choose(&first.headings, options)?;
    let time = choose_time(&first.headings, options)?;
    let taken: Vec<&str> = chosen.iter().map(|heading| heading.name.as_str()).collect();
    let mut samples = Samples::new(format!(
        "dstat, {} of {}",
        quote(&taken.join(" + ")),
        quote(&chosen[0].group)
    ));
    samples.meaning = meaning(&chosen[0]);
    let (mut calendar, mut table) = (Calendar::new(text), None);
    let mut lines = text.lines().enumerate().peekable();
    while let Some((index, raw)) = lines.next() {
        let (place, line) = (Place::Line(index + 1), layout::plain(raw));
        if let Some(layout) = header(&line, lines.peek().map(|(_, next)| *next)) {
            table = Some(Table::new(layout, &chosen, time.as_ref(), place)?);
            lines.next();
        } else if line.starts_with('"') {
            calendar.read_banner(&line);
        } else if let Some(table) = table.as_mut().filter(|_| !line.trim().is_empty()) {
            // A row with no line end may have lost digits of its last cell.
            let needs_last_cell = table.values.contains(&(table.layout.headings.len() - 1));
            if text::is_unfinished(raw.trim_end(), text) && needs_last_cell {
                samples.skip_unfinished(place);
            } else {
                table.add_row(&mut samples, &mut calendar, place, &line)?;
            }
        }
    }
    samples.warnings.extend(calendar.timeline.warning());
    Ok(samples)
}
