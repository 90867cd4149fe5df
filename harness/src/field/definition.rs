//! What is known of a field, and how that shows in a table.

use loadlab_console::table::{self, rounded};
use serde_json::Value;

/// One field of the records that commands print.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Field {
    /// Its name in JSON, CSV, the terminal and `[expect]`.
    pub key: &'static str,
    words: &'static str,
    unit: Unit,
    pub role: Role,
}

/// What a field's values are. Their number format follows from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Text,
    Flag,
    Count,
    Number,
    Seconds,
    /// Whatever the series is in.
    OfSeries,
    Percent,
    Share,
    Ratio,
}

/// What a field is to its record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It says what the record is of.
    Label,
    /// It sets a variant against the first, so it says nothing of the first itself.
    Paired,
    /// Sentences, which people get as warnings and not in a column.
    Remark,
    Plain,
}

impl Field {
    pub(super) const fn new(
        key: &'static str,
        words: &'static str,
        unit: Unit,
        role: Role,
    ) -> Field {
        Field {
            key,
            words,
            unit,
            role,
        }
    }

    /// Whether its values are numbers.
    pub fn is_figure(self) -> bool {
        !matches!(self.unit, Unit::Text | Unit::Flag)
    }

    /// In words, with the unit. `series_unit` is empty if it is not known.
    pub fn heading(self, series_unit: &str) -> String {
        let unit = match self.unit {
            Unit::Seconds => "s",
            Unit::OfSeries => series_unit.trim(),
            Unit::Percent => "%",
            Unit::Share => "share",
            Unit::Text | Unit::Flag | Unit::Count | Unit::Number | Unit::Ratio => "",
        };
        match unit {
            "" => self.words.to_owned(),
            unit => format!("{} ({unit})", self.words),
        }
    }

    /// A figure to four significant digits. A share or ratio gets as many more as tell it from 1.
    pub fn number(self, figure: f64) -> String {
        let distance = (figure - 1.0).abs();
        if matches!(self.unit, Unit::Share | Unit::Ratio) && (1e-7..5e-4).contains(&distance) {
            let decimals = -distance.log10().floor();
            format!("{figure:.*}", decimals as usize)
        } else {
            rounded(figure)
        }
    }

    /// One of its values, as people read it.
    pub fn cell(self, value: &Value) -> String {
        match value.as_f64() {
            Some(figure) if value.is_f64() => self.number(figure),
            _ => table::cell(value),
        }
    }
}
