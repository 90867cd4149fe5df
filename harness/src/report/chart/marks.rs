//! The data of a chart, and how each kind is drawn.

use super::Style;
use super::axis::Scale;
use loadlab_forecast::verdict::Ratio;
use maud::{Markup, html};
use std::collections::BTreeSet;

/// x and y.
pub type Point = (f64, f64);

const CROSS: &str = "m-2-2l4 4m0-4l-4 4";
/// A line this short, with round ends, is a dot in a fraction of a circle's bytes.
const DOT: &str = "h.1";
/// Fewer dots than this are drawn larger, or the eye misses them.
const FEW_DOTS: usize = 200;

const BAND_OPACITY: &str = ".35";

/// A value, and the interval around it if it has one.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    /// Its x, or its row in a chart of rows.
    pub at: f64,
    pub value: f64,
    pub interval: Option<(f64, f64)>,
}

impl Estimate {
    /// `ratio` in that `row` of a chart.
    pub fn of_ratio(row: usize, ratio: Ratio) -> Estimate {
        Estimate {
            at: row as f64,
            value: ratio.value,
            interval: ratio.bounds,
        }
    }
}

#[derive(Debug, Clone)]
pub struct BoxPlot {
    pub row: f64,
    /// The lower whisker, the three quartiles and the upper whisker.
    pub spread: [f64; 5],
    pub outliers: Vec<f64>,
}

pub enum Marks {
    /// Unbroken stretches, each in order of x.
    Lines(Vec<Vec<Point>>),
    Dots(Vec<Point>),
    Crosses(Vec<Point>),
    /// The style's markers, which tell layers apart in grey.
    Symbols(Vec<Point>),
    /// Markers with error bars, joined unless the chart has rows.
    Estimates(Vec<Estimate>),
    /// The left edge, right edge and height of each.
    Bars(Vec<(f64, f64, f64)>),
    Boxes(Vec<BoxPlot>),
    /// Unbroken stretches of x with a lower and an upper bound. The axes do not stretch for it.
    Band(Vec<Vec<(f64, f64, f64)>>),
    /// A guide at this value.
    Level(f64),
    /// A guide along y = x, between these values.
    Diagonal(f64, f64),
}

/// The plot's place in the figure, in pixels.
pub(super) struct Area {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
    pub x: Scale,
    pub y: Scale,
    pub has_rows: bool,
}

impl Area {
    /// The pixel of `point`, pinned to the edge if it lies beyond.
    pub fn place(&self, (x, y): Point) -> Point {
        let (x, y) = (
            self.x.share(x).clamp(0.0, 1.0),
            self.y.share(y).clamp(0.0, 1.0),
        );
        (
            self.left + x * self.width,
            self.top + (1.0 - y) * self.height,
        )
    }

    pub fn holds(&self, (x, y): Point) -> bool {
        self.x.holds(x) && self.y.holds(y)
    }
}

impl Marks {
    pub(super) fn is_guide(&self) -> bool {
        matches!(self, Marks::Band(_) | Marks::Level(_) | Marks::Diagonal(..))
    }

    /// What the axes must reach. Estimates and boxes have their value as y, even in a chart of
    /// rows.
    pub(super) fn points(&self) -> Vec<Point> {
        match self {
            Marks::Lines(lines) => lines.concat(),
            Marks::Dots(points) | Marks::Crosses(points) | Marks::Symbols(points) => points.clone(),
            Marks::Estimates(estimates) => {
                let ends = |&Estimate {
                                at,
                                value,
                                interval,
                            }: &Estimate| {
                    let (low, high) = interval.unwrap_or((value, value));
                    [(at, low), (at, value), (at, high)]
                };
                estimates.iter().flat_map(ends).collect()
            }
            Marks::Bars(bars) => bars
                .iter()
                .flat_map(|&(left, right, height)| [(left, 0.0), (right, height)])
                .collect(),
            Marks::Boxes(boxes) => boxes
                .iter()
                .flat_map(|plot| {
                    plot.spread
                        .iter()
                        .chain(&plot.outliers)
                        .map(|&value| (plot.row, value))
                })
                .collect(),
            Marks::Band(_) | Marks::Level(_) => Vec::new(),
            &Marks::Diagonal(low, high) => vec![(low, low), (high, high)],
        }
    }

    /// `offset` moves estimates and symbols aside, by pixels, from those of other layers.
    pub(super) fn draw(&self, style: Style, area: &Area, offset: f64) -> Markup {
        let place = |points: &[Point]| {
            points
                .iter()
                .map(|&point| area.place(point))
                .collect::<Vec<_>>()
        };
        match self {
            Marks::Lines(lines) => {
                let (lone, long): (Vec<_>, Vec<_>) = lines
                    .iter()
                    .map(|line| place(line))
                    .partition(|line| line.len() == 1);
                let path: String = long.iter().map(|line| polyline(&decimate(line))).collect();
                html! {
                    (stroke(&path, style.colour, 1.0, style.dash))
                    (markers(&lone.concat(), style))
                }
            }
            Marks::Dots(points) => dots(
                &place(points),
                style,
                if points.len() < FEW_DOTS { 5.5 } else { 3.0 },
            ),
            Marks::Band(stretches) => {
                let path: String = stretches
                    .iter()
                    .map(|stretch| band_outline(stretch, area))
                    .collect();
                html! { path d=(path) fill=(style.colour) opacity=(BAND_OPACITY) {} }
            }
            Marks::Crosses(points) => crosses(&place(points), style),
            Marks::Symbols(points) => {
                let apart: Vec<_> = place(points)
                    .iter()
                    .map(|(x, y)| (x + offset, *y))
                    .collect();
                markers(&apart, style)
            }
            Marks::Estimates(estimates) => draw_estimates(estimates, style, area, offset),
            Marks::Bars(bars) => {
                let outline = |&(left, right, height): &(f64, f64, f64)| {
                    let ((left, base), (right, top)) =
                        (area.place((left, 0.0)), area.place((right, height)));
                    let (left, right) = if left == right {
                        (left - 5.0, right + 5.0)
                    } else {
                        (left, right)
                    };
                    // A count of one among thousands must still show.
                    let top = if height > 0.0 {
                        top.min(base - 1.0)
                    } else {
                        top
                    };
                    format!(
                        "M{left:.1} {base:.1}V{top:.1}H{:.1}V{base:.1}z",
                        (right - 0.6).max(left + 0.6)
                    )
                };
                let path: String = bars.iter().map(outline).collect();
                html! { path d=(path) fill=(style.colour) {} }
            }
            Marks::Boxes(boxes) => html! { @for plot in boxes { (draw_box(plot, style, area)) } },
            &Marks::Level(level) => {
                let (x, y) = area.place((level, level));
                let ends = if area.has_rows {
                    [(x, area.top), (x, area.top + area.height)]
                } else {
                    [(area.left, y), (area.left + area.width, y)]
                };
                stroke(&polyline(&ends), style.colour, 1.2, style.dash)
            }
            Marks::Diagonal(..) => stroke(
                &polyline(&place(&self.points())),
                style.colour,
                1.2,
                style.dash,
            ),
        }
    }

    /// Its sample in the legend, 24 pixels wide.
    pub(super) fn key(&self, style: Style, (x, y): Point, has_rows: bool) -> Markup {
        let (line, centre) = (polyline(&[(x, y), (x + 24.0, y)]), [(x + 12.0, y)]);
        match self {
            Marks::Dots(_) => dots(&centre, style, 5.5),
            Marks::Crosses(_) => crosses(&centre, style),
            Marks::Symbols(_) => markers(&centre, style),
            Marks::Estimates(_) => html! {
                @if !has_rows { (stroke(&line, style.colour, 1.4, style.dash)) }
                (markers(&centre, style))
            },
            Marks::Band(_) => {
                html! { g opacity=(BAND_OPACITY) { (stroke(&line, style.colour, 8.0, "none")) } }
            }
            Marks::Bars(_) | Marks::Boxes(_) => stroke(&line, style.colour, 8.0, "none"),
            Marks::Lines(_) | Marks::Level(_) | Marks::Diagonal(..) => {
                stroke(&line, style.colour, 1.4, style.dash)
            }
        }
    }
}

fn draw_estimates(estimates: &[Estimate], style: Style, area: &Area, offset: f64) -> Markup {
    let place = |at: f64, value: f64| {
        let (x, y) = area.place(if area.has_rows {
            (value, at)
        } else {
            (at, value)
        });
        if area.has_rows {
            (x, y + offset)
        } else {
            (x + offset, y)
        }
    };
    let centres: Vec<_> = estimates
        .iter()
        .map(|estimate| place(estimate.at, estimate.value))
        .collect();
    let bar = |estimate: &Estimate| {
        let (low, high) = estimate.interval?;
        let ends = [place(estimate.at, low), place(estimate.at, high)];
        Some(polyline(&ends) + &stamps(&ends, if area.has_rows { "m0-2v4" } else { "m-2 0h4" }))
    };
    html! {
        (stroke(&estimates.iter().filter_map(bar).collect::<String>(), style.colour, 1.0, "none"))
        @if !area.has_rows { (stroke(&polyline(&centres), style.colour, 1.4, style.dash)) }
        (markers(&centres, style))
    }
}

fn draw_box(plot: &BoxPlot, style: Style, area: &Area) -> Markup {
    let [low, q1, median, q3, high] = plot.spread.map(|value| area.place((value, plot.row)).0);
    let y = area.place((plot.spread[2], plot.row)).1;
    let top = y - 6.0;
    let columns: BTreeSet<_> = plot
        .outliers
        .iter()
        .map(|&value| area.place((value, plot.row)).0.round() as i32)
        .collect();
    let outliers: Vec<_> = columns.into_iter().map(|x| (f64::from(x), y)).collect();
    let whiskers = format!("M{low:.1} {y:.1}m0-3v6m0-3H{q1:.1}M{high:.1} {y:.1}m0-3v6m0-3H{q3:.1}");
    html! {
        (dots(&outliers, style, 3.0))
        (stroke(&whiskers, style.colour, 1.0, "none"))
        path d=(format!("M{q1:.1} {top:.1}H{q3:.1}v12H{q1:.1}z"))
            fill=(Style::PALE.colour) stroke=(style.colour) {}
        (stroke(&format!("M{median:.1} {top:.1}v12"), Style::BLACK.colour, 1.6, "none"))
    }
}

/// Keeps the highest and lowest point of each column of pixels, so that no peak is lost, and the
/// last one before a jump to a distant column, which starts from there.
fn decimate(line: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    let mut columns = line.chunk_by(|a, b| a.0.floor() == b.0.floor()).peekable();
    while let Some(column) = columns.next() {
        let by_height = |a: &usize, b: &usize| column[*a].1.total_cmp(&column[*b].1);
        let last = column.len() - 1;
        let after_jump = kept
            .last()
            .is_none_or(|before: &Point| column[0].0 - before.0 > 2.0);
        let before_jump = columns
            .peek()
            .is_none_or(|next| next[0].0 - column[last].0 > 1.0);
        let places = [
            (0..=last).min_by(by_height),
            (0..=last).max_by(by_height),
            after_jump.then_some(0),
            before_jump.then_some(last),
        ];
        kept.extend(
            places
                .into_iter()
                .flatten()
                .collect::<BTreeSet<_>>()
                .into_iter()
                .map(|place| column[place]),
        );
    }
    kept
}

fn polyline(points: &[Point]) -> String {
    let step = |(place, (x, y)): (usize, &Point)| {
        format!("{}{x:.1} {y:.1}", if place == 0 { 'M' } else { 'L' })
    };
    points.iter().enumerate().map(step).collect()
}

fn stamps(points: &[Point], shape: &str) -> String {
    points
        .iter()
        .map(|(x, y)| format!("M{x:.1} {y:.1}{shape}"))
        .collect()
}

pub(super) fn stroke(path: &str, colour: &str, width: f64, dash: &str) -> Markup {
    html! { @if !path.is_empty() {
        path d=(path) fill="none" stroke=(colour) stroke-width=(width)
            stroke-dasharray=(dash) stroke-linejoin="round" {}
    } }
}

fn markers(points: &[Point], style: Style) -> Markup {
    html! { @if !points.is_empty() {
        path d=(stamps(points, style.marker)) fill=(style.colour) {}
    } }
}

fn dots(points: &[Point], style: Style, size: f64) -> Markup {
    html! { @if !points.is_empty() {
        path d=(stamps(points, DOT)) stroke=(style.colour) stroke-width=(size)
            stroke-linecap="round" opacity=".7" {}
    } }
}

fn crosses(points: &[Point], style: Style) -> Markup {
    stroke(&stamps(points, CROSS), style.colour, 1.1, "none")
}

/// The outline of a band, which in each column of pixels is as wide as it gets there.
fn band_outline(stretch: &[(f64, f64, f64)], area: &Area) -> String {
    let placed: Vec<_> = stretch
        .iter()
        .map(|&(x, lower, upper)| (area.place((x, lower)), area.place((x, upper))))
        .collect();
    let (mut bottom, mut top) = (Vec::new(), Vec::new());
    for column in placed.chunk_by(|a, b| a.0.0.floor() == b.0.0.floor()) {
        let x = column[0].0.0;
        bottom.push((
            x,
            column
                .iter()
                .map(|(lower, _)| lower.1)
                .fold(f64::MIN, f64::max),
        ));
        top.push((
            x,
            column
                .iter()
                .map(|(_, upper)| upper.1)
                .fold(f64::MAX, f64::min),
        ));
    }
    top.extend(bottom.into_iter().rev());
    polyline(&top) + "z"
}
