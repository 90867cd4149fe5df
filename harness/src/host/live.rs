//! A real machine behind a spin server. Here real seconds become experiment seconds.

use super::lease::Lease;
use super::retry::{self, SHUTDOWN};
use super::{Connection, Finished, Host, SampleSink, Stop, Task};
use crate::experiment::Experiment;
use crate::plan::{HostPlan, Transport};
use anyhow::{Result, anyhow};
use jiff::{SignedDuration, Timestamp};
use loadlab_console::duration::format_seconds;
use loadlab_console::interrupted;
use loadlab_cpu::{CpuChoice, CpuList, PauseWatch, Timing};
use loadlab_spinserver::client::{ClientError, Message};
use loadlab_spinserver::digest::{FileDigest, FileName};
use loadlab_spinserver::wire::{
    Clock, CommandJob, Digested, Group, Job, Ran, Request, Sample, Status,
};
use serde::de::{DeserializeOwned, IgnoredAny};
use std::time::{Duration, Instant};

/// The experiment clock that all hosts of a run share.
#[derive(Debug, Clone, Copy)]
pub struct ExperimentClock {
    begin: Instant,
    origin_s: f64,
    speed: f64,
}

impl ExperimentClock {
    /// A clock that will read `origin_s` after `delay`.
    pub fn after(delay: Duration, origin_s: f64, speed: f64) -> ExperimentClock {
        ExperimentClock {
            begin: Instant::now() + delay,
            origin_s,
            speed,
        }
    }

    fn now_s(&self) -> f64 {
        let now = Instant::now();
        let real_s = (now - self.begin).as_secs_f64() - (self.begin - now).as_secs_f64();
        self.origin_s + real_s * self.speed
    }

    fn instant(&self, t_s: f64) -> Instant {
        self.begin + Duration::from_secs_f64(((t_s - self.origin_s) / self.speed).max(0.0))
    }
}

impl From<ClientError> for Stop {
    fn from(error: ClientError) -> Stop {
        match error {
            _ if interrupted() => Stop::Interrupted,
            ClientError::Lost(cause) => Stop::Lost(cause),
            other => Stop::Failed(other.into()),
        }
    }
}

/// One host of a live run.
pub struct LiveHost<'a> {
    plan: &'a HostPlan,
    cpus: CpuList,
    lease: Lease,
    connection: Option<Connection>,
    clock: ExperimentClock,
    retry_for: Duration,
    /// When this connection's samples began.
    started_s: f64,
    pauses: PauseWatch,
    /// Whether a bare command will not do, should an older server answer after a gap.
    needs_run: bool,
    /// When it was last watched after a failure, and stayed.
    last_watched: Option<Instant>,
}

impl<'a> LiveHost<'a> {
    /// Connects to the host and sends it its trace.
    pub fn connect(plan: &HostPlan, cpus: &CpuChoice) -> Result<Connection> {
        let mut connection = Connection::open(&plan.transport, cpus)?;
        if let Some(playback) = &plan.playback {
            playback
                .curve
                .check_limit(connection.greeting.cpus.count())?;
            connection.client.upload(&playback.curve)?;
        }
        Ok(connection)
    }

    /// Gets playback ready to begin at `t_s`.
    pub fn prepare_playback(
        plan: &HostPlan,
        connection: &mut Connection,
        t_s: f64,
        speed: f64,
    ) -> Result<(), ClientError> {
        let Some(playback) = &plan.playback else {
            return Ok(());
        };
        let request = Request::Play {
            start_s: playback.record.start_s + t_s,
            speed,
            policy: playback.policy,
        };
        connection.client.call::<IgnoredAny>(&request).map(drop)
    }

    /// Starts a connected and prepared host at the beginning of `clock`. With no connection, or
    /// one that has dropped, it starts as lost.
    pub fn start(
        plan: &'a HostPlan,
        cpus: CpuList,
        lease: Lease,
        connection: Option<Connection>,
        clock: ExperimentClock,
        experiment: &Experiment,
    ) -> Result<Self, ClientError> {
        let mut host = LiveHost {
            plan,
            cpus,
            lease,
            connection: None,
            clock,
            retry_for: Duration::from_secs_f64(experiment.retry_for.0),
            needs_run: experiment
                .job_kinds()
                .iter()
                .any(|kind| kind.needs_launch_options()),
            started_s: clock.origin_s,
            pauses: PauseWatch::start(),
            last_watched: None,
        };
        match connection.map(|connection| host.begin(connection, clock.origin_s)) {
            None | Some(Ok(()) | Err(ClientError::Lost(_))) => Ok(host),
            Some(Err(error)) => Err(error),
        }
    }

    fn begin(&mut self, mut connection: Connection, t_s: f64) -> Result<(), ClientError> {
        let period_s = self.clock.speed.recip();
        let at_unix_s =
            Clock::now().unix_s + connection.clock.offset_s + (t_s - self.now_s()) * period_s;
        connection.start(Some(at_unix_s), period_s, self.lease.length_s())?;
        (self.connection, self.started_s) = (Some(connection), t_s);
        Ok(())
    }

    /// Passes on samples until a reply comes or `deadline` does.
    fn listen<T: DeserializeOwned>(
        &mut self,
        deadline: Option<Instant>,
        sink: SampleSink,
    ) -> Result<Option<T>, Stop> {
        let client = &mut self
            .connection
            .as_mut()
            .ok_or(Stop::Lost("it is not connected".to_owned()))?
            .client;
        loop {
            let received = client.receive(deadline);
            if self.pauses.was_paused() && !interrupted() {
                return Err(Stop::Paused);
            }
            match received? {
                Some(Message::Sample(sample)) => {
                    sink(Sample {
                        t_s: self.started_s + (sample.t_s * self.clock.speed).round(),
                        ..sample
                    })?;
                }
                Some(Message::Reply(reply)) => return Ok(Some(reply)),
                None => return Ok(None),
            }
        }
    }

    fn ask<T: DeserializeOwned>(&mut self, request: &Request, sink: SampleSink) -> Result<T, Stop> {
        if let Some(connection) = &mut self.connection {
            connection.client.send(request)?;
        }
        self.listen(None, sink)?
            .ok_or(Stop::Lost("it did not reply".to_owned()))
    }

    /// The request for `task`, as well as the server can run it.
    fn request(&self, task: &Task) -> Request {
        let greeting = self
            .connection
            .as_ref()
            .map(|connection| &connection.greeting);
        match task.clone() {
            Task::Spin { nominal_s } => Request::Spin {
                nominal_s: nominal_s / self.clock.speed,
            },
            Task::Work {
                iterations,
                timeout_s,
                ..
            } => Request::Work {
                iterations,
                timeout_s: timeout_s.map(|timeout_s| timeout_s / self.clock.speed),
            },
            Task::Command(mut launch)
                if greeting.is_none_or(|greeting| greeting.runs) || self.needs_run =>
            {
                if greeting.is_some_and(|greeting| !greeting.holds) {
                    launch.other_inputs.clear();
                }
                Request::Run(launch)
            }
            Task::Command(launch) => Request::Command(CommandJob {
                argv: launch.argv,
                directory: launch.directory,
                timeout_s: launch.timeout_s,
            }),
        }
    }

    /// The results of `tasks`, in real seconds.
    fn ask_to_run(&mut self, tasks: &[Task], sink: SampleSink) -> Result<Vec<Ran>, Stop> {
        let [task] = tasks else {
            let jobs = tasks.iter().map(|task| self.request(task)).collect();
            let group: Group = self.ask(&Request::Together { jobs }, sink)?;
            if group.jobs.len() != tasks.len() {
                return Err(Stop::Lost("it did not answer for every job".to_owned()));
            }
            return Ok(group.jobs);
        };
        let ran = match self.request(task) {
            request @ Request::Run(_) => self.ask(&request, sink)?,
            request @ Request::Spin { .. } => Ran::from(Job {
                timing: self.ask(&request, sink)?,
                status: Status::Ok,
                cause: None,
            }),
            request => self.ask::<Job>(&request, sink)?.into(),
        };
        Ok(vec![ran])
    }

    fn try_reconnect(&mut self) -> Result<()> {
        self.pauses = PauseWatch::start();
        let mut connection = Self::connect(self.plan, &CpuChoice::These(self.cpus.clone()))?;
        self.lease.take(&mut connection)?;
        let t_s =
            (self.now_s() + (0.2 + 2.0 * connection.clock.round_trip_s) * self.clock.speed).ceil();
        Self::prepare_playback(self.plan, &mut connection, t_s, self.clock.speed)?;
        Ok(self.begin(connection, t_s)?)
    }
}

impl Host for LiveHost<'_> {
    fn now_s(&self) -> f64 {
        self.clock.now_s()
    }

    fn wait_until(&mut self, t_s: f64, sink: SampleSink) -> Result<(), Stop> {
        let deadline = self.clock.instant(t_s.max(self.started_s));
        self.listen::<IgnoredAny>(Some(deadline), sink).map(drop)
    }

    fn run(&mut self, tasks: &[Task], sink: SampleSink) -> Result<Vec<Finished>, Stop> {
        let speed = self.clock.speed;
        let (t_s, now) = (self.now_s(), Timestamp::now());
        let results = self.ask_to_run(tasks, sink)?;
        // The request took half a round trip to arrive.
        let travel_s = self
            .connection
            .as_ref()
            .map_or(0.0, |connection| connection.clock.round_trip_s / 2.0);
        let started_at = Timestamp::UNIX_EPOCH
            + SignedDuration::from_micros(now.as_microsecond() + (travel_s * 1e6) as i64);
        let finished = |mut ran: Ran| {
            let Timing {
                wall_s,
                cpu_s,
                wait_s,
                stolen_s,
            } = &mut ran.job.timing;
            for time_s in [wall_s, cpu_s, wait_s, stolen_s] {
                *time_s *= speed;
            }
            Finished {
                t_s: t_s + travel_s * speed,
                started_at,
                ran,
            }
        };
        Ok(results.into_iter().map(finished).collect())
    }

    fn check_not_lost(&mut self, failed: &Ran, sink: SampleSink) -> Result<(), Stop> {
        // A shutdown may also fail a job by stopping what it needs. Failures may be the data, so
        // waiting after those takes a hundredth of the time at most.
        let is_unusual = self.plan.transport != Transport::Local
            && failed.job.status == Status::Failed
            && self
                .last_watched
                .is_none_or(|then| then.elapsed() > 100 * SHUTDOWN);
        if is_unusual || retry::may_be_shutdown(failed) {
            self.listen::<IgnoredAny>(Some(Instant::now() + SHUTDOWN), sink)?;
            self.ask::<Clock>(&Request::Clock {}, sink)?;
            self.last_watched = Some(Instant::now());
        }
        Ok(())
    }

    fn digest(&mut self, name: &FileName, sink: SampleSink) -> Result<Option<FileDigest>, Stop> {
        let connection = self.connection.as_ref();
        if connection.is_some_and(|connection| !connection.greeting.digests) {
            return Ok(None);
        }
        let reply: Digested = self.ask(&Request::Digest(name.clone()), sink)?;
        Ok(reply.file)
    }

    fn cpu_count(&self) -> usize {
        self.cpus.count()
    }

    fn boot_id(&self) -> Option<&str> {
        self.connection
            .as_ref()?
            .greeting
            .machine
            .boot_id
            .as_deref()
    }

    fn reconnect(&mut self) -> Result<(), Stop> {
        self.connection = None;
        // A pause is not the host's fault, so it gets one try whatever `retry_for` says.
        if self.pauses.was_paused() && self.try_reconnect().is_ok() {
            return Ok(());
        }
        let mut cause = "`retry_for` is 0".to_owned();
        for () in retry::attempts(self.retry_for, interrupted) {
            match self.try_reconnect() {
                Ok(()) => return Ok(()),
                Err(error) => cause = format!("{error:#}"),
            }
        }
        if interrupted() {
            return Err(Stop::Interrupted);
        }
        let patience = format_seconds(self.retry_for.as_secs_f64());
        Err(anyhow!("it did not come back within {patience} ({cause})").into())
    }
}
