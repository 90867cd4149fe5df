//! Charts as SVG that needs no style sheet, script or font of its own.
//!
//! A section describes a [`Chart`]: two [`Axis`] requests, and layers of [`Marks`] that each have a
//! [`Style`]. [`draw`] then fits the axes to the data and lays the figure out. SVG cannot measure
//! text, so `lettering` estimates it.

mod axis;
mod builder;
mod frame;
mod lettering;
mod marks;
mod paper;
mod style;

pub use axis::{Axis, bin_width};
pub use builder::{Chart, MAX_ROWS};
pub use frame::{Figure, draw};
pub use marks::{BoxPlot, Estimate, Marks, Point};
pub use paper::{Framing, Width};
pub use style::Style;
