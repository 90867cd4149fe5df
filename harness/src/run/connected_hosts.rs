//! Connects to the live hosts of a run, and starts them at one moment.

use crate::experiment::Experiment;
use crate::health::checks;
use crate::host::{Connection, ExperimentClock, Host, Lease, LiveHost, Purpose, WrongBinary};
use crate::plan::{HostPlan, Plan, Transport};
use crate::progress::Progress;
use crate::store::HostRecord;
use anyhow::{Context, Result, anyhow, ensure};
use jiff::Timestamp;
use loadlab_console::{bad_input, printable};
use loadlab_cpu::CpuList;
use loadlab_cpu::machine::Machine;
use loadlab_spinserver::client::ClientError;
use loadlab_spinserver::wire::Greeting;
use parking_lot::Mutex;
use rayon::prelude::*;
use std::io::IsTerminal;
use std::time::Duration;

/// sshd starts to drop connections when ten are logging in at once.
const CONNECT_AT_ONCE: usize = 6;

/// The hosts of a run, connected and not yet started.
pub struct ConnectedHosts<'a> {
    experiment: &'a Experiment,
    members: Vec<ConnectedHost<'a>>,
}

struct ConnectedHost<'a> {
    plan: &'a HostPlan,
    /// `None` if it is out of reach as a run resumes.
    connection: Option<Connection>,
    record: HostRecord,
}

/// The host as its spin server describes it.
fn live_record(plan: &HostPlan, connection: &Connection) -> HostRecord {
    let local = plan.transport == Transport::Local;
    HostRecord {
        machine: connection.greeting.machine.clone(),
        calibration: Some(connection.greeting.calibration),
        spinserver_version: Some(connection.greeting.version.clone()),
        clock_offset_s: Some(if local {
            0.0
        } else {
            connection.clock.offset_s
        }),
        round_trip_s: Some(connection.clock.round_trip_s),
        ..plan.record(connection.greeting.cpus.clone())
    }
}

/// When the spin server may be copied to an SSH host that needs it.
#[derive(Debug, Clone, Copy)]
pub struct CopyPolicy {
    /// Whether that is done without asking.
    pub is_agreed: bool,
    /// Whether it may go to a path that the experiment names, as one from a manifest may not.
    pub trusts_paths: bool,
}

/// Connects, and copies the spin server over first if it is needed and the user agrees.
fn connect(
    experiment: &Experiment,
    host: &HostPlan,
    copy: CopyPolicy,
    progress: &Progress,
) -> Result<Connection> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let is_outdated = |greeting: &Greeting| {
        (experiment.sharing() > 1 && !greeting.together)
            || (needs_run(experiment) && !greeting.runs)
            || (copy.is_agreed && experiment.runs_commands() && !greeting.digests)
    };
    let first = match (LiveHost::connect(host, &host.cpus), &host.transport) {
        (Ok(connection), Transport::Ssh(ssh)) if is_outdated(&connection.greeting) => {
            Err(ssh.wrong_binary(too_old(experiment)))
        }
        (first, _) => first,
    };
    match (first, &host.transport) {
        (Err(error), Transport::Ssh(ssh)) if error.is::<WrongBinary>() => {
            if let Some(path) = ssh.program.as_ref().filter(|_| !copy.trusts_paths) {
                return Err(error.context(format!(
                    "nothing is copied to {path}, since that path comes from the manifest"
                )));
            }
            let turn = ONE_AT_A_TIME.lock();
            let question = format!(
                "host {} has no matching spinserver. Copy it there?",
                printable(&host.name)
            );
            if !(copy.is_agreed || std::io::stdin().is_terminal() && progress.confirm(&question)) {
                return Err(error);
            }
            drop(turn);
            ssh.install()?;
            progress.note(format_args!("copied spinserver to {}", ssh.destination));
            LiveHost::connect(host, &host.cpus)
        }
        (result, _) => result,
    }
}

fn too_old(experiment: &Experiment) -> &'static str {
    if experiment.sharing() > 1 {
        "its spinserver is too old for `together`"
    } else {
        "its spinserver is too old for `setup`, `cleanup`, `prepare`, `env`, `stdin`, `output`, \
         `success_codes` and most values of `metric`"
    }
}

fn needs_run(experiment: &Experiment) -> bool {
    experiment
        .job_kinds()
        .iter()
        .any(|kind| kind.needs_launch_options())
}

/// What `experiment` goes without on an older server.
fn shortcomings(experiment: &Experiment, greeting: &Greeting) -> Option<String> {
    let has_commands = experiment.runs_commands();
    let lacks_run = experiment.times_commands() && !greeting.runs;
    let all = [
        (
            lacks_run,
            "jobs get no LOADLAB_JOB or LOADLAB_HOST, and their exit codes, errors and resources \
             are not recorded",
        ),
        (
            has_commands && !greeting.holds && !lacks_run,
            "a command that waits for a daemon to end may hang, and a link to `stdin` is not \
             guarded from `output`",
        ),
        (
            has_commands && !greeting.digests,
            "programs and their files are not hashed, and a change in them goes unnoticed",
        ),
        (
            !greeting.notices_pauses,
            "it takes a pause for stolen time, and on some kernels misses stolen time",
        ),
    ];
    let lacks: Vec<_> = all.iter().filter(|own| own.0).map(|own| own.1).collect();
    (!lacks.is_empty()).then(|| lacks.join("; "))
}

/// Refuses a server whose age, or whose owner's limits, rule the experiment out.
fn check_limits(experiment: &Experiment, connection: &Connection) -> Result<()> {
    if experiment.sharing() > 1 {
        let Greeting { together, cpus, .. } = &connection.greeting;
        ensure!(
            *together,
            "{}; restart it from this build",
            too_old(experiment)
        );
        ensure!(
            cpus.count() == 1,
            "`together` needs one CPU, and its spin server measures {cpus}; restart it with one"
        );
    }
    if experiment.runs_commands() {
        ensure!(
            connection.greeting.commands,
            "its spin server runs no commands; its owner can start it with --allow-commands"
        );
        ensure!(
            connection.greeting.runs || !needs_run(experiment),
            "{}; restart it from this build",
            too_old(experiment)
        );
    }
    if experiment.spins() {
        let (longest_s, limit_s) = (
            experiment.task_pattern().nominal.1 / experiment.speed,
            connection.greeting.max_task_s,
        );
        ensure!(
            longest_s <= limit_s,
            "tasks take up to {longest_s} s, but its spin server's --max-task is {limit_s} s"
        );
    }
    Ok(())
}

impl<'a> ConnectedHosts<'a> {
    /// Connects to every host. `earlier` are the hosts of the run that is being resumed; one of
    /// those that is out of reach is retried later, so that it does not hold the others up.
    pub fn connect(
        experiment: &'a Experiment,
        plan: &'a Plan,
        earlier: &[HostRecord],
        copy: CopyPolicy,
        progress: &Progress,
    ) -> Result<Self> {
        CpuList::keep_thread_off(plan.hosts.iter().filter_map(HostPlan::local_cpus))?;
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(CONNECT_AT_ONCE.min(plan.hosts.len()))
            .build()?;
        let member = |(index, plan): (usize, &'a HostPlan)| match (
            connect(experiment, plan, copy, progress),
            earlier.get(index),
        ) {
            (Ok(connection), _) => {
                check_limits(experiment, &connection)
                    .map_err(|error| bad_input(format!("host {}: {error}", plan.name)))?;
                Ok(ConnectedHost {
                    plan,
                    record: live_record(plan, &connection),
                    connection: Some(connection),
                })
            }
            (Err(error), Some(then))
                if plan.transport != Transport::Local && !error.is::<WrongBinary>() =>
            {
                progress.warn(format_args!("host {}: {error:#}", plan.name));
                Ok(ConnectedHost {
                    plan,
                    connection: None,
                    record: plan.record(then.cpus.clone()),
                })
            }
            (Err(error), _) => Err(anyhow!("host {}: {error:#}", plan.name)),
        };
        let members = pool.install(|| {
            plan.hosts
                .par_iter()
                .with_max_len(1)
                .enumerate()
                .map(member)
                .collect()
        });
        let connected = ConnectedHosts {
            experiment,
            members: super::all_or_every_error(members)?,
        };
        let here = Machine::inspect(&CpuList::single(0)).boot_id;
        let records = connected.members.iter().map(|member| &member.record);
        CpuList::keep_thread_off(
            records
                .filter(|record| here.is_some() && record.machine.boot_id == here)
                .map(|record| &record.cpus),
        )?;
        Ok(connected)
    }

    pub fn records(&self) -> Vec<HostRecord> {
        self.members
            .iter()
            .map(|member| member.record.clone())
            .collect()
    }

    /// For each host, whether it is connected.
    pub fn reached(&self) -> Vec<bool> {
        self.members
            .iter()
            .map(|member| member.connection.is_some())
            .collect()
    }

    /// The iterations that take `real_s` on the first host.
    pub fn iterations_in(&self, real_s: f64) -> Option<u64> {
        self.members
            .iter()
            .find_map(|member| member.record.calibration)
            .map(|calibration| calibration.iterations_in(real_s))
    }

    /// What may distort the run on these machines.
    pub fn warnings(&self) -> Vec<String> {
        let fixed_work = self.experiment.protocol == crate::experiment::Protocol::Planetlab;
        let mut warnings = Vec::new();
        let mut shared = Vec::new();
        for (
            index,
            ConnectedHost {
                record,
                plan,
                connection,
            },
        ) in self.members.iter().enumerate()
        {
            let HostRecord {
                name,
                machine,
                cpus,
                ..
            } = record;
            let lacks = connection
                .as_ref()
                .and_then(|connection| shortcomings(self.experiment, &connection.greeting));
            warnings.extend(lacks.map(|lacks| {
                format!(
                    "host {name}: its spinserver is older, so {lacks}; replace it with this build's"
                )
            }));
            let mut findings = vec![
                checks::quota(machine, cpus),
                checks::steal_accounting(machine),
                checks::core_kind(machine),
                checks::isolated_cpus(machine, cpus),
            ];
            if fixed_work {
                findings.extend([
                    checks::smt(machine, cpus),
                    checks::governor(machine),
                    checks::turbo(machine),
                ]);
            }
            if plan.transport == Transport::Local
                && CpuList::allowed().is_ok_and(|allowed| allowed.count() == 1)
            {
                findings.push(checks::spare_cpu(cpus, cpus));
            }
            warnings.extend(
                findings
                    .iter()
                    .filter(|check| !check.is_ok())
                    .map(|check| format!("host {name}: {}", check.detail)),
            );
            let same_cpu = |other: &ConnectedHost| {
                other.record.machine.boot_id == machine.boot_id && other.record.cpus.overlaps(cpus)
            };
            if machine.boot_id.is_some() && self.members[..index].iter().any(same_cpu) {
                shared.push(name.as_str());
            }
        }
        if let [first, ..] = shared[..] {
            warnings.push(format!(
                "{} host(s), from {first} on, share a CPU with another host and are load to \
                 it; give each its own `cpus`",
                shared.len()
            ));
        }
        warnings
    }

    /// Starts playback and sensing everywhere at once, with the clock at `origin_s`. The run was
    /// `created_at` that moment.
    pub fn start(
        mut self,
        created_at: Timestamp,
        origin_s: f64,
    ) -> Result<Vec<Box<dyn Host + 'a>>> {
        let (experiment, speed) = (self.experiment, self.experiment.speed);
        let lease = |plan| Lease::new(created_at, plan, Purpose::Tasks);
        let mut lead_s = 0.05;
        for member in &mut self.members {
            let (plan, Some(connection)) = (member.plan, &mut member.connection) else {
                continue;
            };
            // Time for each host's start request, which also sets its sensor up.
            lead_s += 0.03 + 2.0 * connection.clock.round_trip_s;
            let prepared = lease(plan)
                .take(connection)
                .and_then(|_| LiveHost::prepare_playback(plan, connection, origin_s, speed));
            match prepared {
                // It may have dropped during a long setup, and is retried like any other.
                Err(ClientError::Lost(_)) => member.connection = None,
                prepared => prepared.with_context(|| format!("host {}", plan.name))?,
            }
        }
        let clock =
            ExperimentClock::after(Duration::from_secs_f64(lead_s.min(50.0)), origin_s, speed);
        let start = |ConnectedHost {
                         plan,
                         connection,
                         record,
                     }| {
            let host = LiveHost::start(
                plan,
                record.cpus,
                lease(plan),
                connection,
                clock,
                experiment,
            );
            Ok(Box::new(host.with_context(|| format!("host {}", plan.name))?) as Box<dyn Host>)
        };
        // In turn, a few slow answers would use up the lead, and leave the last hosts far behind the clock.
        super::all_or_every_error(super::side_by_side(self.members, start))
    }
}
