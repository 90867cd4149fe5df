//! Where commands run on this machine, and where their files are.
//!
//! What the file says is relative to the file, and what `--set` says to the working directory.
//! These keys stay as they were written, since another host reads them from a folder of its own.

use std::path::{Path, PathBuf};
use toml::Value;

/// Tells which of the two a command or a path is relative to.
#[derive(Debug)]
pub struct Folders {
    of_file: PathBuf,
    /// The values of `--set`, and all that lie within them.
    typed: Vec<(String, Value)>,
}

impl Folders {
    pub(super) fn new(of_file: &Path, overrides: &[(String, Value)]) -> Folders {
        let last = |key: &str| key.rsplit('.').next().unwrap_or(key).to_owned();
        let of_jobs = overrides
            .iter()
            .filter(|(key, _)| key.starts_with("planetlab"));
        let mut unopened: Vec<_> = of_jobs
            .map(|(key, value)| (last(key), value.clone()))
            .collect();
        let mut typed = Vec::new();
        while let Some((key, value)) = unopened.pop() {
            match value {
                Value::Table(table) => unopened.extend(table),
                Value::Array(items) if key == "variants" => {
                    unopened.extend(items.into_iter().map(|item| (String::new(), item)))
                }
                value => typed.push((key, value)),
            }
        }
        Folders {
            of_file: of_file.to_owned(),
            typed,
        }
    }

    fn base(&self, key: &str, value: Value) -> &Path {
        if self.typed.contains(&(key.to_owned(), value)) {
            Path::new("")
        } else {
            &self.of_file
        }
    }

    /// Where the command that is the value of `key` runs; `None` is the working directory.
    pub fn of_command(&self, key: &str, argv: &[String]) -> Option<&Path> {
        Some(self.base(key, argv.to_vec().into())).filter(|folder| !folder.as_os_str().is_empty())
    }

    /// What the path that was `written` as the value of `key` is relative to.
    pub fn of_path(&self, key: &str, written: &Path) -> &Path {
        self.base(key, written.to_string_lossy().as_ref().into())
    }
}
