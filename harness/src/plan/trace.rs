//! Reads a trace: from the file that an experiment names, or from the copy that a run has kept.

use crate::experiment::LoadSettings;
use crate::input::Inputs;
use crate::source;
use crate::store::{Keeper, TraceRecord, hash_of_file};
use anyhow::{Context, Result, bail};
use loadlab_playback::curve::Curve;
use loadlab_series::Quantity;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A trace that has been read.
#[derive(Debug)]
pub struct Trace {
    /// As the experiment has it.
    named: PathBuf,
    /// The regular file that was read, if it kept still meanwhile.
    file: Option<PathBuf>,
    pub(super) steps: Steps,
}

/// All that was made of a trace. A run keeps it where it cannot keep a file.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Steps {
    /// The keys of `[load]` that went into it.
    read_as: Value,
    pub(super) file_sha256: Option<String>,
    pub(super) shape: String,
    pub(super) quantity: Quantity,
    pub(super) processors: Option<u32>,
    pub(super) period_s: f64,
    pub(super) smoothing_s: f64,
    /// The reader's.
    pub(super) warnings: Vec<String>,
    #[serde(serialize_with = "write_curve", deserialize_with = "read_curve")]
    pub(super) curve: Arc<Curve>,
}

fn write_curve<S: serde::Serializer>(curve: &Arc<Curve>, to: S) -> Result<S::Ok, S::Error> {
    Curve::serialize(curve, to)
}

fn read_curve<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Arc<Curve>, D::Error> {
    Curve::deserialize(from).map(Arc::new)
}

impl Trace {
    /// Has `keeper` copy it, and names the copy in `record`.
    pub fn keep(&self, keeper: &Keeper, record: &mut TraceRecord) -> Result<()> {
        if let Some(file) = &self.file {
            record.copy = keeper.keep_trace(&self.named, file, &record.sha256)?;
        }
        if record.copy.is_none() {
            let steps = serde_json::to_vec(&self.steps)?;
            record.steps = Some(keeper.keep_steps(&self.named, &steps)?);
        }
        Ok(())
    }
}

/// What is read in place of the path that an experiment names.
#[derive(Debug, Clone, PartialEq)]
pub enum Substitute {
    /// A file or a folder with the same contents.
    Path(PathBuf),
    /// Files of steps, one for each way in which it was read.
    Steps(Vec<PathBuf>),
}

#[derive(Default)]
pub(super) struct TraceReader {
    pub(super) substitutes: HashMap<PathBuf, Substitute>,
    hashes: Mutex<HashMap<PathBuf, String>>,
}

/// The keys of `load` that bear on how its trace is read.
fn read_as(load: &LoadSettings) -> Value {
    let usual = LoadSettings::default();
    json!(LoadSettings {
        trace: None,
        mean: None,
        start: usual.start,
        policy: usual.policy,
        ..load.clone()
    })
}

impl TraceReader {
    pub(super) fn has_substitute(&self, named: &Path) -> bool {
        self.substitutes.contains_key(named)
    }

    /// What is read for the trace that is `named` so, unless only its steps were kept.
    pub(super) fn file_of<'a>(&'a self, named: &'a Path) -> Option<&'a Path> {
        match self.substitutes.get(named) {
            None => Some(named),
            Some(Substitute::Path(path)) => Some(path),
            Some(Substitute::Steps(_)) => None,
        }
    }

    pub(super) fn hash(&self, file: &Path) -> Result<String> {
        let mut hashes = self.hashes.lock();
        if let Some(hash) = hashes.get(file) {
            return Ok(hash.clone());
        }
        let hash = hash_of_file(file).with_context(|| file.display().to_string())?;
        hashes.insert(file.to_owned(), hash.clone());
        Ok(hash)
    }

    pub(super) fn read(&self, named: &Path, load: &LoadSettings) -> Result<Trace> {
        let path = match self.substitutes.get(named) {
            None => named,
            Some(Substitute::Path(path)) => path,
            Some(Substitute::Steps(files)) => return read_steps(named, files, load),
        };
        let stamp = || {
            let found = path.metadata().ok().filter(|found| found.is_file())?;
            Some((found.len(), found.modified().ok()))
        };
        let before = stamp();
        let mut inputs = Inputs::read_load(path, &load.read_options(), "run_queue")?;
        let (own, name) = (path.display().to_string(), named.display());
        let of_trace = |warning: String| match warning.strip_prefix(&own) {
            Some(rest) => format!("{name}{rest}"),
            None => format!("{name}: {warning}"),
        };
        let warnings = inputs.take_warnings().into_iter().map(of_trace).collect();
        let input = inputs.announced().into_only_series()?;
        let smoothing_s = load.smoothing.map(|smoothing| smoothing.0);
        let smoothing_s = smoothing_s.or(input.series.smoothing_s).unwrap_or(0.0);
        let steps = Steps {
            read_as: read_as(load),
            file_sha256: before.map(|_| self.hash(path)).transpose()?,
            shape: source::shape(&input.series.values),
            quantity: input.quantity,
            processors: input.processors,
            period_s: input.series.period_s,
            smoothing_s,
            warnings,
            curve: Arc::new(Curve::from_series(&input.series, smoothing_s)?),
        };
        Ok(Trace {
            named: named.to_owned(),
            file: (before.is_some() && stamp() == before).then(|| path.to_owned()),
            steps,
        })
    }
}

fn read_steps(named: &Path, files: &[PathBuf], load: &LoadSettings) -> Result<Trace> {
    for file in files {
        let steps: Steps = serde_json::from_slice(&std::fs::read(file)?)
            .with_context(|| format!("{} is damaged", file.display()))?;
        if steps.read_as == read_as(load) {
            let (named, file) = (named.to_owned(), None);
            return Ok(Trace { named, file, steps });
        }
    }
    bail!(
        "{}: the run has kept only the steps that it read from there, so of [load] only `mean`, \
         `start` and `policy` can change; for any other key, name a file with --set load.trace=FILE",
        named.display()
    )
}
