//! Dobber, van der Mei and Koole (2007): identical jobs, back to back or at an interval.
//!
//! With variants these are Abedi and Brecht's randomised interleaved trials (2017): a round runs
//! each once, in an order of its own, so that drifting load falls on all alike. With `together` they
//! start at once, which is the duet benchmarking of Bulej and others (2020), moved to one CPU.

use super::file_watch::FileWatch;
use super::job::Job;
use super::precision::Precision;
use super::recorded_host::Annotations;
use super::{Context, RecordedHost};
use crate::experiment::draw::round_order;
use crate::host::Stop;
use crate::plan::Commands;
use crate::store::{Activity, Turn};
use anyhow::{Result, anyhow};
use loadlab_console::duration::format_seconds;

/// Sums of intervals may fall short of the duration by this share, through rounding alone.
const ROUNDING: f64 = 1e-9;

/// The index of a job among its host's tasks, and the place of its kind.
type Slot = (u64, usize);

/// One host's way through its rounds.
struct Rounds<'a, 'h> {
    context: &'a Context<'a>,
    host: &'a mut RecordedHost<'h>,
    jobs: Vec<Job<'a>>,
    /// One for each of `jobs`.
    watches: Vec<FileWatch<'a>>,
    /// The index after the highest that has been recorded.
    next_index: u64,
    precision: Option<Precision>,
    is_warm: bool,
    /// When the next round should start, once one has.
    due_s: Option<f64>,
    warned_of_overrun: bool,
    /// Whether the present streak of failures has had its new setup.
    has_set_up_again: bool,
}

/// Runs the host's remaining jobs. A round that has begun is finished, whatever the clock says.
pub(super) fn run<'a>(context: &'a Context<'a>, host: &mut RecordedHost) -> Result<(), Stop> {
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
    let watch = |job: &Job| FileWatch::new(context, commands, job.kind);
    let watches = jobs.iter().map(watch).collect();
    let due_s = context
        .checkpoint
        .round_started_s(name)
        .map(|started_s| started_s + planetlab.interval_s());
    let mut rounds = Rounds {
        context,
        host,
        jobs,
        watches,
        next_index: context.checkpoint.next_index(name),
        precision: Precision::of(context, name)?,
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
            let order = round_order(context.experiment.seed, name, round, size);
            let slots: Vec<Slot> = (round * size as u64..).zip(order).collect();
            let is_done = |&(index, _): &Slot| context.checkpoint.is_done(name, index);
            if !slots.iter().any(is_done) {
                if self.is_over(round) || self.is_precise(round) {
                    break;
                }
                self.retrying(|rounds| rounds.wait_until_due(round))?;
            }
            for group in slots.chunks(context.experiment.sharing()) {
                if !group.iter().all(is_done) {
                    self.retrying(|rounds| rounds.run_jobs(round, group))?;
                }
            }
            self.warn_of_parallelism(false)?;
        }
        let mut watches = self.watches.iter_mut();
        let watched =
            watches.try_for_each(|watch| watch.after_last_job(self.host, self.next_index));
        match watched.and_then(|()| self.wait_for_a_sample()) {
            // Every job is recorded, so the host is not needed any more.
            Err(Stop::Lost(_) | Stop::Paused) => Ok(()),
            outcome => outcome,
        }
    }

    /// Only the load tells commands that slept from ones that were crowded out. So a run in which they
    /// share a CPU lasts until its first sample.
    fn wait_for_a_sample(&mut self) -> Result<(), Stop> {
        const STEP_S: f64 = 0.02;
        let experiment = self.context.experiment;
        let needs_load = experiment.sharing() > 1 && experiment.times_commands();
        while needs_load && self.host.has_recorded_a_task() && self.host.advisors.samples() == 0 {
            self.host.wait_until(self.host.now_s() + STEP_S)?;
        }
        Ok(())
    }

    fn warn_of_parallelism(&mut self, is_over: bool) -> Result<()> {
        let (name, cpu_count) = (self.host.name(), self.host.cpu_count());
        for job in &mut self.jobs {
            let key = job.name.as_deref().unwrap_or("command");
            if let Some(warning) = job.parallelism.take_warning(key, cpu_count, is_over) {
                self.context.keep_warning(name, warning)?;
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
        let last = self.host.failures.latest().map_or("", |(_, cause)| cause);
        let failed = || format!("{streak} jobs in a row failed, and {last}");
        if streak < limit.0 {
            self.has_set_up_again = false;
        } else if streak >= 2 * limit.0 {
            return Err(anyhow!(
                "host {name}: {}; that is `max_failures_in_a_row` twice over, so it stops",
                failed()
            ));
        } else if !self.has_set_up_again {
            let warning = format!("{}; any `cleanup` and `setup` run again", failed());
            self.context.keep_warning(name, warning)?;
            (self.has_set_up_again, self.is_warm) = (true, false);
            self.host.distrust_setup()?;
        }
        Ok(())
    }

    /// Whether it is too late to start `round`.
    fn is_over(&self, round: u64) -> bool {
        let planetlab = &self.context.experiment.planetlab;
        let next_s = self.host.now_s().max(self.due_s.unwrap_or(0.0));
        let is_late = planetlab
            .duration
            .is_some_and(|duration| next_s >= duration.0 * (1.0 - ROUNDING));
        is_late && round >= u64::from(planetlab.min_jobs)
    }

    /// Whether `round` is not needed any more.
    fn is_precise(&mut self, round: u64) -> bool {
        round >= u64::from(self.context.experiment.planetlab.min_jobs)
            && self.precision.as_mut().is_some_and(Precision::is_reached)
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
            let places: Vec<_> = (0..self.jobs.len())
                .filter(|&place| pass < self.jobs[place].kind.warmup_jobs())
                .collect();
            for group in places.chunks(self.context.experiment.sharing()) {
                for &place in group {
                    self.watches[place].before_job(self.host, self.next_index)?;
                }
                let mut tasks = Vec::new();
                for &place in group {
                    tasks.push(self.jobs[place].ready(self.host, index)?);
                    index += 1;
                }
                let results = self.host.run_unrecorded(&tasks, Activity::WarmUp)?;
                for (&place, finished) in group.iter().zip(&results) {
                    self.jobs[place].check_conduct(self.host.name(), &finished.ran)?;
                }
            }
        }
        self.is_warm = true;
        Ok(())
    }

    /// A round that is late starts at once, and the next an interval later. None is made up for.
    fn wait_until_due(&mut self, round: u64) -> Result<(), Stop> {
        // A warm-up or a gap may have used the time up.
        if self.is_over(round) {
            return Err(Stop::Ended);
        }
        let (interval_s, now_s) = (
            self.context.experiment.planetlab.interval_s(),
            self.host.now_s(),
        );
        let due_s = self.due_s.unwrap_or(now_s);
        // After a failure, it may be the harness that has waited.
        let follows_success = self.host.has_recorded_a_task() && self.host.failures.length() == 0;
        let is_overrun = interval_s > 0.0 && now_s > due_s && follows_success;
        if is_overrun && !std::mem::replace(&mut self.warned_of_overrun, true) {
            let warning = format!(
                "a job took longer than the `interval` of {}, so the next starts late",
                format_seconds(interval_s)
            );
            self.context.keep_warning(self.host.name(), warning)?;
        }
        if due_s > now_s {
            self.host.wait_until(due_s)?;
        }
        self.due_s = Some(due_s.max(now_s) + interval_s);
        Ok(())
    }

    /// Starts the jobs of `slots` at once. One that was recorded before a resume only keeps the
    /// others company.
    fn run_jobs(&mut self, round: u64, slots: &[Slot]) -> Result<(), Stop> {
        for &(_, place) in slots {
            self.watches[place].before_job(self.host, self.next_index)?;
        }
        let mut tasks = Vec::new();
        for &(index, place) in slots {
            tasks.push(self.jobs[place].ready(self.host, index.cast_signed())?);
        }
        let (mut results, mut samples) = self.host.time(&tasks, Activity::Job)?;
        for (&(_, place), finished) in slots.iter().zip(&mut results) {
            self.jobs[place].judge(&mut finished.ran);
            self.host.check_outcome(&finished.ran, &mut samples)?;
        }
        for ((&(index, place), task), finished) in slots.iter().zip(&tasks).zip(&results) {
            if self.context.checkpoint.is_done(self.host.name(), index) {
                continue;
            }
            let job = &mut self.jobs[place];
            job.parallelism.add(finished.ran.threads);
            job.check_conduct(self.host.name(), &finished.ran)?;
            let turn = job.name.clone().map(|variant| Turn { variant, round });
            let annotations = Annotations {
                turn,
                ..Annotations::default()
            };
            let row = self.host.record(index, task, finished, annotations)?;
            self.next_index = self.next_index.max(index + 1);
            if let Some(precision) = &mut self.precision {
                precision.add(&row);
            }
        }
        self.host.observe(samples);
        Ok(())
    }
}
