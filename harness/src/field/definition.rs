//! What is known of a field, and how that shows in a table.

use loadlab_console::Tone;
use loadlab_console::table::{ColumnStyle, Digits, Notation};

/// One field of the records that commands print.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Field {
    /// Its name in JSON, CSV, `--fields` and `[expect]`.
    pub key: &'static str,
    words: &'static str,
    pub(super) unit: Unit,
    pub role: Role,
}

/// What a field's values are. Their number format follows from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Text,
    /// Words that pass judgement, and so have a colour.
    Verdict,
    /// Figures that have been put in words, with their unit.
    Amount,
    Flag,
    Count,
    Number,
    /// A number that is small if it is near 0, as a correlation is.
    Coefficient,
    Probability,
    Seconds,
    /// Whatever the series is in.
    OfSeries,
    Percent,
    /// A share of the whole.
    Share,
    /// A share of a value, which may be tiny and still matter.
    Rate,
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
    /// Scripts may count on it, but another field says the same to people better.
    Superseded,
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
        !matches!(
            self.unit,
            Unit::Text | Unit::Verdict | Unit::Amount | Unit::Flag
        )
    }

    /// Whether its values count something, such as jobs.
    pub fn is_count(self) -> bool {
        self.unit == Unit::Count
    }

    /// How its column is shown. `series_unit` is empty if it is not known.
    pub fn style(self, series_unit: &str) -> ColumnStyle {
        let (unit, digits) = match self.unit {
            Unit::Seconds => ("s", Digits::Significant),
            Unit::OfSeries => (series_unit.trim(), Digits::Significant),
            Unit::Percent => ("%", Digits::Decimals(2)),
            Unit::Share => ("share", Digits::Share),
            Unit::Rate => ("share", Digits::Significant),
            Unit::Ratio => ("", Digits::Ratio),
            Unit::Coefficient => ("", Digits::Decimals(4)),
            Unit::Probability => ("", Digits::Probability),
            Unit::Text | Unit::Verdict | Unit::Amount | Unit::Flag | Unit::Count | Unit::Number => {
                ("", Digits::Significant)
            }
        };
        ColumnStyle {
            words: self.words.to_owned(),
            unit: unit.to_owned(),
            digits,
            is_amount: self.is_figure() || self.unit == Unit::Amount,
            tone: match self.unit {
                Unit::Verdict => tone_of_verdict,
                _ => |_| None,
            },
        }
    }

    /// A figure that stands alone, to four significant digits. A share or ratio gets as many more
    /// as tell it from 1.
    pub fn number(self, figure: f64) -> String {
        let digits = match self.unit {
            Unit::Share | Unit::Ratio => Digits::Ratio,
            _ => Digits::Significant,
        };
        Notation::of(digits, [figure]).write(figure)
    }
}

/// Any verdict with a reservation is doubtful.
fn tone_of_verdict(verdict: &str) -> Option<Tone> {
    Some(match verdict {
        "faster" | "ok" | "complete" | "best" => Tone::Good,
        "slower" | "fail" | "failed" | "killed" => Tone::Bad,
        "higher" | "lower" | "no clear difference" | "running" | "behind" => Tone::Neutral,
        _ => Tone::Doubtful,
    })
}
