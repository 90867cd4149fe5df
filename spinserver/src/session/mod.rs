//! Serves one client's requests, in order.
//!
//! A session owns whatever its client has started: the task, the playback and the sensor. While it
//! waits for anything, it checks that its `peer` is still there, so that a client that has gone
//! leaves no load behind.

mod peer;
mod server;
mod workers;

pub(crate) use peer::{Peer, PeerKind};
pub(crate) use server::{Background, Rules, Server};

use crate::digest::{Digester, FileName};
use crate::line::Line;
use crate::load_player::LoadPlayer;
use crate::sensor::{Activity, Sensor};
use crate::spinner::Spin;
use crate::task_log::TaskLog;
use crate::wire::{
    self, Clock, Digested, ErrorKind, ErrorReply, Event, Greeting, Group, Launch, Ran, Request,
    Served,
};
use crossbeam::channel::{self, Receiver, RecvTimeoutError};
use loadlab_cpu::machine::Machine;
use loadlab_cpu::{Claim, CpuList, PauseWatch, process};
use loadlab_playback::curve::{Curve, Step};
use loadlab_playback::player::{Policy, Script};
use serde_json::{Value, json};
use std::io;
use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::time::{Duration, Instant};
use workers::{Task, Workers};

/// How often a waiting session checks on its client and its playback.
const CHECK_EVERY: Duration = Duration::from_millis(100);

const PAUSED: &str = "the spin server was paused";
const RUNNER_LOST: &str = "the job's runner was killed or paused";

/// Why a request got no ordinary reply.
enum Refusal {
    /// The client may try again.
    Request(String),
    /// The client is told, and the session ends.
    Session(String),
    /// The client lacks the token. It is told so, and the session ends.
    Token,
    /// There is nobody to tell.
    Gone,
}

fn refuse(cause: impl ToString) -> Refusal {
    Refusal::Request(cause.to_string())
}

pub(crate) struct Session<'a> {
    server: &'a Server,
    peer: Peer,
    connected: Instant,
    /// When the last good request was answered.
    served: Option<Instant>,
    lease: Option<Duration>,
    started: bool,
    sensor: Arc<Sensor>,
    activity: Arc<Activity>,
    trace: Vec<Step>,
    workers: Workers<'a>,
    digester: Arc<Digester>,
    player: Option<LoadPlayer>,
    /// From the start of playback.
    pauses: Option<PauseWatch>,
    /// Dropped last, so that whoever waits for the name finds all the rest gone.
    held_name: Option<OwnedFd>,
}

impl<'a> Session<'a> {
    /// Serves `peer` until it goes. Everything that it started stops with it.
    pub(crate) fn serve(server: &'a Server, background: Background, peer: Peer) {
        let (activity, shared_activity) = match peer.kind {
            PeerKind::Stdio => (background.activity, None),
            PeerKind::Tcp => (Arc::default(), Some(background.activity)),
        };
        let mut session = Session {
            server,
            workers: Workers::new(server, Arc::clone(&activity), shared_activity),
            activity,
            peer,
            connected: Instant::now(),
            served: None,
            lease: None,
            started: false,
            sensor: background.sensor,
            trace: Vec::new(),
            digester: Arc::default(),
            player: None,
            pauses: None,
            held_name: None,
        };
        loop {
            let reply = session
                .next_request()
                .and_then(|request| session.answer(request));
            let outbox = &session.peer.outbox;
            match reply {
                Ok(reply) => {
                    outbox.send(&reply);
                    session.served = Some(Instant::now());
                }
                Err(Refusal::Request(cause)) => outbox.send(&ErrorReply::new(cause, None)),
                Err(Refusal::Session(cause)) if session.started => {
                    return outbox.send(&Event::Failed { cause });
                }
                Err(Refusal::Session(cause)) => return outbox.send(&ErrorReply::new(cause, None)),
                Err(Refusal::Token) => {
                    let cause = "this server needs its token, in a first request `hello`; \
                        it is wrong or missing";
                    return outbox.send(&ErrorReply::new(cause, Some(ErrorKind::Token)));
                }
                Err(Refusal::Gone) => return,
            }
        }
    }

    fn next_request(&self) -> Result<Request, Refusal> {
        let line = loop {
            self.check_idleness()?;
            // With nothing running there is no hurry, and waking costs more than the sensor does.
            let patience = if self.player.is_some() {
                CHECK_EVERY
            } else {
                10 * CHECK_EVERY
            };
            match self.peer.lines.recv_timeout(patience) {
                Ok(line) => break line,
                Err(RecvTimeoutError::Timeout) => self.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(Refusal::Gone),
            }
        };
        let request = match line {
            Line::Text(text) => serde_json::from_slice(&text).map_err(|error| {
                let cause: String = error.to_string().chars().take(300).collect();
                refuse(format!(
                    "bad request: {cause}; send one JSON object a line, like \
                     {{\"op\":\"spin\",\"nominal_s\":0.5}}"
                ))
            }),
            _ => Err(refuse(format!(
                "the line is longer than the limit of {} bytes",
                wire::MAX_LINE_BYTES
            ))),
        };
        let Some(token) = self
            .server
            .rules
            .token
            .as_ref()
            .filter(|_| self.served.is_none())
        else {
            return request;
        };
        match &request {
            Ok(Request::Hello {
                token: Some(offered),
                ..
            }) if token.admits(offered) => request,
            _ => Err(Refusal::Token),
        }
    }

    fn check_idleness(&self) -> Result<(), Refusal> {
        let rules = &self.server.rules;
        let idle = match self.served {
            None => self.connected.elapsed() > rules.greeting_timeout,
            Some(served) => served.elapsed().min(self.peer.silence()) > rules.idle_timeout,
        };
        if idle && self.peer.kind == PeerKind::Tcp {
            return Err(Refusal::Session(
                "the connection was idle for too long".to_owned(),
            ));
        }
        Ok(())
    }

    fn check(&self) -> Result<(), Refusal> {
        if self.peer.is_gone() || self.lease.is_some_and(|lease| self.peer.silence() > lease) {
            return Err(Refusal::Gone);
        }
        // Otherwise a setup's processes would outlive this server if it were killed too.
        if self.started && self.workers.have_lost_a_runner() {
            return Err(Refusal::Session(RUNNER_LOST.to_owned()));
        }
        self.check_playback()
    }

    fn check_playback(&self) -> Result<(), Refusal> {
        if self.pauses.is_some_and(PauseWatch::was_paused) {
            return Err(Refusal::Session(PAUSED.to_owned()));
        }
        match &self.player {
            Some(player) if !player.is_playing() => Err(Refusal::Session(
                "playback was killed or suspended".to_owned(),
            )),
            _ => Ok(()),
        }
    }

    fn answer(&mut self, request: Request) -> Result<Value, Refusal> {
        Ok(match request {
            Request::Hello { protocol, .. } => json!(self.greet(protocol)?),
            Request::Clock {} => json!(Clock::now()),
            Request::Spin { nominal_s } => {
                self.check_length("nominal_s", nominal_s)?;
                json!(
                    self.run(&[Task::Spin(Spin::CpuTime { nominal_s })])?[0]
                        .job
                        .timing
                )
            }
            Request::Work { .. } | Request::Command(_) => {
                json!(self.run(&[self.job(request)?])?[0].job)
            }
            Request::Run(_) => json!(self.run(&[self.job(request)?])?[0]),
            Request::Together { jobs } => {
                if jobs.len() > wire::MAX_TOGETHER {
                    return Err(refuse(format!(
                        "at most {} jobs start together",
                        wire::MAX_TOGETHER
                    )));
                }
                let tasks: Vec<_> = jobs
                    .into_iter()
                    .map(|job| self.job(job))
                    .collect::<Result<_, _>>()?;
                json!(Group {
                    jobs: self.run(&tasks)?
                })
            }
            Request::Digest(name) => json!(self.digest(name)?),
            Request::Hold { name, lease_s } => self.hold(&name, lease_s).map(|()| json!({}))?,
            // A standing server's tasks are load to whoever asks next.
            Request::Load {} if self.peer.kind == PeerKind::Tcp && !self.started => {
                json!(self.sensor.history_with_own())
            }
            Request::Load {} => json!(self.sensor.history()),
            Request::Served {} if self.started => {
                return Err(refuse("served must come before start"));
            }
            Request::Served {} => json!(self.sensor.served(&self.server.tasks)),
            Request::Look { duration_s } => json!(self.look(duration_s)?),
            Request::Trace { steps } => {
                if self.trace.len() + steps.len() > wire::MAX_TRACE_STEPS {
                    return Err(refuse(format!(
                        "a trace has at most {} steps",
                        wire::MAX_TRACE_STEPS
                    )));
                }
                self.trace.extend(steps);
                json!({})
            }
            Request::Play {
                start_s,
                speed,
                policy,
            } => self.play(start_s, speed, policy).map(|()| json!({}))?,
            Request::Start {
                at_unix_s,
                period_s,
                lease_s,
            } => self
                .start(at_unix_s, period_s, lease_s)
                .map(|()| json!({}))?,
        })
    }

    fn greet(&self, protocol: u32) -> Result<Greeting, Refusal> {
        let (
            Server {
                cpus,
                calibration,
                steal,
                rules,
                ..
            },
            version,
        ) = (self.server, env!("CARGO_PKG_VERSION"));
        if protocol != wire::VERSION {
            return Err(refuse(format!(
                "spinserver {version} speaks protocol {}, not {protocol}",
                wire::VERSION
            )));
        }
        let mut machine = Machine::inspect(cpus);
        (machine.steal_accounting, machine.weighs_load) = (steal.accounting(), true);
        Ok(Greeting {
            protocol,
            version: version.to_owned(),
            cpus: cpus.clone(),
            calibration: *calibration,
            machine,
            commands: rules.commands,
            max_task_s: rules.max_task_s,
            notices_pauses: true,
            runs: true,
            holds: true,
            together: true,
            digests: true,
        })
    }

    fn look(&self, duration_s: f64) -> Result<Served, Refusal> {
        let (period_s, longest_s) = (wire::LOOK_PERIOD_S, wire::MAX_LOOK_S);
        if !(period_s..=longest_s).contains(&duration_s) {
            return Err(refuse(format!(
                "duration_s must be from {period_s} to {longest_s}"
            )));
        }
        let (sender, events) = channel::unbounded();
        // Once the look is over, nobody listens.
        let emit = move |event| drop(sender.send(event));
        let times = (Instant::now(), Duration::from_secs_f64(period_s));
        // It has no work of its own, so the tasks of other sessions are load.
        let own = Arc::default();
        let sensor = self
            .server
            .sense(&own, times, |cpus| !Claim::exists(cpus), emit);
        let sensor = sensor.map_err(refuse)?;
        for _ in 0..(duration_s / period_s) as usize {
            if let Event::Failed { cause } = self.wait_for(&events)? {
                return Err(refuse(cause));
            }
        }
        Ok(sensor.served(&TaskLog::default()))
    }

    fn hold(&mut self, name: &str, lease_s: f64) -> Result<(), Refusal> {
        /// In which a session whose lease has run out notices that, and ends.
        const ENDING: Duration = Duration::from_secs(5);
        if name.len() > 64 || !(0.0..=3600.0).contains(&lease_s) {
            return Err(refuse(
                "name must be at most 64 bytes, and lease_s from 0 to 3600",
            ));
        }
        let (lease, asked) = (Duration::from_secs_f64(lease_s), Instant::now());
        (self.lease, self.held_name) = (Some(lease), None);
        loop {
            match process::hold_name(&format!("loadlab-session-{name}")) {
                Err(error)
                    if error.kind() == io::ErrorKind::AddrInUse
                        && asked.elapsed() < lease + ENDING =>
                {
                    std::thread::sleep(CHECK_EVERY / 5);
                    self.check()?;
                }
                // A holder that is stopped, or a sandbox that forbids names, must not end a run.
                held => {
                    self.held_name = held.ok();
                    return Ok(());
                }
            }
        }
    }

    fn check_length(&self, what: &str, length_s: f64) -> Result<(), Refusal> {
        let limit_s = self.server.rules.max_task_s;
        match length_s {
            ..=0.0 => Err(refuse(format!("{what} must be above 0"))),
            _ if length_s > limit_s => Err(refuse(format!(
                "{what} must be at most {limit_s} s, the server's --max-task"
            ))),
            _ => Ok(()),
        }
    }

    /// The job that `request` asks for.
    fn job(&self, request: Request) -> Result<Task, Refusal> {
        match request {
            Request::Work {
                iterations,
                timeout_s,
            } => {
                let length_s = iterations as f64 / self.server.calibration.iterations_per_s;
                self.check_length("the time of the iterations", length_s)?;
                let timeout_s = check_timeout(timeout_s)?;
                Ok(Task::Spin(Spin::Work {
                    iterations,
                    timeout_s,
                }))
            }
            Request::Command(job) => self.command(job.into()),
            Request::Run(launch) => self.command(launch),
            _ => Err(refuse(
                "only `work`, `command` and `run` can start together",
            )),
        }
    }

    fn check_commands_allowed(&self) -> Result<(), Refusal> {
        if self.server.rules.commands {
            return Ok(());
        }
        Err(refuse(
            "this server runs no commands; its owner can start it with --allow-commands",
        ))
    }

    /// A thread of its own reads the file, since a network disk may hang.
    fn digest(&self, name: FileName) -> Result<Digested, Refusal> {
        self.check_commands_allowed()?;
        let (digester, (found, result)) = (Arc::clone(&self.digester), channel::bounded(1));
        let reader = std::thread::Builder::new().spawn(move || found.send(digester.digest(&name)));
        reader.map_err(refuse)?;
        let file = self.wait_for(&result)?;
        Ok(Digested { file })
    }

    fn command(&self, mut job: Launch) -> Result<Task, Refusal> {
        let rules = &self.server.rules;
        self.check_commands_allowed()?;
        if job.argv.is_empty() {
            return Err(refuse("argv must name a program"));
        }
        job.timeout_s = Some(
            check_timeout(job.timeout_s)?
                .map_or(rules.max_task_s, |asked_s| asked_s.min(rules.max_task_s)),
        );
        Ok(Task::Command(job))
    }

    /// A task is not reported if playback stopped meanwhile, since it did not meet the load. Nor is
    /// one that was paused, since the pause would pass for its own time.
    fn run(&mut self, tasks: &[Task]) -> Result<Vec<Ran>, Refusal> {
        let (pauses, running) = (PauseWatch::start(), self.server.tasks.begin());
        let results = self.workers.begin(tasks).map_err(refuse)?;
        // All are waited for, so that no result is left over for the next request.
        let jobs: Vec<_> = results
            .iter()
            .map(|result| self.wait_for(result))
            .collect::<Result<_, _>>()?;
        self.workers.end();
        self.check_playback()?;
        match (pauses.was_paused(), self.started) {
            (false, _) => {
                if let ([Task::Spin(_)], [Ok(ran)]) = (tasks, &jobs[..]) {
                    running.end_as_spin(ran.job.timing);
                }
                jobs.into_iter().map(|job| job.map_err(refuse)).collect()
            }
            (true, false) => Err(refuse(format!("{PAUSED} during the task; repeat it"))),
            (true, true) => Err(Refusal::Session(PAUSED.to_owned())),
        }
    }

    fn wait_for<T>(&self, result: &Receiver<T>) -> Result<T, Refusal> {
        loop {
            match result.recv_timeout(CHECK_EVERY) {
                Ok(job) => return Ok(job),
                Err(RecvTimeoutError::Timeout) => self.check()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Refusal::Session(RUNNER_LOST.to_owned()));
                }
            }
        }
    }

    fn play(&mut self, start_s: f64, speed: f64, policy: Policy) -> Result<(), Refusal> {
        if self.started {
            return Err(refuse("play must come before start"));
        }
        if !(0.0..=1e10).contains(&start_s) {
            return Err(refuse("start_s must be from 0 to 1e10"));
        }
        let speed = loadlab_playback::player::check_speed(speed).map_err(refuse)?;
        let Server {
            cpus, calibration, ..
        } = self.server;
        let curve = Curve::try_from(std::mem::take(&mut self.trace)).map_err(refuse)?;
        curve.check_limit(cpus.count()).map_err(refuse)?;
        let script = Script {
            curve,
            start_s,
            speed,
            policy,
            cpus: cpus.clone(),
        };
        self.player = Some(LoadPlayer::prepare(&script, *calibration).map_err(refuse)?);
        Ok(())
    }

    fn start(
        &mut self,
        at_unix_s: Option<f64>,
        period_s: f64,
        lease_s: Option<f64>,
    ) -> Result<(), Refusal> {
        if self.started {
            return Err(refuse("this connection has already started"));
        }
        if !(wire::MIN_PERIOD_S..=3600.0).contains(&period_s) {
            return Err(refuse(format!(
                "period_s must be from {} to 3600",
                wire::MIN_PERIOD_S
            )));
        }
        let lease = lease_s
            .map(Duration::try_from_secs_f64)
            .transpose()
            .map_err(|_| refuse("lease_s must be a duration"))?;
        let at = at_unix_s.map_or_else(Clock::now, |unix_s| Clock { unix_s });
        let begin = at
            .instant()
            .ok_or_else(|| refuse("at_unix_s must be within a minute of the server's clock"))?;
        if let Some(player) = &mut self.player {
            self.pauses = Some(PauseWatch::start());
            player.begin(at).map_err(refuse)?;
        }
        let (outbox, pauses) = (self.peer.outbox.clone(), self.pauses);
        let emit = move |event| {
            // A sample that spans a pause is of no load that was played. The session is about to
            // end.
            if pauses.is_some_and(PauseWatch::was_paused) {
                return;
            }
            outbox.send(&event);
            if matches!(event, Event::Failed { .. }) {
                outbox.close();
            }
        };
        let times = (begin, Duration::from_secs_f64(period_s));
        // Only a run's tasks start at an agreed moment, and then any claim on the CPUs is their own.
        // A recording, or the server of a `setup`, must not probe beside them.
        let may_probe: fn(&CpuList) -> bool = match at_unix_s {
            Some(_) => |_| true,
            None => |cpus| !Claim::exists(cpus),
        };
        let sensor = self.server.sense(&self.activity, times, may_probe, emit);
        self.sensor = sensor.map_err(refuse)?;
        (self.started, self.lease) = (true, lease.or(self.lease));
        Ok(())
    }
}

fn check_timeout(timeout_s: Option<f64>) -> Result<Option<f64>, Refusal> {
    match timeout_s {
        Some(..=0.0) => Err(refuse("timeout_s must be above 0")),
        _ => Ok(timeout_s),
    }
}
