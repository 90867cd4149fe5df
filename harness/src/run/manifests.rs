//! The manifest with which a run starts, or goes on.

use super::identity;
use crate::experiment::{RunSettings, Study};
use crate::plan::Plan;
use crate::store::{
    Checkpoint, ExperimentRecord, HostRecord, Invocation, Keeper, Manifest, Resume, RunStatus,
    format_version,
};
use anyhow::Result;
use jiff::Timestamp;
use loadlab_forecast::{Spec, advisor};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// How `study` is being started. Its file is copied by `keeper`.
pub(super) fn invocation(study: &Study, keeper: Option<&Keeper>) -> Result<Invocation> {
    let mut experiment_file = None;
    if let Some((file, keeper)) = study.file.as_ref().zip(keeper) {
        experiment_file = Some(ExperimentRecord {
            path: file.path.clone(),
            copy: keeper.keep_experiment(&file.redacted(&study.secrets))?,
        });
    }
    // JSON holds only UTF-8.
    let here = std::env::current_dir().map(|path| path.to_string_lossy().into_owned().into());
    Ok(Invocation {
        working_directory: here.ok(),
        experiment_file,
        overrides: study.overrides.clone(),
    })
}

/// The manifest of a new run of `point`. If it repeats an `original`, its advisors work as they did.
pub(super) fn begun(
    study: &Study,
    point: &RunSettings,
    (command, invocation): (&[String], Invocation),
    hosts: Vec<HostRecord>,
    original: Option<&Manifest>,
) -> Result<Manifest> {
    let experiment = &point.experiment;
    let resolve = |spec: Spec| {
        let begun = original.map_or(spec.clone(), |original| original.advisor_as_begun(&spec));
        anyhow::Ok((spec.to_string(), advisor::resolve(&begun)?))
    };
    Ok(Manifest {
        format_version: format_version(experiment),
        version: VERSION.to_owned(),
        name: study.name.clone(),
        status: RunStatus::Running,
        error: None,
        created_at: Timestamp::now(),
        command: command.to_vec(),
        invocation,
        folders: experiment.runs_commands().then(|| study.folders.clone()),
        experiment: experiment.clone(),
        sweep: point.sweep.clone(),
        advisors: Result::from_iter(experiment.advisors().into_iter().map(resolve))?,
        spreads_load_average: original.is_none_or(|original| original.spreads_load_average),
        job_iterations: None,
        hosts,
        resumes: Vec::new(),
        gaps: Vec::new(),
        damaged_lines: Vec::new(),
        warnings: Vec::new(),
        recomputed_warnings: Vec::new(),
    })
}

/// What may set the rows after a resume on these `hosts` apart from those before it.
pub(super) fn resume_warnings(
    earlier: &Manifest,
    plan: &Plan,
    hosts: &[HostRecord],
) -> Vec<String> {
    let mut warnings = identity::reread_traces(earlier, plan);
    for (then, now) in earlier.hosts.iter().zip(hosts) {
        let kinds = then.machine.core_kind.zip(now.machine.core_kind);
        if now.calibration.is_some()
            && (then.machine.cpu_model != now.machine.cpu_model
                || kinds.is_some_and(|(then, now)| then != now)
                || then.cpus.count() != now.cpus.count())
        {
            warnings.push(format!(
                "host {} has other CPUs than before the resume, so its times may shift there",
                now.name
            ));
        }
    }
    if earlier.experiment.times_commands() && earlier.invocation.working_directory.is_none() {
        warnings.push(format!(
            "version {} recorded neither the working directory nor the programs, so it is not known \
             that the jobs after the resume are the same",
            earlier.version
        ));
    }
    warnings
}

/// The `earlier` manifest of `point`, as its run goes on from `checkpoint`.
pub(super) fn resumed(
    mut earlier: Manifest,
    point: &RunSettings,
    invocation: Invocation,
    hosts: Vec<HostRecord>,
    checkpoint: &Checkpoint,
) -> Manifest {
    let t_s = checkpoint.next_second_s(None);
    let is_back = |name: &str| {
        hosts
            .iter()
            .any(|host| host.name == name && host.calibration.is_some())
    };
    for gap in earlier.gaps.iter_mut().filter(|gap| is_back(&gap.host)) {
        gap.to_s.get_or_insert(t_s);
    }
    earlier.resumes.push(Resume {
        at: Timestamp::now(),
        t_s,
        rows: Some(checkpoint.rows()),
        version: VERSION.to_owned(),
        invocation,
        hosts,
    });
    Manifest {
        format_version: format_version(&point.experiment),
        status: RunStatus::Running,
        error: None,
        experiment: point.experiment.clone(),
        warnings: earlier.lasting_warnings().cloned().collect(),
        recomputed_warnings: Vec::new(),
        ..earlier
    }
}

/// Has `keeper` copy the traces of `plan`, and names the copies in `manifest`.
pub(super) fn keep_traces(manifest: &mut Manifest, plan: &Plan, keeper: &Keeper) -> Result<()> {
    for (record, host) in manifest.hosts.iter_mut().zip(&plan.hosts) {
        let trace = host.playback.as_ref().and_then(|own| own.trace.as_ref());
        if let Some((trace, record)) = trace.zip(record.trace.as_mut()) {
            trace.keep(keeper, record)?;
        }
    }
    Ok(())
}
