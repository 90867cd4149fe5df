//! One kind of Planetlab job, as its host runs it.

use super::parallelism::Parallelism;
use super::{Context, RecordedHost};
use crate::experiment::{JOB_VARIABLE, JobKind, Stage};
use crate::host::{Stop, Task, hook_failure};
use crate::plan::{Commands, Hook};
use crate::store::Activity;
use anyhow::Result;
use loadlab_spinserver::wire::{Launch, Ran, Status};

/// What a job is warned of, once.
#[derive(Clone, Copy, PartialEq)]
enum Misconduct {
    Escape,
    LeftWork,
    PrepareLeftWork,
}

pub(super) struct Job<'a> {
    context: &'a Context<'a>,
    pub(super) kind: JobKind<'a>,
    /// The name of its kind.
    pub(super) name: Option<String>,
    prepare: Option<Hook>,
    task: Task,
    pub(super) parallelism: Parallelism,
    warned_of: Vec<Misconduct>,
}

impl<'a> Job<'a> {
    pub(super) fn new(context: &'a Context<'a>, commands: Commands, kind: JobKind<'a>) -> Self {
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
            context,
            kind,
            name: kind.name(),
            prepare: commands.hook(kind, Stage::Prepare),
            task: commands
                .job(context.experiment, kind)
                .map_or_else(spin, Task::Command),
            parallelism: Parallelism::default(),
            warned_of: Vec::new(),
        }
    }

    /// Runs its preparation, and gives its task, both as the job with this `index`.
    pub(super) fn ready(&mut self, host: &mut RecordedHost, index: i64) -> Result<Task, Stop> {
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
            if ran.left_work {
                let warning = format!(
                    "`{}` left work in the background, which was killed before the job; have it wait \
                     for that, or start a server in `setup`",
                    hook.key
                );
                self.warn_once(host.name(), Misconduct::PrepareLeftWork, warning)?;
            }
        }
        Ok(match &self.task {
            Task::Command(launch) => numbered(launch),
            spin => spin.clone(),
        })
    }

    /// Warns, the first time that it `ran` on other CPUs than `host` gave it, or left work behind.
    pub(super) fn check_conduct(&mut self, host: &str, ran: &Ran) -> Result<()> {
        let name = self.name.as_deref().unwrap_or("command");
        let escape = ran.escaped_to.as_ref().map(|cpus| {
            let warning = format!(
                "`{name}` set its own affinity to CPUs {cpus}, and so escapes the load that is played \
                 and sensed on the measured ones; stop it from pinning itself, or add those to `cpus`"
            );
            (Misconduct::Escape, warning)
        });
        let left_work = ran.left_work.then(|| {
            let warning = format!(
                "`{name}` left work in the background, which was killed and is missing from its \
                 time; have it wait for that, as `wait` does in a shell, or start a server in `setup`"
            );
            (Misconduct::LeftWork, warning)
        });
        let mut found = escape.into_iter().chain(left_work);
        found.try_for_each(|(kind, warning)| self.warn_once(host, kind, warning))
    }

    fn warn_once(&mut self, host: &str, kind: Misconduct, warning: String) -> Result<()> {
        if self.warned_of.contains(&kind) {
            return Ok(());
        }
        self.warned_of.push(kind);
        self.context.keep_warning(host, warning)
    }

    /// Sets the status of a command that `ran` to its end by the job's `timeout` and `success_codes`.
    pub(super) fn judge(&self, ran: &mut Ran) {
        let (Some(code), Task::Command(launch)) = (ran.exit_code, &self.task) else {
            return;
        };
        // An older server misses a job that ends soon after its timeout.
        if launch
            .timeout_s
            .is_some_and(|limit_s| ran.job.timing.wall_s > limit_s)
        {
            (ran.job.status, ran.job.cause, ran.exit_code) = (Status::Timeout, None, None);
        } else if self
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
