//! A table in several files, as Spark, Dask and pyarrow write a folder.

use anyhow::Result;
use loadlab_console::bad_input;
use std::fs::File;
use std::path::{Path, PathBuf};

/// One file of a table.
pub struct Part {
    pub path: PathBuf,
    /// The columns that folders such as `host=a` stand for.
    pub keys: Vec<(String, String)>,
}

fn name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// The entries of `folder`, without markers and checksums, with `part-2` before `part-10`.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<PathBuf> = entries
        .map(|entry| entry.path())
        .filter(|path| !name(path).starts_with(['_', '.']))
        .collect();
    paths.sort_by_cached_key(|path| {
        let name = name(path);
        let (stem, rest) = name.split_at(
            name.find(|c: char| c.is_ascii_digit())
                .unwrap_or(name.len()),
        );
        let digits = rest
            .split(|c: char| !c.is_ascii_digit())
            .next()
            .unwrap_or_default();
        (stem.to_owned(), digits.parse::<u64>().ok(), rest.to_owned())
    });
    paths
}

fn collect(folder: &Path, keys: &[(String, String)], parts: &mut Vec<Part>) {
    for path in entries(folder) {
        match name(&path).split_once('=') {
            Some((key, value)) if path.is_dir() && !path.is_symlink() => {
                collect(
                    &path,
                    &[keys, &[(key.to_owned(), value.to_owned())]].concat(),
                    parts,
                );
            }
            _ if path.is_file() && (is_parquet(&path) || name(&path).ends_with(".parquet")) => {
                parts.push(Part {
                    path,
                    keys: keys.to_vec(),
                })
            }
            _ => {}
        }
    }
}

/// Whether `path` is a folder that holds one table.
pub fn is_table_folder(path: &Path) -> bool {
    let mut parts = Vec::new();
    collect(path, &[], &mut parts);
    let is_part = |part: &Part| !part.keys.is_empty() || name(&part.path).starts_with("part");
    let is_run = |part: &Part| part.path.with_file_name("manifest.json").exists();
    !parts.is_empty()
        && !parts.iter().any(is_run)
        && (path.join("_SUCCESS").exists() || parts.iter().all(is_part))
}

/// The files of the table at `path`, which is one Parquet file or a table's folder.
pub fn parts(path: &Path) -> Result<Vec<Part>> {
    if !path.is_dir() {
        return Ok(vec![Part {
            path: path.to_owned(),
            keys: Vec::new(),
        }]);
    }
    if path.join("_delta_log").exists() {
        return Err(bad_input(format!(
            "{}: this is a Delta table, whose files hold deleted rows too; write it out as \
             plain Parquet",
            path.display()
        )));
    }
    let mut parts = Vec::new();
    collect(path, &[], &mut parts);
    Ok(parts)
}

/// Whether `path` is a file that starts as Parquet does.
pub fn is_parquet(path: &Path) -> bool {
    let mut magic = [0; 4];
    let mut read =
        || File::open(path).and_then(|mut file| std::io::Read::read_exact(&mut file, &mut magic));
    path.is_file() && read().is_ok() && &magic == b"PAR1"
}
