//! Lays a chart out from the top down: title, conditions, legend, plot and notes.

use super::axis::Scale;
use super::builder::{Chart, Side};
use super::lettering::{self, SIZE};
use super::marks::{Area, Marks, Point, stroke};
use super::paper::Framing;
use crate::distinct::distinct;
use crate::experiment::PLAINLY_LIVE;
use crate::report::text::{count, legal};
use loadlab_console::table::rounded;
use maud::{Markup, html};

const NARROW: f64 = 490.0;
const MARGIN: f64 = 10.0;
const LINE: f64 = 16.0;
const TITLE_SIZE: f64 = 14.0;
const PLOT_HEIGHT: f64 = 240.0;
/// The distance between the estimates of neighbouring layers in one row.
const LANE: f64 = 7.0;
const INK: &str = "#1a1a1a";
const FAINT_INK: &str = "#4d4d4d";

/// A figure as far as it has been written.
struct Drawing {
    width: f64,
    bottom: f64,
    parts: Vec<Markup>,
    /// The names of the rows in full, if they had to be cut.
    row_key: Option<String>,
}

/// A drawn chart.
pub struct Figure {
    pub file_name: String,
    /// Whether it takes the whole width of the page, or half.
    pub wide: bool,
    pub svg: String,
    /// Its title and notes, which a bare figure lacks.
    pub caption: String,
}

pub fn draw(chart: &Chart, framing: Framing) -> Figure {
    let usual_width = if chart.wide { 2.0 * NARROW } else { NARROW };
    let width = framing.width.map_or(usual_width, |width| width.pixels);
    let mut drawing = Drawing {
        width,
        bottom: MARGIN / 2.0,
        parts: Vec::new(),
        row_key: None,
    };
    if !framing.is_bare {
        drawing.paragraph(&chart.title, TITLE_SIZE, "bold", INK);
    }
    // Even a bare figure must not pass for a plain measurement if it is none.
    let is_plain = framing.is_bare && chart.conditions == PLAINLY_LIVE;
    if !chart.conditions.is_empty() && !is_plain {
        drawing.paragraph(
            &format!("Conditions: {}", chart.conditions),
            SIZE,
            "normal",
            FAINT_INK,
        );
    }
    drawing.legend(chart);
    let beyond = drawing.plot(chart);
    let notes: Vec<_> = chart.notes.iter().cloned().chain(beyond).collect();
    let notes = notes.join(" ");
    if !framing.is_bare {
        drawing.paragraph(&notes, SIZE - 1.0, "normal", FAINT_INK);
    }
    let height = (drawing.bottom + MARGIN).ceil();
    let length = |pixels: f64| match framing.width {
        Some(width) => width.attribute(pixels),
        None => pixels.to_string(),
    };
    let row_key = drawing.row_key.unwrap_or_default();
    let caption = format!("{}. {notes} {row_key}", chart.title);
    let svg = html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(length(width)) height=(length(height))
            viewBox=(format!("0 0 {width} {height}"))
            role="img" font-family="Helvetica, Arial, sans-serif" font-size=(SIZE) fill=(INK) {
            @if !framing.is_bare { title { (chart.title) } }
            rect width=(width) height=(height) fill="#ffffff" {}
            @for part in drawing.parts { (part) }
        }
    };
    Figure {
        file_name: format!("{}.svg", chart.name),
        wide: chart.wide,
        svg: legal(&svg.0),
        caption: legal(caption.trim_end()),
    }
}

fn label(text: &str, (x, y): Point, anchor: &str) -> Markup {
    html! { text x=(format!("{x:.1}")) y=(format!("{y:.1}")) text-anchor=(anchor) { (text) } }
}

fn widest<'a>(texts: impl Iterator<Item = &'a str>) -> f64 {
    texts.map(lettering::width).fold(0.0, f64::max)
}

impl Drawing {
    fn paragraph(&mut self, text: &str, size: f64, weight: &str, colour: &str) {
        let spread = size / SIZE * if weight == "bold" { 1.08 } else { 1.0 };
        for line in lettering::wrap(text, (self.width - 2.0 * MARGIN) / spread) {
            self.bottom += size + 4.0;
            self.parts.push(html! {
                text x=(MARGIN) y=(self.bottom.round()) font-size=(size)
                    font-weight=(weight) fill=(colour) { (line) }
            });
        }
    }

    fn legend(&mut self, chart: &Chart) {
        const KEY: f64 = 29.0;
        let layers: Vec<_> = chart
            .layers
            .iter()
            .filter(|layer| !layer.label.is_empty())
            .collect();
        let names: Vec<_> = layers.iter().map(|layer| layer.label.clone()).collect();
        let mut x = self.width;
        for (layer, name) in layers
            .iter()
            .zip(lettering::labels(&names, self.width - 2.0 * MARGIN - KEY))
        {
            let width = KEY + lettering::width(&name);
            if x + width > self.width - MARGIN {
                (x, self.bottom) = (MARGIN, self.bottom + LINE + 1.0);
            }
            let has_rows = matches!(chart.side, Side::Rows(_));
            self.parts.push(
                layer
                    .marks
                    .key(layer.style, (x, self.bottom - 4.0), has_rows),
            );
            self.parts
                .push(label(&name, (x + KEY, self.bottom), "start"));
            x += width + 12.0;
        }
    }

    /// Draws the axes and marks, and gives a sentence on any that lie beyond the axes.
    fn plot(&mut self, chart: &Chart) -> Option<String> {
        let has_rows = matches!(chart.side, Side::Rows(_));
        let points: Vec<_> = chart
            .layers
            .iter()
            .flat_map(|layer| layer.marks.points())
            .collect();
        let levels = chart.layers.iter().filter_map(|layer| match layer.marks {
            Marks::Level(level) => Some(level),
            _ => None,
        });
        let values = points.iter().map(|point| point.1).chain(levels);
        let is_lane = |marks: &Marks| matches!(marks, Marks::Estimates(_) | Marks::Symbols(_));
        let lanes = chart
            .layers
            .iter()
            .filter(|layer| is_lane(&layer.marks))
            .count() as f64;
        let top = self.bottom + 18.0;
        let area = match &chart.side {
            Side::Axis(axis) => {
                let height = PLOT_HEIGHT.min(self.width * 0.55).round();
                let y = axis.fit(values, height, true);
                let lines = lettering::wrap(&y.label, height + 20.0);
                for (place, line) in lines.iter().enumerate() {
                    let (x, y) = (MARGIN + 10.0 + place as f64 * 14.0, top + height / 2.0);
                    let turn = format!("translate({x} {y}) rotate(-90)");
                    self.parts
                        .push(html! { text transform=(turn) text-anchor="middle" { (line) } });
                }
                let left = MARGIN
                    + lines.len() as f64 * 14.0
                    + 14.0
                    + widest(y.ticks().map(|tick| tick.1));
                self.area(left, top, height, y, false, |width| {
                    chart
                        .x
                        .fit(points.iter().map(|point| point.0), width, false)
                })
            }
            Side::Rows(rows) => {
                let names = lettering::labels(rows, self.width * 0.42);
                self.row_key =
                    (names != *rows).then(|| format!("From the top: {}.", rows.join("; ")));
                let (left, pitch) = (
                    MARGIN + 8.0 + widest(names.iter().map(String::as_str)),
                    (lanes * LANE + 6.0).max(20.0),
                );
                let area = self.area(
                    left,
                    top,
                    pitch * rows.len() as f64,
                    Scale::of_rows(rows.len()),
                    true,
                    |width| chart.x.fit(values.clone(), width, false),
                );
                for (row, name) in names.iter().enumerate() {
                    let y = top + row as f64 * pitch;
                    self.parts.push(html! {
                        @if row % 2 == 1 {
                            rect x=(MARGIN) y=(y)
                                width=(format!("{:.1}", left + area.width - MARGIN))
                                height=(pitch) fill="#f4f4f4" {}
                        }
                        (label(name, (left - 8.0, y + pitch / 2.0 + 4.0), "end"))
                    });
                }
                area
            }
        };
        self.grid(&area);
        let (mut lane, gap) = (
            0.5 - lanes / 2.0,
            if has_rows {
                LANE
            } else {
                (20.0 / lanes).min(4.0)
            },
        );
        for layer in &chart.layers {
            self.parts
                .push(layer.marks.draw(layer.style, &area, lane * gap));
            lane += f64::from(is_lane(&layer.marks));
        }
        self.beyond(&area, &points)
    }

    /// Leaves room at the right for half of the last tick's text.
    fn area(
        &self,
        left: f64,
        top: f64,
        height: f64,
        y: Scale,
        has_rows: bool,
        x: impl Fn(f64) -> Scale,
    ) -> Area {
        let overhang = widest(x(self.width - left - MARGIN).ticks().map(|tick| tick.1)) / 2.0;
        let width = self.width - left - MARGIN - overhang.max(MARGIN);
        Area {
            left,
            top,
            width,
            height,
            x: x(width),
            y,
            has_rows,
        }
    }

    fn grid(&mut self, area: &Area) {
        let Area {
            left,
            top,
            width,
            height,
            ..
        } = *area;
        let (mut lines, base) = (String::new(), top + height);
        for (share, text) in area.x.ticks() {
            let x = left + share * width;
            lines += &format!("M{x:.1} {top:.1}V{:.1}", base + 4.0);
            self.parts
                .push(label(text, (x, base + LINE + 1.0), "middle"));
        }
        for (share, text) in area.y.ticks() {
            let y = base - share * height;
            lines += &format!("M{:.1} {y:.1}H{:.1}", left - 4.0, left + width);
            self.parts.push(label(text, (left - 7.0, y + 4.0), "end"));
        }
        self.parts.push(stroke(&lines, "#dddddd", 1.0, "none"));
        self.parts.push(stroke(
            &format!("M{left:.1} {top:.1}V{base:.1}h{width:.1}"),
            "#777777",
            1.0,
            "none",
        ));
        self.bottom = base + LINE + 2.0;
        for line in lettering::wrap(&area.x.label, width) {
            self.bottom += LINE;
            self.parts
                .push(label(&line, (left + width / 2.0, self.bottom), "middle"));
        }
        self.bottom += 4.0;
    }

    /// Rings the places where values are pinned to an edge, so that none passes for a true one.
    fn beyond(&mut self, area: &Area, points: &[Point]) -> Option<String> {
        let upright = points.iter().map(|&(at, value)| {
            if area.has_rows {
                (value, at)
            } else {
                (at, value)
            }
        });
        let outside: Vec<_> = upright.filter(|&point| !area.holds(point)).collect();
        let stray = |&(x, y): &Point| if area.x.holds(x) { y } else { x };
        let least = outside.iter().map(stray).reduce(f64::min)?;
        let most = outside.iter().map(stray).reduce(f64::max)?;
        let ring = |&point: &Point| {
            let (x, y) = area.place(point);
            format!("M{x:.0} {y:.0}m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0")
        };
        self.parts.push(stroke(
            &distinct(outside.iter().map(ring)).concat(),
            "#d55e00",
            1.0,
            "none",
        ));
        let range = distinct([least, most].map(rounded).into_iter()).join(" to ");
        Some(format!(
            "Ringed at the edge: {} beyond the axis ({range}).",
            count(outside.len(), "value")
        ))
    }
}
