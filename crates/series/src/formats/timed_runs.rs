//! What `time` and `perf stat` share: a report of each run, amid the output of the program.

use super::runtimes;
use crate::error::{Fault, Place, Result, quote};
use crate::samples::Samples;
use crate::tally::Tally;
use crate::{Format, ReadOptions, duration, names, number, text};

/// The name by which `--group-by` takes the series that there are anyway.
pub const COMMAND: &str = "command";

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Elapsed,
    User,
    System,
    Memory,
}

/// Each field's name, and then what the tools call it.
const FIELDS: [(Field, &[&str]); 4] = [
    (Field::Elapsed, &["elapsed", "real", "wall", "total"]),
    (Field::User, &["user"]),
    (Field::System, &["system", "sys"]),
    (
        Field::Memory,
        &["memory", "peakmemory", "maxresident", "maxrss", "rss"],
    ),
];

/// Decimal marks other than the point. Of the Arabic one, bash writes only the first byte, which
/// is decoded as `Ù`.
pub const LOCAL_MARKS: [char; 3] = [',', '٫', 'Ù'];

/// The figures of one run, as they are written.
#[derive(Clone, Copy, Default)]
pub struct Run<'a> {
    /// Or the kind of report, if that names none.
    pub command: &'a str,
    /// What comes before the report on its line, such as the file that `grep` has named.
    pub prefix: Option<&'a str>,
    pub elapsed: Option<&'a str>,
    pub user: Option<&'a str>,
    pub system: Option<&'a str>,
    pub memory_kb: Option<&'a str>,
    /// The line which says that the run failed.
    pub failure: Option<(Place, &'a str)>,
}

impl<'a> Run<'a> {
    fn written(&self, field: Field) -> Option<&'a str> {
        match field {
            Field::Elapsed => self.elapsed,
            Field::User => self.user,
            Field::System => self.system,
            Field::Memory => self.memory_kb,
        }
    }
}

/// Makes a series of one field for each command.
pub struct Runs<'a> {
    pub samples: Samples,
    format: Format,
    text: &'a str,
    field: Field,
    name: &'static str,
    is_pooled: bool,
    /// Reports that do not have the field.
    lacking: Tally,
    failed: Tally,
}

impl<'a> Runs<'a> {
    pub fn new(text: &'a str, format: Format, options: &ReadOptions) -> Result<Self> {
        options.allow_columns(format, &["--column", "--group-by"])?;
        if let Some(name) = options.group_by.as_ref().filter(|_| !options.pools()) {
            names::find(&[COMMAND], name, "--group-by")?;
        }
        let (field, known_as) = FIELDS[options.column.as_deref().map_or(Ok(0), find_field)?];
        let name = known_as[0];
        Ok(Self {
            samples: no_samples(format, field, name),
            format,
            text,
            field,
            name,
            is_pooled: options.pools(),
            lacking: Tally::default(),
            failed: Tally::default(),
        })
    }

    /// Reads the one field that `runs` have, if `grep` has left no other. No run has been added yet.
    pub fn prefer_only_field<'r>(&mut self, runs: impl Iterator<Item = &'r Run<'r>> + Clone) {
        let is_present = |field| runs.clone().any(|run| run.written(field).is_some());
        let present: Vec<_> = FIELDS
            .iter()
            .filter(|(field, _)| is_present(*field))
            .collect();
        if let [&(field, known_as)] = present[..] {
            (self.field, self.name) = (field, known_as[0]);
            self.samples = no_samples(self.format, field, self.name);
        }
    }

    pub fn add(&mut self, place: Place, run: Run<'a>) -> Result<()> {
        if let Some((place, line)) = run.failure {
            self.failed.add(place, line);
            return Ok(());
        }
        let Some(written) = run.written(self.field) else {
            self.lacking.add(place, "");
            return Ok(());
        };
        let value = figure(written);
        // Every time has a fraction, so digits alone at the very end may have had more after them.
        let is_whole = value.is_some() && !written.bytes().all(|byte| byte.is_ascii_digit());
        if !is_whole && text::is_unfinished(written, self.text) {
            self.samples.skip_unfinished(place);
            return Ok(());
        }
        let value = value.ok_or_else(|| {
            place.fault(format!(
                "the report's `{}` is {}, which may have the program's output in it: correct \
                 it, or send that output to another file",
                self.name,
                quote(written)
            ))
        })?;
        if !self.is_pooled {
            self.samples.select(run.command)?;
        }
        self.samples.push(place, None, Some(value))
    }

    pub fn finish(mut self) -> Result<Samples> {
        if self.samples.is_empty() && self.lacking.count > 0 {
            let remedy = match self.field {
                Field::Memory => "record it with `/usr/bin/time -v`",
                _ => "keep the tool's whole default report of each run",
            };
            return Err(Fault::new(format!(
                "its reports have no `{}`: {remedy}",
                self.name
            )));
        }
        if self.samples.series_count() > 1 {
            self.samples.notes.push(
                "each command is a series; if they are one job, pass --group-by none".to_owned(),
            );
        }
        let lacking = format!("with no `{}`", self.name);
        let warnings = [
            self.lacking.report("skipped", "report", &lacking),
            self.failed.report("skipped", "run", "that failed"),
        ];
        self.samples.warnings.extend(warnings.into_iter().flatten());
        Ok(self.samples)
    }
}

fn no_samples(format: Format, field: Field, name: &str) -> Samples {
    if field == Field::Memory {
        Samples::new(format!("{format}, peak `{name}` in kilobytes"))
    } else {
        runtimes::samples_from(format!("{format}, `{name}` in seconds"))
    }
}

fn find_field(wanted: &str) -> Result<usize> {
    let squashed = names::squash(wanted);
    let is_known = |(_, known_as): &(Field, &[&str])| known_as.contains(&squashed.as_str());
    match FIELDS.iter().position(is_known) {
        Some(index) => Ok(index),
        None => Err(Fault::new(format!(
            "--column {} is none of `elapsed`, `user`, `system` and `memory`",
            quote(wanted)
        ))),
    }
}

/// A number, or the seconds of a duration, under any locale's decimal mark.
pub fn figure(text: &str) -> Option<f64> {
    if !text.starts_with(|first: char| first.is_ascii_digit()) {
        return None;
    }
    let text = text.replace(LOCAL_MARKS, ".");
    number::bare(&text).or_else(|| duration::parse(&text))
}

/// Whether `message` starts with the name that `strsignal` gives to a fatal signal.
pub fn names_a_signal(message: &str) -> bool {
    const SIGNALS: [&str; 8] = [
        "Aborted",
        "Bus error",
        "CPU time limit exceeded",
        "Floating point exception",
        "Illegal instruction",
        "Killed",
        "Segmentation fault",
        "Terminated",
    ];
    let rest = SIGNALS.iter().find_map(|name| message.strip_prefix(name));
    // bash sets the command off with several spaces, and macOS adds the signal's number.
    let ends = |rest: &str| {
        ["  ", " (core", ": "]
            .iter()
            .any(|end| rest.starts_with(end))
    };
    rest.is_some_and(|rest| rest.is_empty() || ends(rest))
}
