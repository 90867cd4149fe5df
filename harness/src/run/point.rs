//! Carries out one run, from its folder's lock to its Parquet files.

use super::connected_hosts::ConnectedHosts;
use super::destination::Destination;
use super::drive::drive;
use super::hooks;
use crate::experiment::{Backend, Protocol, RunSettings, Study};
use crate::host::{Host, Lease, Provisioner, Purpose, SimulatedHost};
use crate::plan::{Commands, HostPlan, Plan, Planner};
use crate::progress::Progress;
use crate::protocol::{Context, Successes};
use crate::store::{Folder, HostRecord, Manifest, Recorder, Resume, RunStatus, format_version};
use anyhow::{Result, ensure};
use jiff::Timestamp;
use loadlab_console::interrupted;
use loadlab_cpu::{Claim, CpuList};
use loadlab_forecast::advisor;
use std::time::Duration;

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Every job of a run has failed or timed out. It holds the first one's cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct NothingSucceeded(String);

/// What every run of a study shares.
pub struct Runner<'a> {
    pub study: &'a Study,
    pub planner: &'a Planner,
    pub destination: &'a Destination,
    pub progress: &'a Progress,
    /// The command line that repeats the study.
    pub command: &'a [String],
    /// Whether a missing remote binary is copied without asking.
    pub copy_spinserver: bool,
}

impl Runner<'_> {
    /// Runs or resumes `point`.
    pub fn run(&self, point: &RunSettings, plan: &Plan) -> Result<RunStatus> {
        let (experiment, progress) = (&point.experiment, self.progress);
        let folder = Folder::lock(&self.destination.folder(point))?;
        // Asked again under the lock, since another process may have started meanwhile.
        let earlier = self.destination.earlier(point, plan)?;
        if let Some(manifest) = &earlier
            && manifest.status == RunStatus::Complete
        {
            progress.skip(plan.tasks);
            folder.tidy_complete(manifest);
            return Ok(RunStatus::Complete);
        }
        let checkpoint = folder.checkpoint()?;
        progress.skip(checkpoint.tasks);
        let origin_s = checkpoint.next_second_s(None);

        let (mut connected, mut warnings, mut _claim) = (None, Vec::new(), None);
        if experiment.backend == Backend::Live {
            _claim = self.claim_cpus(plan, point.sweep.is_some(), &mut warnings)?;
            let known = earlier.as_ref().map_or(&[][..], |manifest| &manifest.hosts);
            let hosts =
                ConnectedHosts::connect(experiment, plan, known, self.copy_spinserver, progress)?;
            warnings.extend(hosts.warnings());
            connected = Some(hosts);
        }
        let hosts = match &connected {
            Some(connected) => connected.records(),
            None => plan.hosts.iter().map(simulated_record).collect(),
        };

        // Until this manifest is on disk, no other shard may read the others or choose a job size.
        let turn = self.destination.take_turn(self.study, self.planner)?;
        let earlier_failure = earlier.as_ref().and_then(|manifest| manifest.error.clone());
        let mut manifest = match earlier {
            Some(earlier) => resumed(earlier, hosts, origin_s, &mut warnings),
            None => self.manifest(point, hosts, connected.as_ref())?,
        };
        for warning in warnings {
            progress.warn(&warning);
            if !manifest.warnings.contains(&warning) {
                manifest.warnings.push(warning);
            }
        }
        manifest.experiment = experiment.clone();
        let (job_iterations, created_at) = (manifest.job_iterations, manifest.created_at);
        let advisors = experiment.advisors().into_iter();
        let advisors = advisors
            .map(|spec| manifest.advisor_as_begun(&spec))
            .collect();
        let host_records = manifest.hosts.clone();
        let cpu_count = |host: &HostRecord| (host.name.clone(), manifest.advised_cpu_count(host));
        let advised_cpu_counts = host_records.iter().map(cpu_count).collect();
        let recorder = Recorder::start(folder, manifest, &checkpoint)?;
        drop(turn);

        let context = Context {
            experiment,
            advisors,
            advised_cpu_counts,
            hosts: host_records,
            recorder: &recorder,
            progress,
            checkpoint: &checkpoint,
            job_iterations,
            folders: &self.study.folders,
            successes: Successes {
                any: checkpoint.has_ok_task.into(),
                ..Successes::default()
            },
        };
        let outcome = match connected {
            Some(_) => recorder.while_syncing(|| carry_out(&context, plan, connected, created_at)),
            None => carry_out(&context, plan, None, created_at),
        };
        let Successes { any, first_failure } = context.successes;
        if matches!(outcome, Ok(RunStatus::Complete)) && !any.into_inner() {
            let cause = first_failure
                .into_inner()
                .map(|cause| format!("the first job: {cause}"))
                .or(earlier_failure)
                .unwrap_or("no task ended in time".to_owned());
            // It has reached its end, so it is summed up like any other, and not offered a resume.
            return match recorder.finish(Err(NothingSucceeded(cause).into())) {
                Err(error) if error.is::<NothingSucceeded>() => Ok(RunStatus::Failed),
                other => other,
            };
        }
        recorder.finish(outcome)
    }

    fn manifest(
        &self,
        point: &RunSettings,
        hosts: Vec<HostRecord>,
        connected: Option<&ConnectedHosts>,
    ) -> Result<Manifest> {
        let experiment = &point.experiment;
        let spin_job = experiment.protocol == Protocol::Planetlab && experiment.spins();
        let job_s = experiment.real_job_s();
        let resolve = |spec: &_| Ok((format!("{spec}"), advisor::resolve(spec)?));
        Ok(Manifest {
            format_version: format_version(&point.experiment),
            version: VERSION.to_owned(),
            name: self.study.name.clone(),
            status: RunStatus::Running,
            error: None,
            created_at: Timestamp::now(),
            command: self.command.to_vec(),
            experiment: experiment.clone(),
            sweep: point.sweep.clone(),
            advisors: experiment
                .advisors()
                .iter()
                .map(resolve)
                .collect::<Result<_>>()?,
            spreads_load_average: true,
            job_iterations: connected.filter(|_| spin_job).and_then(|connected| {
                self.destination
                    .job_iterations(job_s)
                    .or(connected.iterations_in(job_s))
            }),
            hosts,
            resumes: Vec::new(),
            gaps: Vec::new(),
            damaged_lines: Vec::new(),
            warnings: Vec::new(),
        })
    }

    /// Claims this machine's measured CPUs. A sweep's point waits its turn, since shards may start
    /// side by side. A single run goes ahead with a warning: sharing may be what the user wants.
    fn claim_cpus(
        &self,
        plan: &Plan,
        wait: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Claim>> {
        let ids = plan
            .hosts
            .iter()
            .filter_map(HostPlan::local_cpus)
            .flat_map(|cpus| cpus.ids().to_vec());
        let Ok(cpus) = CpuList::try_from(ids.collect::<Vec<_>>()) else {
            return Ok(None);
        };
        let mut announced = false;
        // A sandbox that forbids the claim is no reason not to run.
        while let Ok(claim) = Claim::take(&cpus) {
            if claim.is_shared() && !wait {
                warnings.push(format!(
                    "another live run is using CPUs {cpus}, and is load to this one; choose \
                     other `cpus`"
                ));
            }
            if !(wait && claim.is_shared()) {
                return Ok(Some(claim));
            }
            drop(claim);
            ensure!(!interrupted(), "interrupted");
            if !std::mem::replace(&mut announced, true) {
                self.progress.note(format_args!(
                    "waiting for another live run to leave CPUs {cpus}"
                ));
            }
            // Waiters that looked at the same moment must not keep doing so.
            std::thread::sleep(Duration::from_millis(
                200 + u64::from(std::process::id() % 97),
            ));
        }
        Ok(None)
    }
}

/// Sets the hosts up, runs the protocol, saves the tables and cleans up. With none `connected`, the
/// hosts are simulated.
fn carry_out(
    context: &Context,
    plan: &Plan,
    connected: Option<ConnectedHosts>,
    created_at: Timestamp,
) -> Result<RunStatus> {
    let (experiment, folders, recorder) = (context.experiment, context.folders, context.recorder);
    let provisioner = |host| {
        let lease = Lease::new(created_at, host, Purpose::Provisioner);
        Provisioner::new(
            experiment,
            Commands { host, folders },
            lease,
            &recorder.activities,
            context.progress,
        )
    };
    let upkeeps: Vec<_> = plan.hosts.iter().map(provisioner).collect();
    let retry_for = Duration::from_secs_f64(experiment.retry_for.0);
    let started = match connected {
        Some(connected) => {
            let reached = upkeeps
                .iter()
                .zip(connected.reached())
                .filter(|(_, is_reached)| *is_reached);
            hooks::set_up(reached.map(|(provisioner, _)| provisioner), retry_for)
                .and_then(|()| connected.start(created_at, context.checkpoint.next_second_s(None)))
        }
        None => plan
            .hosts
            .iter()
            .map(|host| simulate(context, host))
            .collect(),
    };
    let outcome = match started {
        Err(_) if interrupted() => Ok(RunStatus::Interrupted),
        started => started.and_then(|hosts| drive(context, plan, hosts, &upkeeps)),
    };
    // A cleanup may hang, so the tables come first.
    let saved = recorder.save_tables();
    let outcome = outcome.and_then(|status| saved.map(|()| status));
    if !experiment.runs_commands() {
        return outcome;
    }
    hooks::clean_up(&upkeeps, outcome, retry_for, context.progress)
}

fn simulated_record(host: &HostPlan) -> HostRecord {
    host.record(host.known_cpus().cloned().unwrap_or(CpuList::single(0)))
}

fn simulate<'a>(context: &Context, host: &HostPlan) -> Result<Box<dyn Host + 'a>> {
    // Simulated groups take turns, so each has a clock of its own.
    let is_alone = context.experiment.protocol != Protocol::Scheduling;
    let origin_s = context
        .checkpoint
        .next_second_s(is_alone.then_some(&host.name));
    Ok(Box::new(SimulatedHost::new(
        host.playback.as_ref(),
        host.cpu_count(),
        context.experiment.boost_s(),
        origin_s,
    )?))
}

fn resumed(
    mut manifest: Manifest,
    hosts: Vec<HostRecord>,
    t_s: f64,
    warnings: &mut Vec<String>,
) -> Manifest {
    for (then, now) in manifest.hosts.iter().zip(&hosts) {
        if now.calibration.is_some()
            && (then.machine.cpu_model != now.machine.cpu_model
                || then
                    .machine
                    .core_kind
                    .zip(now.machine.core_kind)
                    .is_some_and(|(then, now)| then != now)
                || then.cpus.count() != now.cpus.count())
        {
            warnings.push(format!(
                "host {} has other CPUs than before the resume, so its times may shift there",
                now.name
            ));
        }
    }
    let is_back = |name: &str| {
        hosts
            .iter()
            .any(|host| host.name == name && host.calibration.is_some())
    };
    for gap in manifest.gaps.iter_mut().filter(|gap| is_back(&gap.host)) {
        gap.to_s.get_or_insert(t_s);
    }
    manifest.resumes.push(Resume {
        at: Timestamp::now(),
        t_s,
        version: VERSION.to_owned(),
        hosts,
    });
    Manifest {
        format_version: format_version(&manifest.experiment),
        status: RunStatus::Running,
        error: None,
        ..manifest
    }
}
