//! A client for a spin server, over any pair of streams.

use crate::line::{self, Line};
use crate::token::Token;
use crate::wire::{self, Clock, ErrorKind, Event, Greeting, Request, Sample};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use loadlab_playback::curve::Curve;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::collections::VecDeque;
use std::io::{BufReader, Read, Write};
use std::time::{Duration, Instant};

/// How often a quiet client shows that it is alive.
const PING_EVERY: Duration = Duration::from_secs(1);
/// Steps in one request; they fit a line several times over.
const STEPS_PER_REQUEST: usize = 10_000;

/// Why a request got no reply.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ClientError {
    /// The server answered with an error.
    #[error("the spin server refused: {0}")]
    Refused(String),
    /// The connection is no longer usable.
    #[error("{0}")]
    Lost(String),
    /// The caller's `stop` function asked to give up.
    #[error("interrupted")]
    Stopped,
}

/// Something that the server sent.
#[derive(Debug, Clone, PartialEq)]
pub enum Message<T> {
    /// A load sample.
    Sample(Sample),
    /// The reply to the pending request.
    Reply(T),
}

/// How a server's clock differs from this machine's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ClockOffset {
    /// The server's clock less ours.
    pub offset_s: f64,
    /// The shortest round trip. The offset is right to within half of it.
    pub round_trip_s: f64,
}

/// One connection. Dropping it closes the output stream.
pub struct Client {
    outgoing: Sender<Vec<u8>>,
    incoming: Receiver<Result<Value, String>>,
    patience: Duration,
    /// How long the server has said nothing, as of `listened`.
    silence: Duration,
    listened: Instant,
    stop: Box<dyn Fn() -> bool + Send>,
    /// Samples that arrived while [`Client::call`] waited.
    set_aside: VecDeque<Sample>,
    error_kind: Option<ErrorKind>,
}

impl Client {
    /// A client that gives up on a server that is silent for `patience`, or when `stop` returns
    /// true.
    pub fn new(
        input: impl Read + Send + 'static,
        mut output: impl Write + Send + 'static,
        patience: Duration,
        stop: impl Fn() -> bool + Send + 'static,
    ) -> Client {
        let ((outgoing, queue), (received, incoming)) =
            (channel::unbounded::<Vec<u8>>(), channel::unbounded());
        // Writing on a thread of its own keeps a stalled connection from blocking the caller.
        std::thread::spawn(move || {
            loop {
                let text = match queue.recv_timeout(PING_EVERY) {
                    Ok(text) => text,
                    Err(RecvTimeoutError::Timeout) => b"\n".to_vec(),
                    Err(RecvTimeoutError::Disconnected) => return,
                };
                if output
                    .write_all(&text)
                    .and_then(|()| output.flush())
                    .is_err()
                {
                    return;
                }
            }
        });
        let client = Client {
            outgoing,
            incoming,
            patience,
            silence: Duration::ZERO,
            listened: Instant::now(),
            stop: Box::new(stop),
            set_aside: VecDeque::new(),
            error_kind: None,
        };
        std::thread::spawn(move || {
            let (mut input, mut greeted) = (BufReader::new(input), false);
            while let Ok(Some(line)) = line::read(&mut input) {
                let message = match line {
                    Line::Blank => continue,
                    Line::TooLong => Err("the server sent too long a line".to_owned()),
                    Line::Text(text) => match serde_json::from_slice(&text) {
                        Ok(object @ Value::Object(_)) => Ok(object),
                        // A login script may print before the server starts.
                        _ if !greeted => continue,
                        _ => Err("the server's last line was cut short or is not JSON".to_owned()),
                    },
                };
                greeted = true;
                if received.send(message).is_err() {
                    return;
                }
            }
        });
        client
    }

    /// Changes how long a silent server is waited for.
    pub fn set_patience(&mut self, patience: Duration) {
        self.patience = patience;
    }

    /// Changes when waiting is given up.
    pub fn set_stop(&mut self, stop: impl Fn() -> bool + Send + 'static) {
        self.stop = Box::new(stop);
    }

    /// The kind of the last reply, if it was a [refusal](ClientError::Refused) that had one.
    pub fn error_kind(&self) -> Option<ErrorKind> {
        self.error_kind
    }

    /// Sends a request without waiting for its reply.
    pub fn send(&mut self, request: &Request) -> Result<(), ClientError> {
        let mut text = Vec::new();
        line::write(&mut text, request).map_err(|error| ClientError::Refused(error.to_string()))?;
        // If the connection has closed, what was last received says why.
        let _ = self.outgoing.send(text);
        Ok(())
    }

    /// The next message, or `None` if there is none by `deadline`.
    pub fn receive<T: DeserializeOwned>(
        &mut self,
        deadline: Option<Instant>,
    ) -> Result<Option<Message<T>>, ClientError> {
        match self.set_aside.pop_front() {
            Some(sample) => Ok(Some(Message::Sample(sample))),
            None => self.receive_new(deadline),
        }
    }

    fn receive_new<T: DeserializeOwned>(
        &mut self,
        deadline: Option<Instant>,
    ) -> Result<Option<Message<T>>, ClientError> {
        while !(self.stop)() {
            let wake = Instant::now() + Duration::from_millis(100);
            let received = self
                .incoming
                .recv_deadline(deadline.map_or(wake, |deadline| deadline.min(wake)));
            // The cap means that suspending this process does not use up its patience.
            self.silence += std::mem::replace(&mut self.listened, Instant::now())
                .elapsed()
                .min(Duration::from_secs(1));
            match received {
                Ok(message) => {
                    self.silence = Duration::ZERO;
                    let message = message.map_err(ClientError::Lost)?;
                    self.error_kind = ErrorKind::deserialize(&message["kind"]).ok();
                    return interpret(&message).map(Some);
                }
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(ClientError::Lost("the spin server went away".to_owned()));
                }
                Err(RecvTimeoutError::Timeout) if self.silence > self.patience => {
                    return Err(ClientError::Lost(format!(
                        "the spin server was silent for {:.0?}",
                        self.patience
                    )));
                }
                Err(RecvTimeoutError::Timeout)
                    if deadline.is_some_and(|deadline| deadline <= wake) =>
                {
                    return Ok(None);
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        Err(ClientError::Stopped)
    }

    /// Sends a request and waits for its reply. Samples that come first are kept for
    /// [`Client::receive`].
    pub fn call<T: DeserializeOwned>(&mut self, request: &Request) -> Result<T, ClientError> {
        self.send(request)?;
        loop {
            match self.receive_new(None)? {
                Some(Message::Reply(reply)) => return Ok(reply),
                Some(Message::Sample(sample)) => self.set_aside.push_back(sample),
                None => {}
            }
        }
    }

    /// Agrees on the protocol, and learns about the server.
    pub fn greet(&mut self, token: Option<Token>) -> Result<Greeting, ClientError> {
        self.call(&Request::Hello {
            protocol: wire::VERSION,
            token,
        })
    }

    /// Measures the clock offset as NTP does, from the quickest of several round trips.
    pub fn clock_offset(&mut self) -> Result<ClockOffset, ClientError> {
        let mut best = ClockOffset {
            offset_s: 0.0,
            round_trip_s: f64::INFINITY,
        };
        for _ in 0..8 {
            let (ours, asked) = (Clock::now(), Instant::now());
            let theirs: Clock = self.call(&Request::Clock {})?;
            let round_trip_s = asked.elapsed().as_secs_f64();
            if round_trip_s < best.round_trip_s {
                best = ClockOffset {
                    offset_s: theirs.unix_s - ours.unix_s - round_trip_s / 2.0,
                    round_trip_s,
                };
            }
        }
        Ok(best)
    }

    /// Uploads the trace for a following [`Request::Play`].
    pub fn upload(&mut self, curve: &Curve) -> Result<(), ClientError> {
        let mut chunks = curve.steps().chunks(STEPS_PER_REQUEST);
        chunks.try_for_each(|steps| {
            self.call::<Value>(&Request::Trace {
                steps: steps.to_vec(),
            })
            .map(drop)
        })
    }
}

fn interpret<T: DeserializeOwned>(message: &Value) -> Result<Message<T>, ClientError> {
    let unexpected = |error| {
        ClientError::Lost(format!(
            "the server's reply is not that of a matching spinserver: {error}"
        ))
    };
    if let Some(cause) = message.get("error") {
        return Err(ClientError::Refused(
            cause.as_str().unwrap_or_default().to_owned(),
        ));
    }
    if message.get("event").is_none() {
        return T::deserialize(message)
            .map(Message::Reply)
            .map_err(unexpected);
    }
    match Event::deserialize(message).map_err(unexpected)? {
        Event::Sample(sample) => Ok(Message::Sample(sample)),
        Event::Failed { cause } => Err(ClientError::Lost(cause)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn silence_adds_up_over_short_waits() {
        let (input, _silent_server) = std::io::pipe().unwrap();
        let mut client = Client::new(input, std::io::sink(), Duration::from_millis(100), || false);
        let mut waits = (0..100)
            .map(|_| client.receive::<Value>(Some(Instant::now() + Duration::from_millis(5))));
        assert!(waits.any(|result| matches!(result, Err(ClientError::Lost(_)))));
    }
}
