//! A pipe for jobs to write to, which never fills and keeps only its last bytes.

use loadlab_cpu::process;
use parking_lot::Mutex;
use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::AsFd;
use std::sync::Arc;

/// Enough for a short traceback.
const TAIL_BYTES: usize = 2000;

/// What a pipe holds, unless a job has enlarged it.
const PIPE_BYTES: usize = 1 << 16;

/// One pipe serves every job, so that a job which writes nothing wakes nobody.
pub(crate) struct Drain {
    writer: PipeWriter,
    tail: Arc<Mutex<Tail>>,
}

struct Tail {
    reader: PipeReader,
    buffer: Vec<u8>,
    kept: Vec<u8>,
    is_cut: bool,
}

impl Tail {
    /// Reads what is there, and says whether there was anything.
    fn read(&mut self) -> bool {
        let length = self.reader.read(&mut self.buffer).unwrap_or(0);
        self.is_cut |= self.kept.len() + length > TAIL_BYTES;
        self.kept
            .extend(&self.buffer[length.saturating_sub(TAIL_BYTES)..length]);
        self.kept
            .drain(..self.kept.len().saturating_sub(TAIL_BYTES));
        length > 0
    }
}

impl Drain {
    /// Its thread runs on the caller's CPUs, for as long as the process lives.
    pub(crate) fn start() -> io::Result<Drain> {
        let (reader, writer) = io::pipe()?;
        process::set_blocking(reader.as_fd(), false)?;
        let watched = (reader.try_clone()?, writer.try_clone()?);
        let tail = Arc::new(Mutex::new(Tail {
            reader,
            buffer: vec![0; PIPE_BYTES],
            kept: Vec::new(),
            is_cut: false,
        }));
        let shared = Arc::clone(&tail);
        std::thread::Builder::new()
            .name("drain".to_owned())
            .spawn(move || {
                // With a writer of its own, it never meets the end of the pipe.
                let (reader, _writer) = watched;
                loop {
                    process::wait_for_input(reader.as_fd());
                    shared.lock().read();
                }
            })?;
        Ok(Drain { writer, tail })
    }

    /// The end for one job.
    pub(crate) fn writer(&self) -> io::Result<PipeWriter> {
        // All copies share their flags, which an earlier job may have changed.
        process::set_blocking(self.writer.as_fd(), true)?;
        self.writer.try_clone()
    }

    /// The end of what has been written since the last call.
    pub(crate) fn take_text(&self) -> String {
        /// Empties the largest pipe, and still ends if a leftover process writes on.
        const MOST_READS: usize = 32;
        let mut tail = self.tail.lock();
        for _ in 0..MOST_READS {
            if !tail.read() {
                break;
            }
        }
        let cut = if std::mem::take(&mut tail.is_cut) {
            "…"
        } else {
            ""
        };
        let kept = std::mem::take(&mut tail.kept);
        format!("{cut}{}", String::from_utf8_lossy(&kept).trim())
    }
}
