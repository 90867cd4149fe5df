//! Colours, each with a marker and a dash that tell it apart in grey.

/// Okabe and Ito's palette, without the yellow, which is lost on white.
const COLOURS: [&str; 7] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000",
];
/// Paths from the centre: a circle, square, triangle, diamond and inverted triangle. Five and
/// seven have no common factor, so 35 styles differ.
const MARKERS: [&str; 5] = [
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "m-2.7-2.7h5.4v5.4h-5.4z",
    "m0-3.8l3.5 6.2h-7z",
    "m0-3.8l3.4 3.8l-3.4 3.8l-3.4-3.8z",
    "m0 3.8l3.5-6.2h-7z",
];
const SOLID: &str = "none";
const DASHES: [&str; 5] = [SOLID, "7 3", "2 2.5", "8 3 2 3", "4 4"];

#[derive(Debug, Clone, Copy)]
pub struct Style {
    pub(super) colour: &'static str,
    pub(super) marker: &'static str,
    pub(super) dash: &'static str,
}

impl Style {
    /// For a line that the data is held against.
    pub const GUIDE: Style = Style {
        colour: "#444444",
        marker: "",
        dash: "5 3",
    };
    /// For what lies under other marks.
    pub const PALE: Style = Style {
        colour: COLOURS[5],
        marker: MARKERS[0],
        dash: SOLID,
    };
    pub const BLACK: Style = Style {
        colour: COLOURS[6],
        marker: MARKERS[0],
        dash: SOLID,
    };

    pub fn nth(place: usize) -> Style {
        Style {
            colour: COLOURS[place % COLOURS.len()],
            marker: MARKERS[place % MARKERS.len()],
            dash: DASHES[place % DASHES.len()],
        }
    }
}
