//! Tells which file a name in a command stands for on this machine, by the SHA-256 of its contents.

use loadlab_cpu::process::find_program;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::collections::HashMap;
use std::fs::{File, Metadata};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A larger file is not hashed, which would hold a run up and push its inputs out of the cache.
pub const MAX_HASHED_BYTES: u64 = 256 << 20;

/// A file that was written more lately may be written again within the same tick of its timestamps.
const SETTLED: Duration = Duration::from_secs(2);

/// A word of a command that may name a file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct FileName {
    /// The word.
    pub name: String,
    /// The command's working directory; by default the server's.
    pub directory: Option<PathBuf>,
    /// Whether it is looked for as a program is.
    pub is_program: bool,
    /// What stands in place of the server's `PATH`.
    pub search: Option<String>,
}

/// A regular file, as it was found.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FileDigest {
    /// Its absolute path, without links.
    pub path: String,
    /// Its size.
    pub bytes: u64,
    /// When it was last written, in whole seconds since 1970.
    pub modified_unix_s: i64,
    /// `None` if it is unreadable, or larger than [`MAX_HASHED_BYTES`].
    pub sha256: Option<String>,
}

impl FileDigest {
    /// Whether `other` has the same contents. Without hashes, that goes by size and time.
    pub fn matches(&self, other: &FileDigest) -> bool {
        match (&self.sha256, &other.sha256) {
            (Some(own), Some(others)) => own == others,
            _ => (self.bytes, self.modified_unix_s) == (other.bytes, other.modified_unix_s),
        }
    }
}

/// What changes when a file is written or replaced.
#[derive(PartialEq, Eq)]
struct Stamp {
    inode: (u64, u64),
    bytes: u64,
    changed: (i64, i64),
}

impl Stamp {
    fn of(found: &Metadata) -> Stamp {
        Stamp {
            inode: (found.dev(), found.ino()),
            bytes: found.len(),
            changed: (found.ctime(), found.ctime_nsec()),
        }
    }
}

/// Hashes files, and reads one again only if it may have changed.
#[derive(Default)]
#[non_exhaustive]
pub struct Digester {
    known: Mutex<HashMap<PathBuf, (Stamp, FileDigest)>>,
}

impl Digester {
    /// The file that `file` names, unless there is none or it is no regular file.
    pub fn digest(&self, file: &FileName) -> Option<FileDigest> {
        let directory = file.directory.as_deref();
        let from_directory = if file.is_program {
            find_program(&file.name, directory, file.search.as_deref())?
        } else {
            PathBuf::from(&file.name)
        };
        let path = directory.unwrap_or(Path::new("")).join(from_directory);
        let path = path.canonicalize().ok()?;
        let found = path.metadata().ok().filter(Metadata::is_file)?;
        let stamp = Stamp::of(&found);
        if let Some((known, digest)) = self.known.lock().get(&path)
            && *known == stamp
        {
            return Some(digest.clone());
        }
        let age = found.modified().ok().and_then(|time| time.elapsed().ok());
        let digest = FileDigest {
            path: path.to_string_lossy().into_owned(),
            bytes: found.len(),
            modified_unix_s: found.mtime(),
            sha256: hash(&path, found.len()),
        };
        if age.is_none_or(|age| age > SETTLED) {
            self.known.lock().insert(path, (stamp, digest.clone()));
        }
        Some(digest)
    }
}

/// It reads no more than the stated `bytes`, since a file in `/proc` states 0 and may never end.
fn hash(path: &Path, bytes: u64) -> Option<String> {
    if bytes > MAX_HASHED_BYTES {
        return None;
    }
    let mut hash = Sha256::new();
    std::io::copy(&mut File::open(path).ok()?.take(bytes), &mut hash).ok()?;
    Some(format!("{:x}", hash.finalize()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_regular_files_within_the_limit_are_hashed() {
        let (folder, digester) = (tempfile::tempdir().unwrap(), Digester::default());
        let digest = |name: &str| {
            digester.digest(&FileName {
                name: name.to_owned(),
                directory: Some(folder.path().to_owned()),
                ..FileName::default()
            })
        };
        std::fs::write(folder.path().join("small"), "abc").unwrap();
        let first = digest("small").unwrap();
        // The example of FIPS 180-2.
        let expected = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
        assert_eq!(first.sha256.as_deref(), Some(expected));
        std::fs::write(folder.path().join("small"), "abd").unwrap();
        assert!(!first.matches(&digest("small").unwrap()));

        let large = File::create(folder.path().join("large")).unwrap();
        large.set_len(MAX_HASHED_BYTES + 1).unwrap();
        let large = digest("large").unwrap();
        assert_eq!((large.bytes, large.sha256), (MAX_HASHED_BYTES + 1, None));
        assert_eq!([".", "/dev/zero", "none"].map(digest), [None, None, None]);
    }
}
