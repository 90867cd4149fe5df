//! One kind of Planetlab job, as its host runs it.

use super::parallelism::Parallelism;
use super::{Context, RecordedHost};
use crate::experiment::{JOB_VARIABLE, JobKind, Stage};
use crate::host::{Stop, Task, hook_failure};
use crate::plan::{Commands, Hook};
use crate::store::Activity;
use loadlab_spinserver::wire::{Launch, Ran, Status};

pub(super) struct Job<'a> {
    pub(super) kind: JobKind<'a>,
    /// The name of its kind.
    pub(super) name: Option<String>,
    prepare: Option<Hook>,
    task: Task,
    pub(super) parallelism: Parallelism,
    has_escaped: bool,
}

impl<'a> Job<'a> {
    pub(super) fn new(context: &Context, commands: Commands, kind: JobKind<'a>) -> Self {
        let spin = || {
            let usual_s = context.experiment.planetlab.nominal.0;
            let nominal_s = kind.nominal_s().unwrap_or(usual_s);
            let iterations = context.job_iterations.unwrap_or(0) as f64 * (nominal_s / usual_s);
            Task::Work {
                nominal_s,
                iterations: (iterations.round() as u64).max(1),
                timeout_s: kind.timeout_s(),
            }
        };
        Job {
            kind,
            name: kind.name(),
            prepare: commands.hook(kind, Stage::Prepare),
            task: commands
                .job(context.experiment, kind)
                .map_or_else(spin, Task::Command),
            parallelism: Parallelism::default(),
            has_escaped: false,
        }
    }

    /// Runs its preparation, and gives its task, both as the job with this `index`.
    pub(super) fn ready(&self, host: &mut RecordedHost, index: i64) -> Result<Task, Stop> {
        let numbered = |launch: &Launch| {
            let mut launch = launch.clone();
            launch
                .env
                .insert(JOB_VARIABLE.to_owned(), index.to_string());
            Task::Command(launch)
        };
        if let Some(hook) = &self.prepare {
            let finished = host.run_unrecorded(&[numbered(&hook.launch)], Activity::Prepare)?;
            let ran = &finished[0].ran;
            if let Some(failure) = hook_failure(hook, ran) {
                host.check_outcome(ran, &mut Vec::new())?;
                return Err(failure
                    .context(format!("host {}: job {index}", host.name()))
                    .into());
            }
        }
        Ok(match &self.task {
            Task::Command(launch) => numbered(launch),
            spin => spin.clone(),
        })
    }

    /// A warning, the first time that it `ran` on other CPUs than it was given.
    pub(super) fn take_escape_warning(&mut self, ran: &Ran) -> Option<String> {
        let cpus = ran.escaped_to.as_ref().filter(|_| !self.has_escaped)?;
        self.has_escaped = true;
        Some(format!(
            "`{}` set its own affinity to CPUs {cpus}, and so escapes the load that is played and \
             sensed on the measured ones; stop it from pinning itself, or add those to `cpus`",
            self.name.as_deref().unwrap_or("command")
        ))
    }

    /// Sets the status of a command that `ran` to its end by the job's `success_codes`.
    pub(super) fn judge(&self, ran: &mut Ran) {
        let (Some(code), Task::Command(launch)) = (ran.exit_code, &self.task) else {
            return;
        };
        if self
            .kind
            .success_codes()
            .iter()
            .any(|&success| i32::from(success) == code)
        {
            (ran.job.status, ran.job.cause, ran.error) = (Status::Ok, None, None);
        } else if ran.job.status == Status::Ok {
            let cause = format!(
                "`{}` exited with 0, which is not in `success_codes`",
                launch.argv[0]
            );
            (ran.job.status, ran.job.cause) = (Status::Failed, Some(cause));
        }
    }
}
