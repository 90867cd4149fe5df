//! Asks hosts for their load, all at once and each for a limited time.

use super::connection::Connection;
use super::ssh::WrongBinary;
use crate::plan::Transport;
use anyhow::{Result, anyhow};
use crossbeam::channel;
use loadlab_console::duration::format_seconds;
use loadlab_cpu::{CpuChoice, process};
use loadlab_spinserver::wire::{Greeting, Served};
use std::time::{Duration, Instant};

/// A server that is started for the question looks for as long as it can within these limits, and
/// still be done by [`LOOK_END_S`].
const SHORTEST_LOOK_S: f64 = 0.5;
const LONGEST_LOOK_S: f64 = 1.5;
const LOOK_END_S: f64 = 2.3;

/// A standing server has its answer ready. A login must first be made, and then look.
const STANDING_TIMEOUT_S: f64 = 2.5;
const SSH_TIMEOUT_S: f64 = 5.0;

/// What a spin server has told.
pub struct Sensed {
    pub greeting: Greeting,
    pub served: Served,
}

/// Asks each of `hosts`, and gives what `conclude` makes of each reply, in their order. One that has
/// not answered after `timeout_s`, or its transport's usual time, has failed.
///
/// No child of this process outlives the call.
pub fn survey<T: Send>(
    hosts: &[Transport],
    timeout_s: Option<f64>,
    conclude: impl Fn(&Transport, Result<Sensed>) -> T + Sync,
) -> Vec<T> {
    let conclusions = std::thread::scope(|scope| {
        let conclude = &conclude;
        let start = |host| scope.spawn(move || conclude(host, ask_in_time(host, timeout_s)));
        let threads: Vec<_> = hosts.iter().map(start).collect();
        let joined = threads.into_iter().map(|thread| thread.join());
        joined
            .map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    end_children();
    conclusions
}

/// Looking up a name and connecting cannot be told to stop, so a thread that is late is left behind.
fn ask_in_time(host: &Transport, timeout_s: Option<f64>) -> Result<Sensed> {
    let timeout_s = match host {
        // It is slow only if a task would be too, and that is worth knowing.
        Transport::Local => return ask(host).map(|(sensed, _)| sensed),
        Transport::Ssh(_) => timeout_s.unwrap_or(SSH_TIMEOUT_S),
        Transport::Tcp { .. } => timeout_s.unwrap_or(STANDING_TIMEOUT_S),
    };
    let ((sender, reply), host) = (channel::bounded(1), host.clone());
    // The reply is passed on before its connection is closed, which may be slow.
    std::thread::Builder::new().spawn(move || match ask(&host) {
        Ok((sensed, _connection)) => drop(sender.send(Ok(sensed))),
        Err(error) => drop(sender.send(Err(error))),
    })?;
    let timeout = Duration::try_from_secs_f64(timeout_s).unwrap_or(Duration::MAX);
    reply.recv_timeout(timeout).map_err(|_| {
        anyhow!(
            "it did not answer within {}; if it is only slow, raise --timeout",
            format_seconds(timeout_s)
        )
    })?
}

fn ask(host: &Transport) -> Result<(Sensed, Connection)> {
    let asked = Instant::now();
    // A job that is started beside a new server may use every CPU that the server may.
    let opened = Connection::open_briefly(host, &CpuChoice::All);
    let mut connection = opened.map_err(|error| match error.downcast_ref::<WrongBinary>() {
        Some(wrong) => anyhow!(wrong.without_flag()),
        None => error,
    })?;
    let served = match host {
        Transport::Tcp { .. } => connection.served()?,
        Transport::Local | Transport::Ssh(_) => {
            let left_s = LOOK_END_S - asked.elapsed().as_secs_f64();
            connection.look(left_s.clamp(SHORTEST_LOOK_S, LONGEST_LOOK_S))?
        }
    };
    let greeting = connection.greeting.clone();
    Ok((Sensed { greeting, served }, connection))
}

/// Ends the `ssh` and the name lookups of the threads that were left behind.
fn end_children() {
    /// A connection that has answered ends by itself, and so spares an SSH control master's proxy.
    const GRACE: Duration = Duration::from_millis(100);
    const PATIENCE: Duration = Duration::from_millis(400);
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        let children = process::children();
        if children.is_empty() {
            return;
        }
        if started.elapsed() > GRACE {
            children.into_iter().for_each(process::terminate);
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}
