//! The few figures that people look for first in a series, in units that they can read.

use crate::analysis::score::paired::{Paired, Waiting};
use crate::analysis::score::statistics::Statistics;
use crate::distinct::distinct;
use crate::field::readable::scaled;
use crate::field::{self, Field, Role};
use crate::input::Unit;
use loadlab_console::printable;
use loadlab_console::table::{Digits, Notation, Record, abbreviated, records, rounded};
use loadlab_forecast::stats::Description;
use loadlab_forecast::verdict::{Direction, Dissent, Ratio};
use serde_json::json;
use std::collections::HashMap;

/// The fields of [`Statistics`] that [`overview`] stands for.
const COVERED: [Field; 13] = [
    field::METRIC,
    field::REFERENCE,
    field::HOST,
    field::VARIANT,
    field::JOBS,
    field::FAILURES,
    field::N,
    field::MEAN,
    field::SD,
    field::MEDIAN,
    field::P95,
    field::MIN,
    field::MAX,
];

/// A figure with its unit.
pub fn amount(figure: f64, unit: Unit) -> String {
    let (size, suffix) = scaled(unit.symbol(), figure);
    rounded(figure / size) + suffix
}

/// Writes the figures of all series of one unit alike, so that their rows can be compared.
struct Amounts {
    size: f64,
    suffix: &'static str,
    of_values: Notation,
    of_spreads: Notation,
}

impl Amounts {
    fn of(statistics: &[Statistics], unit: Unit) -> Amounts {
        let alike = statistics.iter().filter(|series| series.unit == unit);
        let all = alike.map(|series| &series.description);
        let medians = all.clone().filter_map(|figures| figures.median);
        let medians = medians.filter(|&median| median > 0.0);
        let extremes = [f64::min, f64::max].map(|pick| medians.clone().reduce(pick));
        let [least, most] = extremes.map(Option::unwrap_or_default);
        let (size, suffix) = scaled(unit.symbol(), (least * most).sqrt());
        let notation = |pick: fn(&Description) -> Vec<Option<f64>>| {
            let figures = all.clone().flat_map(pick).flatten();
            Notation::of(Digits::Significant, figures.map(|figure| figure / size))
        };
        Amounts {
            size,
            suffix,
            of_values: notation(|of| vec![of.mean, of.median, of.p95, of.min, of.max]),
            of_spreads: notation(|of| vec![of.sd]),
        }
    }

    /// The mean with the SD, the median, the 95th percentile and the range.
    fn cells(&self, figures: &Description) -> [(Field, Option<String>); 4] {
        let value = |figure: Option<f64>| Some(self.of_values.write(figure? / self.size));
        let sd = figures
            .sd
            .map(|sd| format!(" ± {}", self.of_spreads.write(sd / self.size)));
        let mean = value(figures.mean).map(|mean| mean + &sd.unwrap_or_default());
        let range = value(figures.min).zip(value(figures.max));
        let range = range.map(|(min, max)| format!("{min} to {max}"));
        [
            (field::MEAN_AND_SD, mean),
            (field::MEDIAN, value(figures.median)),
            (field::P95, value(figures.p95)),
            (field::RANGE, range),
        ]
        .map(|(field, text)| (field, text.map(|text| text + self.suffix)))
    }
}

/// A record for each series. Those of jobs go by `run`, `host` and `variant`, and others by
/// `series`.
pub fn overview(statistics: &[Statistics]) -> Vec<Record> {
    let are_all_jobs = statistics.iter().all(|series| series.jobs.is_some());
    let differs_from_jobs = |series: &Statistics| {
        series
            .jobs
            .as_ref()
            .is_none_or(|jobs| jobs.jobs - jobs.failures != series.description.n as u64)
    };
    let shows_count = statistics.iter().any(differs_from_jobs);
    let shows_metric = has_unusual_metric(statistics);
    let units = distinct(statistics.iter().map(|series| series.unit)).into_iter();
    let amounts: HashMap<_, _> = units
        .map(|unit| (unit, Amounts::of(statistics, unit)))
        .collect();
    let record = |series: &Statistics| {
        let figures = &series.description;
        let mut record = Record::new();
        let mut add = |field: Field, value| {
            record.insert(field.key.to_owned(), value);
        };
        match series.jobs.as_ref().filter(|_| are_all_jobs) {
            Some(jobs) => {
                add(field::RUN, json!(jobs.run));
                add(field::HOST, json!(jobs.host));
                if let Some(variant) = &jobs.variant {
                    add(field::VARIANT, json!(variant));
                }
            }
            None => add(field::SERIES, json!(series.series)),
        }
        if let Some(conditions) = &series.origin.conditions {
            add(field::CONDITIONS, json!(conditions));
        }
        if let Some(jobs) = &series.jobs {
            if shows_metric {
                add(field::METRIC, json!(jobs.metric));
            }
            add(field::JOBS, json!(jobs.jobs));
            add(field::FAILURES, json!(jobs.failures));
        }
        if shows_count {
            add(field::N, json!(figures.n));
        }
        for (field, text) in amounts[&series.unit].cells(figures) {
            add(field, json!(text));
        }
        add(field::FACTORS, json!(series.origin.factors));
        record
    };
    statistics.iter().map(record).collect()
}

/// Whether any series of jobs is of another column than their wall time.
fn has_unusual_metric(statistics: &[Statistics]) -> bool {
    let mut of_jobs = statistics.iter().filter(|series| series.jobs.is_some());
    of_jobs.any(|series| series.origin.metric.is_some())
}

/// What the rounds of a variant show, of values in `unit`.
pub fn verdict(paired: &Paired, unit: Unit) -> String {
    let word = |direction| match (direction, unit) {
        (Direction::Higher, Unit::Seconds) => "slower",
        (Direction::Lower, Unit::Seconds) => "faster",
        (Direction::Higher, _) => "higher",
        (Direction::Lower, _) => "lower",
        (Direction::Unclear, _) => "no clear difference",
    };
    if paired.waiting == Some(Waiting::Mostly) {
        return "not judged by this design, which misses its waits".to_owned();
    }
    let rounds = paired.rounds;
    let typical = rounds.typical.and_then(|ratio| ratio.direction());
    let shown = match (typical, rounds.dissent()) {
        _ if rounds.typical.is_none() => match rounds.mean.map(|mean| mean.direction()) {
            Some(Some(mean)) => format!("{} on average", word(mean)),
            None if rounds.count > 0 => return "no ratio".to_owned(),
            _ => return "no interval".to_owned(),
        },
        (None, None) => return "no interval".to_owned(),
        (Some(typical), None) => word(typical).to_owned(),
        (None | Some(Direction::Unclear), Some(Dissent::Shows(mean) | Dissent::Leans(mean))) => {
            format!("{} only on average", word(mean))
        }
        (Some(typical), Some(Dissent::Shows(mean))) => {
            format!("typically {}, but {} on average", word(typical), word(mean))
        }
        (Some(typical), Some(Dissent::Leans(mean))) => {
            format!(
                "typically {}, but maybe {} on average",
                word(typical),
                word(mean)
            )
        }
    };
    let shown = if paired.waiting.is_some() {
        shown + " in CPU time, which misses its waits"
    } else {
        shown
    };
    if paired.is_partial {
        shown + " in the rounds that succeeded"
    } else {
        shown
    }
}

/// The bounds of `ratio`, such as `0.9812 to 1.024`.
pub fn interval(ratio: Ratio) -> Option<String> {
    let (low, high) = ratio.bounds?;
    if high.is_infinite() {
        return Some(format!("{} or more", field::RATIO.number(low)));
    }
    let notation = Notation::of(Digits::Ratio, [low, high]);
    let [low, high] = [low, high].map(|bound| notation.write(bound));
    Some(format!("{low} to {high}"))
}

/// A record for each variant but the first. The ratio of means is there if any verdict turns on it.
pub fn ratios(statistics: &[Statistics]) -> Vec<Record> {
    let mut compared = statistics.iter().filter_map(Statistics::against_first);
    let shows_metric = has_unusual_metric(statistics);
    let shows_means = compared.any(|(_, paired)| paired.telling_mean().is_some());
    let record = |series: &Statistics| {
        let (jobs, paired) = series.against_first()?;
        let (typical, mean) = (paired.rounds.typical, paired.rounds.mean);
        let mut values = vec![
            (field::RUN, json!(jobs.run)),
            (field::HOST, json!(jobs.host)),
            (field::VARIANT, json!(jobs.variant)),
            (field::AGAINST, json!(jobs.reference)),
            (field::ROUNDS, json!(paired.rounds.count)),
            (field::RATIO, json!(typical.map(|ratio| ratio.value))),
            (field::INTERVAL, json!(typical.and_then(interval))),
        ];
        if shows_means {
            values.push((field::MEAN_RATIO, json!(mean.map(|ratio| ratio.value))));
            values.push((field::MEAN_INTERVAL, json!(mean.and_then(interval))));
        }
        values.push((field::VERDICT, json!(verdict(paired, series.unit))));
        values.push((field::CONDITIONS, json!(series.origin.conditions)));
        if shows_metric {
            values.push((field::METRIC, json!(jobs.metric)));
        }
        values.push((field::FACTORS, json!(series.origin.factors)));
        Some(field::record(values))
    };
    statistics.iter().filter_map(record).collect()
}

/// The other statistics, most of which are those of Dobber, van der Mei and Koole (2007).
pub fn remainder(statistics: &[Statistics]) -> Vec<Record> {
    let mut rest = field::without(records(statistics), &COVERED);
    for record in &mut rest {
        record.retain(|key, _| !field::has_role(key, Role::Paired));
    }
    rest
}

/// If a variant's name would crowd `tables`, shortens the names there, and gives them in full.
pub fn shorten_names(tables: [&mut [Record]; 2]) -> String {
    const LONGEST: usize = 22;
    let is_name = |key: &String| [field::VARIANT.key, field::AGAINST.key].contains(&key.as_str());
    let cells = tables.into_iter().flatten().flatten();
    let cells: Vec<_> = cells
        .filter(|(key, _)| is_name(key))
        .map(|(_, cell)| cell)
        .collect();
    let names = distinct(
        cells
            .iter()
            .filter_map(|cell| Some(cell.as_str()?.to_owned())),
    );
    let short = abbreviated(&names, LONGEST);
    for cell in cells {
        if let Some(place) = names.iter().position(|name| cell == name) {
            *cell = json!(short[place]);
        }
    }
    let changed = short
        .iter()
        .zip(&names)
        .filter(|(short, name)| short != name);
    changed
        .map(|(short, name)| printable(&format!("{short} is {name}")) + "\n")
        .collect()
}
