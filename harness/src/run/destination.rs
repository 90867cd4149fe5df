//! Where a study's runs go, and whether they may go there.

use super::identity;
use crate::experiment::{Folders, RunSettings, Study};
use crate::plan::{Plan, Planner};
use crate::store::{self, Keeper, Manifest};
use anyhow::{Context, Result, ensure};
use loadlab_console::{bad_input, interrupted, note};
use parking_lot::Mutex;
use std::collections::HashSet;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

const RESULTS: &str = "results";
/// Shards take turns by a lock on this file in the root.
const TURN_FILE: &str = ".shards";
const STAMP: &str = "%Y%m%dT%H%M%SZ";

/// The output folder of a study.
#[derive(Debug)]
pub struct Destination {
    pub root: PathBuf,
    /// Keeps copies of the inputs there, unless the root is only scratch.
    pub keeper: Option<Keeper>,
    pub resume: bool,
    /// Whether the commands of the run that is resumed ran in a folder that has gone.
    has_moved: bool,
    /// Whether other processes may be writing other points there.
    is_shared: bool,
    /// The runs that have been found to be of this study.
    checked: Mutex<HashSet<PathBuf>>,
}

impl Destination {
    /// `out`, or else a new `results/NAME-TIMESTAMP`, or the newest such folder when resuming.
    pub fn new(
        study: &Study,
        out: Option<&Path>,
        resume: bool,
        is_shared: bool,
    ) -> Result<Destination> {
        let prefix = format!("{}-", study.name);
        let root = match out {
            Some(out) => out.to_owned(),
            None if resume => {
                let names = std::fs::read_dir(RESULTS)
                    .into_iter()
                    .flatten()
                    .flatten()
                    .map(|entry| entry.file_name());
                let stamped = |name: &str| {
                    name.strip_prefix(&prefix)
                        .is_some_and(|rest| jiff::civil::DateTime::strptime(STAMP, rest).is_ok())
                };
                let newest = names
                    .filter(|name| name.to_str().is_some_and(stamped))
                    .max();
                let none = || {
                    bad_input(format!(
                        "there is no {RESULTS}/{prefix}TIMESTAMP to resume; name the folder \
                         with --out"
                    ))
                };
                Path::new(RESULTS).join(newest.ok_or_else(none)?)
            }
            None => loop {
                let root = Path::new(RESULTS).join(format!(
                    "{prefix}{}",
                    jiff::Timestamp::now().strftime(STAMP)
                ));
                if !root.exists() {
                    break root;
                }
                std::thread::sleep(std::time::Duration::from_millis(100));
            },
        };
        Ok(Destination {
            keeper: Some(Keeper::new(&root)),
            root,
            resume,
            has_moved: false,
            is_shared,
            checked: Mutex::default(),
        })
    }

    /// Has the commands of `study` run where those of the run that it resumes did. If that folder
    /// has gone, as when a project is moved, they run here, and their files must be the same.
    pub fn continue_in_recorded_folders(&mut self, study: &mut Study) {
        let recorded = |manifest: Manifest| {
            let then = manifest.invocation.working_directory?;
            Some(manifest.folders?.moved(&then, &then))
        };
        let find = || Destination::manifests_in(&self.root).find_map(recorded);
        let Some(recorded) = self.resume.then(find).flatten() else {
            return;
        };
        let Some(folders) = recorded.resumed(&study.folders) else {
            self.has_moved = true;
            return;
        };
        if let Some(folder) = folders.first_other_than(&study.folders) {
            note(format_args!(
                "commands run in {}, as they did before",
                Folders::shown(folder)
            ));
        }
        study.folders = folders;
    }

    /// The manifests of the run in `root`, or of the sweep there.
    pub fn manifests_in(root: &Path) -> impl Iterator<Item = Manifest> {
        folders_in(root).filter_map(|folder| Manifest::read(&folder).ok())
    }

    /// The run folder of `point`.
    pub fn folder(&self, point: &RunSettings) -> PathBuf {
        point.sweep.as_ref().map_or(self.root.clone(), |sweep| {
            self.root.join(sweep.folder_name())
        })
    }

    /// The size that another point of the sweep gave a spin job of `real_s`, so that all do the
    /// same work.
    pub fn job_iterations(&self, real_s: f64) -> Option<u64> {
        Destination::manifests_in(&self.root)
            .filter(|manifest| manifest.experiment.real_job_s() == real_s)
            .find_map(|manifest| manifest.job_iterations)
    }

    /// Refuses a root that holds runs of another study. Other shards of this one may be there.
    pub fn check_neighbours(&self, study: &Study, planner: &Planner) -> Result<()> {
        let mut checked = self.checked.lock();
        let unchecked: Vec<_> = folders_in(&self.root)
            .filter(|folder| !checked.contains(folder) && store::holds_run(folder))
            .collect();
        for folder in unchecked {
            let manifest = Manifest::read(&folder)?;
            let index = manifest.sweep.as_ref().map_or(0, |sweep| sweep.index);
            let place = study
                .points
                .binary_search_by_key(&index, RunSettings::index);
            let point = &study.points[place.unwrap_or(0)];
            let moved = || {
                (self.folder(point) != folder).then(|| "it is a run of another study".to_owned())
            };
            let change = identity::changed_setting(&manifest, point, &study.secrets)
                .or_else(|| identity::changed_trace_file(&manifest, point, planner))
                .or_else(moved);
            if let Some(change) = change {
                return Err(self.refusal(&folder, &change));
            }
            checked.insert(folder);
        }
        Ok(())
    }

    /// Waits until no other shard is starting a run, and checks those that have started meanwhile.
    /// The turn lasts until the file is dropped.
    pub fn take_turn(&self, study: &Study, planner: &Planner) -> Result<Option<File>> {
        if !self.is_shared {
            return Ok(None);
        }
        let path = self.root.join(TURN_FILE);
        let file = File::options()
            .create(true)
            .append(true)
            .open(&path)
            .with_context(|| format!("cannot write {}", path.display()))?;
        // A file system without locks gives another error, and the run folder's lock has warned of
        // it.
        while let Err(TryLockError::WouldBlock) = file.try_lock() {
            ensure!(!interrupted(), "interrupted");
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        self.check_neighbours(study, planner)?;
        Ok(Some(file))
    }

    /// The run of `point` that is already there, if it may be resumed.
    pub fn earlier(
        &self,
        study: &Study,
        point: &RunSettings,
        plan: &Plan,
    ) -> Result<Option<Manifest>> {
        let folder = self.folder(point);
        if !store::holds_run(&folder) {
            return Ok(None);
        }
        if !self.resume {
            let remedy = "choose another --out, or add --resume to continue it";
            return Err(bad_input(format!(
                "{} already holds a run; {remedy}",
                folder.display()
            )));
        }
        let manifest = Manifest::read(&folder)?;
        let is_unchecked = self.has_moved && manifest.status != store::RunStatus::Complete;
        let changed_file = || identity::changed_job_file(&manifest, plan, &study.folders);
        match identity::changed_setting(&manifest, point, &study.secrets)
            .or_else(|| identity::changed_trace(&manifest, plan))
            .or_else(|| is_unchecked.then(changed_file)?)
        {
            Some(change) => Err(self.refusal(&folder, &change)),
            None => Ok(Some(manifest)),
        }
    }

    fn refusal(&self, folder: &Path, change: &str) -> anyhow::Error {
        let folder = folder.display();
        bad_input(if self.resume {
            format!(
                "cannot resume {folder}: the experiment has changed: {change}; undo the \
                 change, or choose another --out"
            )
        } else {
            format!(
                "{folder} already holds a run of another experiment ({change}); choose \
                 another --out"
            )
        })
    }

    /// Makes the root, and proves that it can be written.
    pub fn prepare(&self) -> Result<()> {
        std::fs::create_dir_all(&self.root)
            .and_then(|()| tempfile::tempfile_in(&self.root))
            .map(drop)
            .map_err(|error| {
                bad_input(format!(
                    "cannot write to {}: {error}; choose another folder with --out",
                    self.root.display()
                ))
            })
    }
}

/// `root` and what is just beneath it, which is where runs would be.
fn folders_in(root: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let inner = std::fs::read_dir(root).into_iter().flatten().flatten();
    let inner = inner.map(|entry| entry.path());
    [root.to_owned()].into_iter().chain(inner)
}
