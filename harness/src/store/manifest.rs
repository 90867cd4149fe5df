//! `manifest.json`: what was run, where, and how far it got.

use super::{KeptFile, write_atomically};
use crate::experiment::{Experiment, Factors, Folders, Secrets, Stage, SweepPoint};
use anyhow::Result;
use jiff::Timestamp;
use loadlab_console::bad_input;
use loadlab_cpu::machine::Machine;
use loadlab_cpu::{Calibration, CpuList};
use loadlab_forecast::Spec;
use loadlab_series::Quantity;
use loadlab_spinserver::digest::FileDigest;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

pub(super) const FILE: &str = "manifest.json";
/// Raise it, and add a fixture, when a released harness could no longer read a folder. Each version
/// only adds to the earlier ones, which therefore read as they are.
const FORMAT_VERSION: u64 = 4;

/// The lowest version that can hold a run of `experiment`, so that earlier releases open it if they
/// can.
pub fn format_version(experiment: &Experiment) -> u64 {
    let has_factors = !(experiment.labels.is_empty() && experiment.planetlab.parameters.is_empty());
    if has_factors || !experiment.keep_traces {
        FORMAT_VERSION
    } else {
        3
    }
}

/// How far a run got. A killed run stays `running`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RunStatus {
    Running,
    Interrupted,
    Failed,
    Complete,
}

/// The record of a run, apart from its rows.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    /// Version 1 lacks the further columns of jobs, and version 2 some keys of `[planetlab]`. Each
    /// becomes version 3 if it is resumed.
    pub format_version: u64,
    /// The program's version.
    pub version: String,
    pub name: String,
    pub status: RunStatus,
    /// Why it failed.
    pub error: Option<String>,
    pub created_at: Timestamp,
    /// The command line that repeats the run, without `--out`.
    pub command: Vec<String>,
    #[serde(flatten)]
    pub invocation: Invocation,
    /// Where its commands run on the harness's machine, from its first working directory.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub folders: Option<Folders>,
    pub experiment: Experiment,
    pub sweep: Option<SweepPoint>,
    /// Each advisor as typed, with every parameter written out.
    pub advisors: BTreeMap<String, String>,
    /// Whether advisors spread a load average over their host's CPUs. Up to version 0.2.0 they took it
    /// for one CPU's.
    #[serde(default)]
    pub spreads_load_average: bool,
    /// The size of a spin job of `planetlab.nominal`. A variant's is in proportion.
    pub job_iterations: Option<u64>,
    pub hosts: Vec<HostRecord>,
    pub resumes: Vec<Resume>,
    pub gaps: Vec<Gap>,
    /// Every warning about the run's validity, in the order in which they arose.
    pub warnings: Vec<String>,
    /// Those of `warnings` that depend on the rows, and so are worked out afresh by whatever reads
    /// them. A resume drops them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub recomputed_warnings: Vec<String>,
    /// The lines of the journal that were damaged, and so may have cost a row.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub damaged_lines: Vec<u64>,
}

/// How a run or a resume was started. Up to version 0.2.0 none of it was recorded.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Invocation {
    pub working_directory: Option<PathBuf>,
    pub experiment_file: Option<ExperimentRecord>,
    /// Each `KEY=VALUE` that was applied to that file, in order.
    pub overrides: Vec<String>,
}

/// An experiment file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ExperimentRecord {
    /// As the user gave it.
    pub path: PathBuf,
    pub copy: KeptFile,
}

/// What a file is to the command that names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FileRole {
    Program,
    Stdin,
    Argument,
}

/// A file that a command names, as its host found it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FileRecord {
    /// The `variant_id` of the job, if it has one.
    pub variant: Option<String>,
    /// The key of the command.
    pub key: Stage,
    pub role: FileRole,
    /// As the command has it.
    pub name: String,
    #[serde(flatten)]
    pub digest: FileDigest,
    /// The index from which jobs met these contents. A file that changes gets a further record.
    pub first_job: u64,
    /// Whether the job or its `prepare` rewrites it, so that a change says nothing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_rewritten: bool,
}

impl FileRecord {
    /// Whether `other` is of the same word of the same command.
    pub fn has_same_name(&self, other: &FileRecord) -> bool {
        (&self.variant, self.key, self.role, &self.name)
            == (&other.variant, other.key, other.role, &other.name)
    }

    /// Its contents in a few words.
    pub fn contents(&self) -> String {
        match &self.digest.sha256 {
            Some(hash) => format!("SHA-256 {}", super::short_hash(hash)),
            None => {
                let written = Timestamp::from_second(self.digest.modified_unix_s);
                let written = written.unwrap_or_default();
                format!("{} bytes, written at {written}", self.digest.bytes)
            }
        }
    }
}

/// One host, as it was when the run started.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct HostRecord {
    pub name: String,
    pub cpus: CpuList,
    #[serde(flatten)]
    pub machine: Machine,
    pub calibration: Option<Calibration>,
    pub spinserver_version: Option<String>,
    /// The host's clock less the harness's, right to within half of `round_trip_s`. Both are real
    /// seconds.
    pub clock_offset_s: Option<f64>,
    pub round_trip_s: Option<f64>,
    pub trace: Option<TraceRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<FileRecord>,
}

/// The load that a host played.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TraceRecord {
    /// The hash of the file; for synthetic load and streams, of the steps.
    pub sha256: String,
    /// A hash of where a file's values rise and fall, which outlasts a new scale, name or format.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shape: Option<String>,
    pub duration_s: f64,
    pub start_s: f64,
    /// Over the whole curve.
    pub mean: f64,
    /// Over the part that was played, warm-up included. It is set when the run stops.
    pub mean_met: Option<f64>,
    /// The factor that `load.mean` came to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scale: Option<f64>,
    pub smoothing_s: f64,
    /// What was played, before any `scale`. It is `fraction` for percentages that were given none.
    #[serde(default)]
    pub quantity: Quantity,
    /// The CPUs of the machine that it came from, where they are known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub processors: Option<u32>,
    /// The copy of the file. Synthetic load needs none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copy: Option<KeptFile>,
    /// In its place for a stream, a folder, or a file that changed: the steps that were read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub steps: Option<KeptFile>,
}

/// A continuation of the run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Resume {
    pub at: Timestamp,
    pub t_s: f64,
    /// The tasks and load samples that had been recorded by then.
    #[serde(default)]
    pub rows: Option<u64>,
    pub version: String,
    #[serde(flatten)]
    pub invocation: Invocation,
    pub hosts: Vec<HostRecord>,
}

/// A time in which a host was out of reach.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Gap {
    pub host: String,
    pub from_s: f64,
    /// `None` if it did not come back.
    pub to_s: Option<f64>,
    pub cause: String,
}

impl Manifest {
    /// The factors that hold for the whole run.
    pub fn factors(&self) -> Factors {
        self.experiment.factors(self.sweep.as_ref())
    }

    /// The advisor that `spec` named when the run began. A plain name may since have moved on to a
    /// later version.
    pub fn advisor_as_begun(&self, spec: &Spec) -> Spec {
        let resolved = self.advisors.get(spec.as_str());
        resolved
            .and_then(|text| text.parse().ok())
            .unwrap_or_else(|| spec.clone())
    }

    /// The CPUs over which advisors spread the load average of `host`.
    pub fn advised_cpu_count(&self, host: &HostRecord) -> usize {
        if self.spreads_load_average {
            host.cpus.count()
        } else {
            1
        }
    }

    /// Keeps a `warning`, unless it has it already.
    pub fn add_warning(&mut self, warning: &str) {
        if !self.warnings.iter().any(|known| known == warning) {
            self.warnings.push(warning.to_owned());
        }
    }

    /// Keeps a `warning` that depends on the rows.
    pub fn add_recomputed_warning(&mut self, warning: &str) {
        if !self.warnings.iter().any(|known| known == warning) {
            self.warnings.push(warning.to_owned());
            self.recomputed_warnings.push(warning.to_owned());
        }
    }

    /// The warnings that the rows alone would not show.
    pub fn lasting_warnings(&self) -> impl Iterator<Item = &String> {
        let all = self.warnings.iter();
        all.filter(|warning| !self.recomputed_warnings.contains(warning))
    }

    /// The copies that belong to the run.
    pub(super) fn kept_files(&self) -> impl Iterator<Item = &KeptFile> {
        let resumes = self.resumes.iter().map(|resume| &resume.invocation);
        let invocations = resumes.chain([&self.invocation]);
        let files = invocations.filter_map(|own| Some(&own.experiment_file.as_ref()?.copy));
        let traces = self.hosts.iter().filter_map(|host| host.trace.as_ref());
        files.chain(traces.flat_map(|trace| trace.copy.iter().chain(&trace.steps)))
    }

    /// Reads the manifest of the run in `folder`.
    pub fn read(folder: &Path) -> Result<Manifest> {
        #[derive(Deserialize)]
        struct Versioned {
            format_version: u64,
        }
        let path = folder.join(FILE);
        let refuse = |cause: String| bad_input(format!("{}: {cause}", path.display()));
        let damaged = |error| refuse(format!("{error}; it is damaged, or not a loadlab manifest"));
        let text = std::fs::read(&path).map_err(|error| refuse(error.to_string()))?;
        match serde_json::from_slice::<Versioned>(&text)
            .map_err(damaged)?
            .format_version
        {
            1..=FORMAT_VERSION => serde_json::from_slice(&text).map_err(damaged),
            other => Err(refuse(format!(
                "it has format version {other}, and this harness reads up to {FORMAT_VERSION}; \
                 upgrade it"
            ))),
        }
    }

    /// The file in `folder` that holds a manifest.
    pub fn path_in(folder: &Path) -> PathBuf {
        folder.join(FILE)
    }

    pub(super) fn write(&self, folder: &Path, secrets: &Secrets) -> Result<()> {
        let text = serde_json::to_string_pretty(&secrets.redact_json(self)?)? + "\n";
        write_atomically(&folder.join(FILE), |file| {
            Ok(file.write_all(text.as_bytes())?)
        })
    }
}
