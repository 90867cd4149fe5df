//! A host's `setup` and `cleanup`.
//!
//! They have a connection of their own. So they come before the run's clock and load, a cleanup can
//! follow a job that had to be cut off, and a server that the setup starts outlives the jobs.

use super::lease::{LEASE, Lease};
use super::retry::{self, SHUTDOWN};
use super::{Connection, Stop};
use crate::experiment::{Experiment, Stage};
use crate::plan::{Commands, Hook, HostPlan};
use crate::progress::Progress;
use crate::store::{Activity, ActivityBoard};
use anyhow::{Result, anyhow, bail};
use loadlab_console::duration::format_seconds;
use loadlab_console::{interrupted, interrupted_again};
use loadlab_spinserver::client::ClientError;
use loadlab_spinserver::wire::{Clock, Ran, Request, Status};
use parking_lot::Mutex;
use std::time::{Duration, Instant};

/// Samples this far apart show that the server lives, however long a command takes.
const HEARTBEAT_S: f64 = 10.0;

#[derive(Default)]
struct State {
    /// Whether a setup has begun since the last cleanup.
    is_cleanup_due: bool,
    /// Whether it has run to its end, and nothing is known to have undone it.
    is_ready: bool,
    /// The boot in which it did.
    boot_id: Option<String>,
    /// The processes that it has left end with this connection.
    serving: Option<Connection>,
    /// When a connection was last found to have dropped.
    lost: Option<Instant>,
}

impl State {
    /// Asks the server that keeps the setup's processes, and forgets one that has gone.
    fn check_server(&mut self) {
        let answer = self
            .serving
            .as_mut()
            .map(|connection| connection.client.call::<Clock>(&Request::Clock {}));
        if let Some(Err(ClientError::Lost(_))) = answer {
            self.lose_server();
        }
    }

    fn lose_server(&mut self) {
        (self.is_ready, self.serving, self.lost) = (false, None, Some(Instant::now()));
    }
}

/// Sets one host up and cleans it up.
pub struct Provisioner<'a> {
    host: &'a HostPlan,
    setups: Vec<Hook>,
    cleanups: Vec<Hook>,
    lease: Lease,
    activities: &'a ActivityBoard,
    progress: &'a Progress,
    state: Mutex<State>,
}

/// The error for a hook that did not succeed, with what it said.
pub fn hook_failure(hook: &Hook, ran: &Ran) -> Option<anyhow::Error> {
    let limit_s = hook
        .launch
        .timeout_s
        .filter(|&limit_s| ran.job.timing.wall_s >= 0.99 * limit_s);
    let cause = match (ran.job.status, limit_s) {
        (Status::Ok, _) => return None,
        (Status::Failed, _) => ran.job.cause.clone().unwrap_or_default(),
        (Status::Timeout, Some(limit_s)) => {
            format!(
                "it took longer than the `setup_timeout` of {}",
                format_seconds(limit_s)
            )
        }
        (Status::Timeout, None) => "it took longer than the server's --max-task".to_owned(),
    };
    let said = ran
        .error
        .as_ref()
        .filter(|_| ran.usage.is_some())
        .map_or(String::new(), |said| format!(":\n{said}"));
    Some(anyhow!("`{}` failed: {cause}{said}", hook.key))
}

/// A connection that drops is a loss, which may pass. Anything else is a failure.
fn stop_of(error: ClientError, doing: &str) -> Stop {
    match error {
        ClientError::Lost(cause) => Stop::Lost(format!("{doing}: {cause}")),
        ClientError::Stopped => Stop::Interrupted,
        other => Stop::Failed(anyhow!("{doing}: {other}")),
    }
}

fn carry_out(connection: &mut Connection, hook: &Hook, stop: fn() -> bool) -> Result<Ran, Stop> {
    let unfinished = |error| stop_of(error, &format!("`{}` did not finish", hook.key));
    let client = &mut connection.client;
    let ran = client
        .call(&Request::Run(hook.launch.clone()))
        .map_err(unfinished)?;
    if retry::may_be_shutdown(&ran) && retry::sleep(SHUTDOWN, stop) {
        client
            .call::<Clock>(&Request::Clock {})
            .map_err(unfinished)?;
    }
    hook_failure(hook, &ran).map_or(Ok(ran), |failure| Err(failure.into()))
}

impl<'a> Provisioner<'a> {
    pub fn new(
        experiment: &Experiment,
        commands: Commands<'a>,
        lease: Lease,
        activities: &'a ActivityBoard,
        progress: &'a Progress,
    ) -> Self {
        Provisioner {
            host: commands.host,
            setups: commands.hooks(experiment, Stage::Setup),
            cleanups: commands.hooks(experiment, Stage::Cleanup),
            lease,
            activities,
            progress,
            state: Mutex::default(),
        }
    }

    /// Runs the setup, unless it has run in the boot with this id and all that it left is still
    /// there. A cleanup that is due comes first.
    pub fn set_up(&self, boot_id: Option<&str>) -> Result<(), Stop> {
        let state = &mut *self.state.lock();
        state.check_server();
        let boots = boot_id.zip(state.boot_id.as_deref());
        if state.is_ready && boots.is_none_or(|(now, then)| now == then) {
            return Ok(());
        }
        state.is_ready = false;
        let cleaned = self.run_cleanups(state, interrupted);
        let outcome = self
            .warn_of_failure(cleaned)
            .and_then(|()| self.run_setups(state));
        self.activities.begin(&self.host.name, Activity::Waiting);
        match outcome {
            Err(_) if interrupted() => Err(Stop::Interrupted),
            outcome => self.naming_host(outcome),
        }
    }

    /// Runs the first setup. A host that is lost meanwhile is retried for `patience`.
    pub fn set_up_first(&self, patience: Duration) -> Result<()> {
        self.retry_while_lost(patience, || self.set_up(None))
    }

    /// Has the next [`Provisioner::set_up`] clean up and set up again.
    pub fn distrust(&self) {
        self.state.lock().is_ready = false;
    }

    /// Whether the setup is known not to hold any more, as when its processes have gone with their
    /// connection. It costs no round trip.
    pub fn is_undone(&self) -> bool {
        let state = &mut *self.state.lock();
        while let Some(connection) = &mut state.serving {
            match connection.client.receive::<Clock>(Some(Instant::now())) {
                Ok(Some(_)) => {}
                Err(ClientError::Lost(_)) => state.lose_server(),
                Ok(None) | Err(_) => break,
            }
        }
        !state.is_ready
    }

    /// Makes sure that [`Provisioner::is_undone`] is up to date, by a round trip.
    pub fn ask_server(&self) {
        self.state.lock().check_server();
    }

    pub fn is_cleanup_due(&self) -> bool {
        !self.cleanups.is_empty() && self.state.lock().is_cleanup_due
    }

    /// Runs the cleanup if one is due, whether or not the run was interrupted. A host that is lost
    /// meanwhile is retried for `patience`. A further Ctrl-C stops it.
    pub fn clean_up(&self, patience: Duration) -> Result<()> {
        let state = &mut *self.state.lock();
        self.retry_while_lost(patience, || {
            let cleaned = self.run_cleanups(state, interrupted_again);
            if state.is_ready {
                self.naming_host(cleaned)
            } else {
                self.warn_of_failure(cleaned)
            }
        })
    }

    /// Tries `hooks` again while the host is lost, for `patience`.
    fn retry_while_lost(
        &self,
        patience: Duration,
        mut hooks: impl FnMut() -> Result<(), Stop>,
    ) -> Result<()> {
        let (name, mut attempts) = (&self.host.name, retry::attempts(patience, interrupted));
        loop {
            match hooks() {
                Ok(()) => return Ok(()),
                Err(Stop::Lost(cause)) if attempts.next().is_some() => {
                    self.progress
                        .warn(format_args!("host {name} dropped out ({cause}); retrying"));
                }
                Err(Stop::Lost(cause)) => bail!("host {name}: {cause}"),
                Err(Stop::Failed(error)) => return Err(error),
                Err(_) => bail!("host {name}: interrupted"),
            }
        }
    }

    fn naming_host(&self, outcome: Result<(), Stop>) -> Result<(), Stop> {
        match outcome {
            Err(Stop::Failed(error)) => {
                Err(error.context(format!("host {}", self.host.name)).into())
            }
            outcome => outcome,
        }
    }

    /// A cleanup may well fail if what the setup made has gone, so that is only a warning.
    fn warn_of_failure(&self, cleaned: Result<(), Stop>) -> Result<(), Stop> {
        match self.naming_host(cleaned) {
            Err(Stop::Failed(error)) => {
                self.progress.warn(format_args!("{error:#}"));
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn connect(&self, state: &State, key: &str, stop: fn() -> bool) -> Result<Connection, Stop> {
        // sshd drops connections when many log in at once.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let doing = format!("`{key}` could not run");
        let turn = ONE_AT_A_TIME.lock();
        let mut connection = Connection::open_until(&self.host.transport, &self.host.cpus, stop)
            .map_err(|error| Stop::Lost(format!("{doing}: {error:#}")))?;
        drop(turn);
        let is_alone = self
            .lease
            .take(&mut connection)
            .map_err(|error| stop_of(error, &doing))?;
        if let Some(lost) = state.lost.filter(|_| !is_alone) {
            retry::sleep((LEASE + SHUTDOWN).saturating_sub(lost.elapsed()), stop);
        }
        connection
            .start(None, HEARTBEAT_S, self.lease.length_s())
            .map_err(|error| stop_of(error, &doing))?;
        Ok(connection)
    }

    fn run_setups(&self, state: &mut State) -> Result<(), Stop> {
        if self.setups.is_empty() {
            (state.is_cleanup_due, state.is_ready) = (true, true);
            return Ok(());
        }
        self.activities.begin(&self.host.name, Activity::Setup);
        let mut connection = self.connect(state, Stage::Setup.key(), interrupted)?;
        state.is_cleanup_due = true;
        let mut has_leftovers = false;
        for hook in &self.setups {
            let ran = carry_out(&mut connection, hook, interrupted);
            if matches!(ran, Err(Stop::Lost(_))) {
                state.lose_server();
            }
            has_leftovers = ran?.has_leftovers;
        }
        state.boot_id = connection.greeting.machine.boot_id.clone();
        (state.is_ready, state.serving) = (true, has_leftovers.then_some(connection));
        Ok(())
    }

    /// Every one runs, and the first failure is the result. They stay due if the host is lost.
    fn run_cleanups(&self, state: &mut State, stop: fn() -> bool) -> Result<(), Stop> {
        if !state.is_cleanup_due || self.cleanups.is_empty() {
            state.serving = None;
            return Ok(());
        }
        self.activities.begin(&self.host.name, Activity::Cleanup);
        if let Some(connection) = &mut state.serving {
            connection.client.set_stop(stop);
        }
        state.check_server();
        let kept = state.serving.take();
        let mut connection =
            kept.map_or_else(|| self.connect(state, Stage::Cleanup.key(), stop), Ok)?;
        let mut outcome = Ok(());
        for hook in self.cleanups.iter().rev().take_while(|_| !stop()) {
            match carry_out(&mut connection, hook, stop) {
                Err(Stop::Lost(cause)) => {
                    state.lose_server();
                    return Err(Stop::Lost(cause));
                }
                ran => outcome = outcome.and(ran.map(drop)),
            }
        }
        // Ctrl-C in a cleanup between two setups leaves the last one still to do.
        state.is_cleanup_due = stop();
        outcome
    }
}
