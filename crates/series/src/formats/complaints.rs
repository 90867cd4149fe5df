//! The messages which show that a run never started, or that a signal ended it.
//!
//! A shell's `time` and `perf stat` report such a run as they do any other.

use super::progress::without_bar;
use crate::error::Place;

/// The names that `strsignal` gives to the signals that end a process, on Linux and macOS.
const SIGNALS: [&str; 28] = [
    "Abort trap",
    "Aborted",
    "Alarm clock",
    "Bad system call",
    BROKEN_PIPE,
    "Bus error",
    "CPU time limit exceeded",
    "Cputime limit exceeded",
    "File size limit exceeded",
    "Filesize limit exceeded",
    "Floating point exception",
    "Floating-point exception",
    "Hangup",
    "I/O possible",
    "Illegal instruction",
    "Interrupt",
    "Killed",
    "Power failure",
    "Profiling timer expired",
    "Quit",
    "Real-time signal",
    "Segmentation fault",
    "Stack fault",
    "Terminated",
    "Trace/breakpoint trap",
    "Unknown signal",
    "User defined signal",
    "Virtual timer expired",
];
/// Also the name of an error, which `yes | head` gives in a run that ends well.
pub const BROKEN_PIPE: &str = "Broken pipe";

const SHELLS: &str = "sh ash bash dash ksh mksh zsh slurm_script";
/// Programs that do nothing but start another.
const LAUNCHERS: &str =
    "chrt env gtime ionice nice nohup numactl setsid stdbuf sudo taskset time timeout";
/// How the reasons end for which a program cannot be started.
const START_ERRORS: [&str; 5] = [
    "No such file or directory",
    "not found",
    "Permission denied",
    "Is a directory",
    "Exec format error",
];
/// What the loader, an interpreter or a scheduler says of a program that did not run to its end.
const PHRASES: [&str; 6] = [
    ": error while loading shared libraries: ",
    ": can't open file '",
    "Error: Could not find or load main class",
    "Error: Unable to access jarfile",
    "ommand terminated abnormally",
    "srun: error: ",
];

/// Whether `message` starts with the name of a fatal signal.
pub fn names_a_signal(message: &str) -> bool {
    let is_number = |text: &str| text.trim().parse::<u8>().is_ok();
    let rest = SIGNALS.iter().find_map(|name| message.strip_prefix(name));
    // bash sets the command off with several spaces, and macOS adds the signal's number.
    rest.is_some_and(|rest| match rest.strip_prefix(": ") {
        Some(after) => after.split(' ').next().is_some_and(is_number),
        None => {
            rest.is_empty()
                || rest.starts_with("  ")
                || rest.starts_with(" (core")
                || (is_number(rest) && message.contains(" signal "))
        }
    })
}

/// Whether the line is like `Killed`, `zsh: killed  ./job`, `env: ./job: Permission denied`, or in
/// any language like `bash: ./job: Is a directory` or `job.sh: line 3:  4242 Killed  ./job`.
pub fn is_complaint(line: &str) -> bool {
    let line = without_bar(line);
    // A bar with words in it, as tqdm draws, still ends in a bracket or a percentage.
    let after_bar = line.rsplit(['%', ']']).next().unwrap_or_default();
    if names_a_signal(line) || names_a_signal(after_bar) || is_lasting(line) {
        return true;
    }
    let Some((speaker, message)) = line.split_once(':') else {
        return false;
    };
    let speaker = speaker.trim();
    let program = speaker.rsplit(['/', '-']).next().unwrap_or_default();
    let is_among = |list: &str| list.split(' ').any(|one| one == program);
    let is_script = [".sh", ".bash", ".zsh"].map(|end| speaker.ends_with(end));
    let is_script = is_script.contains(&true);
    let (next, has_more) = message
        .split_once(':')
        .map_or((message, false), |(next, _)| (next, true));
    // A script may sign its own messages too, but gives no line or process number.
    let is_number = |word: &str| word.parse::<u32>().is_ok();
    let words: Vec<&str> = next.split_whitespace().collect();
    let is_numbered = match words[..] {
        [line] | [_, line] if is_number(line) => has_more,
        [pid, ..] => is_number(pid) && is_among(SHELLS),
        [] => false,
    };
    let is_of_command = is_among(SHELLS) && (speaker == "zsh" || (words.len() == 1 && has_more));
    let cannot_start = START_ERRORS.iter().any(|error| line.ends_with(error));
    // `make` and `go run` pass on the signal that ended what they ran.
    let is_passed_on = (speaker.starts_with("make") && names_a_signal(after_bar.trim_start()))
        || (speaker == "signal" && matches!(words[..], ["interrupt" | "killed" | "terminated"]));
    let is_error = is_of_command
        || is_passed_on
        || (is_numbered && (is_among(SHELLS) || is_script || cannot_start))
        || (cannot_start && (is_among(SHELLS) || is_among(LAUNCHERS)));
    (is_error && !line.contains("warning:"))
        || line.ends_with(": command not found")
        || PHRASES.iter().any(|phrase| line.contains(phrase))
}

/// Whether the line has a terminal's echo of Ctrl-C, and not a pattern or the advice to press it.
fn has_interrupt(line: &str) -> bool {
    let is_echo = |(at, _)| match line[..at].strip_suffix(' ') {
        Some(before) => before.ends_with(['.', '%', ']']),
        None => !line[..at].ends_with(['\'', '"', '`', '/', '(', '[', '|', '=']),
    };
    line.ends_with("^C") || line.starts_with("^\\") || line.match_indices("^C").any(is_echo)
}

/// Whether the complaint is one that other lines follow: a program's last words, or the packages
/// that would have the command.
fn is_lasting(line: &str) -> bool {
    has_interrupt(line)
        || line == "KeyboardInterrupt"
        || (line.starts_with("Command '") && line.contains("' not found"))
        || line.ends_with(": command not found...")
}

/// A complaint that holds for the next report, whatever is printed before that.
#[derive(Default)]
pub struct Lasting<'a>(Option<(Place, &'a str)>);

impl<'a> Lasting<'a> {
    pub fn see(&mut self, place: Place, line: &'a str) {
        if is_lasting(line) {
            self.0.get_or_insert((place, line));
        } else if self.0.is_some() && starts_a_run(line) {
            self.0 = None;
        }
    }

    pub fn take(&mut self) -> Option<(Place, &'a str)> {
        self.0.take()
    }

    pub fn get(&self) -> Option<(Place, &'a str)> {
        self.0
    }
}

/// Whether the line is a prompt with a timer after it, as in `$ time ./job`.
fn starts_a_run(line: &str) -> bool {
    let is_timer = |word: &str| matches!(word.rsplit('/').next(), Some("time" | "perf"));
    let mut typed = ["$ ", "% ", "# ", "> "]
        .into_iter()
        .filter_map(|end| line.split_once(end));
    typed.any(|(_, command)| command.split_whitespace().any(is_timer))
}
