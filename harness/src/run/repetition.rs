//! From a run folder, or those of a sweep, to a study that repeats it.
//!
//! The folder may come from anyone. So a file that its manifests name is read only if it has the
//! recorded hash, and none is written.

use super::point::Original;
use crate::experiment::{
    Backend, Experiment, ExperimentFile, FigureNames, Folders, LoadSettings, MAX_FILE_BYTES,
    REDACTED, RecordedPoint, RunSettings, Study,
};
use crate::plan::{Planner, Substitute};
use crate::store::{self, Manifest, TraceRecord, short_hash};
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_series::Quantity;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

/// What the user asks for.
pub struct Request<'a> {
    pub folder: &'a Path,
    pub out: &'a Path,
    pub sets: &'a [String],
    /// What stands in for the original's working directory.
    pub directory: Option<&'a Path>,
}

/// A study that repeats recorded runs.
pub struct Repetition {
    pub study: Study,
    pub planner: Planner,
    /// For each point of the study, the run that it repeats and that run's folder.
    pub originals: Vec<(Original, PathBuf)>,
    pub warnings: Vec<String>,
}

impl Repetition {
    pub fn of(request: &Request, figure_names: FigureNames) -> Result<Repetition> {
        let (runs, mut warnings) = read_runs(request.folder)?;
        let (first_folder, first) = &runs[0];
        let then = first
            .invocation
            .working_directory
            .clone()
            .unwrap_or_default();
        let still_there = Some(&*then).filter(|then| then.is_dir());
        let base = request.directory.or(still_there).unwrap_or(Path::new(""));

        let recorded = runs.iter().map(|(folder, manifest)| RecordedPoint {
            path: Manifest::path_in(folder),
            settings: RunSettings {
                experiment: as_written(manifest, base),
                sweep: manifest.sweep.clone(),
            },
        });
        let recorded: Vec<_> = recorded.collect();
        let (mut study, origins) =
            Study::of_recorded(&first.name, &recorded, request.sets, figure_names)?;
        let folders = first.folders.clone();
        let mut folders = folders.unwrap_or_else(|| Folders::of_command_line(&first.command));
        if request.directory.is_some() {
            folders = folders.within(&then);
        }
        study.run_in(folders.moved(&then, base), base, request.out);

        let mut traces = TraceFinder {
            bases: [base, Path::new("")],
            substitutes: HashMap::new(),
            found: HashSet::new(),
            reader: Planner::default(),
        };
        for (point, &origin) in study.points.iter().zip(&origins) {
            let (folder, manifest) = &runs[origin];
            let entries = point.experiment.host_entries().into_iter();
            let played: HashSet<_> = entries.filter_map(|host| host.load?.trace).collect();
            let entries = recorded[origin].settings.experiment.host_entries();
            for (host, entry) in manifest.hosts.iter().zip(entries) {
                if let Some((load, record)) = entry.load.zip(host.trace.as_ref())
                    && let Some(named) = load.trace.as_ref()
                    && played.contains(named)
                    && !study.sets_trace(named)
                {
                    traces.find(named, &load, record, folder)?;
                }
            }
            // Otherwise a manifest could have any file read, and copied to the new folder.
            if let Some(named) = played
                .iter()
                .find(|named| !study.sets_trace(named) && !traces.substitutes.contains_key(*named))
            {
                return Err(bad_input(format!(
                    "{}: it has no hash of the trace {}; name the file with --set load.trace=FILE",
                    recorded[origin].path.display(),
                    named.display()
                )));
            }
        }

        let is_redacted = |point: &RunSettings| {
            serde_json::to_string(&point.experiment).is_ok_and(|json| json.contains(REDACTED))
        };
        if study.points.iter().any(is_redacted) {
            warnings.push(format!(
                "the experiment held a token, which was stored as {REDACTED}; give that key again \
                 with --set"
            ));
        }
        study.file = experiment_file(first, first_folder);
        study
            .overrides
            .splice(..0, first.invocation.overrides.clone());
        let original = |origin: usize| {
            let (folder, manifest) = runs[origin].clone();
            let is_exact =
                request.sets.is_empty() && manifest.experiment.backend == Backend::Simulated;
            let resumes = manifest.resumes.iter().filter(|_| is_exact);
            let stops = resumes.filter_map(|resume| resume.rows).collect();
            (Original { manifest, stops }, folder)
        };
        Ok(Repetition {
            study,
            planner: Planner::with_substitutes(traces.substitutes),
            originals: origins.into_iter().map(original).collect(),
            warnings,
        })
    }
}

/// A run folder with its manifest.
type FoundRun = (PathBuf, Manifest);

/// The run at `folder`, or the points of the one sweep beneath it in their order, and any warnings.
fn read_runs(folder: &Path) -> Result<(Vec<FoundRun>, Vec<String>)> {
    let (folders, mut warnings) = store::find_runs(&[folder.to_owned()])?;
    let read = |folder: PathBuf| Manifest::read(&folder).map(|manifest| (folder, manifest));
    let mut runs = Result::<Vec<_>>::from_iter(folders.into_iter().map(read))?;
    let place = |manifest: &Manifest| manifest.sweep.as_ref().map(|own| (own.count, own.index));
    runs.sort_by_key(|(_, manifest)| place(manifest));
    for [(a, first), (b, second)] in runs.array_windows() {
        let are_points = place(first)
            .zip(place(second))
            .is_some_and(|(first, second)| first.0 == second.0 && first.1 != second.1);
        if !are_points || first.name != second.name {
            return Err(bad_input(format!(
                "{} and {} are not points of one sweep; name the folder of one run or one sweep",
                a.display(),
                b.display()
            )));
        }
    }
    if let Some((count, _)) = place(&runs[0].1)
        && runs.len() < count
        && runs[0].0 != folder
    {
        warnings.push(format!(
            "{} holds {} of the sweep's {count} points, and only those are repeated",
            folder.display(),
            runs.len()
        ));
    }
    Ok((runs, warnings))
}

/// The experiment of `manifest` as a file would have had it, with its token files beneath `base`.
fn as_written(manifest: &Manifest, base: &Path) -> Experiment {
    let mut experiment = manifest.experiment.clone();
    // A manifest has a `scale` of 1 where there was none, which differs for percentages. Before
    // version 0.2.0 their quantity was unknown, and they were played as they are.
    let is_recent = manifest.invocation.working_directory.is_some();
    let mut keeps_shared_scale = false;
    let unscale = |load: &mut LoadSettings| load.scale.take_if(|scale| *scale == 1.0);
    for (place, host) in manifest.hosts.iter().enumerate() {
        let keeps_scale = host
            .trace
            .as_ref()
            .is_some_and(|trace| match trace.quantity {
                Quantity::Percentage => true,
                Quantity::Unknown => !is_recent,
                _ => false,
            });
        match experiment
            .hosts
            .get_mut(place)
            .and_then(|own| own.load.as_mut())
        {
            Some(load) if !keeps_scale => _ = unscale(load),
            Some(_) => {}
            None => keeps_shared_scale |= keeps_scale,
        }
    }
    if let Some(load) = experiment.load.as_mut().filter(|_| !keeps_shared_scale) {
        unscale(load);
    }
    for host in &mut experiment.hosts {
        host.token_file = host.token_file.take().map(|path| base.join(path));
    }
    experiment
}

/// The file from which the run in `folder` was first started, if it has kept that.
fn experiment_file(manifest: &Manifest, folder: &Path) -> Option<ExperimentFile> {
    let record = manifest.invocation.experiment_file.as_ref()?;
    let copy = record.copy.find(folder)?;
    let is_small = copy.metadata().ok()?.len() <= 4 * MAX_FILE_BYTES;
    Some(ExperimentFile {
        path: record.path.clone(),
        bytes: is_small.then(|| std::fs::read(copy).ok())??,
    })
}

struct TraceFinder<'a> {
    /// The folders from which an original's path is tried.
    bases: [&'a Path; 2],
    substitutes: HashMap<PathBuf, Substitute>,
    /// Each path with a hash under which it has been found.
    found: HashSet<(PathBuf, String)>,
    reader: Planner,
}

impl TraceFinder<'_> {
    /// Finds what to read for the trace that the run in `folder` `named` so.
    fn find(
        &mut self,
        named: &Path,
        load: &LoadSettings,
        record: &TraceRecord,
        folder: &Path,
    ) -> Result<()> {
        let hash = record
            .steps
            .as_ref()
            .map_or(&record.sha256, |own| &own.sha256);
        if !self.found.insert((named.to_owned(), hash.clone())) {
            return Ok(());
        }
        let copy = record.copy.as_ref().and_then(|copy| copy.find(folder));
        let steps = || {
            Some(Substitute::Steps(vec![
                record.steps.as_ref()?.find(folder)?,
            ]))
        };
        let places = self.bases.map(|base| base.join(named));
        let is_same = |path: &PathBuf| {
            let hash = self.reader.trace_hash(path, load);
            hash.is_ok_and(|hash| hash == record.sha256)
        };
        let original = || places.iter().find(|path| is_same(path)).cloned();
        let found = copy.map(Substitute::Path).or_else(steps);
        let Some(found) = found.or_else(|| original().map(Substitute::Path)) else {
            let kept = match record.copy.as_ref().or(record.steps.as_ref()) {
                Some(copy) => format!("its copy {} is missing or damaged", copy.name.display()),
                None => "it has kept no copy".to_owned(),
            };
            let there = match places.iter().find(|path| path.exists()) {
                Some(path) => format!("{} has other contents now", path.display()),
                None => format!("there is no {}", places[0].display()),
            };
            return Err(bad_input(format!(
                "{} played the trace {} (SHA-256 {}), but {kept}, and {there}; put the trace \
                 there, or name it with --set load.trace=FILE",
                folder.display(),
                named.display(),
                short_hash(&record.sha256)
            )));
        };
        match (self.substitutes.get_mut(named), found) {
            (None, found) => _ = self.substitutes.insert(named.to_owned(), found),
            (Some(Substitute::Steps(known)), Substitute::Steps(more)) => known.extend(more),
            (Some(known), found) if *known == found => {}
            _ => {
                return Err(bad_input(format!(
                    "{} played another {} than the points before it; repeat the points one by one",
                    folder.display(),
                    named.display()
                )));
            }
        }
        Ok(())
    }
}
