//! Finds run folders.

use super::{Manifest, journal, manifest, schema};
use anyhow::Result;
use loadlab_console::bad_input;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Whether `folder` is a run folder. Other programs write a `manifest.json` too, but a damaged one
/// beside a run's rows must still be reported.
pub fn holds_run(folder: &Path) -> bool {
    let has = |name| folder.join(name).exists();
    has(manifest::FILE)
        && ([journal::FILE, schema::TASKS, schema::LOAD]
            .into_iter()
            .any(has)
            || Manifest::read(folder).is_ok())
}

/// The folders in `folder`, in order of name. A link counts only if it leads straight to a run.
fn subfolders(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut inner: Vec<_> = entries.collect::<std::io::Result<_>>()?;
    inner.retain(|path| {
        path.is_dir() && (!path.is_symlink() || holds_run(path)) && !path.ends_with("lost+found")
    });
    inner.sort();
    Ok(inner)
}

/// The run folders at or beneath `folder`. Any rows that these leave out are added to `warnings`.
fn beneath(folder: &Path, warnings: &mut Vec<String>) -> std::io::Result<Vec<PathBuf>> {
    if holds_run(folder) {
        // What cannot be listed there is no part of this run.
        let inner = subfolders(folder).unwrap_or_default();
        for path in inner.iter().filter(|path| !path.is_symlink()) {
            for hidden in beneath(path, warnings).unwrap_or_default() {
                warnings.push(format!(
                    "{} lies within another run's folder, so it counts only if it is named",
                    hidden.display()
                ));
            }
        }
        return Ok(vec![folder.to_owned()]);
    }
    if [journal::FILE, schema::TASKS]
        .iter()
        .any(|name| folder.join(name).exists())
    {
        warnings.push(format!(
            "{} has rows but no {}, so it is left out",
            folder.display(),
            manifest::FILE
        ));
    }
    let mut found = Vec::new();
    for inner in subfolders(folder)? {
        found.extend(beneath(&inner, warnings)?);
    }
    Ok(found)
}

/// Every run folder at or beneath `paths`, each once, and a warning for any rows that are left out.
pub fn find_runs(paths: &[PathBuf]) -> Result<(Vec<PathBuf>, Vec<String>)> {
    let (mut found, mut seen, mut warnings) = (Vec::new(), HashSet::new(), Vec::new());
    for path in paths {
        let refuse = |cause: String| {
            bad_input(format!(
                "{}: {cause}; give a folder that `harness run` wrote",
                path.display()
            ))
        };
        let folders = beneath(path, &mut warnings).map_err(|error| refuse(error.to_string()))?;
        if folders.is_empty() {
            let why = warnings.last().map(|warning| format!(" ({warning})"));
            let cause = format!(
                "there is no run at or beneath it{}",
                why.unwrap_or_default()
            );
            return Err(refuse(cause));
        }
        for folder in folders {
            if seen.insert(folder.canonicalize()?) {
                found.push(folder);
            }
        }
    }
    Ok((found, warnings))
}
