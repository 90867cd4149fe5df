//! Copies of what went into a run: its experiment file and its traces.
//!
//! They lie in the folder that `--out` named, so the points of a sweep share them. Each appears
//! whole or not at all, and none ever replaces another file.

use super::atomic::{remove_partial_files, write_atomically};
use anyhow::{Context, Result, ensure};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Component, Path, PathBuf};

/// It is not `traces`, which a project may have beside an experiment that sweeps over `traces/*`.
pub(super) const TRACES: &str = "played-traces";
const EXPERIMENT: &str = "experiment";

/// A copy in a run folder, or in the folder of its sweep.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeptFile {
    /// From that folder.
    pub name: PathBuf,
    pub sha256: String,
}

/// The start of `hash`, which is enough to tell files apart.
pub fn short_hash(hash: &str) -> String {
    hash.chars().take(12).collect()
}

/// The SHA-256 of the regular file at `path`, which must be small enough to be an input.
pub fn hash_of_file(path: &Path) -> io::Result<String> {
    let found = path.metadata()?;
    if !found.is_file() || found.len() > loadlab_series::limits::MAX_BYTES as u64 {
        return Err(io::Error::other("it is no regular file, or is too large"));
    }
    let mut hash = Sha256::new();
    io::copy(&mut File::open(path)?.take(found.len()), &mut hash)?;
    Ok(format!("{:x}", hash.finalize()))
}

/// Whether `path` is named like a copy. If so, the folder that would keep it.
pub(super) fn keeper_of(path: &Path) -> Option<&Path> {
    let (folder, name) = (path.parent()?, path.file_name()?.to_str()?);
    if folder.ends_with(TRACES) {
        return folder.parent();
    }
    (name.starts_with(EXPERIMENT) && name.ends_with(".toml")).then_some(folder)
}

impl KeptFile {
    /// Where it may lie, for the run in `folder`. A manifest may come from anyone, so a name that
    /// leads elsewhere has no place.
    pub(super) fn places(&self, folder: &Path) -> Vec<PathBuf> {
        let mut parts = self.name.components();
        let is_plain = parts.all(|part| matches!(part, Component::Normal(_)));
        if !is_plain || keeper_of(&self.name) != Some(Path::new("")) {
            return Vec::new();
        }
        let is_named = folder.file_name().is_some() && !folder.is_symlink();
        let above = folder.parent().filter(|_| is_named);
        let above = above.map_or(folder.join(".."), Path::to_owned);
        vec![folder.join(&self.name), above.join(&self.name)]
    }

    /// Where it lies, for the run in `folder`, if it is still as it was.
    pub fn find(&self, folder: &Path) -> Option<PathBuf> {
        let is_sound = |path: &PathBuf| hash_of_file(path).is_ok_and(|hash| hash == self.sha256);
        self.places(folder).into_iter().find(is_sound)
    }
}

/// The file that was to be copied no longer has the contents that were read.
#[derive(Debug, thiserror::Error)]
#[error("the file has changed")]
struct Changed;

/// Writes the copies of one study.
#[derive(Debug)]
pub struct Keeper {
    root: PathBuf,
    /// The copies that are known to be sound, by their hash.
    kept: Mutex<HashMap<String, KeptFile>>,
}

impl Keeper {
    pub fn new(root: &Path) -> Keeper {
        Keeper {
            root: root.to_owned(),
            kept: Mutex::default(),
        }
    }

    /// Keeps an experiment file. One that was edited before a resume gets a number.
    pub fn keep_experiment(&self, bytes: &[u8]) -> Result<KeptFile> {
        let name = |number: u32| match number {
            1 => format!("{EXPERIMENT}.toml").into(),
            _ => format!("{EXPERIMENT}-{number}.toml").into(),
        };
        self.keep_bytes(bytes, name)
    }

    /// Keeps the steps of the trace that was `named` so.
    pub fn keep_steps(&self, named: &Path, json: &[u8]) -> Result<KeptFile> {
        let sha256 = format!("{:x}", Sha256::digest(json));
        self.keep_bytes(json, |number| {
            trace_name(&sha256, named, number).with_added_extension("steps.json")
        })
    }

    /// Keeps the `file` of the trace that was `named` so, unless it no longer has this `sha256`.
    pub fn keep_trace(&self, named: &Path, file: &Path, sha256: &str) -> Result<Option<KeptFile>> {
        let copy = |copy: &mut File| {
            io::copy(&mut File::open(file).map_err(|_| Changed)?, copy)?;
            let mut hash = Sha256::new();
            copy.rewind()?;
            io::copy(copy, &mut hash)?;
            ensure!(format!("{:x}", hash.finalize()) == sha256, Changed);
            Ok(())
        };
        match self.keep(sha256, |number| trace_name(sha256, named, number), copy) {
            Err(error) if error.is::<Changed>() => Ok(None),
            kept => kept.map(Some),
        }
    }

    fn keep_bytes(&self, bytes: &[u8], name: impl Fn(u32) -> PathBuf) -> Result<KeptFile> {
        let sha256 = format!("{:x}", Sha256::digest(bytes));
        self.keep(&sha256, name, |file| Ok(file.write_all(bytes)?))
    }

    /// Finds the copy with this `sha256`, or has `write` make it under the first free `name`.
    fn keep(
        &self,
        sha256: &str,
        name: impl Fn(u32) -> PathBuf,
        write: impl FnOnce(&mut File) -> Result<()>,
    ) -> Result<KeptFile> {
        let mut kept = self.kept.lock();
        let exists = |name: &Path| self.root.join(name).symlink_metadata().is_ok();
        if let Some(known) = kept.get(sha256).filter(|known| exists(&known.name)) {
            return Ok(known.clone());
        }
        let within = name(1).parent().map(Path::to_owned).unwrap_or_default();
        let folder = self.root.join(&within);
        fs::create_dir_all(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
        // Another process may be keeping files too. Where folders cannot be locked, shards still take
        // turns.
        let _lock = File::open(&folder).and_then(|folder| folder.lock().map(|()| folder));
        remove_partial_files(&folder)?;

        let taken: Vec<_> = (1..).map(&name).take_while(|name| exists(name)).collect();
        let free = name(taken.len() as u32 + 1);
        let entries = fs::read_dir(&folder)?.flatten();
        let other_names = entries.map(|entry| entry.file_name()).filter(|other| {
            let other = other.to_string_lossy();
            within.ends_with(TRACES) && other.starts_with(&short_hash(sha256))
        });
        let is_copy =
            |name: &PathBuf| hash_of_file(&self.root.join(name)).is_ok_and(|hash| hash == sha256);
        let mut candidates = taken
            .into_iter()
            .chain(other_names.map(|own| within.join(own)));
        let name = match candidates.find(is_copy) {
            Some(found) => found,
            None => write_atomically(&self.root.join(&free), write).map(|()| free)?,
        };
        let sha256 = sha256.to_owned();
        let copy = KeptFile { name, sha256 };
        kept.insert(copy.sha256.clone(), copy.clone());
        Ok(copy)
    }
}

/// `text` as the end of a file's name, safe in any shell.
pub fn safe_name(text: &str) -> String {
    const MAX_LENGTH: usize = 100;
    let safe = |c: char| match c {
        '.' | '-' => c,
        _ if c.is_ascii_alphanumeric() => c,
        _ => '_',
    };
    let excess = text.chars().count().saturating_sub(MAX_LENGTH);
    text.chars().skip(excess).map(safe).collect()
}

fn trace_name(sha256: &str, named: &Path, number: u32) -> PathBuf {
    let own = safe_name(&named.file_name().unwrap_or_default().to_string_lossy());
    let number = Some(format!("-{number}")).filter(|_| number > 1);
    let (hash, number) = (short_hash(sha256), number.unwrap_or_default());
    Path::new(TRACES).join(format!("{hash}{number}-{own}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_is_kept_once_and_replaces_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let (root, keeper) = (folder.path(), || Keeper::new(folder.path()));
        fs::write(root.join("experiment.toml"), "mine").unwrap();
        for (bytes, name) in [
            ("a", "experiment-2.toml"),
            ("mine", "experiment.toml"),
            ("a", "experiment-2.toml"),
        ] {
            let kept = keeper().keep_experiment(bytes.as_bytes()).unwrap();
            assert_eq!(kept.name, Path::new(name));
        }
        let trace = root.join("experiment.toml");
        let hash = hash_of_file(&trace).unwrap();
        let keep = |named: &str, hash| keeper().keep_trace(named.as_ref(), &trace, hash).unwrap();
        assert_eq!(keep("a.csv", &hash), keep("b.csv", &hash));
        assert_eq!(keep("c.csv", "0123"), None);
        assert_eq!(fs::read_dir(root.join(TRACES)).unwrap().count(), 1);
    }

    #[test]
    fn a_name_that_leads_elsewhere_has_no_place() {
        let places = |name: &str| {
            let (name, sha256) = (name.into(), String::new());
            KeptFile { name, sha256 }.places(Path::new("run")).len()
        };
        assert_eq!(["experiment.toml", "played-traces/a"].map(places), [2, 2]);
        let hostile = [
            "/played-traces/a",
            "../experiment.toml",
            "played-traces/..",
            "a",
        ];
        assert_eq!(hostile.map(places), [0; 4]);
    }
}
