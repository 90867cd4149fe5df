//! A host's `setup` and `cleanup`.
//!
//! They have a connection of their own. So they come before the run's clock and load, a cleanup can
//! follow a job that had to be cut off, and a server that the setup starts outlives the jobs.

use super::Connection;
use crate::experiment::{Experiment, Stage};
use crate::plan::{Chore, Commands, HostPlan};
use anyhow::{Context, Result, anyhow};
use loadlab_console::{interrupted, interrupted_again};
use loadlab_spinserver::wire::{Clock, Ran, Request, Status};
use parking_lot::Mutex;

/// Samples this far apart show that the server lives, however long a command takes.
const HEARTBEAT_S: f64 = 60.0;

enum State {
    Untouched,
    /// The setup has begun, so a cleanup is due.
    Begun,
    /// The setup has left processes, which end with this connection.
    Serving(Box<Connection>),
}

/// Sets one host up and cleans it up.
pub struct Upkeep<'a> {
    host: &'a HostPlan,
    setups: Vec<Chore>,
    cleanups: Vec<Chore>,
    state: Mutex<State>,
}

/// The error for a chore that did not succeed, with what it said.
pub fn chore_failure(chore: &Chore, ran: &Ran) -> Option<anyhow::Error> {
    let cause = ran
        .job
        .cause
        .as_deref()
        .unwrap_or("it took longer than the server's --max-task");
    let said = ran
        .error
        .as_ref()
        .filter(|_| ran.usage.is_some())
        .map_or(String::new(), |said| format!(":\n{said}"));
    (ran.job.status != Status::Ok).then(|| anyhow!("`{}` failed: {cause}{said}", chore.key))
}

fn carry_out(connection: &mut Connection, chore: &Chore) -> Result<Ran> {
    let ran = connection.client.call(&Request::Run(chore.launch.clone()));
    let ran = ran.with_context(|| format!("`{}` did not finish", chore.key))?;
    chore_failure(chore, &ran).map_or(Ok(ran), Err)
}

fn is_open(connection: &mut Connection) -> bool {
    connection.client.call::<Clock>(&Request::Clock {}).is_ok()
}

impl<'a> Upkeep<'a> {
    pub fn new(experiment: &Experiment, commands: Commands<'a>) -> Self {
        Upkeep {
            host: commands.host,
            setups: commands.chores(experiment, Stage::Setup),
            cleanups: commands.chores(experiment, Stage::Cleanup),
            state: Mutex::new(State::Untouched),
        }
    }

    fn connect(&self, stop: fn() -> bool) -> Result<Connection> {
        // sshd drops connections when many log in at once.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _turn = ONE_AT_A_TIME.lock();
        let mut connection = Connection::open_until(&self.host.transport, &self.host.cpus, stop)?;
        connection.sense(HEARTBEAT_S)?;
        Ok(connection)
    }

    /// Runs the setup, unless it has run and all that it left is still there.
    pub fn set_up(&self) -> Result<()> {
        let mut state = self.state.lock();
        match &mut *state {
            State::Untouched => {}
            State::Begun => return Ok(()),
            State::Serving(connection) => {
                if is_open(connection) || interrupted() {
                    return Ok(());
                }
                // It may well fail, with the setup's processes gone.
                let _ = self.run_cleanups(State::Begun, interrupted);
            }
        }
        *state = State::Begun;
        self.run_setups(&mut state)
            .with_context(|| format!("host {}", self.host.name))
    }

    fn run_setups(&self, state: &mut State) -> Result<()> {
        if self.setups.is_empty() {
            return Ok(());
        }
        let mut connection = self.connect(interrupted)?;
        let mut has_leftovers = false;
        for chore in &self.setups {
            has_leftovers = carry_out(&mut connection, chore)?.has_leftovers;
        }
        if has_leftovers {
            *state = State::Serving(Box::new(connection));
        }
        Ok(())
    }

    pub fn is_cleanup_due(&self) -> bool {
        !self.cleanups.is_empty() && !matches!(*self.state.lock(), State::Untouched)
    }

    /// Runs the cleanup if one is due, whether or not the run was interrupted. A further Ctrl-C
    /// stops it.
    pub fn clean_up(&self) -> Result<()> {
        let state = std::mem::replace(&mut *self.state.lock(), State::Untouched);
        self.run_cleanups(state, interrupted_again)
            .with_context(|| format!("host {}", self.host.name))
    }

    /// Every one runs, and the first failure is the result.
    fn run_cleanups(&self, state: State, stop: fn() -> bool) -> Result<()> {
        let kept = match state {
            State::Untouched => return Ok(()),
            _ if self.cleanups.is_empty() => return Ok(()),
            State::Begun => None,
            State::Serving(mut connection) => {
                connection.client.set_stop(stop);
                is_open(&mut connection).then_some(*connection)
            }
        };
        let mut connection =
            kept.map_or_else(|| self.connect(stop).context("`cleanup` could not run"), Ok)?;
        let outcomes: Vec<_> = self
            .cleanups
            .iter()
            .rev()
            .take_while(|_| !stop())
            .map(|chore| carry_out(&mut connection, chore).map(drop))
            .collect();
        outcomes.into_iter().collect()
    }
}
