//! JSON as tools write it, within the limits.

use crate::Format;
use crate::error::{Fault, Place, Result};
use crate::limits::{MAX_JSON_DEPTH, MAX_JSON_VALUES};
use serde::Deserialize;
use serde_json::error::Category;
use std::borrow::Cow;

/// What Python and C++ write for numbers that JSON does not have.
const NON_NUMBERS: [&str; 4] = ["NaN", "-NaN", "Infinity", "-Infinity"];

/// Checks the limits, and turns each bare `NaN` or `Infinity` into `null`.
pub fn admit(text: &str) -> Result<Cow<'_, str>> {
    let bytes = text.as_bytes();
    let (mut depth, mut values, mut line) = (0_usize, 0, 1);
    let (mut mended, mut copied) = (String::new(), 0);
    let (mut at, mut in_string) = (0, false);
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'\n' => line += 1,
            b'"' => in_string = !in_string,
            b'\\' if in_string => at += 1,
            _ if in_string => {}
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            b',' => values += 1,
            b'N' | b'I' | b'-' if at >= copied => {
                if let Some(word) = NON_NUMBERS
                    .iter()
                    .find(|word| bytes[at..].starts_with(word.as_bytes()))
                {
                    mended.extend([&text[copied..at], "null"]);
                    copied = at + word.len();
                }
            }
            _ => {}
        }
        if depth > MAX_JSON_DEPTH {
            return Err(Place::Line(line).fault(format!(
                "the JSON is nested deeper than the \
                 limit of {MAX_JSON_DEPTH} levels: save the samples as CSV"
            )));
        }
        if values > MAX_JSON_VALUES {
            return Err(Fault::new(format!(
                "the JSON has more than the limit of {MAX_JSON_VALUES} values: split it"
            )));
        }
        at += 1;
    }
    Ok(if copied == 0 {
        text.into()
    } else {
        (mended + &text[copied..]).into()
    })
}

/// Each of the documents in `text`. There are several where files were joined, or in JSON Lines.
pub fn documents<'a, T: Deserialize<'a> + 'a>(
    text: &'a str,
    format: Format,
) -> impl Iterator<Item = Result<T>> + 'a {
    let documents = serde_json::Deserializer::from_str(text).into_iter();
    documents.map(move |document| document.map_err(|error| fault(&error, Some(format))))
}

/// Says why JSON could not be read as `format`, or at all.
pub fn fault(error: &serde_json::Error, format: Option<Format>) -> Fault {
    let message = error.to_string();
    let cause = message
        .rsplit_once(" at line ")
        .map_or(&*message, |(cause, _)| cause);
    let cause: String = cause.chars().take(200).collect();
    Place::Line(error.line().max(1)).fault(match (error.classify(), format) {
        (Category::Eof, _) => {
            "the JSON is cut short: let the tool finish, or copy the file again".to_owned()
        }
        (Category::Data, Some(format)) => format!(
            "this is not JSON as {format} writes it \
             ({cause}): export it again, or save the samples as CSV"
        ),
        _ => format!(
            "this is not valid JSON ({cause} at column {}): export it again",
            error.column()
        ),
    })
}

/// A number, which Prometheus always writes as a string, and JMH when it is not finite.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number")]
pub enum Number<'a> {
    Bare(Option<f64>),
    #[serde(borrow)]
    Quoted(Cow<'a, str>),
}

impl Number<'_> {
    /// `None` for one that is missing or not finite.
    pub fn value(&self, place: Place) -> Result<Option<f64>> {
        match self {
            Number::Bare(number) => Ok(*number),
            Number::Quoted(text) => match text.parse::<f64>() {
                Ok(number) => Ok(number.is_finite().then_some(number)),
                Err(_) => Err(crate::number::not_a_number(text, place)),
            },
        }
    }
}
