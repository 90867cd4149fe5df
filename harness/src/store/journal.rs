//! `journal.jsonl`: every row, appended as it happens.
//!
//! A kill or a full disk leaves a last line that is cut short, which is expected and passed over. A
//! power cut or a bad disk can spoil any line, and may take its newline too. Every whole record is
//! still read, even from such a line, and the line is reported as damaged.

use super::Manifest;
use super::{LoadRow, TaskRow};
use anyhow::{Context, Result};
use loadlab_console::bad_input;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

pub(super) const FILE: &str = "journal.jsonl";
/// Far above any row, and small enough that a damaged file cannot exhaust memory.
const MAX_LINE_BYTES: usize = 1 << 20;

/// One line.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum JournalRow {
    Load(LoadRow),
    Task(Box<TaskRow>),
}

/// How each kind of record starts. Within a record, the quotes would be escaped.
const TASK_START: &[u8] = b"{\"task\"";
const LOAD_START: &[u8] = b"{\"load\"";

/// The state of a journal's bytes.
#[derive(Debug, Default)]
pub(super) struct Condition {
    /// The lines, from 1, that hold anything but one whole record.
    pub(super) damaged_lines: Vec<u64>,
    /// The length without what a last, unfinished write has left.
    pub(super) sound_bytes: u64,
    /// Whether those bytes end within a line.
    pub(super) lacks_newline: bool,
}

/// Knows the records that are well-formed and yet cannot be right: repeats, and those of no host.
struct RowValidator<'a> {
    hosts: &'a [String],
    /// The host, index and start of each task so far.
    tasks: HashSet<(usize, u64, u64)>,
    /// For each host, the segment and the time that its load has reached.
    reached: Vec<Option<(u64, f64)>>,
}

impl<'a> RowValidator<'a> {
    fn new(hosts: &'a [String]) -> Self {
        RowValidator {
            hosts,
            tasks: HashSet::new(),
            reached: vec![None; hosts.len()],
        }
    }

    fn admits(&mut self, row: &JournalRow) -> bool {
        let host = match row {
            JournalRow::Task(task) => &task.host,
            JournalRow::Load(sample) => &sample.host,
        };
        let Some(host) = self.hosts.iter().position(|name| name == host) else {
            return false;
        };
        match row {
            JournalRow::Task(task) => self.tasks.insert((host, task.index, task.t_s.to_bits())),
            JournalRow::Load(sample) => {
                let last_s = self.reached[host]
                    .filter(|(segment, _)| *segment == sample.segment)
                    .map(|(_, t_s)| t_s);
                if last_s.is_some_and(|last_s| sample.t_s <= last_s) {
                    return false;
                }
                // One wild time must not make all that follow look like repeats.
                let t_s = last_s.map_or(sample.t_s, |last_s| sample.t_s.min(last_s + 1.5));
                self.reached[host] = Some((sample.segment, t_s));
                true
            }
        }
    }
}

/// The whole records that start before `limit` in a damaged line, each with its end.
fn salvage(line: &[u8], limit: usize) -> impl Iterator<Item = (JournalRow, usize)> {
    memchr::memchr_iter(b'{', &line[..limit]).filter_map(|start| {
        let rest = &line[start..];
        if !rest.starts_with(TASK_START) && !rest.starts_with(LOAD_START) {
            return None;
        }
        let mut records = serde_json::Deserializer::from_slice(rest).into_iter();
        Some((records.next()?.ok()?, start + records.byte_offset()))
    })
}

/// Visits every whole record. Given `wanted`, it saves time by passing over the lines without it,
/// and the condition is then not complete.
fn scan(
    path: &Path,
    input: impl Read,
    wanted: Option<&[u8]>,
    hosts: &[String],
    mut visit: impl FnMut(JournalRow) -> Result<()>,
) -> Result<Condition> {
    let mut validator = RowValidator::new(hosts);
    let mut input = BufReader::with_capacity(1 << 16, input);
    let wanted = wanted.map(memchr::memmem::Finder::new);
    let mut condition = Condition::default();
    // `line` holds the bytes from `offset` on.
    let (mut line, mut offset, mut number) = (Vec::new(), 0, 1);
    loop {
        let room = (MAX_LINE_BYTES - line.len()) as u64;
        (&mut input)
            .take(room)
            .read_until(b'\n', &mut line)
            .with_context(|| format!("cannot read {}", path.display()))?;
        let is_ended = line.ends_with(b"\n");
        let is_overlong = !is_ended && line.len() == MAX_LINE_BYTES;
        // The second half of an overlong line stays, so that no record is cut in two.
        let used = if is_overlong {
            line.len() / 2
        } else {
            line.len()
        };

        if wanted
            .as_ref()
            .is_some_and(|wanted| wanted.find(&line).is_none())
        {
            // Nothing here is asked for.
        } else if is_ended
            && let Ok(row) = serde_json::from_slice(&line)
            && validator.admits(&row)
        {
            visit(row)?;
        } else {
            for (row, end) in salvage(&line, used).filter(|(row, _)| validator.admits(row)) {
                visit(row)?;
                (condition.sound_bytes, condition.lacks_newline) = (offset + end as u64, true);
            }
            let is_torn_end = !is_ended && !line.contains(&0);
            let is_damaged = is_overlong || !(is_torn_end || line.trim_ascii().is_empty());
            if is_damaged && condition.damaged_lines.last() != Some(&number) {
                condition.damaged_lines.push(number);
            }
        }

        offset += used as u64;
        line.drain(..used);
        if is_ended {
            (condition.sound_bytes, condition.lacks_newline) = (offset, false);
            number += 1;
        } else if !is_overlong {
            return Ok(condition);
        }
    }
}

/// An open journal, as long as it was when it was opened, so that every pass over a growing
/// journal sees the same rows.
#[derive(Debug)]
pub(super) struct Snapshot {
    path: std::path::PathBuf,
    file: File,
    length: u64,
    hosts: Vec<String>,
}

/// Reads a file from a position of its own, so that threads can share the file.
pub(super) struct OffsetReader<'a>(pub(super) &'a File, pub(super) u64);

impl Read for OffsetReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let length = std::os::unix::fs::FileExt::read_at(self.0, buffer, self.1)?;
        self.1 += length as u64;
        Ok(length)
    }
}

impl Snapshot {
    /// The journal in `folder`, if there is one.
    pub(super) fn open(folder: &Path) -> Result<Option<Snapshot>> {
        let path = folder.join(FILE);
        match File::open(&path) {
            Ok(file) => Ok(Some(Snapshot {
                length: file.metadata()?.len(),
                path,
                file,
                hosts: Vec::new(),
            })),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(bad_input(format!("{}: {error}", path.display()))),
        }
    }

    /// Names the run's hosts, without which every record is taken for damage.
    pub(super) fn of_run(self, manifest: &Manifest) -> Snapshot {
        let entries = manifest
            .experiment
            .host_entries()
            .into_iter()
            .map(|host| host.name);
        let hosts = manifest
            .hosts
            .iter()
            .map(|host| host.name.clone())
            .chain(entries)
            .collect();
        Snapshot { hosts, ..self }
    }

    fn scan(
        &self,
        wanted: Option<&[u8]>,
        visit: impl FnMut(JournalRow) -> Result<()>,
    ) -> Result<Condition> {
        scan(
            &self.path,
            OffsetReader(&self.file, 0).take(self.length),
            wanted,
            &self.hosts,
            visit,
        )
    }

    /// Visits every record.
    pub(super) fn rows(&self, visit: impl FnMut(JournalRow) -> Result<()>) -> Result<Condition> {
        self.scan(None, visit)
    }

    pub(super) fn tasks(&self, mut visit: impl FnMut(TaskRow) -> Result<()>) -> Result<()> {
        let only_tasks = |row| match row {
            JournalRow::Task(task) => visit(*task),
            JournalRow::Load(_) => Ok(()),
        };
        self.scan(Some(TASK_START), only_tasks).map(drop)
    }

    pub(super) fn load(&self, mut visit: impl FnMut(LoadRow) -> Result<()>) -> Result<()> {
        let only_load = |row| match row {
            JournalRow::Load(sample) => visit(sample),
            JournalRow::Task(_) => Ok(()),
        };
        self.scan(Some(LOAD_START), only_load).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const JOURNAL: &[u8] = include_bytes!("../../tests/fixtures/v1/killed/journal.jsonl");

    fn read(bytes: &[u8], wanted: Option<&[u8]>) -> (Vec<JournalRow>, Condition) {
        let mut rows = Vec::new();
        let condition = scan(
            Path::new("j"),
            bytes,
            wanted,
            &["local".to_owned()],
            |row| {
                rows.push(row);
                Ok(())
            },
        );
        (rows, condition.unwrap())
    }

    fn lines_in(bytes: &[u8]) -> usize {
        bytes.iter().filter(|&&byte| byte == b'\n').count()
    }

    /// The fixture, without the line that its kill cut short.
    fn whole() -> &'static [u8] {
        &JOURNAL[..=memchr::memrchr(b'\n', JOURNAL).unwrap()]
    }

    #[test]
    fn a_journal_cut_at_any_byte_keeps_every_whole_record() {
        let (all, _) = read(whole(), None);
        assert!(all.iter().any(|row| matches!(row, JournalRow::Task(_))));
        for cut in 0..whole().len() {
            let (rows, condition) = read(&whole()[..cut], None);
            // A record that lacks only its newline is whole.
            assert_eq!(rows, all[..lines_in(&whole()[..=cut])]);
            assert_eq!(condition.damaged_lines, [0; 0]);
            let sound = &whole()[..condition.sound_bytes as usize];
            assert_eq!(
                lines_in(sound) + usize::from(condition.lacks_newline),
                rows.len()
            );
        }
    }

    #[test]
    fn a_zero_byte_anywhere_costs_at_most_its_own_record() {
        let (all, _) = read(whole(), None);
        for at in 0..whole().len() {
            let mut bytes = whole().to_vec();
            let line = lines_in(&bytes[..at]);
            let mut expected = all.clone();
            if std::mem::take(&mut bytes[at]) != b'\n' {
                expected.remove(line);
            }
            let (rows, condition) = read(&bytes, None);
            assert_eq!(rows, expected, "byte {at}");
            assert_eq!(condition.damaged_lines, [line as u64 + 1]);
            assert!(condition.sound_bytes as usize >= bytes.len() - 1);

            let is_task = |row: &JournalRow| matches!(row, JournalRow::Task(_));
            let tasks = read(&bytes, Some(TASK_START)).0.into_iter().filter(is_task);
            assert!(tasks.eq(expected.into_iter().filter(is_task)), "byte {at}");
        }
    }

    #[test]
    fn the_record_after_a_long_run_of_zeros_is_kept() {
        let (all, _) = read(whole(), None);
        for zeros in [
            MAX_LINE_BYTES / 2 - 9,
            MAX_LINE_BYTES - 9,
            3 * MAX_LINE_BYTES,
        ] {
            let (rows, condition) = read(&[&vec![0; zeros], whole()].concat(), None);
            assert_eq!((&rows, condition.damaged_lines), (&all, vec![1]));
        }
    }

    #[test]
    fn a_record_that_parses_but_cannot_be_right_is_damage() {
        let (all, _) = read(whole(), None);
        let text = str::from_utf8(whole()).unwrap();
        for (from, to) in [("\"local\"", "\"locak\""), ("\"advice\"", "\"advicd\"")] {
            let (rows, condition) = read(text.replacen(from, to, 1).as_bytes(), None);
            assert_eq!(
                (rows.len(), condition.damaged_lines.len()),
                (all.len() - 1, 1),
                "{to}"
            );
        }
        let (rows, condition) = read(text.repeat(2).as_bytes(), None);
        assert_eq!((condition.damaged_lines.len(), rows), (all.len(), all));
    }
}
