//! A user's own predictor or advisor, in a process that answers each question with one line.
//!
//! Nothing more is sent until the answer has come, so the process cannot look ahead.

use crate::supervisor::{self, Leftovers, OwnedChild};
use anyhow::{Context, Result, anyhow, bail, ensure};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use loadlab_console::interrupted;
use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::bounds::Band;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};
use std::str::FromStr;
use std::time::{Duration, Instant};

/// No answer needs more.
const MAX_ANSWER_BYTES: u64 = 1024;
/// How long an exit status may take to follow the end of the output.
const LAST_WORD: Duration = Duration::from_secs(1);
/// The first answer may take this many times as long, as a model has to be loaded.
const START_FACTOR: u32 = 12;
const POLL: Duration = Duration::from_millis(50);

/// `NAME=COMMAND`.
#[derive(Debug, Clone)]
pub struct Program {
    pub name: String,
    command: String,
    /// The time that it has for each answer but the first.
    pub timeout: Duration,
}

impl FromStr for Program {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text
            .split_once('=')
            .filter(|(name, command)| !name.trim().is_empty() && !command.trim().is_empty());
        let (name, command) = parts.ok_or("write NAME=COMMAND, like mine='python3 mine.py'")?;
        Ok(Program {
            name: name.trim().to_owned(),
            command: command.to_owned(),
            timeout: Duration::MAX,
        })
    }
}

/// The running process. Dropping it kills whatever is left of it.
pub struct Process {
    child: OwnedChild,
    lines: Option<Sender<String>>,
    /// What it answers: a value or a question.
    noun: &'static str,
    answers: Receiver<String>,
    timeout: Duration,
    asked: usize,
}

impl Program {
    /// Starts it as a predictor.
    pub fn start_predictor(
        &self,
        horizon: usize,
        confidence: Option<Confidence>,
    ) -> Result<Process> {
        let mut command = self.shell();
        command
            .env("LOADLAB_HORIZON", horizon.to_string())
            .env_remove("LOADLAB_CONFIDENCE")
            .envs(confidence.map(|confidence| ("LOADLAB_CONFIDENCE", confidence.to_string())));
        self.start(command, "value")
    }

    /// Starts it as an advisor.
    pub fn start_advisor(&self) -> Result<Process> {
        self.start(self.shell(), "question")
    }

    fn shell(&self) -> Command {
        let mut command = supervisor::command("sh", Leftovers::Kill);
        command
            .args(["-c", &self.command])
            .env("PYTHONUNBUFFERED", "1");
        command
    }

    fn start(&self, mut command: Command, noun: &'static str) -> Result<Process> {
        let mut child =
            OwnedChild::spawn(command.stdin(Stdio::piped())).context("cannot start sh")?;
        let (mut input, output) = child
            .0
            .stdin
            .take()
            .zip(child.0.stdout.take())
            .context("it has no pipes")?;
        let ((lines, queue), (answered, answers)) =
            (channel::unbounded::<String>(), channel::bounded(16));
        // Both pipes have a thread, so that a process that stops reading or writing cannot block
        // us.
        std::thread::spawn(move || {
            queue
                .iter()
                .try_for_each(|text| input.write_all(text.as_bytes()))
        });
        std::thread::spawn(move || {
            let (mut output, mut line) = (BufReader::new(output), Vec::new());
            while (&mut output)
                .take(MAX_ANSWER_BYTES)
                .read_until(b'\n', &mut line)
                .is_ok_and(|length| length > 0)
                && answered
                    .send(
                        String::from_utf8_lossy(&std::mem::take(&mut line))
                            .trim()
                            .to_owned(),
                    )
                    .is_ok()
            {}
        });
        Ok(Process {
            child,
            lines: Some(lines),
            noun,
            answers,
            timeout: self.timeout,
            asked: 0,
        })
    }
}

impl Process {
    /// The next line, or `None` if its output has closed. It must come within the timeout of
    /// `since`.
    fn line(&self, since: Instant, waiting_for: &str) -> Result<Option<String>> {
        loop {
            ensure!(!interrupted(), "interrupted");
            match self.answers.recv_timeout(POLL) {
                Ok(line) => return Ok(Some(line)),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                Err(RecvTimeoutError::Timeout) => self.check_time(since, waiting_for)?,
            }
        }
    }

    fn check_time(&self, since: Instant, waiting_for: &str) -> Result<()> {
        let timeout = match self.asked {
            0 | 1 => self.timeout.saturating_mul(START_FACTOR),
            _ => self.timeout,
        };
        ensure!(
            since.elapsed() < timeout,
            "it timed out after {timeout:?} {waiting_for}, or raise --exec-timeout"
        );
        Ok(())
    }

    /// Sends whole lines that need no answer.
    pub fn tell(&self, text: String) {
        // If it has stopped reading, its output tells.
        let _ = self.lines.as_ref().map(|lines| lines.send(text));
    }

    /// Sends whole lines, and waits for one answer, which `parse` must find to be what is `wanted`.
    pub fn ask<T>(
        &mut self,
        text: String,
        wanted: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<T> {
        self.asked += 1;
        self.tell(text);
        let (noun, asked) = (self.noun, self.asked);
        let Some(answer) = self.line(
            Instant::now(),
            "without answering; print and flush one line for each answer",
        )?
        else {
            let status = self
                .child
                .wait_for(LAST_WORD)
                .map_or(String::new(), |status| format!(" ({status})"));
            bail!(
                "it ended{status} before answering {noun} {asked}; it must answer every {noun} \
                 until its input ends"
            );
        };
        parse(&answer).ok_or_else(|| {
            let start: String = answer.chars().take(100).collect();
            anyhow!(
                "its answer to {noun} {asked} is `{start}`, not {wanted}; print anything else to \
                 standard error"
            )
        })
    }

    /// Sends a predictor one value, and waits for its forecast, which may have a band.
    pub fn observe(&mut self, value: f64) -> Result<(f64, Option<Band>)> {
        const WANTED: &str = "a finite number, or `forecast lower upper` with lower ≤ upper";
        self.ask(format!("{value}\n"), WANTED, |answer| {
            let finite = |word: &str| word.parse().ok().filter(|number: &f64| number.is_finite());
            let numbers: Option<Vec<_>> = answer.split_whitespace().map(finite).collect();
            match numbers?[..] {
                [forecast] => Some((forecast, None)),
                [forecast, lower, upper] if lower <= upper => Some((
                    forecast,
                    Some(Band {
                        lower,
                        forecast,
                        upper,
                    }),
                )),
                _ => None,
            }
        })
    }

    /// Ends its input, and checks that its answers were in step with the questions.
    pub fn finish(mut self) -> Result<()> {
        self.lines = None;
        let (ended, waiting_for) = (Instant::now(), "without ending; end when the input does");
        while let Some(line) = self.line(ended, waiting_for)? {
            // Blank lines are harmless, unless they never stop.
            self.check_time(ended, waiting_for)?;
            ensure!(
                line.is_empty(),
                "it printed more lines than the {} {}s that it read; print one for each",
                self.asked,
                self.noun
            );
        }
        // Every answer is in. A loop that ends on a failed read may well exit with an error.
        Ok(())
    }
}
