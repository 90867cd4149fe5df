//! How a figure is fitted to a paper: its width, and whether it carries its own caption.

use std::str::FromStr;

/// Each unit that SVG and LaTeX share, in pixels.
const UNITS: [(&str, f64); 5] = [
    ("px", 1.0),
    ("mm", 96.0 / 25.4),
    ("cm", 96.0 / 2.54),
    ("in", 96.0),
    ("pt", 96.0 / 72.0),
];
/// In pixels: from 6 cm, in which the labels leave little of the plot, to 60 cm.
const WIDTHS: std::ops::RangeInclusive<f64> = 226.0..=2268.0;

/// How a figure is drawn. The default is that of the page.
#[derive(Debug, Clone, Copy, Default)]
pub struct Framing {
    /// Without the title and the notes.
    pub is_bare: bool,
    pub width: Option<Width>,
}

/// The width of a figure. Its text keeps its size.
#[derive(Debug, Clone, Copy)]
pub struct Width {
    pub(super) pixels: f64,
    unit: (&'static str, f64),
}

impl Width {
    /// A length in `pixels`, as an attribute in this width's unit.
    pub(super) fn attribute(self, pixels: f64) -> String {
        let (unit, size) = self.unit;
        format!("{}{unit}", (pixels / size * 1e3).round() / 1e3)
    }
}

impl FromStr for Width {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Width, Self::Err> {
        let named = |unit: (&'static str, f64)| Some((text.strip_suffix(unit.0)?, unit));
        let (number, unit) = UNITS
            .into_iter()
            .find_map(named)
            .unwrap_or((text, UNITS[0]));
        let pixels = number.trim().parse::<f64>().map(|number| number * unit.1);
        let pixels = pixels.ok().filter(|pixels| WIDTHS.contains(pixels));
        pixels
            .map(|pixels| Width { pixels, unit })
            .ok_or("write a width from 6cm to 60cm, in mm, cm, in, pt or px")
    }
}
