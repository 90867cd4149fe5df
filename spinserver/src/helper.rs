//! A child process that is this same executable in another role.
//!
//! Being a child puts it in the server's scheduling group. It is told what to do on standard
//! input, and ends when that closes, so it cannot outlive the server however the server dies.

use crate::{line, token};
use loadlab_cpu::process;
use parking_lot::Mutex;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::{self, BufRead, BufReader};
use std::process::{Child, ChildStdout, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// Set for helpers alone, so that a program that merely has a role's name is not taken for one.
const MARK: &str = "LOADLAB_HELPER";

/// The children that are not orphans: the helpers, and any that this process was born with.
static WANTED: LazyLock<Mutex<Vec<u32>>> = LazyLock::new(|| Mutex::new(process::children()));

/// Whether this process was started as the helper `role`.
pub(crate) fn is(role: &str) -> bool {
    std::env::var(MARK).is_ok_and(|mark| mark == role) && process::assume_role(role)
}

/// The next message from the other side, or `None` when it has gone.
pub(crate) fn receive<T: DeserializeOwned>(input: &mut impl BufRead) -> io::Result<Option<T>> {
    let mut text = String::new();
    input.read_line(&mut text)?;
    Ok(if text.ends_with('\n') {
        Some(serde_json::from_str(&text)?)
    } else {
        None
    })
}

pub(crate) struct Helper(Child);

impl Helper {
    pub(crate) fn start(role: &str) -> io::Result<(Helper, BufReader<ChildStdout>)> {
        let mut command = process::this_program_as(role);
        command
            .env(MARK, role)
            .env_remove(token::VARIABLE)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut wanted = WANTED.lock();
        process::adopt_orphans()?;
        let mut child = command.spawn()?;
        wanted.push(child.id());
        let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        Ok((Helper(child), BufReader::new(output)))
    }

    /// Its process id, which is also its process group.
    pub(crate) fn id(&self) -> u32 {
        self.0.id()
    }

    pub(crate) fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        line::write(
            self.0.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?,
            message,
        )
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        drop(self.0.stdin.take());
        let asked = Instant::now();
        while process::is_running(self.id()) && asked.elapsed() < Duration::from_secs(2) {
            std::thread::sleep(Duration::from_millis(2));
        }
        let _ = self.0.kill();
        let mut wanted = WANTED.lock();
        wanted.retain(|pid| *pid != self.id());
        if !self.0.wait().is_ok_and(|status| status.success()) {
            // A runner that was killed has left its job to this process.
            process::reap_children_except(&wanted);
        }
    }
}
