//! The output of `go test -bench`: a sample for each line of results, so one for each `-count`.
//!
//! `BenchmarkParse-4  500000  2100 ns/op  16 B/op` is a name, the iterations, and pairs of a value
//! and its unit. Go prints the name before it runs the benchmark, so whatever that prints may put
//! the results on a later line.

use super::go_config::{Config, Settings, Split};
use super::runtimes;
use crate::error::{Fault, Place, Result, quote};
use crate::samples::Samples;
use crate::tally::Tally;
use crate::{Format, ReadOptions, TimeUnit, names, number, text};
use std::collections::HashSet;

const NAME_START: &str = "Benchmark";
const TIME: &str = "ns/op";
/// A benchmark may report units of its own, but no file has this many.
const MAX_UNITS: usize = 100;

struct Results<'a> {
    place: Place,
    name: &'a str,
    config: Config<'a>,
    /// Each value with its unit.
    measures: Vec<(&'a str, &'a str)>,
}

/// Whether `go test -bench` wrote any of these lines.
pub fn is_in(text: &str) -> bool {
    text.contains(NAME_START) && text.contains("/op") && results(text).next().is_some()
}

/// The name that the line starts with, perhaps after output that was left open, and the rest.
fn name(line: &str) -> Option<(&str, &str)> {
    let (output, named) = line.split_at(line.find(NAME_START)?);
    let (name, rest) = named.split_at(named.find([' ', '\t']).unwrap_or(named.len()));
    let own = &name[NAME_START.len()..];
    let is_set_off = rest.trim_start_matches(' ').starts_with('\t');
    let is_name = !own.is_empty() && !own.starts_with(char::is_lowercase) && !line.starts_with('#');
    let is_result = || rest.split_whitespace().next().is_some_and(is_count);
    (is_name && (is_set_off || (output.is_empty() && is_result()))).then_some((name, rest))
}

fn is_count(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

/// The values and units with which the line ends, if they follow a count of iterations.
fn measures(line: &str) -> Option<Vec<(&str, &str)>> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let is_measure = |pair: &&[&str]| {
        pair[0].parse::<f64>().is_ok() && pair[1].parse::<f64>().is_err() && pair[1] != "±"
    };
    let count = words.rchunks_exact(2).take_while(is_measure).count();
    let (before, pairs) = words.split_at(words.len() - 2 * count);
    let has_iterations = before.last()?.ends_with(|last: char| last.is_ascii_digit());
    let measures: Vec<_> = pairs.chunks(2).map(|pair| (pair[0], pair[1])).collect();
    (has_iterations && measures.iter().any(|(_, unit)| unit.contains('/'))).then_some(measures)
}

fn results(text: &str) -> impl Iterator<Item = Results<'_>> {
    let (mut running, mut settings) = (None, Settings::default());
    // Lines are not trimmed, as a tab that ends one marks a name whose results are yet to come.
    text.lines().enumerate().filter_map(move |(index, line)| {
        settings.see(line);
        let named = name(line.trim_start());
        if named.is_some() {
            settings.start_benchmark();
        }
        running = named.map(|(name, _)| name).or(running);
        let rest = named.map_or(line, |(_, rest)| rest);
        let name = running?;
        let measures = measures(rest).filter(|measures| {
            let is_timed = || measures.iter().any(|(_, unit)| *unit == TIME);
            let is_direct = rest.split_whitespace().count() == 2 * measures.len() + 1;
            (named.is_some() && is_direct) || (is_timed() && rest.contains('\t'))
        })?;
        running = None;
        Some(Results {
            place: Place::Line(index + 1),
            name,
            config: settings.end_benchmark(),
            measures,
        })
    })
}

/// Whether the line ends like `signal: killed`, as `go test` says of a binary that one has ended.
fn is_signal(line: &str) -> bool {
    let last = line.rsplit('\t').next().unwrap_or_default();
    last.trim_start_matches("^C").starts_with("signal: ")
}

/// The units in the file.
fn units(text: &str) -> Result<Vec<&str>> {
    let mut units = Vec::new();
    for (_, unit) in results(text).flat_map(|results| results.measures) {
        if units.len() < MAX_UNITS && !units.contains(&unit) {
            units.push(unit);
        }
    }
    if units.is_empty() {
        let message = "no line has the results of a benchmark: run `go test -bench .`";
        return Err(Fault::new(message));
    }
    Ok(units)
}

/// The unit whose values are word number `word` of the first line of results.
fn unit_at(text: &str, word: usize) -> Result<&str> {
    let measures = results(text).take(1).flat_map(|results| results.measures);
    let mut numbered = (3..).step_by(2).zip(measures);
    let unit = numbered.find_map(|(own, (_, unit))| (own == word).then_some(unit));
    unit.ok_or_else(|| {
        Fault::new(format!(
            "word {word} of a line of results is no measurement: pass --column {TIME} or another \
             unit"
        ))
    })
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(Format::GoBench, &["--column", "--group-by"])?;
    let units = units(text)?;
    // A user who has not named the format counts columns as in a table, and takes them as written.
    let word = options.column_number();
    let word = word.filter(|_| options.input_format.is_none());
    let unit = match (word, &options.column) {
        (Some(word), _) => unit_at(text, word)?,
        (None, Some(wanted)) => units[names::find(&units, wanted, "--column")?],
        (None, None) if units.contains(&TIME) => TIME,
        (None, None) => {
            let units = names::numbered(&units, 0..units.len());
            return Err(Fault::new(format!(
                "no benchmark reports `{TIME}`: pass --column with one of {units}"
            )));
        }
    };
    let is_in_seconds = unit == TIME && word.is_none();
    let mut samples = match is_in_seconds {
        true => runtimes::samples_from(format!("{}, seconds an operation", Format::GoBench)),
        false => Samples::new(format!("{}, {}", Format::GoBench, quote(unit))),
    };
    let split = Split::find(results(text).map(|it| (it.name, it.config)), options)?;
    let (mut lacking, mut lines_read) = (Tally::default(), HashSet::new());
    for results in results(text) {
        lines_read.insert(results.place);
        let Some((written, _)) = results.measures.iter().find(|(_, own)| *own == unit) else {
            lacking.add(results.place, results.name);
            continue;
        };
        if !options.pools() {
            samples.select(&split.label(results.name, &results.config))?;
        }
        let value = number::bare(written).map(|value| match is_in_seconds {
            true => TimeUnit::Ns.to_seconds(value),
            false => value,
        });
        samples.push(results.place, None, value)?;
    }
    if let Some(keys) = split.other_keys().filter(|_| options.group_by.is_none()) {
        samples.explain_series(&format!("value of {keys}"), "--group-by name");
    }
    let mut failed = Tally::default();
    for (place, line) in text::lines(text) {
        if line.contains("--- FAIL: Benchmark") || line.starts_with("panic: ") || is_signal(line) {
            failed.add(place, line);
        } else if line.contains(TIME) && !line.starts_with('#') && !lines_read.contains(&place) {
            samples.strays.add(place, line);
        }
    }
    let warnings = [
        lacking.report("skipped", "result", &format!("with no {}", quote(unit))),
        failed.report("skipped", "run", "that failed"),
    ];
    samples.warnings.extend(warnings.into_iter().flatten());
    Ok(samples)
}
