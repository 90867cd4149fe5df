//! The secret that admits a client to a standing server.

use serde::{Deserialize, Serialize};
use std::path::Path;
use std::{fmt, io};
use subtle::ConstantTimeEq;

/// The environment variable that holds the token when no file is named.
pub const VARIABLE: &str = "LOADLAB_TOKEN";

const LENGTHS: std::ops::RangeInclusive<usize> = 16..=1024;

/// A shared secret. It has no `Display`, and `Debug` hides it, so it cannot reach a log by
/// accident.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Token(String);

impl Token {
    /// The token in `file`, or else in [`VARIABLE`], if either is given.
    pub fn find(file: Option<&Path>) -> io::Result<Option<Token>> {
        let (source, text) = match file {
            Some(path) => {
                let unreadable = |error| {
                    io::Error::other(format!(
                        "cannot read the token file {}: {error}",
                        path.display()
                    ))
                };
                let start = std::fs::File::open(path)
                    .and_then(|file| io::read_to_string(io::Read::take(file, 4096)));
                (path.display().to_string(), start.map_err(unreadable)?)
            }
            None => match std::env::var(VARIABLE) {
                Ok(text) if !text.is_empty() => (VARIABLE.to_owned(), text),
                _ => return Ok(None),
            },
        };
        Token::of_text(&text).map(Some).ok_or_else(|| {
            io::Error::other(format!(
                "the token in {source} must have 16 to 1024 characters; make one with `head \
                 -c 24 /dev/urandom | base64`"
            ))
        })
    }

    /// `text` as a token, if it is long enough to be one.
    pub fn of_text(text: &str) -> Option<Token> {
        let text = text.trim();
        LENGTHS
            .contains(&text.len())
            .then(|| Token(text.to_owned()))
    }

    /// `text` with `mark` wherever it holds the token.
    pub fn redact(&self, text: &str, mark: &str) -> String {
        text.replace(&self.0, mark)
    }

    pub(crate) fn admits(&self, offered: &Token) -> bool {
        self.0.as_bytes().ct_eq(offered.0.as_bytes()).into()
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(hidden)")
    }
}
