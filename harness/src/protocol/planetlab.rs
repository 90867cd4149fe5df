//! Dobber, van der Mei and Koole (2007): identical jobs, back to back or at an interval.
//!
//! With variants these are Abedi and Brecht's randomised interleaved trials (2017): a round runs
//! each once, in an order of its own, so that drifting load falls on all alike.

use super::recorded_host::Remarks;
use super::{Context, RecordedHost};
use crate::experiment::draw::round_order;
use crate::experiment::{JOB_VARIABLE, JobKind, Stage};
use crate::host::{Stop, Task, chore_failure};
use crate::plan::{Chore, Commands};
use crate::store::Turn;
use loadlab_console::duration::format_seconds;
use loadlab_spinserver::wire::Launch;

/// Sums of intervals may fall short of the duration by this share, through rounding alone.
const ROUNDING: f64 = 1e-9;

/// One kind of job, as its host runs it.
struct Job<'a> {
    kind: JobKind<'a>,
    prepare: Option<Chore>,
    task: Task,
}

impl<'a> Job<'a> {
    fn new(context: &Context, commands: Commands, kind: JobKind<'a>) -> Self {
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
            prepare: commands.chore(kind, Stage::Prepare),
            task: commands.job(kind).map_or_else(spin, Task::Command),
        }
    }

    /// Runs its preparation, and gives its task, both as the job with this `index`.
    fn ready(&self, host: &mut RecordedHost, index: i64) -> Result<Task, Stop> {
        let numbered = |launch: &Launch| {
            let mut launch = launch.clone();
            launch
                .env
                .insert(JOB_VARIABLE.to_owned(), index.to_string());
            Task::Command(launch)
        };
        if let Some(chore) = &self.prepare {
            let ran = host.run_unrecorded(&numbered(&chore.launch))?;
            if let Some(failure) = chore_failure(chore, &ran) {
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
}

/// One host's way through its rounds.
struct Rounds<'a, 'h> {
    context: &'a Context<'a>,
    host: &'a mut RecordedHost<'h>,
    jobs: Vec<Job<'a>>,
    is_warm: bool,
    /// When the next round should start, once one has.
    due_s: Option<f64>,
    warned_of_overrun: bool,
}

/// Runs the host's remaining jobs. A round that has begun is finished, whatever the clock says.
pub(super) fn run(context: &Context, host: &mut RecordedHost) -> Result<(), Stop> {
    let (planetlab, name) = (&context.experiment.planetlab, host.name());
    let commands = Commands {
        host: host.plan(),
        folders: context.folders,
    };
    let jobs: Vec<_> = planetlab
        .kinds()
        .into_iter()
        .map(|kind| Job::new(context, commands, kind))
        .collect();
    let due_s = context
        .checkpoint
        .round_started_s(name)
        .map(|started_s| started_s + planetlab.interval_s());
    let size = jobs.len();
    let mut rounds = Rounds {
        context,
        host,
        jobs,
        is_warm: false,
        due_s,
        warned_of_overrun: false,
    };
    for round in 0..planetlab.rounds().unwrap_or(u64::MAX) {
        let turns =
            (round * size as u64..).zip(round_order(context.experiment.seed, name, round, size));
        let left: Vec<_> = turns
            .filter(|(index, _)| !context.checkpoint.is_done(name, *index))
            .collect();
        if left.len() == size {
            if rounds.is_over() {
                break;
            }
            rounds.retrying(Rounds::wait_until_due)?;
        }
        for (index, place) in left {
            rounds.retrying(|rounds| rounds.run_job(round, index, place))?;
        }
    }
    Ok(())
}

impl Rounds<'_, '_> {
    fn is_over(&self) -> bool {
        let next_s = self.host.now_s().max(self.due_s.unwrap_or(0.0));
        self.context
            .experiment
            .planetlab
            .duration
            .is_some_and(|duration| next_s >= duration.0 * (1.0 - ROUNDING))
    }

    /// Takes `step` on a host that is warm, and again if the host is lost meanwhile.
    fn retrying(&mut self, step: impl Fn(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        loop {
            match self.warm_up().and_then(|()| step(self)) {
                Err(Stop::Lost(_) | Stop::Paused) => {
                    self.is_warm = false;
                    self.host.recover()?;
                    self.host.upkeep().set_up()?;
                }
                outcome => return outcome,
            }
        }
    }

    fn warm_up(&mut self) -> Result<(), Stop> {
        if self.is_warm {
            return Ok(());
        }
        // This returns at once, except before the moment at which all hosts start.
        self.host.wait_until(self.host.now_s())?;
        let counts = || self.jobs.iter().map(|job| job.kind.warmup_jobs());
        let mut index = -counts().map(i64::from).sum::<i64>();
        for pass in 0..counts().max().unwrap_or(0) {
            for job in self.jobs.iter().filter(|job| pass < job.kind.warmup_jobs()) {
                let task = job.ready(self.host, index)?;
                self.host.run_unrecorded(&task)?;
                index += 1;
            }
        }
        self.is_warm = true;
        Ok(())
    }

    /// A round that is late starts at once, and the next an interval later. None is made up for.
    fn wait_until_due(&mut self) -> Result<(), Stop> {
        // A warm-up or a gap may have used the time up.
        if self.is_over() {
            return Err(Stop::Ended);
        }
        let (interval_s, now_s) = (
            self.context.experiment.planetlab.interval_s(),
            self.host.now_s(),
        );
        let due_s = self.due_s.unwrap_or(now_s);
        let is_overrun = interval_s > 0.0 && now_s > due_s && self.host.has_recorded_a_task();
        if is_overrun && !std::mem::replace(&mut self.warned_of_overrun, true) {
            self.context.progress.warn(format_args!(
                "host {}: a job took longer than the `interval` of {}, so the next starts late",
                self.host.name(),
                format_seconds(interval_s)
            ));
        }
        if due_s > now_s {
            self.host.wait_until(due_s)?;
        }
        self.due_s = Some(due_s.max(now_s) + interval_s);
        Ok(())
    }

    fn run_job(&mut self, round: u64, index: u64, place: usize) -> Result<(), Stop> {
        let job = &self.jobs[place];
        let task = job.ready(self.host, index.cast_signed())?;
        let turn = job.kind.name().map(|name| Turn {
            variant: name.to_owned(),
            round,
        });
        self.host.run(
            index,
            &task,
            Remarks {
                turn,
                ..Remarks::default()
            },
        )
    }
}
