//! What the user's terminal can show: its width, and colour.

use anstyle::{AnsiColor, Style};

/// The width of a pipe or a file.
const USUAL_WIDTH: usize = 100;

/// The columns that standard output has: `COLUMNS`, or else those of its terminal.
pub(crate) fn width() -> usize {
    let asked = std::env::var("COLUMNS").ok();
    let measured = || {
        Some(
            terminal_size::terminal_size_of(std::io::stdout())?
                .0
                .0
                .into(),
        )
    };
    asked
        .and_then(|columns| columns.trim().parse().ok())
        .filter(|&columns| columns > 0)
        .or_else(measured)
        .unwrap_or(USUAL_WIDTH)
}

/// Whether `stream` gets colour: on a terminal, unless `NO_COLOR` or `TERM` forbids it.
pub(crate) fn takes_colour(stream: &impl anstream::stream::RawStream) -> bool {
    anstream::AutoStream::choice(stream) != anstream::ColorChoice::Never
}

/// What a word means for the user. It gives the word its colour.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tone {
    /// All is well.
    Good,
    /// It needs a second look.
    Doubtful,
    /// Something failed, or got worse.
    Bad,
    /// An answer that is neither good nor bad.
    Neutral,
}

impl Tone {
    pub(crate) fn paint(self, text: &str) -> String {
        let colour = match self {
            Tone::Good => Some(AnsiColor::Green),
            Tone::Doubtful => Some(AnsiColor::Yellow),
            Tone::Bad => Some(AnsiColor::Red),
            Tone::Neutral => None,
        };
        let style = Style::new().bold().fg_color(colour.map(Into::into));
        format!("{style}{text}{style:#}")
    }
}
