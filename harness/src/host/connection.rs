//! A greeted connection to a spin server: local, over SSH or over TCP.
//!
//! The client is the same for all three. What differs is how the channel is opened and closed, and
//! what to tell the user when no greeting comes.

use crate::plan::Transport;
use anyhow::{Context, Result, anyhow, bail};
use loadlab_console::interrupted;
use loadlab_cpu::{CpuChoice, CpuList, process};
use loadlab_spinserver::cli::{self, ROLE};
use loadlab_spinserver::client::{Client, ClientError, ClockOffset, Message};
use loadlab_spinserver::token::{self, Token};
use loadlab_spinserver::wire::{ErrorKind, Greeting, Request, Sample};
use serde::de::IgnoredAny;
use std::io::{BufRead, BufReader};
use std::net::{Shutdown, TcpStream};

use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

/// How long a server may be silent before it counts as lost.
pub(super) const PATIENCE: Duration = Duration::from_secs(30);

/// What carries the connection, and must end with it.
enum Channel {
    Process {
        child: Child,
        error_lines: Receiver<String>,
    },
    Socket(TcpStream),
}

impl Channel {
    /// Waits briefly for the process to end by itself, and gives its status and last words.
    fn ending(&mut self) -> (Option<ExitStatus>, String) {
        let Channel::Process { child, error_lines } = self else {
            return (None, String::new());
        };
        let deadline = Instant::now() + Duration::from_secs(3);
        while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(2));
        }
        let said: Vec<_> =
            std::iter::from_fn(|| error_lines.recv_timeout(Duration::from_millis(200)).ok())
                .take(20)
                .collect();
        (child.try_wait().ok().flatten(), said.join("; "))
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        self.ending();
        // Errors mean that it has already gone.
        let _ = match self {
            Channel::Process { child, .. } => child.kill().and_then(|()| child.wait().map(drop)),
            Channel::Socket(stream) => stream.shutdown(Shutdown::Both),
        };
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
        let mut token = None;
        let (mut client, mut channel) = match transport {
            Transport::Local => spawn_local(cpus)?,
            Transport::Ssh(ssh) => {
                spawn(ssh.serve(cpus)?).context("cannot start ssh; install the OpenSSH client")?
            }
            Transport::Tcp {
                address,
                token_file,
            } => {
                token = Token::find(token_file.as_deref())?;
                dial(address)?
            }
        };
        let greeting = match client.greet(token) {
            Ok(greeting) => greeting,
            Err(error) => {
                let kind = client.error_kind();
                drop(client);
                return Err(explain(transport, &error, kind, &mut channel));
            }
        };
        let clock = client.clock_offset()?;
        let connection = Connection {
            client,
            _channel: channel,
            greeting,
            clock,
        };
        let (
            ours,
            Greeting {
                version: theirs,
                cpus: measured,
                ..
            },
        ) = (env!("CARGO_PKG_VERSION"), &connection.greeting);
        match (transport, cpus) {
            (Transport::Ssh(ssh), _) if theirs != ours => {
                Err(ssh.wrong_binary(&format!("its spinserver is {theirs}, not {ours}")))
            }
            (_, CpuChoice::These(asked)) if asked != measured => {
                bail!(
                    "its spin server measures CPUs {measured}, not {asked}; restart it with \
                     --cpus {asked}"
                )
            }
            _ => Ok(connection),
        }
    }

    /// Starts the stream of samples now, and the playback if one is prepared.
    pub fn sense(&mut self, period_s: f64) -> Result<()> {
        self.client
            .set_patience(PATIENCE + Duration::from_secs_f64(period_s));
        Ok(self
            .client
            .call::<IgnoredAny>(&Request::Start {
                at_unix_s: None,
                period_s,
                lease_s: None,
            })
            .map(drop)?)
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
            .and_then(|()| spawn(command))
    })
    .join();
    started
        .map_err(|_| anyhow!("the starting thread panicked"))?
        .context("cannot start the spin server")
}

fn spawn(mut command: Command) -> std::io::Result<(Client, Channel)> {
    command
        .env_remove(token::VARIABLE)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn()?;
    let ((Some(input), Some(output)), Some(errors)) = (
        (child.stdout.take(), child.stdin.take()),
        child.stderr.take(),
    ) else {
        return Err(std::io::ErrorKind::BrokenPipe.into());
    };
    let (sender, error_lines) = mpsc::sync_channel(20);
    std::thread::spawn(move || {
        for line in BufReader::new(errors).split(b'\n').map_while(Result::ok) {
            // The first lines are enough, but the pipe must not fill.
            let _ = sender.try_send(String::from_utf8_lossy(&line).trim().to_owned());
        }
    });
    Ok((
        Client::new(input, output, PATIENCE, interrupted),
        Channel::Process { child, error_lines },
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
) -> anyhow::Error {
    let (status, said) = channel.ending();
    let said = if said.is_empty() {
        error.to_string()
    } else {
        said
    };
    match (transport, status.and_then(|status| status.code())) {
        _ if kind == Some(ErrorKind::Token) => {
            anyhow!("{said}; set {} or `token_file`", token::VARIABLE)
        }
        // ssh keeps 255 for its own failures.
        (Transport::Ssh(ssh), None | Some(255)) => {
            anyhow!(
                "ssh failed: {said}; `ssh {} true` must work without asking anything",
                ssh.destination
            )
        }
        (Transport::Ssh(ssh), _) if kind != Some(ErrorKind::Cpus) => {
            ssh.wrong_binary(&format!("no matching spinserver runs there ({said})"))
        }
        _ => anyhow!("{}", said.trim_start_matches("error: ")),
    }
}
