//! Appends to the journal, and can write it all again if the file is removed, replaced or cut.

use super::folder::is_at;
use super::journal::{Condition, OffsetReader};
use super::write_atomically;
use anyhow::Result;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The spare copy may live in memory, so it is given up past this size.
const MAX_SPARE_BYTES: u64 = 256 << 20;

pub(super) struct JournalWriter {
    path: PathBuf,
    /// A file that has been removed or replaced can still be read through this.
    file: Arc<File>,
    /// A nameless copy among the temporary files. It outlasts a journal that is overwritten in place,
    /// or removed by another client of a network disk.
    spare: Option<File>,
    bytes: u64,
}

fn open(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.create(true).read(true).append(true).open(path)
}

impl JournalWriter {
    /// Opens the journal at `path` after its last whole record.
    pub(super) fn open(path: &Path, condition: &Condition, has_spare: bool) -> io::Result<Self> {
        let file = open(path)?;
        file.set_len(condition.sound_bytes)?;
        let copy = || {
            let mut spare = tempfile::tempfile().ok()?;
            io::copy(&mut OffsetReader(&file, 0), &mut spare).ok()?;
            Some(spare)
        };
        let has_spare = has_spare && condition.sound_bytes < MAX_SPARE_BYTES;
        let mut writer = JournalWriter {
            path: path.to_owned(),
            spare: has_spare.then(copy).flatten(),
            file: Arc::new(file),
            bytes: condition.sound_bytes,
        };
        if condition.lacks_newline {
            writer.append(b"\n")?;
        }
        Ok(writer)
    }

    pub(super) fn append(&mut self, lines: &[u8]) -> io::Result<()> {
        self.bytes += lines.len() as u64;
        let is_spared = self.bytes <= MAX_SPARE_BYTES;
        self.spare
            .take_if(|spare| !is_spared || spare.write_all(lines).is_err());
        match (&*self.file).write_all(lines) {
            Err(_) if self.spare.is_some() && !is_at(&self.file, &self.path) => Ok(()),
            written => written,
        }
    }

    /// The file, so that it can be synced while rows go on coming.
    pub(super) fn file(&self) -> Arc<File> {
        Arc::clone(&self.file)
    }

    /// Whether the file is still in its place.
    pub(super) fn is_in_place(&self) -> bool {
        is_at(&self.file, &self.path)
    }

    /// Whether it is as long as what was appended.
    pub(super) fn has_its_length(&self) -> bool {
        let found = self.file.metadata();
        found.is_ok_and(|found| found.len() == self.bytes)
    }

    /// Writes all that can still be read to `path`, and goes on there.
    pub(super) fn rewrite(&mut self, path: &Path) -> Result<()> {
        let mut source = OffsetReader(self.spare.as_ref().unwrap_or(&self.file), 0);
        write_atomically(path, |file| {
            self.bytes = io::copy(&mut source.by_ref(), file)?;
            Ok(())
        })?;
        (self.file, self.path) = (Arc::new(open(path)?), path.to_owned());
        Ok(())
    }
}
