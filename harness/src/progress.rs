//! A progress bar with the time left. It shows only on a terminal, and only for long work.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};
use loadlab_console as console;
use loadlab_console::duration::format_seconds;
use std::fmt::{Display, Write};
use std::time::Duration;

/// Work that ends sooner than this shows no bar.
const QUIET: Duration = Duration::from_millis(500);

/// How long work should take in real time, where that is known beforehand.
#[derive(Debug, Clone, Copy, Default)]
pub struct TimeEstimate {
    /// Before the first step.
    pub warmup_s: f64,
    pub total_s: f64,
}

impl TimeEstimate {
    /// The estimate serves until a tenth is done, and the pace so far after that.
    fn left_s(self, elapsed_s: f64, done: f64) -> Option<f64> {
        if done < 0.1 && self.total_s > elapsed_s {
            return Some(self.total_s - elapsed_s);
        }
        (done > 0.0).then(|| (elapsed_s - self.warmup_s).max(0.0) * (1.0 - done) / done)
    }
}

/// Asks a question on the terminal. Only `y` or `yes` agrees.
pub fn confirm(question: &str) -> bool {
    console::alert(console::Tone::Neutral, question, " [y/N]");
    // Reading blocks, and Ctrl-C only sets a flag.
    let reader = std::thread::spawn(|| std::io::stdin().lines().next().and_then(Result::ok));
    while !reader.is_finished() {
        if console::interrupted() {
            return false;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    let answer = reader.join().ok().flatten().unwrap_or_default();
    matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")
}

/// The bar is cleared when this is dropped.
pub struct Progress(ProgressBar);

impl Progress {
    /// A bar over `steps` of `unit`, or only a count if `steps` is 0.
    pub fn new(steps: u64, unit: &str, estimate: TimeEstimate) -> Progress {
        let left = move |state: &ProgressState, out: &mut dyn Write| {
            let elapsed_s = state.elapsed().as_secs_f64();
            let done = if steps == 0 {
                0.0
            } else {
                state.fraction().into()
            };
            if let Some(left_s) = estimate.left_s(elapsed_s, done) {
                let phase = if elapsed_s < estimate.warmup_s {
                    "warming up, "
                } else {
                    ""
                };
                let _ = write!(out, "{phase}about {} left", format_seconds(left_s.ceil()));
            }
        };
        let template = if steps == 0 {
            "{pos} {prefix}  {left}"
        } else {
            "{bar:20} {pos}/{len} {prefix}  {left}"
        };
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let bar = ProgressBar::with_draw_target(Some(steps), ProgressDrawTarget::hidden());
        let bar = bar
            .with_style(style.with_key("left", left))
            .with_prefix(unit.to_owned());
        if std::io::IsTerminal::is_terminal(&std::io::stderr()) && !console::is_quiet() {
            let weak = bar.downgrade();
            std::thread::spawn(move || {
                std::thread::sleep(QUIET);
                if let Some(bar) = weak.upgrade().filter(|bar| !bar.is_finished()) {
                    bar.set_draw_target(ProgressDrawTarget::stderr_with_hz(4));
                    bar.enable_steady_tick(QUIET);
                }
            });
        }
        Progress(bar)
    }

    pub fn advance(&self, steps: u64) {
        self.0.inc(steps);
    }

    /// Leaves out steps that were done before.
    pub fn skip(&self, steps: u64) {
        self.0.dec_length(steps);
    }

    /// As [`confirm`], with the bar out of the way.
    pub fn confirm(&self, question: &str) -> bool {
        self.0.suspend(|| confirm(question))
    }

    pub fn note(&self, message: impl Display) {
        self.0.suspend(|| console::note(message));
    }

    pub fn warn(&self, message: impl Display) {
        self.0.suspend(|| console::warn(message));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
