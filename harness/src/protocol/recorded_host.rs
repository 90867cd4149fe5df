//! A host with its advisors, whose every sample and task goes to the journal.

use super::Context;
use crate::advisor_set::{AdvisorSet, PastTask};
use crate::experiment::{Backend, RunLength};
use crate::health::EarlyCheck;
use crate::host::{Finished, Host, Provisioner, SHUTDOWN, Stop, Task};
use crate::plan::HostPlan;
use crate::store::{
    Activity, Advice, FailureStreak, Gap, HostRecord, JournalRow, LoadRow, Placement, TaskRow, Turn,
};
use anyhow::{Result, anyhow, ensure};
use loadlab_forecast::advisor::Load;
use loadlab_spinserver::client::ClientError;
use loadlab_spinserver::wire::{Ran, Sample, Status};
use std::sync::atomic::Ordering;

/// A host that drops out this often without finishing a task is given up: the task may be the
/// cause.
const MAX_FRUITLESS_RETRIES: u32 = 10;

const SERVER_LOST: &str = "the processes of its `setup` ended with their connection";

/// What a protocol adds to the row of a task.
#[derive(Default)]
pub(super) struct Annotations {
    pub(super) advice: Option<Advice>,
    pub(super) placement: Option<Placement>,
    pub(super) turn: Option<Turn>,
}

/// What a protocol works with.
pub struct RecordedHost<'a> {
    context: &'a Context<'a>,
    plan: &'a HostPlan,
    host: Box<dyn Host + 'a>,
    provisioner: &'a Provisioner<'a>,
    pub(super) advisors: AdvisorSet,
    segment: u64,
    /// The latest sample.
    pub(super) load: Load,
    /// The end of the latest sample, and of the latest that the advisors have seen.
    sampled_s: f64,
    observed_s: f64,
    /// The end of the latest row.
    recorded_s: f64,
    /// Nothing after this moment is recorded.
    end_s: f64,
    /// Why the host is lost, while it is.
    loss: Option<String>,
    fruitless_retries: u32,
    /// Its entry in the manifest, unless it is simulated and so needs no early check.
    live_record: Option<&'a HostRecord>,
    early: EarlyCheck,
    warned_of_failure: bool,
    pub(super) failures: FailureStreak,
    /// The index and the end of the latest task.
    latest_task: Option<(u64, f64)>,
}

impl<'a> RecordedHost<'a> {
    pub fn new(
        context: &'a Context<'a>,
        plan: &'a HostPlan,
        host: Box<dyn Host + 'a>,
        provisioner: &'a Provisioner<'a>,
    ) -> Result<Self> {
        let record = context.hosts.iter().find(|host| host.name == plan.name);
        Ok(RecordedHost {
            context,
            plan,
            host,
            provisioner,
            advisors: context.fresh_advisors(&plan.name)?,
            segment: context.checkpoint.next_segment(&plan.name),
            load: Load {
                contention: 0.0,
                load_average: 0.0,
            },
            sampled_s: 0.0,
            observed_s: 0.0,
            recorded_s: context.checkpoint.reached_s(&plan.name),
            end_s: plan
                .trace_end_s()
                .filter(|_| context.experiment.task_pattern().length == RunLength::Trace)
                .unwrap_or(f64::INFINITY),
            loss: None,
            fruitless_retries: 0,
            live_record: record.filter(|_| context.experiment.backend == Backend::Live),
            early: EarlyCheck::default(),
            warned_of_failure: false,
            failures: FailureStreak::default(),
            latest_task: None,
        })
    }

    pub fn name(&self) -> &'a str {
        &self.plan.name
    }

    pub(super) fn plan(&self) -> &'a HostPlan {
        self.plan
    }

    /// Shows in `harness status` that it begins `activity`.
    pub fn begin(&self, activity: Activity) {
        if self.context.experiment.backend == Backend::Live {
            self.context
                .recorder
                .activities
                .begin(self.name(), activity);
        }
    }

    /// Runs the host's setup, unless it still holds.
    pub(super) fn set_up(&mut self) -> Result<(), Stop> {
        let provisioner = self.provisioner;
        self.drive(|host, _| provisioner.set_up(host.boot_id()))
            .map(drop)
    }

    /// Has the next [`RecordedHost::set_up`] clean up and set up again, which is a fresh start.
    pub(super) fn distrust_setup(&mut self) -> Result<()> {
        self.provisioner.distrust();
        self.start_afresh()
    }

    /// Counts the host as lost if what its setup left running is known to have gone.
    pub(super) fn check_setup(&mut self) -> Result<(), Stop> {
        if self.provisioner.is_undone() {
            self.drive(|_, _| Err::<(), _>(Stop::Lost(SERVER_LOST.to_owned())))?;
        }
        Ok(())
    }

    /// Counts the host as lost if that, and not the task itself, may be why it `ran` as it did.
    /// Samples that come meanwhile join those that are still `unseen`.
    pub(super) fn check_outcome(&mut self, ran: &Ran, unseen: &mut Vec<Load>) -> Result<(), Stop> {
        if ran.job.status == Status::Ok {
            return self.check_setup();
        }
        let ((), samples) = self.drive(|host, sink| host.check_not_lost(ran, sink))?;
        unseen.extend(samples);
        self.provisioner.ask_server();
        self.check_setup()
    }

    /// Whether it has done so since it last started afresh.
    pub(super) fn has_recorded_a_task(&self) -> bool {
        self.latest_task.is_some()
    }

    pub(super) fn cpu_count(&self) -> usize {
        self.host.cpu_count()
    }

    pub(super) fn now_s(&self) -> f64 {
        self.host.now_s()
    }

    /// Lets the host `act`, journals its samples as they come, and gives them back.
    fn drive<T>(
        &mut self,
        act: impl FnOnce(&mut dyn Host, crate::host::SampleSink) -> Result<T, Stop>,
    ) -> Result<(T, Vec<Load>), Stop> {
        let (mut samples, mut has_ended) = (Vec::new(), false);
        let result = act(self.host.as_mut(), &mut |sample| {
            has_ended = sample.t_s > self.end_s;
            ensure!(!has_ended, "the trace has ended");
            let row = load_row(self.plan, self.segment, sample);
            samples.push(row.load());
            self.early.see_load(&row);
            (self.recorded_s, self.sampled_s) = (row.t_s, row.t_s);
            self.context.recorder.record(&JournalRow::Load(row))
        });
        if has_ended || (result.is_ok() && self.now_s() > self.end_s) {
            return Err(Stop::Ended);
        }
        if let Some(record) = self.live_record {
            for warning in self.early.take_warnings(self.context.experiment, record) {
                self.context
                    .progress
                    .warn(format_args!("host {}, so far: {warning}", self.plan.name));
            }
        }
        match &result {
            Err(Stop::Lost(cause)) => {
                self.loss = Some(cause.clone());
                self.fruitless_retries += 1;
            }
            Err(Stop::Paused) => self.loss = Some("the run was paused".to_owned()),
            _ => {}
        }
        match result {
            Err(Stop::Failed(error)) if error.is::<ClientError>() => {
                Err(error.context(format!("host {}", self.plan.name)).into())
            }
            result => Ok((result?, samples)),
        }
    }

    pub(super) fn observe(&mut self, samples: Vec<Load>) {
        for load in samples {
            self.advisors.observe(load);
            self.load = load;
        }
        self.observed_s = self.sampled_s;
    }

    pub(super) fn wait_until(&mut self, t_s: f64) -> Result<(), Stop> {
        self.begin(Activity::Waiting);
        let ((), samples) = self.drive(|host, sink| host.wait_until(t_s, sink))?;
        self.observe(samples);
        Ok(())
    }

    /// Runs `tasks` at once as this `activity`, and records only the load meanwhile.
    pub(super) fn run_unrecorded(
        &mut self,
        tasks: &[Task],
        activity: Activity,
    ) -> Result<Vec<Finished>, Stop> {
        let (finished, samples) = self.time(tasks, activity)?;
        self.observe(samples);
        Ok(finished)
    }

    /// As [`RecordedHost::run_unrecorded`], but it gives the samples, which advisors have yet to
    /// see.
    pub(super) fn time(
        &mut self,
        tasks: &[Task],
        activity: Activity,
    ) -> Result<(Vec<Finished>, Vec<Load>), Stop> {
        self.begin(activity);
        self.drive(|host, sink| host.run(tasks, sink))
    }

    /// Runs `task` and records it.
    pub(super) fn run(
        &mut self,
        index: u64,
        task: &Task,
        annotations: Annotations,
    ) -> Result<(), Stop> {
        let (finished, samples) = self.time(std::slice::from_ref(task), Activity::Job)?;
        self.record(index, task, &finished[0], annotations)?;
        self.observe(samples);
        Ok(())
    }

    /// Records `task`, which has `finished`, and gives its row.
    pub(super) fn record(
        &mut self,
        index: u64,
        task: &Task,
        finished: &Finished,
        annotations: Annotations,
    ) -> Result<TaskRow> {
        let Finished {
            t_s,
            started_at,
            ref ran,
        } = *finished;
        let (
            Annotations {
                advice,
                placement,
                turn,
            },
            job,
        ) = (annotations, &ran.job);
        let row = TaskRow {
            host: self.plan.name.clone(),
            index,
            started_at,
            t_s,
            nominal_s: task.nominal_s(),
            actual_s: job.timing.wall_s,
            cpu_s: job.timing.cpu_s,
            wait_s: job.timing.wait_s,
            stolen_s: job.timing.stolen_s,
            status: job.status,
            segment: self.segment,
            samples_seen: self.advisors.samples(),
            advice,
            placement,
            turn,
            exit_code: ran.exit_code,
            error: ran.error.clone(),
            usage: ran.usage,
        };
        (self.recorded_s, self.fruitless_retries) = (row.end_s().max(self.recorded_s), 0);
        self.early.see_task(&row);
        self.failures.add(&row);
        self.latest_task = Some((index, row.end_s()));
        self.context
            .recorder
            .record(&JournalRow::Task(Box::new(row.clone())))?;
        self.context.progress.advance(1);
        let Context {
            successes,
            progress,
            ..
        } = self.context;
        if job.status == Status::Ok {
            successes.any.store(true, Ordering::Relaxed);
        } else if !std::mem::replace(&mut self.warned_of_failure, true) {
            let mut cause = job.cause.clone().unwrap_or("it timed out".to_owned());
            if let Some(said) = ran
                .exit_code
                .and(ran.error.as_ref())
                .and_then(|said| said.lines().last())
            {
                cause += &format!(" ({said})");
            }
            successes.first_failure.get_or_init(|| cause.clone());
            progress.warn(format_args!(
                "host {}: job {index}: {cause}; the run goes on",
                self.name()
            ));
        }
        if let Some(nominal_s) = task.nominal_s() {
            self.advisors.learn(PastTask {
                nominal_s,
                since_sample_s: t_s - self.observed_s,
                cpu_s: row.cpu_s,
                actual_s: row.actual_s,
            });
        }
        Ok(row)
    }

    /// If the host is lost, records the gap and waits for it to come back, with fresh advisors.
    pub(super) fn recover(&mut self) -> Result<(), Stop> {
        let Some(cause) = self.loss.take() else {
            return Ok(());
        };
        let (
            Context {
                recorder, progress, ..
            },
            name,
        ) = (self.context, self.name());
        progress.warn(format_args!(
            "host {name} dropped out ({cause}); recording a gap and retrying"
        ));
        let gap = Gap {
            host: name.to_owned(),
            from_s: self.recorded_s,
            to_s: None,
            cause: cause.clone(),
        };
        let position = recorder.update(|manifest| {
            manifest.gaps.push(gap);
            manifest.gaps.len() - 1
        })?;
        let boot_id = self.host.boot_id().map(str::to_owned);
        let is_recent = |&(_, end_s): &(u64, f64)| {
            self.now_s() - end_s < SHUTDOWN.as_secs_f64() * self.context.experiment.speed
        };
        let last_command = self
            .latest_task
            .filter(is_recent)
            .filter(|_| self.context.experiment.times_commands());
        self.begin(Activity::Reconnecting);
        let returned = if self.fruitless_retries > MAX_FRUITLESS_RETRIES {
            Err(
                anyhow!("it did so {MAX_FRUITLESS_RETRIES} more times without finishing a task")
                    .into(),
            )
        } else {
            self.host.reconnect()
        };
        if let Err(Stop::Failed(error)) = returned {
            return Err(anyhow!("host {name} dropped out ({cause}), and {error:#}").into());
        }
        returned?;
        self.recorded_s = self.now_s();
        recorder.update(|manifest| manifest.gaps[position].to_s = Some(self.recorded_s))?;
        progress.note(format_args!("host {name} is back"));
        if let Some((index, _)) = last_command.filter(|_| self.host.boot_id() != boot_id.as_deref())
        {
            self.context.keep_warning(format!(
                "host {name}: job {index} ended just before a reboot; if it handles SIGTERM, the \
                 shutdown may have cut it short"
            ))?;
        }
        Ok(self.start_afresh()?)
    }

    fn start_afresh(&mut self) -> Result<()> {
        self.segment += 1;
        self.latest_task = None;
        self.advisors = self.context.fresh_advisors(self.name())?;
        Ok(())
    }
}

/// Waits until every host has warmed up, and then for `delay_s`.
pub(super) fn pause(group: &mut [RecordedHost], delay_s: f64) -> Result<(), Stop> {
    let now_s = |group: &[RecordedHost]| {
        group
            .iter()
            .map(RecordedHost::now_s)
            .fold(f64::MIN, f64::max)
    };
    // A second at a time, so that every host's samples reach the journal promptly.
    let wait = |group: &mut [RecordedHost], until_s: f64| {
        let until_s = until_s.min(now_s(group).floor() + 1.0);
        group
            .iter_mut()
            .try_for_each(|host| host.wait_until(until_s))
    };
    while !group.iter().all(|host| host.advisors.is_warm()) {
        wait(group, f64::INFINITY)?;
    }
    let until_s = now_s(group) + delay_s;
    loop {
        wait(group, until_s)?;
        if now_s(group) >= until_s {
            return Ok(());
        }
    }
}

fn load_row(plan: &HostPlan, segment: u64, sample: Sample) -> LoadRow {
    let Sample {
        t_s,
        run_queue,
        load_average,
        stolen,
        contention,
    } = sample;
    let target = plan
        .playback
        .as_ref()
        .map(|playback| playback.mean(t_s - 1.0, t_s));
    LoadRow {
        host: plan.name.clone(),
        t_s,
        target,
        run_queue,
        load_average,
        stolen,
        contention,
        segment,
    }
}
