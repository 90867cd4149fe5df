//! Errors that say where the input is wrong, why, and what to do.

use std::fmt;

pub(super) type Result<T, E = Fault> = std::result::Result<T, E>;

/// The most characters that a message quotes at once.
const MAX_QUOTED: usize = 80;
/// The most items that a message lists.
pub(super) const MAX_LISTED: usize = 24;

/// Why a file could not be read. Its text names the file, the place, the cause and the remedy.
#[derive(Debug, Clone, PartialEq)]
pub struct ReadError {
    name: String,
    fault: Fault,
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            name,
            fault: Fault { place, message },
        } = self;
        match place {
            Some(place) => write!(f, "{name}, {place}: {message}"),
            None => write!(f, "{name}: {message}"),
        }
    }
}

impl std::error::Error for ReadError {}

/// A position in a file, counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Place {
    Line(usize),
    Row(usize),
    Record(usize),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(number) => write!(f, "line {number}"),
            Self::Row(number) => write!(f, "row {number}"),
            Self::Record(number) => write!(f, "record {number}"),
        }
    }
}

impl Place {
    pub fn fault(self, message: impl Into<String>) -> Fault {
        Fault {
            place: Some(self),
            message: message.into(),
        }
    }
}

/// A [`ReadError`] before it is given the file's name.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Fault {
    place: Option<Place>,
    message: String,
}

impl Fault {
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            place: None,
            message: message.into(),
        }
    }

    /// The fault with a further remark.
    pub fn adding(mut self, remark: &str) -> Self {
        self.message += &format!(" ({remark})");
        self
    }

    /// Whether the fault is that of the file as a whole, and of no one line.
    pub fn is_general(&self) -> bool {
        self.place.is_none()
    }

    pub fn in_file(self, name: &str) -> ReadError {
        ReadError {
            name: name.to_owned(),
            fault: self,
        }
    }
}

/// Text from a file, shortened and made safe for a terminal.
pub(super) fn quote(text: &str) -> String {
    let mut characters = text.trim().chars();
    let mut quoted = String::from("`");
    for character in characters.by_ref().take(MAX_QUOTED) {
        if character.is_control() {
            quoted.extend(character.escape_default());
        } else {
            quoted.push(character);
        }
    }
    quoted
        + if characters.next().is_some() {
            "…`"
        } else {
            "`"
        }
}

/// As [`quote`], but keeps both ends of a long name, as its end may be all that sets it apart.
pub(super) fn quote_name(name: &str) -> String {
    let characters: Vec<char> = name.chars().collect();
    if characters.len() <= MAX_QUOTED {
        return quote(name);
    }
    let start = &characters[..MAX_QUOTED / 2 - 1];
    let end = &characters[characters.len() - MAX_QUOTED / 2..];
    quote(&String::from_iter(start.iter().chain(&['…']).chain(end)))
}

/// Joins the first few items, and counts the rest.
pub(super) fn list(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items
        .by_ref()
        .take(MAX_LISTED)
        .collect::<Vec<_>>()
        .join(", ");
    match items.count() {
        0 => shown,
        rest => format!("{shown} and {rest} more"),
    }
}

/// `1 row`, `2 rows`.
pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
