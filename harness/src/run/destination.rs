//! Where a study's runs go, and whether they may go there.

use super::identity;
use crate::experiment::{RunSettings, Study};
use crate::plan::Plan;
use crate::store::{self, Manifest};
use anyhow::Result;
use loadlab_console::bad_input;
use std::path::{Path, PathBuf};

const RESULTS: &str = "results";
const STAMP: &str = "%Y%m%dT%H%M%SZ";

/// The output folder of a study.
#[derive(Debug)]
pub struct Destination {
    pub root: PathBuf,
    resume: bool,
}

impl Destination {
    /// `out`, or else a new `results/NAME-TIMESTAMP`, or the newest such folder when resuming.
    pub fn new(study: &Study, out: Option<&Path>, resume: bool) -> Result<Destination> {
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
        Ok(Destination { root, resume })
    }

    /// The run folder of `point`.
    pub fn folder(&self, point: &RunSettings) -> PathBuf {
        point.sweep.as_ref().map_or(self.root.clone(), |sweep| {
            self.root.join(sweep.folder_name())
        })
    }

    /// The run folders that are already at the root or just beneath it.
    fn runs(&self) -> impl Iterator<Item = PathBuf> {
        let inner = std::fs::read_dir(&self.root)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        [self.root.clone()]
            .into_iter()
            .chain(inner)
            .filter(|folder| store::holds_run(folder))
    }

    /// The size that another point of the sweep gave a spin job of `real_s`, so that all do the
    /// same work.
    pub fn job_iterations(&self, real_s: f64) -> Option<u64> {
        let manifests = self
            .runs()
            .filter_map(|folder| Manifest::read(&folder).ok());
        manifests
            .filter(|manifest| manifest.experiment.real_job_s() == real_s)
            .find_map(|manifest| manifest.job_iterations)
    }

    /// Refuses a root that holds runs of another study. Other shards of this one may be there.
    pub fn check_neighbours(&self, study: &Study) -> Result<()> {
        for folder in self.runs() {
            let manifest = Manifest::read(&folder)?;
            let point = study
                .points
                .get(manifest.sweep.as_ref().map_or(0, |sweep| sweep.index))
                .unwrap_or(&study.points[0]);
            let moved = || {
                (self.folder(point) != folder).then(|| "it is a run of another study".to_owned())
            };
            if let Some(change) = identity::changed_setting(&manifest, point).or_else(moved) {
                return Err(self.refusal(&folder, &change));
            }
        }
        Ok(())
    }

    /// The run of `point` that is already there, if it may be resumed.
    pub fn earlier(&self, point: &RunSettings, plan: &Plan) -> Result<Option<Manifest>> {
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
        match identity::changed_setting(&manifest, point)
            .or_else(|| identity::changed_trace(&manifest, plan))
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
            format!("{folder} already holds a run; choose another --out")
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
