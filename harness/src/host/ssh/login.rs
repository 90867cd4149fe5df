//! Tells what a login prints from what the command prints.
//!
//! Startup files write banners, and terminal titles with no final newline. So every remote script
//! first writes [`MARKER`] on a line of its own, to both streams, and what came before is dropped.

use std::io::{self, BufRead, BufReader, Read};

pub(in crate::host) const MARKER: &str = "loadlab-logged-in";

/// The start of a script that writes the marker.
pub(super) fn announcement() -> String {
    format!("for s in 1 2; do {{ echo; echo {MARKER}; }} >&$s; done; ")
}

/// A stream from its first marker on. With no marker, it is empty.
pub(in crate::host) struct AfterLogin<R> {
    stream: BufReader<R>,
    is_past_marker: bool,
}

impl<R: Read> AfterLogin<R> {
    pub(in crate::host) fn new(stream: R) -> Self {
        AfterLogin {
            stream: BufReader::new(stream),
            is_past_marker: false,
        }
    }
}

impl<R: Read> Read for AfterLogin<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.is_past_marker {
            let mut line = Vec::new();
            if (&mut self.stream).take(4096).read_until(b'\n', &mut line)? == 0 {
                return Ok(0);
            }
            self.is_past_marker = line.trim_ascii() == MARKER.as_bytes();
        }
        self.stream.read(buffer)
    }
}
