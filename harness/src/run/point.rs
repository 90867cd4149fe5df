//! Carries out one run, from its folder's lock to its Parquet files.

use super::connected_hosts::{ConnectedHosts, CopyPolicy};
use super::destination::Destination;
use super::drive::drive;
use super::{hooks, manifests};
use crate::experiment::{Backend, Protocol, RunSettings, Study};
use crate::host::{Host, Lease, Provisioner, Purpose, SimulatedHost};
use crate::plan::{Commands, HostPlan, Plan, Planner};
use crate::progress::Progress;
use crate::protocol::{Context, Successes};
use crate::store::{Checkpoint, Folder, HostRecord, Manifest, Recorder, RunStatus};
use anyhow::{Result, ensure};
use jiff::Timestamp;
use loadlab_console::interrupted;
use loadlab_cpu::{Claim, CpuList};
use std::time::Duration;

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
    pub copy_spinserver: CopyPolicy,
    /// Tells the user of a warning that is kept with a run.
    pub warn: &'a (dyn Fn(&str) + Sync),
}

/// A recorded run that a point repeats.
#[derive(Debug, Clone)]
pub struct Original {
    pub manifest: Manifest,
    /// The numbers of rows after which the repeat is to stop and resume, as the original did. A
    /// resume warms up afresh, so a simulated run would otherwise give other rows.
    pub stops: Vec<u64>,
}

impl Runner<'_> {
    /// Runs or resumes `point`. It is `None` if the run was complete already.
    pub fn run(
        &self,
        point: &RunSettings,
        plan: &Plan,
        original: Option<&Original>,
    ) -> Result<Option<RunStatus>> {
        let path = self.destination.folder(point);
        let folder = Folder::lock(&path)?;
        // Asked again under the lock, since another process may have started meanwhile.
        let earlier = self.destination.earlier(self.study, point, plan)?;
        if let Some(manifest) = &earlier
            && manifest.status == RunStatus::Complete
        {
            self.progress.skip(plan.tasks);
            folder.tidy_complete(manifest);
            return Ok(None);
        }
        let checkpoint = folder.checkpoint()?;
        self.progress.skip(checkpoint.tasks);
        let mut status = self.run_from((folder, earlier, checkpoint), point, plan, original)?;
        for _ in original.iter().flat_map(|original| &original.stops) {
            if status == RunStatus::Interrupted && !interrupted() {
                let (folder, earlier) = (Folder::lock(&path)?, Manifest::read(&path)?);
                let checkpoint = folder.checkpoint()?;
                status =
                    self.run_from((folder, Some(earlier), checkpoint), point, plan, original)?;
            }
        }
        Ok(Some(status))
    }

    /// Runs `point` in its locked `folder`, which holds the `earlier` run as far as `checkpoint`.
    fn run_from(
        &self,
        (folder, earlier, checkpoint): (Folder, Option<Manifest>, Checkpoint),
        point: &RunSettings,
        plan: &Plan,
        original: Option<&Original>,
    ) -> Result<RunStatus> {
        let (study, experiment, progress) = (self.study, &point.experiment, self.progress);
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
        let turn = self.destination.take_turn(study, self.planner)?;
        let keeper = self.destination.keeper.as_ref();
        let invocation = manifests::invocation(study, keeper)?;
        let earlier_failure = earlier.as_ref().and_then(|manifest| manifest.error.clone());
        let mut manifest = match earlier {
            Some(earlier) => {
                warnings.extend(manifests::resume_warnings(&earlier, plan, &hosts));
                manifests::resumed(earlier, point, invocation, hosts, &checkpoint)
            }
            None => {
                let original = original.map(|original| &original.manifest);
                Manifest {
                    job_iterations: connected.as_ref().and_then(|own| self.job_size(point, own)),
                    ..manifests::begun(study, point, (self.command, invocation), hosts, original)?
                }
            }
        };
        if let Some(keeper) = keeper.filter(|_| experiment.keep_traces) {
            manifests::keep_traces(&mut manifest, plan, keeper)?;
        }
        // The preview has given the others.
        warnings.iter().for_each(|warning| (self.warn)(warning));
        for warning in study.warnings.iter().chain(&plan.warnings).chain(&warnings) {
            manifest.add_warning(warning);
        }
        for warning in &plan.expectations {
            manifest.add_recomputed_warning(warning);
        }
        let (job_iterations, created_at) = (manifest.job_iterations, manifest.created_at);
        let advisors = experiment.advisors().into_iter();
        let advisors = advisors
            .map(|spec| manifest.advisor_as_begun(&spec))
            .collect();
        let host_records = manifest.hosts.clone();
        let cpu_count = |host: &HostRecord| (host.name.clone(), manifest.advised_cpu_count(host));
        let advised_cpu_counts = host_records.iter().map(cpu_count).collect();
        let mut recorder =
            Recorder::start(folder, manifest, &checkpoint, &study.secrets, self.warn)?;
        drop(turn);
        let mut stops = original.iter().flat_map(|original| &original.stops);
        recorder.stop_after(stops.find(|&&rows| rows > checkpoint.rows()).copied());

        let context = Context {
            experiment,
            advisors,
            advised_cpu_counts,
            hosts: host_records,
            recorder: &recorder,
            progress,
            checkpoint: &checkpoint,
            job_iterations,
            folders: &study.folders,
            successes: Successes {
                any: checkpoint.has_ok_task.into(),
                ..Successes::default()
            },
        };
        let outcome = recorder.while_syncing(|| carry_out(&context, plan, connected, created_at));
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

    /// The iterations of the spin job of `point`, if it has one.
    fn job_size(&self, point: &RunSettings, connected: &ConnectedHosts) -> Option<u64> {
        let experiment = &point.experiment;
        let has_spin_job = experiment.protocol == Protocol::Planetlab && experiment.spins();
        let job_s = has_spin_job.then(|| experiment.real_job_s())?;
        let of_sweep = self.destination.job_iterations(job_s);
        of_sweep.or(connected.iterations_in(job_s))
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
    let provisioners: Vec<_> = plan.hosts.iter().map(provisioner).collect();
    let retry_for = Duration::from_secs_f64(experiment.retry_for.0);
    let started = match connected {
        Some(connected) => {
            let reached = provisioners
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
        started => started.and_then(|hosts| drive(context, plan, hosts, &provisioners)),
    };
    // A cleanup may hang, so the tables come first.
    let saved = recorder.save_tables();
    let outcome = outcome.and_then(|status| saved.map(|()| status));
    if !experiment.runs_commands() {
        return outcome;
    }
    hooks::clean_up(&provisioners, outcome, retry_for, context.progress)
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
