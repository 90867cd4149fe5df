//! Where commands run on this machine, and where their files are.
//!
//! What the file says is relative to the file, and what `--set` says to the working directory.
//! These keys stay as they were written, since another host reads them from a folder of its own.
//! A manifest keeps the folders, so that a resume or a rerun finds the same programs.

use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use toml::Value;

/// Tells which folder a command or a path is relative to. The empty path is the working directory.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Folders {
    of_file: PathBuf,
    /// The values of `--set`, and all that lie within them. The first that fits counts.
    typed: Vec<Typed>,
    /// Where an `output` that came from a manifest goes instead.
    #[serde(skip)]
    confinement: Option<Confinement>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Typed {
    key: String,
    value: Value,
    folder: PathBuf,
}

#[derive(Debug, Clone, PartialEq)]
struct Confinement {
    folder: PathBuf,
    /// The values of the user's own `--set`, which are trusted.
    typed: Vec<Typed>,
}

/// Whether `a` and `b` are one folder. The empty path is the working directory.
fn is_same(a: &Path, b: &Path) -> bool {
    let real = |path: &Path| Path::new(".").join(path).canonicalize().ok();
    real(a).is_some_and(|a| real(b) == Some(a))
}

fn exists(folder: &Path) -> bool {
    Path::new(".").join(folder).is_dir()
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
                Value::Array(_) | Value::String(_) => typed.push(Typed {
                    key,
                    value,
                    folder: PathBuf::new(),
                }),
                _ => {}
            }
        }
        Folders {
            of_file: of_file.to_owned(),
            typed,
            confinement: None,
        }
    }

    /// One of these folders, as people know it.
    pub fn shown(folder: &Path) -> String {
        let here = std::env::current_dir().unwrap_or_default();
        let plain: PathBuf = here.join(folder).components().collect();
        plain.display().to_string()
    }

    fn base(&self, key: &str, value: &Value) -> &Path {
        let typed = self.typed.iter().find(|typed| typed.is(key, value));
        typed.map_or(&self.of_file, |typed| &typed.folder)
    }

    /// Where the command that is the value of `key` runs; `None` is the working directory.
    pub fn of_command(&self, key: &str, argv: &[String]) -> Option<&Path> {
        Some(self.base(key, &argv.to_vec().into())).filter(|folder| !folder.as_os_str().is_empty())
    }

    /// What the path that was `written` as the value of `key` is relative to.
    pub fn of_path(&self, key: &str, written: &Path) -> &Path {
        self.base(key, &written.to_string_lossy().as_ref().into())
    }

    /// The folder to which the `output` that was `written` is confined, if it came from a manifest.
    pub fn confinement_of(&self, written: &Path) -> Option<&Path> {
        let Confinement { folder, typed } = self.confinement.as_ref()?;
        let value = written.to_string_lossy().as_ref().into();
        let is_typed = typed.iter().any(|typed| typed.is("output", &value));
        (!is_typed && written != Path::new("/dev/null")).then_some(folder)
    }

    fn each_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let typed = self.typed.iter_mut().map(|typed| &mut typed.folder);
        typed.chain([&mut self.of_file])
    }

    /// These folders, which were recorded in the working directory `then`, as they are reached from
    /// here if that directory is `now`.
    pub fn moved(mut self, then: &Path, now: &Path) -> Folders {
        for folder in self.each_mut() {
            let path = now.join(folder.strip_prefix(then).unwrap_or(folder));
            let is_here = is_same(&path, Path::new(""));
            *folder = if is_here { PathBuf::new() } else { path };
        }
        self
    }

    /// These folders, with the working directory `then` for any that lay outside it.
    pub fn within(mut self, then: &Path) -> Folders {
        let is_outside = |folder: &Path| {
            !then.join(folder).starts_with(then) || folder.iter().any(|part| part == "..")
        };
        self.each_mut()
            .filter(|folder| is_outside(folder))
            .for_each(PathBuf::clear);
        self
    }

    /// The folders of a resume: these recorded ones, unless any has gone. A `cleanup` may be new,
    /// and then runs where `present` says.
    pub fn resumed(mut self, present: &Folders) -> Option<Folders> {
        if !self.each_mut().all(|folder| exists(folder)) {
            return None;
        }
        let cleanups = present.typed.iter().filter(|typed| typed.key == "cleanup");
        let is_known = |own: &Typed| {
            self.typed
                .iter()
                .any(|typed| typed.is(&own.key, &own.value))
        };
        let new: Vec<_> = cleanups.filter(|own| !is_known(own)).cloned().collect();
        self.typed.extend(new);
        self.confinement.clone_from(&present.confinement);
        Some(self)
    }

    /// The first of these folders that is not where `other` has it.
    pub fn first_other_than(&self, other: &Folders) -> Option<&Path> {
        let typed = self.typed.iter();
        let typed = typed.map(|typed| (&*typed.folder, other.base(&typed.key, &typed.value)));
        let mut pairs = typed.chain([(&*self.of_file, &*other.of_file)]);
        Some(pairs.find(|(own, other)| !is_same(own, other))?.0)
    }

    /// The folders of a rerun into `out`: these recorded ones, with `fallback` for any that has gone.
    /// What the user has now `typed` stays relative to the working directory.
    pub(super) fn repeated(mut self, fallback: &Path, typed: Folders, out: &Path) -> Folders {
        for folder in self.each_mut().filter(|folder| !exists(folder)) {
            *folder = fallback.to_owned();
        }
        self.typed.splice(..0, typed.typed.clone());
        self.confinement = Some(Confinement {
            folder: out.to_owned(),
            typed: typed.typed,
        });
        self
    }
}

impl Typed {
    fn is(&self, key: &str, value: &Value) -> bool {
        self.key == key && self.value == *value
    }
}
