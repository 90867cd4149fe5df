//! `journal.jsonl`: every row, appended as it happens.

use super::{LoadRow, TaskRow};
use anyhow::{Context, Result};
use loadlab_console::bad_input;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

pub(super) const FILE: &str = "journal.jsonl";
/// Far above any row, and small enough that a damaged file cannot exhaust memory.
const MAX_LINE_BYTES: u64 = 1 << 20;

/// One line.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum JournalRow {
    Load(LoadRow),
    Task(TaskRow),
}

/// Visits every whole record but those that start with `skipped`, and gives the length of the
/// whole records.
///
/// A kill or a full disk leaves a last line without its newline, and a power cut may leave zeros
/// from some point on. Either ends the journal. Any other damage is an error.
fn scan(
    path: &Path,
    input: impl Read,
    skipped: Option<&[u8]>,
    mut visit: impl FnMut(JournalRow) -> Result<()>,
) -> Result<u64> {
    let (mut input, mut line, mut whole) =
        (BufReader::with_capacity(1 << 16, input), Vec::new(), 0);
    for number in 1_u64.. {
        line.clear();
        let read = (&mut input)
            .take(MAX_LINE_BYTES)
            .read_until(b'\n', &mut line);
        let length = read.with_context(|| format!("cannot read {}", path.display()))? as u64;
        if (!line.ends_with(b"\n") && length < MAX_LINE_BYTES) || line.contains(&0) {
            break;
        }
        if !skipped.is_some_and(|prefix| line.starts_with(prefix)) {
            visit(serde_json::from_slice(&line).map_err(|error| {
                let cause = error.to_string().replace(" at line 1 ", " at ");
                bad_input(format!(
                    "{}: line {number} is damaged ({cause}); cut the file before it to keep \
                     the rest",
                    path.display()
                ))
            })?)?;
        }
        whole += length;
    }
    Ok(whole)
}

/// An open journal, as long as it was when it was opened, so that every pass over a growing
/// journal sees the same rows.
#[derive(Debug)]
pub(super) struct Snapshot {
    path: std::path::PathBuf,
    file: File,
    length: u64,
}

/// Reads a file from a position of its own, so that threads can share the file.
struct OffsetReader<'a>(&'a File, u64);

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
            })),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(bad_input(format!("{}: {error}", path.display()))),
        }
    }

    fn scan(
        &self,
        skipped: Option<&[u8]>,
        visit: impl FnMut(JournalRow) -> Result<()>,
    ) -> Result<u64> {
        scan(
            &self.path,
            OffsetReader(&self.file, 0).take(self.length),
            skipped,
            visit,
        )
    }

    /// Visits every record, and gives the length of the whole ones.
    pub(super) fn entries(&self, visit: impl FnMut(JournalRow) -> Result<()>) -> Result<u64> {
        self.scan(None, visit)
    }

    pub(super) fn tasks(&self, mut visit: impl FnMut(TaskRow) -> Result<()>) -> Result<()> {
        self.scan(Some(b"{\"load\""), |entry| {
            if let JournalRow::Task(row) = entry {
                visit(row)
            } else {
                Ok(())
            }
        })
        .map(drop)
    }

    pub(super) fn load(&self, mut visit: impl FnMut(LoadRow) -> Result<()>) -> Result<()> {
        self.scan(Some(b"{\"task\""), |entry| {
            if let JournalRow::Load(row) = entry {
                visit(row)
            } else {
                Ok(())
            }
        })
        .map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const JOURNAL: &[u8] = include_bytes!("../../tests/fixtures/v1/killed/journal.jsonl");

    fn read(bytes: &[u8]) -> Result<(Vec<JournalRow>, u64)> {
        let mut entries = Vec::new();
        let whole = scan(Path::new("j"), bytes, None, |entry| {
            entries.push(entry);
            Ok(())
        })?;
        Ok((entries, whole))
    }

    #[test]
    fn a_journal_cut_at_any_byte_keeps_every_whole_record() {
        let (all, _) = read(JOURNAL).unwrap();
        assert!(all.iter().any(|entry| matches!(entry, JournalRow::Task(_))));
        for cut in 0..=JOURNAL.len() {
            let kept = &JOURNAL[..cut];
            let lines = kept.iter().filter(|&&byte| byte == b'\n').count();
            let whole = kept
                .iter()
                .rposition(|&byte| byte == b'\n')
                .map_or(0, |at| at as u64 + 1);
            for tail in [&b""[..], b"\0\0\0\0}\n"] {
                assert_eq!(
                    read(&[kept, tail].concat()).unwrap(),
                    (all[..lines].to_vec(), whole)
                );
            }
        }
    }

    #[test]
    fn damage_in_the_middle_is_not_taken_for_the_end() {
        let error = read(&[b"{\"task\":\n", JOURNAL].concat()).unwrap_err();
        assert!(error.to_string().contains("line 1 is damaged"));
    }
}
