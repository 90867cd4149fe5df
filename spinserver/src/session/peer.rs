//! The connection to one client: its lines in, replies out, and whether it is still there.

use crate::line::{self, Line};
use crossbeam::channel::{self, Receiver};
use loadlab_cpu::process;
use parking_lot::Mutex;
use serde::Serialize;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// How the client is connected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PeerKind {
    Stdio,
    Tcp,
}

/// The sending side, which the sensor shares.
#[derive(Clone)]
pub(super) struct Outbox {
    output: Arc<Mutex<File>>,
    broken: Arc<AtomicBool>,
}

impl Outbox {
    pub(super) fn send(&self, message: &impl Serialize) {
        if line::write(&mut *self.output.lock(), message).is_err() {
            self.close();
        }
    }

    /// Ends the session at its next check.
    pub(super) fn close(&self) {
        self.broken.store(true, Ordering::Relaxed);
    }
}

pub(crate) struct Peer {
    pub(super) kind: PeerKind,
    pub(super) lines: Receiver<Line>,
    pub(super) outbox: Outbox,
    /// A second handle, since the outbox's may be locked by a blocked write.
    output: OwnedFd,
    heard: Arc<Mutex<Instant>>,
    input_ended: Arc<AtomicBool>,
}

impl Peer {
    pub(crate) fn new(
        kind: PeerKind,
        input: impl Read + Send + 'static,
        output: OwnedFd,
    ) -> io::Result<Peer> {
        // The bound limits what a client can make the server hold.
        let (sender, lines) = channel::bounded(4);
        let outbox = Outbox {
            output: Arc::new(Mutex::new(output.try_clone()?.into())),
            broken: Arc::default(),
        };
        let peer = Peer {
            kind,
            lines,
            outbox,
            output,
            heard: Arc::new(Mutex::new(Instant::now())),
            input_ended: Arc::default(),
        };
        let (heard, ended) = (Arc::clone(&peer.heard), Arc::clone(&peer.input_ended));
        std::thread::Builder::new()
            .name("reader".to_owned())
            .spawn(move || {
                let mut input = BufReader::new(input);
                while let Ok(Some(line)) = line::read(&mut input) {
                    *heard.lock() = Instant::now();
                    let skip_rest = matches!(line, Line::TooLong);
                    if !matches!(line, Line::Blank) && sender.send(line).is_err()
                        || skip_rest && input.skip_until(b'\n').is_err()
                    {
                        break;
                    }
                }
                ended.store(true, Ordering::Relaxed);
            })?;
        Ok(peer)
    }

    /// How long ago the last line came.
    pub(super) fn silence(&self) -> Duration {
        self.heard.lock().elapsed()
    }

    /// Whether nobody would read a reply. The end of the input does not tell: `echo` and `nc`
    /// close their side and then wait for the answer.
    pub(super) fn is_gone(&self) -> bool {
        let may_have_closed = self.input_ended.load(Ordering::Relaxed) || self.lines.is_full();
        if self.kind == PeerKind::Tcp && may_have_closed {
            // TCP reveals a closed socket only to a writer. JSON ignores the space.
            let _ = self.outbox.output.lock().write_all(b" ");
        }
        self.outbox.broken.load(Ordering::Relaxed) || process::reader_is_gone(self.output.as_fd())
    }
}
