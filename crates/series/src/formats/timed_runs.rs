//! What `time` and `perf stat` share: a report of each run, amid the output of the program.

use super::runtimes;
use crate::error::{Fault, Place, Result, quote};
use crate::samples::Samples;
use crate::tally::Tally;
use crate::{Format, ReadOptions, duration, names, number, text};

/// The name by which `--group-by` takes the series that there are anyway.
const COMMAND: &str = "command";
/// Stands for the command in a report whose lines start with `real`, `user` and `sys`.
pub const LABELLED: &str = "real";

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

/// Makes a series of one field for each command of the `reports`, which are in `text`.
pub fn samples(
    text: &str,
    format: Format,
    reports: &[(Place, Run)],
    options: &ReadOptions,
) -> Result<Samples> {
    options.allow_columns(format, &["--column", "--group-by"])?;
    if let Some(name) = options.group_by.as_ref().filter(|_| !options.pools()) {
        names::find(&[COMMAND], name, "--group-by")?;
    }
    let (field, known_as) = FIELDS[choose_field(text, reports, options)?];
    let name = known_as[0];
    // As in a table, the first column of such reports is what each line gives.
    let is_by_line = options.group_by.as_deref().map(str::trim) == Some("1")
        && (options.column.is_none() || options.column_number().is_some())
        && reports.iter().all(|(_, run)| run.command == LABELLED);
    let mut samples = match is_by_line {
        true => runtimes::samples_from(format!("{format}, each line in seconds")),
        false => no_samples(format, field, name),
    };
    let (mut lacking, mut failed) = (Tally::default(), Tally::default());
    for &(place, run) in reports {
        if let Some((place, line)) = run.failure {
            failed.add(place, line);
        } else if is_by_line {
            let lines = [run.elapsed, run.user, run.system];
            for (label, written) in [LABELLED, "user", "sys"].into_iter().zip(lines) {
                samples.select(label)?;
                written.map_or(Ok(()), |it| push(&mut samples, text, place, label, it))?;
            }
        } else if let Some(written) = run.written(field) {
            samples.select(if options.pools() { "" } else { run.command })?;
            push(&mut samples, text, place, name, written)?;
        } else {
            lacking.add(place, "");
        }
    }
    if samples.is_empty() && lacking.count > 0 {
        let remedy = match field {
            Field::Memory => "record it with `/usr/bin/time -v`",
            _ => "keep the tool's whole default report of each run",
        };
        return Err(Fault::new(format!(
            "its reports have no `{name}`: {remedy}"
        )));
    }
    if !is_by_line {
        samples.explain_series(COMMAND, "--group-by none");
    }
    let warnings = [
        lacking.report("skipped", "report", &format!("with no `{name}`")),
        failed.report("skipped", "run", "that failed"),
    ];
    samples.warnings.extend(warnings.into_iter().flatten());
    Ok(samples)
}

/// Adds the figure that is `written` in `text` for the field with this `name`.
fn push(samples: &mut Samples, text: &str, place: Place, name: &str, written: &str) -> Result<()> {
    let value = figure(written);
    // Every time has a fraction, so digits alone at the very end may have had more after them.
    let is_whole = value.is_some() && !written.bytes().all(|byte| byte.is_ascii_digit());
    if !is_whole && text::is_unfinished(written, text) {
        samples.skip_unfinished(place);
        return Ok(());
    }
    let value = value.ok_or_else(|| {
        place.fault(format!(
            "the report's `{name}` is {}, which may have the program's output in it: correct \
             it, or send that output to another file",
            quote(written)
        ))
    })?;
    samples.push(place, None, Some(value))
}

fn no_samples(format: Format, field: Field, name: &str) -> Samples {
    if field == Field::Memory {
        Samples::new(format!("{format}, peak `{name}` in kilobytes"))
    } else {
        runtimes::samples_from(format!("{format}, `{name}` in seconds"))
    }
}

/// The index in [`FIELDS`] of the one to read.
fn choose_field(text: &str, reports: &[(Place, Run)], options: &ReadOptions) -> Result<usize> {
    let first_written = |field| reports.iter().find_map(|(_, run)| run.written(field));
    let Some(wanted) = &options.column else {
        // `grep` may have left only one.
        let present = (0..FIELDS.len()).filter(|&index| first_written(FIELDS[index].0).is_some());
        return Ok(match Vec::from_iter(present)[..] {
            [only] => only,
            _ => 0,
        });
    };
    // A number counts the words of a report's line, as if it were a row of a table.
    let word = |written: &str| {
        let before = &text[..written.as_ptr().addr() - text.as_ptr().addr()];
        let line = before.rsplit('\n').next().unwrap_or_default();
        line.split_whitespace().count() + 1
    };
    let squashed = names::squash(wanted);
    let is_wanted = |&(field, known_as): &(Field, &[&str])| match options.column_number() {
        Some(number) => first_written(field).map(word) == Some(number),
        None => known_as.contains(&squashed.as_str()),
    };
    FIELDS.iter().position(is_wanted).ok_or_else(|| {
        Fault::new(format!(
            "--column {} is none of `elapsed`, `user`, `system` and `memory`",
            quote(wanted)
        ))
    })
}

/// A number, or the seconds of a duration, under any locale's decimal mark.
pub fn figure(text: &str) -> Option<f64> {
    if !text.starts_with(|first: char| first.is_ascii_digit()) {
        return None;
    }
    let text = text.replace(LOCAL_MARKS, ".");
    number::bare(&text).or_else(|| duration::parse(&text))
}
