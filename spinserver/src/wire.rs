//! The wire protocol: one JSON object a line, in real seconds.
//!
//! Every request gets one reply, in order, or `{"error": "..."}`. After [`Request::Start`] the
//! server also sends [`Event`]s between replies. Blank lines only show that the sender is alive.

use crate::digest::{FileDigest, FileName};
use crate::token::Token;
use loadlab_cpu::machine::Machine;
use loadlab_cpu::{Calibration, CpuList, KernelAverages, Timing, Usage};
use loadlab_playback::curve::Step;
use loadlab_playback::player::Policy;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

/// The protocol's version. It changes only when an old client could no longer be served.
pub const VERSION: u32 = 1;
/// The longest line that either side accepts.
pub const MAX_LINE_BYTES: usize = 1 << 20;
/// The most steps in a trace: 115 days at 1 Hz.
pub const MAX_TRACE_STEPS: usize = 10_000_000;
/// The most jobs that start at once.
pub const MAX_TOGETHER: usize = 100;
/// The shortest sample period. The kernel's per-CPU totals are no finer.
pub const MIN_PERIOD_S: f64 = 0.01;

/// The sample period of a [look](Request::Look).
pub const LOOK_PERIOD_S: f64 = 0.25;
/// The longest look.
pub const MAX_LOOK_S: f64 = 10.0;

/// What a client asks for.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "op", rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Request {
    /// Agrees on the version, and is answered by [`Greeting`]. It must come first where a token is
    /// needed.
    Hello {
        /// The version that the client speaks.
        protocol: u32,
        /// The server's secret, if it has one.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        token: Option<Token>,
    },
    /// Reads the server's clock, and is answered by [`Clock`].
    Clock {},
    /// Burns CPU time, and is answered by a [`Timing`].
    Spin {
        /// How much.
        nominal_s: f64,
    },
    /// Runs a fixed amount of work, and is answered by [`Job`].
    Work {
        /// Iterations of the busy loop.
        iterations: u64,
        /// The wall time after which the job is stopped.
        #[serde(default)]
        timeout_s: Option<f64>,
    },
    /// Runs a program with no shell, and is answered by [`Job`].
    Command(CommandJob),
    /// Runs a program with more control, and is answered by [`Ran`]. A server that takes it says
    /// so in [`Greeting::runs`].
    Run(Launch),
    /// Starts jobs at once, in their order, and is answered by [`Group`] when all have ended. A
    /// server that takes it says so in [`Greeting::together`].
    Together {
        /// Up to [`MAX_TOGETHER`], each a [`Request::Work`] or a [`Request::Run`].
        jobs: Vec<Request>,
    },
    /// Looks for a file that a command names, and is answered by [`Digested`]. A server that takes
    /// it says so in [`Greeting::digests`], and takes it only from a client that may run commands.
    Digest(FileName),
    /// Takes over from an earlier connection. The answer comes once no other session on the machine
    /// holds this name, or after the lease, so whatever that one had started has ended. A server
    /// that takes it says so in [`Greeting::holds`].
    Hold {
        /// Up to 64 bytes.
        name: String,
        /// As in [`Request::Start`], from now on. It is at most an hour.
        lease_s: f64,
    },
    /// Asks for the load that the server has sensed, and is answered by [`History`].
    Load {},
    /// Asks for that load together with the tasks that met it, and is answered by [`Served`]. A
    /// server takes it if its machine [weighs load](Machine::weighs_load).
    Served {},
    /// Senses the load from now on, for a client that cannot wait for a history, and is answered by
    /// [`Served`] with only those samples. Older servers refuse it.
    Look {
        /// For how long: from [`LOOK_PERIOD_S`] to [`MAX_LOOK_S`].
        duration_s: f64,
    },
    /// Adds steps to the trace that [`Request::Play`] will play.
    Trace {
        /// Pairs of the step's end, in trace seconds, and its load.
        steps: Vec<Step>,
    },
    /// Gets the trace ready to play from [`Request::Start`] until the client goes.
    Play {
        /// Where in the trace to begin.
        start_s: f64,
        /// Trace seconds in one real second.
        speed: f64,
        /// How fractions of load are made.
        policy: Policy,
    },
    /// Starts the playback, if any, and a stream of [`Event::Sample`].
    Start {
        /// When, by the server's clock; by default now.
        #[serde(default)]
        at_unix_s: Option<f64>,
        /// The time between samples.
        period_s: f64,
        /// The server hangs up after hearing nothing for this long, so that a broken network
        /// cannot leave load playing.
        #[serde(default)]
        lease_s: Option<f64>,
    },
}

/// A program to run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CommandJob {
    /// The program and its arguments.
    pub argv: Vec<String>,
    /// The working directory; by default the server's.
    #[serde(default)]
    pub directory: Option<PathBuf>,
    /// The wall time after which its whole process tree is killed.
    #[serde(default)]
    pub timeout_s: Option<f64>,
}

/// A program to run, with its surroundings.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Launch {
    /// The program and its arguments.
    pub argv: Vec<String>,
    /// The working directory; by default the server's.
    pub directory: Option<PathBuf>,
    /// The wall time after which its whole process tree is killed.
    pub timeout_s: Option<f64>,
    /// Variables to add to the server's environment.
    pub env: BTreeMap<String, String>,
    /// The file that it reads, from the server's directory; by default `/dev/null`.
    pub stdin: Option<PathBuf>,
    /// Where its standard output goes.
    pub output: Output,
    /// Whether what it starts may live on, until the client goes or runs something without this.
    pub keep_leftovers: bool,
    /// Files besides `stdin` that `output` must not be. A server knows this if it
    /// [holds](Greeting::holds).
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub other_inputs: Vec<PathBuf>,
}

impl From<CommandJob> for Launch {
    fn from(
        CommandJob {
            argv,
            directory,
            timeout_s,
        }: CommandJob,
    ) -> Launch {
        Launch {
            argv,
            directory,
            timeout_s,
            ..Launch::default()
        }
    }
}

/// Where a program's standard output goes: `null`, `pipe`, or else a path.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Output {
    /// To `/dev/null`. Some programs notice that, and skip their work.
    #[default]
    Null,
    /// Into a pipe that the server empties.
    Pipe,
    /// To this file, from the server's directory. It is emptied first.
    #[serde(untagged)]
    File(PathBuf),
}

/// The reply to [`Request::Run`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ran {
    /// Its times and status.
    #[serde(flatten)]
    pub job: Job,
    /// `None` if it did not start, timed out, or a signal ended it.
    pub exit_code: Option<i32>,
    /// Of a job that did not succeed: the end of its standard error, and its signal or why it
    /// could not start. On the wire it is `error_text`, since `error` marks a refusal.
    #[serde(rename = "error_text")]
    pub error: Option<String>,
    /// Of its whole process tree, if it started.
    pub usage: Option<Usage>,
    /// Whether processes live on, by [`Launch::keep_leftovers`].
    #[serde(default)]
    pub has_leftovers: bool,
    /// Whether processes were still at work when its first one ended, and were killed. Older servers
    /// do not say.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub left_work: bool,
    /// The signal that ended it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signal: Option<i32>,
    /// What was seen of its threads. The server looks only if it has a CPU to spare.
    #[serde(default)]
    pub threads: ThreadLooks,
    /// The CPUs that one of its threads was seen to have chosen, if they are not all measured.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub escaped_to: Option<CpuList>,
}

/// Counts of a job's runnable threads, each of which stands for the time until the next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ThreadLooks {
    /// The number of counts.
    pub looks: u64,
    /// The time that they stand for.
    pub span_s: f64,
    /// The sum of each count times its time.
    pub runnable_s: f64,
}

impl std::ops::AddAssign for ThreadLooks {
    fn add_assign(&mut self, more: ThreadLooks) {
        self.looks += more.looks;
        self.span_s += more.span_s;
        self.runnable_s += more.runnable_s;
    }
}

impl From<Job> for Ran {
    fn from(job: Job) -> Ran {
        Ran {
            job,
            exit_code: None,
            error: None,
            usage: None,
            has_leftovers: false,
            left_work: false,
            signal: None,
            threads: ThreadLooks::default(),
            escaped_to: None,
        }
    }
}

/// The reply to [`Request::Together`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Group {
    /// In the order of the request, each with its own account.
    pub jobs: Vec<Ran>,
}

/// The reply to [`Request::Digest`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Digested {
    /// `None` if the name is of no regular file.
    pub file: Option<FileDigest>,
}

/// The reply to [`Request::Hello`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Greeting {
    /// The protocol's version.
    pub protocol: u32,
    /// The program's version.
    pub version: String,
    /// The measured CPUs.
    pub cpus: CpuList,
    /// The busy loop's speed there.
    pub calibration: Calibration,
    /// The machine.
    pub machine: Machine,
    /// Whether this client may run commands.
    pub commands: bool,
    /// The longest task that the server takes.
    pub max_task_s: f64,
    /// Whether it refuses to time a task across a pause. The first release did not, and does not
    /// say.
    #[serde(default)]
    pub notices_pauses: bool,
    /// Whether it knows [`Request::Run`].
    #[serde(default)]
    pub runs: bool,
    /// Whether it knows [`Request::Hold`].
    #[serde(default)]
    pub holds: bool,
    /// Whether it knows [`Request::Together`].
    #[serde(default)]
    pub together: bool,
    /// Whether it knows [`Request::Digest`].
    #[serde(default)]
    pub digests: bool,
}

/// The reply to [`Request::Clock`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    /// Seconds since 1970.
    pub unix_s: f64,
}

impl Clock {
    /// This machine's clock.
    pub fn now() -> Clock {
        Clock {
            unix_s: SystemTime::UNIX_EPOCH
                .elapsed()
                .unwrap_or_default()
                .as_secs_f64(),
        }
    }

    /// The same moment on this machine's steady clock, if it is within a minute of now.
    pub(crate) fn instant(self) -> Option<Instant> {
        let (ahead_s, now) = (self.unix_s - Clock::now().unix_s, Instant::now());
        let distance = Duration::try_from_secs_f64(ahead_s.abs())
            .ok()
            .filter(|d| d.as_secs() < 60)?;
        if ahead_s >= 0.0 {
            now.checked_add(distance)
        } else {
            now.checked_sub(distance)
        }
    }
}

/// How a job ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// It ran to its end, and a command exited with 0.
    Ok,
    /// The command could not start, exited with another code, or was killed.
    Failed,
    /// It took longer than its timeout, and was stopped unless it had just ended.
    Timeout,
}

/// The reply to [`Request::Work`] and [`Request::Command`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// Where its time went. A command's `wait_s` is all its time off the CPU, sleep included.
    #[serde(flatten)]
    pub timing: Timing,
    /// How it ended.
    pub status: Status,
    /// Why it failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<String>,
}

/// The load on the measured CPUs over one period.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// The end of the period, from the start of sensing.
    pub t_s: f64,
    /// The mean number of runnable threads, without the client's own task.
    pub run_queue: f64,
    /// The run queue with that task, smoothed over five periods.
    pub load_average: f64,
    /// The stolen share of the time that the CPUs wanted to run.
    pub stolen: f64,
    /// The slowdown that a task would have met, less 1.
    pub contention: f64,
}

impl Sample {
    /// The load average one period after it was `previous`, if `runnable` threads were in the
    /// queue.
    pub fn next_load_average(previous: f64, runnable: f64) -> f64 {
        const PERIODS: f64 = 5.0;
        runnable + (previous - runnable) * (-1.0 / PERIODS).exp()
    }
}

/// The reply to [`Request::Load`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct History {
    /// The time between samples.
    pub period_s: f64,
    /// Up to the last 3,600 samples, oldest first.
    pub samples: Vec<Sample>,
}

/// The reply to [`Request::Served`]: all that an advisor can learn from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Served {
    /// The server's own spins are no load in it, except for those of a busy spell that still lasts.
    #[serde(flatten)]
    pub history: History,
    /// Up to 200 spins of the last ten minutes, which each had the server to itself. Oldest first.
    pub tasks: Vec<ServedTask>,
    /// The mean run queue that the server's own tasks have lately made, and the history leaves out.
    pub earlier_load: f64,
    /// The measured CPUs that load has lately kept busy whose threads the server cannot see.
    pub hidden_cpus: f64,
    /// The share of the latest samples in which a task's time was up to the kernel's moving threads
    /// between busy CPUs.
    pub balanced_share: f64,
    /// The share of them in which it would have competed with jobs of a few milliseconds.
    #[serde(default)]
    pub brief_jobs_share: f64,
    /// The machine's CPUs that are not measured.
    #[serde(default)]
    pub other_cpu_count: usize,
    /// The mean number of runnable threads that those have lately had.
    #[serde(default)]
    pub other_run_queue: f64,
    /// What the kernel remembers of the time before the samples.
    #[serde(flatten)]
    pub averages: KernelAverages,
}

/// As much as an older server tells.
impl From<History> for Served {
    fn from(history: History) -> Served {
        Served {
            history,
            tasks: Vec::new(),
            earlier_load: 0.0,
            hidden_cpus: 0.0,
            balanced_share: 0.0,
            brief_jobs_share: 0.0,
            other_cpu_count: 0,
            other_run_queue: 0.0,
            averages: KernelAverages::default(),
        }
    }
}

/// A spin that a server has run.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ServedTask {
    /// Its start, on the clock of the samples.
    pub t_s: f64,
    /// Its CPU time.
    pub nominal_s: f64,
    /// Its wall time.
    pub actual_s: f64,
}

/// What the server says unasked.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Event {
    /// A period has ended.
    Sample(Sample),
    /// The experiment cannot go on, and the server hangs up.
    Failed {
        /// Why.
        cause: String,
    },
}

/// The reply to a request that the server will not carry out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ErrorReply {
    /// The cause, for people.
    pub error: String,
    /// The cause for programs, where a client can do something about it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kind: Option<ErrorKind>,
}

impl ErrorReply {
    pub(crate) fn new(cause: impl ToString, kind: Option<ErrorKind>) -> ErrorReply {
        ErrorReply {
            error: cause.to_string(),
            kind,
        }
    }
}

/// The refusals that a client can tell apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// The token is wrong or missing.
    Token,
}
