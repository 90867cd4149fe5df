//! Runs another program so that it cannot outlive the harness.
//!
//! A process that is killed cannot clean up after itself. So `ssh` and `--exec` commands run
//! beneath a supervisor: this executable in another role, which shares their standard streams. It
//! kills them when it is asked to, or when nobody is left to read their output.

use anyhow::{Context, Result};
use loadlab_console::{self as console, Exit};
use loadlab_cpu::process;
use std::os::fd::AsFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

const ROLE: &str = "supervisor";
/// Holds the [`Leftovers`], and shows that a process with the role's name was really meant as one.
const VARIABLE: &str = "LOADLAB_SUPERVISOR";
const LONGEST_POLL: Duration = Duration::from_millis(100);
/// How long a supervisor has to clean up before it is killed itself.
const GRACE: Duration = Duration::from_secs(3);

/// What becomes of the processes that a program has sent into the background.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Leftovers {
    /// The child's own children end with it, however they have detached themselves.
    Kill,
    /// Children that have detached themselves stay, as an SSH control master is meant to.
    Keep,
}

impl Leftovers {
    /// How long a program whose reader has gone may take to end by itself. Killing the group of an
    /// `ssh` would also cut the proxy of its control master.
    fn patience(self) -> Duration {
        match self {
            Leftovers::Kill => Duration::ZERO,
            Leftovers::Keep => Duration::from_millis(300),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Leftovers::Kill => "kill",
            Leftovers::Keep => "keep",
        }
    }
}

/// A command that runs `program` beneath a supervisor. Further arguments go to the program.
pub fn command(program: &str, leftovers: Leftovers) -> Command {
    let mut command = process::this_program_as(ROLE);
    command.arg(program).env(VARIABLE, leftovers.name());
    command
}

/// A child that is stopped and waited for when this is dropped.
pub struct OwnedChild(pub Child);

impl OwnedChild {
    /// Starts `command` with its output piped. Keep that pipe open for as long as it should live.
    pub fn spawn(command: &mut Command) -> std::io::Result<OwnedChild> {
        command.stdout(Stdio::piped()).spawn().map(OwnedChild)
    }

    /// How it ended, if it does so within `patience`.
    pub fn wait_for(&mut self, patience: Duration) -> Option<ExitStatus> {
        let started = Instant::now();
        while matches!(self.0.try_wait(), Ok(None)) && started.elapsed() < patience {
            std::thread::sleep(Duration::from_millis(2));
        }
        self.0.try_wait().ok().flatten()
    }
}

impl Drop for OwnedChild {
    fn drop(&mut self) {
        if matches!(self.0.try_wait(), Ok(None)) {
            process::terminate(self.0.id());
            if self.wait_for(GRACE).is_none() {
                // An error means that it has gone after all.
                let _ = self.0.kill().and_then(|()| self.0.wait());
            }
        }
    }
}

/// Does a supervisor's work if this process was started as one. Call it first in `main`.
pub fn run_role() -> Option<Result<Exit>> {
    let name = std::env::var(VARIABLE).ok()?;
    let leftovers = [Leftovers::Kill, Leftovers::Keep]
        .into_iter()
        .find(|kind| kind.name() == name)?;
    process::assume_role(ROLE).then(|| {
        let status = supervise(leftovers)?;
        // As a shell reports a signal.
        std::process::exit(
            status
                .code()
                .or(status.signal().map(|signal| 128 + signal))
                .unwrap_or(1),
        )
    })
}

fn supervise(leftovers: Leftovers) -> Result<ExitStatus> {
    console::catch_interrupts()?;
    // Without Linux's help, only the program's process group can be found.
    let adopts = leftovers == Leftovers::Kill && process::adopt_orphans().is_ok();
    let mut arguments = std::env::args_os().skip(1);
    let program = arguments.next().context("no program was named")?;
    let mut command = Command::new(&program);
    command
        .args(arguments)
        .env_remove(VARIABLE)
        .process_group(0);
    let mut child = command
        .spawn()
        .with_context(|| format!("cannot start {}", program.display()))?;

    let (started, mut abandoned) = (Instant::now(), None);
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if process::reader_is_gone(std::io::stdout().as_fd()) {
            abandoned.get_or_insert_with(Instant::now);
        }
        if console::interrupted()
            || abandoned.is_some_and(|since| since.elapsed() >= leftovers.patience())
        {
            process::kill_group(child.id());
            break child.wait()?;
        }
        // A short program is not kept waiting, and a long one is not woken for often.
        std::thread::sleep((started.elapsed() / 10).clamp(Duration::from_millis(1), LONGEST_POLL));
    };
    if adopts {
        process::reap_descendants();
    } else if leftovers == Leftovers::Kill {
        process::kill_group(child.id());
    }
    Ok(status)
}
