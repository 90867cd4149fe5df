//! How figures are rounded for people, alone and in a column.

use std::ops::Range;

/// A column with any figure outside these sizes is written in powers of ten.
const PLAIN_SIZES: Range<f64> = 1e-7..1e12;
/// A figure gets at most this many further decimals to line up with the others.
const MAX_PADDING: usize = 2;

/// Which digits of a figure matter.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Digits {
    /// The first four that are significant.
    #[default]
    Significant,
    /// Those, and as many more as tell it from 1.
    Ratio,
    /// Four decimals, and as many more as tell it from 1.
    Share,
    /// Four decimals. Anything less than the last of them is said to be so.
    Probability,
    /// This many decimals.
    Decimals(usize),
    /// The first four, in powers of ten whatever their size.
    Powers,
}

impl Digits {
    /// The decimals that `figure` needs.
    fn decimals(self, figure: f64) -> usize {
        let distance = (figure - 1.0).abs();
        let apart_from_1 = if (1e-7..5e-4).contains(&distance) {
            -distance.log10().floor() as usize
        } else {
            0
        };
        match self {
            Digits::Significant | Digits::Powers => significant_decimals(figure),
            Digits::Ratio => significant_decimals(figure).max(apart_from_1),
            Digits::Share => apart_from_1.max(4),
            Digits::Probability => 4,
            Digits::Decimals(decimals) => decimals,
        }
    }

    fn needs_powers(self, figure: f64) -> bool {
        match self {
            Digits::Significant | Digits::Ratio => !PLAIN_SIZES.contains(&figure.abs()),
            _ => figure.abs() >= PLAIN_SIZES.end,
        }
    }
}

fn significant_decimals(figure: f64) -> usize {
    match figure.abs() {
        0.0 => 0,
        size => (3.0 - size.log10().floor()).max(0.0) as usize,
    }
}

/// One way to write all the figures of a column.
#[derive(Debug, Clone, Copy)]
pub struct Notation {
    digits: Digits,
    pub(super) has_powers: bool,
    /// Those of every figure, unless their sizes lie too far apart.
    decimals: Option<usize>,
}

impl Notation {
    /// The one that shows the `digits` of each of `figures`.
    pub fn of(digits: Digits, figures: impl IntoIterator<Item = f64>) -> Notation {
        let figures: Vec<_> = figures.into_iter().filter(|&one| one != 0.0).collect();
        let needed = || figures.iter().map(|&figure| digits.decimals(figure));
        let spread = needed().min().zip(needed().max());
        Notation {
            digits,
            has_powers: digits == Digits::Powers
                || figures.iter().any(|&figure| digits.needs_powers(figure)),
            decimals: spread
                .and_then(|(least, most)| (most - least <= MAX_PADDING).then_some(most)),
        }
    }

    /// One of those figures.
    pub fn write(self, figure: f64) -> String {
        if self.has_powers {
            format!("{figure:.3e}")
        } else if self.digits == Digits::Probability && figure < 1e-4 {
            "<0.0001".to_owned()
        } else {
            let decimals = self.decimals.unwrap_or(self.digits.decimals(figure));
            format!("{figure:.decimals$}")
        }
    }
}

/// A figure that stands alone, to four significant digits.
pub fn rounded(figure: f64) -> String {
    match figure.abs() {
        0.0 => "0".to_owned(),
        size if !(1e-4..1e7).contains(&size) => format!("{figure:.3e}"),
        _ => format!("{figure:.*}", significant_decimals(figure)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column<const N: usize>(digits: Digits, figures: [f64; N]) -> [String; N] {
        figures.map(|figure| Notation::of(digits, figures).write(figure))
    }

    #[test]
    fn a_column_has_one_notation() {
        let significant = |figures| column::<2>(Digits::Significant, figures);
        assert_eq!(
            significant([8.617e-5, 1.253e-4]),
            ["0.00008617", "0.00012530"]
        );
        assert_eq!(significant([8.617e-9, 0.5]), ["8.617e-9", "5.000e-1"]);
        assert_eq!(significant([0.001234, 1234.6]), ["0.001234", "1235"]);
        assert_eq!(significant([0.0, -12.5]), ["0.00", "-12.50"]);
        assert_eq!(
            column(Digits::Probability, [3e-24, 0.25]),
            ["<0.0001", "0.2500"]
        );
    }

    #[test]
    fn what_is_not_1_does_not_read_as_1() {
        assert_eq!(
            column(Digits::Ratio, [1.00004, 1.0, 0.9]),
            ["1.00004", "1.00000", "0.90000"]
        );
        assert_eq!(column(Digits::Share, [0.99996]), ["0.99996"]);
    }

    #[test]
    fn no_company_costs_a_figure_its_four_digits() {
        let sizes = || (-12..16).map(|power| 7.654_321 * 10_f64.powi(power));
        for (a, b) in sizes().flat_map(|a| sizes().map(move |b| (a, -b))) {
            let written = column(Digits::Significant, [a, b]);
            assert_eq!(written[0].contains('e'), written[1].contains('e'));
            let read: f64 = written[0].parse().unwrap();
            assert!((read / a - 1.0).abs() < 1e-4, "{written:?}");
        }
    }
}
