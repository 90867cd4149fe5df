//! Keeps the end of a child's standard error, which is where it says why it failed.

use parking_lot::Mutex;
use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const LINES_KEPT: usize = 6;
const MAX_LINE_BYTES: u64 = 1000;

/// Drains a stream on a thread of its own, so that the child never blocks on it.
pub(super) struct ErrorTail {
    lines: Arc<Mutex<VecDeque<String>>>,
    reader: JoinHandle<()>,
}

impl ErrorTail {
    /// Whatever comes before a line of `marker`, such as a login banner, is forgotten.
    pub(super) fn follow(stream: impl Read + Send + 'static, marker: &'static str) -> ErrorTail {
        let lines = Arc::<Mutex<VecDeque<String>>>::default();
        let kept = Arc::clone(&lines);
        let reader = std::thread::spawn(move || {
            let (mut stream, mut line) = (BufReader::new(stream), Vec::new());
            while let Ok(1..) = (&mut stream)
                .take(MAX_LINE_BYTES)
                .read_until(b'\n', &mut line)
            {
                let text = String::from_utf8_lossy(&line).trim().to_owned();
                line.clear();
                let mut kept = kept.lock();
                if text == marker {
                    kept.clear();
                } else if !text.is_empty() {
                    if kept.len() == LINES_KEPT {
                        kept.pop_front();
                    }
                    kept.push_back(text);
                }
            }
        });
        ErrorTail { lines, reader }
    }

    /// The last lines. It waits a moment for the stream to end.
    pub(super) fn text(&self) -> String {
        let started = Instant::now();
        while !self.reader.is_finished() && started.elapsed() < Duration::from_millis(500) {
            std::thread::sleep(Duration::from_millis(2));
        }
        self.lines.lock().make_contiguous().join("; ")
    }
}
