//! Box plots of every series, side by side.

use super::chart::{Axis, BoxPlot, Chart, MAX_ROWS, Marks, Style};
use super::conditions::conditions;
use super::distribution::{box_plot, sorted};
use super::section::Section;
use super::sources::Quantity;
use crate::input::Input;

/// A lone series gets a box for each of this many stretches, which shows its drift.
const STRETCHES: usize = 8;
const KEY: &str = "A box spans the quartiles, with the median in black. Whiskers end within 1.5 \
     box lengths; dots lie further out.";

pub fn add(section: &mut Section, inputs: &[Input], quantity: &Quantity) {
    let shown = &inputs[..inputs.len().min(MAX_ROWS)];
    let mut rows: Vec<_> = shown
        .iter()
        .map(|input| (input.series.name.clone(), &input.series.values[..]))
        .collect();
    if let [(_, values)] = rows[..]
        && values.len() >= 10 * STRETCHES
    {
        let edge = |stretch: usize| stretch * values.len() / STRETCHES;
        let stretches = (0..STRETCHES).map(|stretch| edge(stretch)..edge(stretch + 1));
        rows.extend(stretches.map(|range| {
            (
                format!("values {} to {}", range.start, range.end - 1),
                &values[range],
            )
        }));
    }
    let chart = |name: &str, title, label: &str, boxes: Vec<BoxPlot>| {
        let names = rows.iter().map(|row| row.0.clone()).collect();
        Chart::of_rows(
            name.to_owned(),
            title,
            &conditions(shown),
            axis(label, &boxes),
            names,
        )
        .layer("", Style::nth(0), Marks::Boxes(boxes))
        .note(KEY)
        .first_of(shown.len(), inputs.len())
    };
    let boxes: Vec<_> = rows
        .iter()
        .enumerate()
        .filter_map(|(row, (_, values))| box_plot(row, &sorted(values.iter().copied())))
        .collect();
    let medians = sorted(boxes.iter().map(|plot| plot.spread[2]));
    // On one axis, series of very different sizes shrink to a line each.
    let unlike =
        matches!(medians[..], [least, .., most] if shown.len() > 1 && Axis::is_wide(least, most));
    let relative = boxes.iter().filter(|_| unlike).filter_map(|plot| {
        box_plot(
            plot.row as usize,
            &sorted(
                rows[plot.row as usize]
                    .1
                    .iter()
                    .map(|value| value / plot.spread[2]),
            ),
        )
    });
    let relative = relative.collect();
    section.chart(chart("box-plots", "Box plots", &quantity.label, boxes));
    section.chart(chart(
        "box-plots-relative",
        "Box plots, relative to each median",
        "Value over its series' median (ratio)",
        relative,
    ));
}

/// An axis on which outliers do not flatten the boxes.
fn axis(label: &str, boxes: &[BoxPlot]) -> Axis {
    let least = boxes
        .iter()
        .map(|plot| plot.spread[0])
        .fold(f64::MAX, f64::min);
    let most = boxes
        .iter()
        .map(|plot| plot.spread[4])
        .fold(f64::MIN, f64::max);
    if Axis::is_wide(least, most)
        && boxes
            .iter()
            .flat_map(|plot| &plot.outliers)
            .all(|value| *value > 0.0)
    {
        return Axis::new(label).log_if_wide();
    }
    let reach = 2.0 * (most - least);
    Axis::new(label).within((reach > 0.0).then_some((least - reach, most + reach)))
}
