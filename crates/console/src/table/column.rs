//! One field of some records, as people read it.

use super::notation::{Digits, Notation};
use super::record::{Record, cell, is_text, value};
use crate::message::printable;
use crate::terminal::Tone;
use serde_json::Value;

/// What a program knows of a field.
#[derive(Debug, Clone)]
pub struct ColumnStyle {
    /// Its name in words.
    pub words: String,
    /// That of its numbers, or empty.
    pub unit: String,
    /// How its numbers are rounded.
    pub digits: Digits,
    /// Whether it is a quantity, even when it is put in words, as `3 ms` is.
    pub is_amount: bool,
    /// The colour of a cell's text.
    pub tone: fn(&str) -> Option<Tone>,
}

impl ColumnStyle {
    /// That of a field of which only these `words` are known.
    pub fn plain(words: &str) -> ColumnStyle {
        ColumnStyle {
            words: words.to_owned(),
            unit: String::new(),
            digits: Digits::Significant,
            is_amount: false,
            tone: |_| None,
        }
    }
}

/// A field's values, written out in one notation.
#[derive(Debug, Clone)]
pub struct Column<'a> {
    /// The field's name in JSON and CSV.
    pub key: &'a str,
    /// In words, with the unit.
    pub heading: String,
    /// One for each record.
    pub cells: Vec<String>,
    /// Whether it is set flush left, as words are.
    pub is_left: bool,
    pub(super) has_powers: bool,
    pub(super) tone: fn(&str) -> Option<Tone>,
}

impl<'a> Column<'a> {
    /// Its heading in plain text, which has no capital but that of an abbreviation or a key.
    pub(super) fn title(&self) -> String {
        let mut characters = self.heading.chars();
        let title = match (characters.next(), characters.as_str()) {
            (Some(first), rest)
                if self.heading != self.key && rest.starts_with(char::is_lowercase) =>
            {
                first.to_lowercase().chain(rest.chars()).collect()
            }
            _ => self.heading.clone(),
        };
        printable(&title)
    }

    /// The field `key` of `records`.
    pub fn of(records: &[Record], key: &'a str, style: ColumnStyle) -> Column<'a> {
        let values = || records.iter().map(|record| value(record, key));
        let figure = |value: &Value| value.as_f64().filter(|_| value.is_f64());
        let notation = Notation::of(style.digits, values().filter_map(figure));
        let write = |value| figure(value).map_or_else(|| cell(value), |one| notation.write(one));
        let is_text = is_text(records, key);
        Column {
            key,
            // A figure that has been put in words has its unit with it.
            heading: if is_text || style.unit.is_empty() {
                style.words
            } else {
                format!("{} ({})", style.words, style.unit)
            },
            cells: values().map(write).collect(),
            is_left: is_text && !style.is_amount,
            has_powers: notation.has_powers,
            tone: style.tone,
        }
    }
}
