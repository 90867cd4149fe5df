//! A greeted connection to a spin server: local, over SSH or over TCP.
//!
//! The client is the same for all three. What differs is how the channel is opened and closed, and
//! what to tell the user when no greeting comes.

use super::error_tail::ErrorTail;
use super::ssh::{AfterLogin, MARKER};
use crate::plan::Transport;
use crate::supervisor::OwnedChild;
use anyhow::{Context, Result, anyhow, bail};
use loadlab_console::{Exit, interrupted};
use loadlab_cpu::{CpuChoice, CpuList, process};
use loadlab_spinserver::cli::{self, ROLE};
use loadlab_spinserver::client::{Client, ClientError, ClockOffset, Message};
use loadlab_spinserver::token::{self, Token};
use loadlab_spinserver::wire::{ErrorKind, Greeting, History, Request, Sample, Served};
use serde::de::IgnoredAny;
use std::io::Read;
use std::net::{Shutdown, TcpStream};

use std::process::{ChildStdout, Command, Stdio};

use std::time::{Duration, Instant};

/// How long a server may be silent before it counts as lost.
const PATIENCE: Duration = Duration::from_secs(30);

/// How long a server whose input has closed may take to end.
const ENDING: Duration = Duration::from_secs(3);

/// What carries the connection, and must end with it.
enum Channel {
    Process {
        child: OwnedChild,
        errors: ErrorTail,
    },
    Socket(TcpStream),
}

impl Channel {
    /// Waits briefly for the process to end by itself, and gives its exit code and last words.
    fn ending(&mut self) -> (Option<i32>, String) {
        match self {
            Channel::Process { child, errors } => (
                child.wait_for(ENDING).and_then(|status| status.code()),
                errors.text(),
            ),
            Channel::Socket(_) => (None, String::new()),
        }
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        match self {
            Channel::Process { child, .. } => {
                child.wait_for(ENDING);
            }
            // An error means that it has already closed.
            Channel::Socket(stream) => drop(stream.shutdown(Shutdown::Both)),
        }
    }
}

/// Dropping it stops the server's work and waits for local processes.
pub struct Connection {
    // Dropped first, which closes the server's input and so asks it to end.
    pub client: Client,
    _channel: Channel,
    pub greeting: Greeting,
    pub clock: ClockOffset,
}

impl Connection {
    /// Connects to a server that measures `cpus`. A standing server has chosen its own, which
    /// must be those if they are named.
    pub fn open(transport: &Transport, cpus: &CpuChoice) -> Result<Connection> {
        Connection::open_until(transport, cpus, interrupted)
    }

    /// As [`Connection::open`], but waiting is given up when `stop` says so.
    pub(super) fn open_until(
        transport: &Transport,
        cpus: &CpuChoice,
        stop: fn() -> bool,
    ) -> Result<Connection> {
        let mut connection = Connection::greet(transport, cpus, stop, "`token_file`")?;
        connection.clock = connection.client.clock_offset()?;
        let measured = &connection.greeting.cpus;
        match cpus {
            CpuChoice::These(asked) if asked != measured => {
                bail!(
                    "its spin server measures CPUs {measured}, not {asked}; restart it with \
                     --cpus {asked}"
                )
            }
            _ => Ok(connection),
        }
    }

    /// As [`Connection::open`], for one question from the command line. It saves the round trips that
    /// compare the clocks.
    pub(super) fn open_briefly(transport: &Transport, cpus: &CpuChoice) -> Result<Connection> {
        Connection::greet(transport, cpus, interrupted, "--token-file")
    }

    /// The user names a token's file with `token_setting`.
    fn greet(
        transport: &Transport,
        cpus: &CpuChoice,
        stop: fn() -> bool,
        token_setting: &str,
    ) -> Result<Connection> {
        let mut token = None;
        let (mut client, mut channel) = match transport {
            Transport::Local => spawn_local(cpus)?,
            Transport::Ssh(ssh) => {
                spawn(ssh.serve(cpus)?, AfterLogin::new).context("cannot start ssh")?
            }
            Transport::Tcp {
                address,
                token_file,
            } => {
                token = Token::find(token_file.as_deref())?;
                dial(address)?
            }
        };
        client.set_stop(stop);
        let greeting = match client.greet(token) {
            Ok(greeting) => greeting,
            Err(error) => {
                let kind = client.error_kind();
                drop(client);
                return Err(explain(
                    transport,
                    &error,
                    kind,
                    &mut channel,
                    token_setting,
                ));
            }
        };
        Ok(Connection {
            client,
            _channel: channel,
            greeting,
            clock: ClockOffset {
                offset_s: 0.0,
                round_trip_s: f64::INFINITY,
            },
        })
    }

    /// Starts the stream of samples now, and the playback if one is prepared.
    pub fn sense(&mut self, period_s: f64) -> Result<(), ClientError> {
        self.start(None, period_s, None)
    }

    /// Sends [`Request::Start`]. Samples then show that the server lives.
    pub(super) fn start(
        &mut self,
        at_unix_s: Option<f64>,
        period_s: f64,
        lease_s: Option<f64>,
    ) -> Result<(), ClientError> {
        self.client
            .set_patience(PATIENCE + Duration::from_secs_f64(period_s));
        let request = Request::Start {
            at_unix_s,
            period_s,
            lease_s,
        };
        self.client.call::<IgnoredAny>(&request).map(drop)
    }

    /// The load that the server has sensed, and the tasks that met it.
    pub(super) fn served(&mut self) -> Result<Served> {
        /// A server that has just started has its first sample within a second.
        const FIRST_SAMPLE: Duration = Duration::from_secs(5);
        let asked = Instant::now();
        loop {
            let served: Served = if self.greeting.machine.weighs_load {
                self.client.call(&Request::Served {})?
            } else {
                self.client.call::<History>(&Request::Load {})?.into()
            };
            if !served.history.samples.is_empty() || asked.elapsed() > FIRST_SAMPLE {
                return Ok(served);
            }
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    /// The load of the next `duration_s`. An older server gives its first sample instead.
    pub(super) fn look(&mut self, duration_s: f64) -> Result<Served> {
        match self.client.call(&Request::Look { duration_s }) {
            Err(ClientError::Refused(_)) => self.served(),
            reply => Ok(reply?),
        }
    }

    /// Waits for the next sample of that stream.
    pub fn next_sample(&mut self) -> Result<Sample> {
        loop {
            if let Some(Message::Sample(sample)) = self.client.receive::<IgnoredAny>(None)? {
                return Ok(sample);
            }
        }
    }
}

fn spawn_local(cpus: &CpuChoice) -> Result<(Client, Channel)> {
    let mut command = process::this_program_as(ROLE);
    command.args(["--stdio", "--cpus", &cpus.to_string()]);
    // A child inherits its parent thread's CPUs, and ours keep off the measured ones.
    let started = std::thread::spawn(|| {
        CpuList::allowed()?
            .pin_thread()
            .and_then(|()| spawn(command, |output| output))
    })
    .join();
    started
        .map_err(|_| anyhow!("the starting thread panicked"))?
        .context("cannot start the spin server")
}

/// `replies` makes the stream of replies out of the process's output.
fn spawn<R: Read + Send + 'static>(
    mut command: Command,
    replies: impl FnOnce(ChildStdout) -> R,
) -> std::io::Result<(Client, Channel)> {
    command
        .env_remove(token::VARIABLE)
        .stdin(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = OwnedChild::spawn(&mut command)?;
    let (Some(input), Some(output), Some(errors)) = (
        child.0.stdin.take(),
        child.0.stdout.take(),
        child.0.stderr.take(),
    ) else {
        return Err(std::io::ErrorKind::BrokenPipe.into());
    };
    let errors = ErrorTail::follow(errors, MARKER);
    Ok((
        Client::new(replies(output), input, PATIENCE, interrupted),
        Channel::Process { child, errors },
    ))
}

fn dial(address: &str) -> Result<(Client, Channel)> {
    let mut stream = Err(std::io::ErrorKind::AddrNotAvailable.into());
    for candidate in cli::resolve(address)? {
        stream =
            stream.or_else(|_| TcpStream::connect_timeout(&candidate, Duration::from_secs(10)));
    }
    let stream = stream.map_err(|error| {
        anyhow!("cannot connect to {address}: {error}; start `spinserver --listen` there")
    })?;
    stream.set_nodelay(true)?;
    Ok((
        Client::new(
            stream.try_clone()?,
            stream.try_clone()?,
            PATIENCE,
            interrupted,
        ),
        Channel::Socket(stream),
    ))
}

/// Says why there was no greeting.
fn explain(
    transport: &Transport,
    error: &ClientError,
    kind: Option<ErrorKind>,
    channel: &mut Channel,
    token_setting: &str,
) -> anyhow::Error {
    /// The spin server ran, and refused its flags.
    const REFUSED_FLAGS: i32 = Exit::BadInput as i32;
    let (code, said) = channel.ending();
    let is_refusal = matches!(error, ClientError::Refused(_));
    let said = if said.is_empty() || is_refusal {
        error.to_string()
    } else {
        said
    };
    let set_token = format!("set {} or {token_setting}", token::VARIABLE);
    match (transport, code) {
        _ if kind == Some(ErrorKind::Token) => anyhow!("{said}; {set_token}"),
        // The first release's server gives no kind.
        (Transport::Tcp { .. }, _) if is_refusal => {
            anyhow!("{said}; if it needs a token, {set_token}")
        }
        (Transport::Local | Transport::Tcp { .. }, _) | (_, Some(REFUSED_FLAGS)) => {
            anyhow!("{}", said.trim_start_matches("error: "))
        }
        // ssh keeps 255 for its own failures, and a signal gives over 128.
        (Transport::Ssh(ssh), None | Some(129..)) => anyhow!(
            "ssh failed: {said}; `ssh {} true` must work without asking anything",
            ssh.destination
        ),
        (Transport::Ssh(ssh), _) => {
            ssh.wrong_binary(&format!("no matching spinserver runs there ({said})"))
        }
    }
}
