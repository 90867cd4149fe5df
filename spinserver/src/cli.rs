//! The `spinserver` program.

use crate::session::{Background, Peer, PeerKind, Rules, Server, Session};
use crate::token::{self, Token};

use crate::{helper, job_runner, listener, load_player};
use anyhow::{Context, Result};
use clap::{CommandFactory, Parser};
use loadlab_console::duration::parse_positive_seconds;
use loadlab_console::{self as console, Exit, bad_input};
use loadlab_cpu::{Calibration, CpuChoice, CpuList, StealCheck};
use std::net::TcpListener;
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::time::Duration;

pub use crate::address::{DEFAULT_ADDRESS, resolve};

/// The name under which any loadlab executable that holds this program runs it.
pub const ROLE: &str = "spinserver";

/// Runs calibrated tasks and senses load, for a client that speaks one JSON object a line.
#[derive(Parser)]
#[command(name = ROLE, version, after_help = r#"Examples:
  echo '{"op":"spin","nominal_s":0.5}' | spinserver --stdio
  spinserver --listen 127.0.0.1:7411 --cpus 1

TCP is not encrypted. Use SSH across a network that you do not trust."#)]
#[command(group = clap::ArgGroup::new("mode").required(true))]
struct Arguments {
    /// Serve one client on standard input and output
    #[arg(long, group = "mode")]
    stdio: bool,
    /// Serve on TCP, at HOST:PORT or a loopback PORT. Any other address than loopback needs a token
    #[arg(long, group = "mode", value_name = "ADDR", num_args = 0..=1)]
    #[arg(default_missing_value = DEFAULT_ADDRESS)]
    listen: Option<String>,
    /// The measured CPUs: 1, 0,2-3, last or all
    #[arg(long, value_name = "LIST", default_value_t)]
    cpus: CpuChoice,
    /// Admit only TCP clients that know the token in this file [default: $LOADLAB_TOKEN]
    #[arg(long, value_name = "FILE", conflicts_with = "stdio")]
    token_file: Option<PathBuf>,
    /// Let TCP clients run any program as you. It needs a token
    #[arg(long, conflicts_with = "stdio")]
    allow_commands: bool,
    /// The longest task [default: 1h on TCP, 7days on standard input]
    #[arg(long, value_name = "D", value_parser = parse_positive_seconds)]
    max_task: Option<f64>,
    /// The most TCP clients at once
    #[arg(long, value_name = "N", default_value_t = 64)]
    max_connections: usize,
    /// Drop a TCP client that is silent for this long; one that has made no good request gets 10s
    /// at most
    #[arg(long, value_name = "D", default_value = "10m", value_parser = parse_positive_seconds)]
    idle_timeout: f64,
    /// Print a completion script for a shell
    #[arg(long, group = "mode", value_name = "SHELL")]
    completions: Option<clap_complete::Shell>,
}

/// Readies this process to have children, and does a helper's work if it was started as one. Call
/// it first in `main`.
pub fn run_helper_role() -> Option<Result<Exit>> {
    loadlab_cpu::process::heed_children();
    let result = if helper::is(load_player::ROLE) {
        load_player::serve()
    } else if helper::is(job_runner::ROLE) {
        job_runner::serve()
    } else {
        return None;
    };
    Some(result.map(|()| Exit::Done))
}

/// Runs the program with the process's arguments.
pub fn main() -> Result<Exit> {
    let arguments = Arguments::parse();
    if let Some(shell) = arguments.completions {
        return console::print_completions(shell, Arguments::command());
    }
    let cpus = arguments.cpus.resolve().map_err(bad_input)?;
    let rules = arguments.rules()?;
    let listener = arguments
        .listen
        .as_deref()
        .map(|address| bind(address, &rules))
        .transpose()?;
    cpus.pin_thread()?;
    let calibration = Calibration::measure();
    let steal = StealCheck::probe(&cpus, calibration)?;
    CpuList::keep_thread_off([&cpus])?;
    let server = Server::start(cpus, calibration, steal, rules)?;
    if let Some(listener) = listener {
        console::note(format_args!(
            "listening on {}, measuring CPUs {}",
            listener.local_addr()?,
            server.cpus
        ));
        listener::serve(&listener, server, arguments.max_connections)?;
    } else {
        let peer = Peer::new(
            PeerKind::Stdio,
            std::io::stdin(),
            std::io::stdout().as_fd().try_clone_to_owned()?,
        )?;
        Session::serve(&server, Background::start(&server)?, peer);
    }
    Ok(Exit::Done)
}

impl Arguments {
    fn rules(&self) -> Result<Rules> {
        let token = if self.stdio {
            None
        } else {
            Token::find(self.token_file.as_deref()).map_err(bad_input)?
        };
        if self.allow_commands && token.is_none() {
            return Err(needs_token(
                "--allow-commands, even on loopback, which every user of this machine can reach,",
            ));
        }
        let idle_timeout = Duration::from_secs_f64(self.idle_timeout);
        Ok(Rules {
            token,
            commands: self.stdio || self.allow_commands,
            max_task_s: self
                .max_task
                .unwrap_or(if self.stdio { 7.0 * 86_400.0 } else { 3600.0 }),
            greeting_timeout: idle_timeout.min(Duration::from_secs(10)),
            idle_timeout,
        })
    }
}

fn needs_token(what: &str) -> anyhow::Error {
    bad_input(format!(
        "{what} needs a token; put one in a file and pass --token-file, or set {}",
        token::VARIABLE
    ))
}

fn bind(address: &str, rules: &Rules) -> Result<TcpListener> {
    let addresses = resolve(address).map_err(bad_input)?;
    if rules.token.is_none() && !addresses.iter().all(|address| address.ip().is_loopback()) {
        return Err(needs_token(&format!(
            "listening on {address}, which is not loopback,"
        )));
    }
    TcpListener::bind(&addresses[..]).with_context(|| format!("cannot listen on {address}"))
}
