//! Dobber, van der Mei and Koole (2007): identical jobs, back to back or at an interval.
//!
//! With variants these are Abedi and Brecht's randomised interleaved trials (2017): a round runs
//! each once, in an order of its own, so that drifting load falls on all alike.

use super::job::Job;
use super::recorded_host::Remarks;
use super::{Context, RecordedHost};
use crate::experiment::draw::round_order;
use crate::host::Stop;
use crate::plan::Commands;
use crate::store::{Activity, Turn};
use anyhow::{Result, anyhow};
use loadlab_console::duration::format_seconds;

/// Sums of intervals may fall short of the duration by this share, through rounding alone.
const ROUNDING: f64 = 1e-9;

/// One host's way through its rounds.
struct Rounds<'a, 'h> {
    context: &'a Context<'a>,
    host: &'a mut RecordedHost<'h>,
    jobs: Vec<Job<'a>>,
    is_warm: bool,
    /// When the next round should start, once one has.
    due_s: Option<f64>,
    warned_of_overrun: bool,
    /// Whether the present streak of failures has had its new setup.
    has_set_up_again: bool,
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
    let mut rounds = Rounds {
        context,
        host,
        jobs,
        is_warm: false,
        due_s,
        warned_of_overrun: false,
        has_set_up_again: false,
    };
    let outcome = rounds.run_all();
    let warned = rounds.warn_of_parallelism(true);
    outcome.and(warned.map_err(Stop::from))
}

impl Rounds<'_, '_> {
    fn run_all(&mut self) -> Result<(), Stop> {
        let (context, name, size) = (self.context, self.host.name(), self.jobs.len());
        for round in 0..context.experiment.planetlab.rounds().unwrap_or(u64::MAX) {
            let turns = (round * size as u64..).zip(round_order(
                context.experiment.seed,
                name,
                round,
                size,
            ));
            let left: Vec<_> = turns
                .filter(|(index, _)| !context.checkpoint.is_done(name, *index))
                .collect();
            if left.len() == size {
                if self.is_over() {
                    break;
                }
                self.retrying(Rounds::wait_until_due)?;
            }
            for (index, place) in left {
                self.retrying(|rounds| rounds.run_job(round, index, place))?;
            }
            self.warn_of_parallelism(false)?;
        }
        Ok(())
    }

    fn warn_of_parallelism(&mut self, is_over: bool) -> Result<()> {
        let (name, cpu_count) = (self.host.name(), self.host.cpu_count());
        for job in &mut self.jobs {
            let key = job.kind.name().unwrap_or("command");
            if let Some(warning) = job.parallelism.take_warning(key, cpu_count, is_over) {
                self.context
                    .keep_warning(format!("host {name}: {warning}"))?;
            }
        }
        Ok(())
    }

    /// Has the host set up again after `max_failures_in_a_row`, and stops after as many more.
    fn check_failures(&mut self) -> Result<()> {
        let Some(limit) = self.context.experiment.planetlab.max_failures_in_a_row else {
            return Ok(());
        };
        let (name, streak) = (self.host.name(), self.host.failures.length());
        let last = self.host.last_failure.as_deref().unwrap_or_default();
        let failed = || format!("host {name}: {streak} jobs in a row failed, and {last}");
        if streak < limit.0 {
            self.has_set_up_again = false;
        } else if streak >= 2 * limit.0 {
            return Err(anyhow!(
                "{}; that is `max_failures_in_a_row` twice over, so it stops",
                failed()
            ));
        } else if !self.has_set_up_again {
            self.context
                .keep_warning(format!("{}; any `cleanup` and `setup` run again", failed()))?;
            (self.has_set_up_again, self.is_warm) = (true, false);
            self.host.distrust_setup()?;
        }
        Ok(())
    }

    fn is_over(&self) -> bool {
        let next_s = self.host.now_s().max(self.due_s.unwrap_or(0.0));
        self.context
            .experiment
            .planetlab
            .duration
            .is_some_and(|duration| next_s >= duration.0 * (1.0 - ROUNDING))
    }

    /// Takes `step` on a host that is set up and warm, and again if the host is lost meanwhile.
    fn retrying(&mut self, step: impl Fn(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        self.check_failures()?;
        loop {
            match self.warm_up().and_then(|()| step(self)) {
                Err(Stop::Lost(_) | Stop::Paused) => {
                    self.is_warm = false;
                    self.host.recover()?;
                }
                outcome => return outcome,
            }
        }
    }

    fn warm_up(&mut self) -> Result<(), Stop> {
        if self.is_warm {
            return self.host.check_setup();
        }
        // This returns at once, except before the moment at which all hosts start.
        self.host.wait_until(self.host.now_s())?;
        self.host.set_up()?;
        let counts = || self.jobs.iter().map(|job| job.kind.warmup_jobs());
        let mut index = -counts().map(i64::from).sum::<i64>();
        for pass in 0..counts().max().unwrap_or(0) {
            for job in self.jobs.iter().filter(|job| pass < job.kind.warmup_jobs()) {
                let task = job.ready(self.host, index)?;
                self.host.run_unrecorded(&task, Activity::WarmUp)?;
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
        let job = &mut self.jobs[place];
        let task = job.ready(self.host, index.cast_signed())?;
        let (mut finished, mut samples) = self.host.time(&task, Activity::Job)?;
        job.judge(&mut finished.ran);
        self.host.check_outcome(&finished.ran, &mut samples)?;
        job.parallelism.add(&finished.ran.runnable_threads);
        let turn = job.kind.name().map(|name| Turn {
            variant: name.to_owned(),
            round,
        });
        let remarks = Remarks {
            turn,
            ..Remarks::default()
        };
        self.host.record(index, &task, &finished, remarks)?;
        self.host.observe(samples);
        Ok(())
    }
}
