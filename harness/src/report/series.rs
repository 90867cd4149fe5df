//! What series look like: their statistics, course, distribution and autocorrelation.

use super::chart::{Axis, Chart, MAX_ROWS, Marks, Style};
use super::distribution::{box_plot, bulk, histogram, sorted};
use super::page::Section;
use super::ranking::{self, Length};
use super::sources::Quantity;
use super::text::{count, short_names};
use crate::analysis::comparison::Comparison;
use crate::analysis::distinct;
use crate::analysis::summary::Statistics;
use crate::input::Input;
use anyhow::Result;
use loadlab_forecast::stats;
use loadlab_playback::table::{self, records, rounded};
use rayon::prelude::*;

const MAX_DETAILED: usize = 8;
/// Its bar then ends within an axis of 100.
const MAX_LAG: usize = 99;
/// A lone series gets a box for each of this many stretches, which shows its drift.
const STRETCHES: usize = 8;
/// The figures in one table, so that it fits a printed page.
const COLUMNS: usize = 9;

/// The statistics, the ranking and each series in detail. `inputs` are put in order of [`Length`].
pub fn sections(inputs: &mut [Input], quantity: &Quantity, comparison: &Comparison) -> Result<Vec<Section>> {
    if inputs.is_empty() {
        return Ok(Vec::new());
    }
    inputs.sort_by_key(Length::of);
    let names = short_names(&inputs.iter().map(|input| input.series.name.clone()).collect::<Vec<_>>());
    inputs.iter_mut().zip(names).for_each(|(input, name)| input.series.name = name);
    let statistics: Vec<_> = inputs.par_iter().map(Statistics::of).collect();

    let mut overview = Section::new("Statistics");
    overview.finding = Some(finding(&statistics, inputs, quantity));
    let rows = records(&statistics);
    let mut figures = table::fields(&rows);
    figures.retain(|field| !["series", "conditions"].contains(field));
    for (place, figures) in figures.chunks(COLUMNS).enumerate() {
        let lead: &[_] = if place == 0 { &["series", "conditions"] } else { &["series"] };
        overview.table(&rows, &[lead, figures].concat());
    }
    overview.note(
        "rmse_last is the root mean square of the changes. Blocks are runs of 20 values, a jump is a change of more \
         than two standard deviations, and acf1 is the autocorrelation at lag 1. A dash is an undefined figure.",
    );
    overview.chart(box_plots(inputs, quantity));

    let mut sections = vec![overview];
    sections.extend(ranking::sections(inputs, comparison)?);
    let recorded = inputs.iter().filter(|input| !input.series.values.is_empty());
    if recorded.clone().next().is_some() {
        let mut detail = Section::new("The series");
        detail.note_limit(MAX_DETAILED, recorded.clone().count(), "series");
        recorded
            .zip(1..=MAX_DETAILED)
            .for_each(|(input, number)| describe(&mut detail, input, number, quantity));
        sections.push(detail);
    }
    Ok(sections)
}

/// How `inputs` were come by, as far as is known.
pub fn conditions(inputs: &[Input]) -> String {
    let known = distinct(inputs.iter().filter_map(|input| input.origin.conditions.clone())).join("; ");
    let mixed = !known.is_empty() && inputs.iter().any(|input| input.origin.conditions.is_none());
    if mixed { format!("{known}; unknown for files") } else { known }
}

/// An axis for a time of `length_s`, and the seconds in its unit.
pub fn time_axis(label: &str, length_s: f64) -> (Axis, f64) {
    let units = [("days", 86_400.0), ("h", 3600.0), ("min", 60.0)];
    let (unit, unit_s) = units.into_iter().find(|(_, unit_s)| length_s >= 4.0 * unit_s).unwrap_or(("s", 1.0));
    (Axis::new(format!("{label} ({unit})")).including(0.0), unit_s)
}

fn finding(statistics: &[Statistics], inputs: &[Input], quantity: &Quantity) -> String {
    let conditions = Some(conditions(inputs)).filter(|text| !text.is_empty());
    let conditions = conditions.map(|text| format!(" ({text})")).unwrap_or_default();
    let values = count(statistics.iter().map(|series| series.description.n).sum(), "value");
    let [Statistics { series, description, .. }] = statistics else {
        let cvs = sorted(statistics.iter().filter_map(|series| series.description.cv));
        let spread = stats::quantile(&cvs, 0.5)
            .map(|cv| format!(", with a median coefficient of variation of {}", rounded(cv)));
        return format!(
            "The {} series{conditions} hold {values}{}.",
            statistics.len(),
            spread.unwrap_or_default()
        );
    };
    let unit = if quantity.label.ends_with("(s)") { " s" } else { "" };
    let spread = match (description.min, description.max) {
        (Some(min), Some(max)) if min == max => format!(" of {}{unit}", rounded(min)),
        (Some(min), Some(max)) => {
            let median =
                description.median.map(|median| format!(", with a median of {}{unit}", rounded(median)));
            format!(" from {} to {}{unit}{}", rounded(min), rounded(max), median.unwrap_or_default())
        }
        _ => String::new(),
    };
    format!("{series}{conditions} holds {values}{spread}.")
}

fn box_plots(inputs: &[Input], quantity: &Quantity) -> Chart {
    let shown = &inputs[..inputs.len().min(MAX_ROWS)];
    let mut rows: Vec<_> =
        shown.iter().map(|input| (input.series.name.clone(), &input.series.values[..])).collect();
    if let [(_, values)] = rows[..]
        && values.len() >= 10 * STRETCHES
    {
        let edge = |stretch: usize| stretch * values.len() / STRETCHES;
        let stretches = (0..STRETCHES).map(|stretch| edge(stretch)..edge(stretch + 1));
        rows.extend(
            stretches.map(|range| (format!("values {} to {}", range.start, range.end - 1), &values[range])),
        );
    }
    let boxes: Vec<_> = rows
        .iter()
        .enumerate()
        .filter_map(|(row, (_, values))| box_plot(row, &sorted(values.iter().copied())))
        .collect();
    let least = boxes.iter().map(|plot| plot.spread[0]).fold(f64::MAX, f64::min);
    let most = boxes.iter().map(|plot| plot.spread[4]).fold(f64::MIN, f64::max);
    let positive = boxes.iter().flat_map(|plot| &plot.outliers).all(|value| *value > 0.0);
    let x = Axis::new(&quantity.label);
    let x = if positive && Axis::is_wide(least, most) {
        x.log_if_wide()
    } else {
        let reach = 2.0 * (most - least);
        x.within((reach > 0.0).then_some((least - reach, most + reach)))
    };
    Chart::of_rows("box-plots".to_owned(), "Box plots", &conditions(shown), x, rows.into_iter().map(|row| row.0).collect())
        .layer("", Style::nth(0), Marks::Boxes(boxes))
        .note("A box spans the quartiles, with the median in black. Whiskers end within 1.5 box lengths; dots lie further out.")
        .first_of(shown.len(), inputs.len())
}

fn describe(section: &mut Section, input: &Input, number: usize, quantity: &Quantity) {
    let (series, conditions) = (&input.series, input.origin.conditions.as_deref().unwrap_or_default());
    let chart = |suffix: &str, title: &str, x, y| {
        Chart::new(format!("series-{number}{suffix}"), format!("{title}: {}", series.name), conditions, x, y)
    };
    let ascending = sorted(series.values.iter().copied());
    let (Some(&least), Some(&most)) = (ascending.first(), ascending.last()) else { return };
    let (limits, value) = (bulk(&ascending), || Axis::new(&quantity.label));
    section.subheading(&series.name);

    let indices = || (0..series.values.len()).map(|index| index as f64);
    let times_s: Option<Vec<_>> = match &series.times_s {
        Some(times_s) => Some(times_s.iter().map(|time_s| time_s - times_s[0]).collect()),
        None => quantity.timed.then(|| indices().map(|index| index * series.period_s).collect()),
    };
    let (x, places): (_, Vec<_>) = match times_s {
        Some(times_s) => {
            let (axis, unit_s) = time_axis("Time since the first value", times_s[times_s.len() - 1]);
            (axis, times_s.iter().map(|time_s| time_s / unit_s).collect())
        }
        None => (Axis::whole("Index (values since the first)"), indices().collect()),
    };
    let course = |suffix, title, y| {
        let line =
            places.iter().copied().zip(series.values.iter().copied()).filter(|point| point.1.is_finite());
        chart(suffix, title, x.clone(), y).wide().layer("", Style::nth(0), Marks::Lines(vec![line.collect()]))
    };
    section.chart(course("", "Series", value().log_if_wide()));
    if limits.is_some() {
        section.chart(course("-bulk", "Series, closer up", value().within(limits)));
    }

    let (low, high) = limits.unwrap_or((least, most));
    let binned = &ascending
        [ascending.partition_point(|value| *value < low)..ascending.partition_point(|value| *value <= high)];
    let logarithmic =
        Axis::is_wide(binned[0], binned[binned.len() - 1]) && binned.iter().any(|value| value.fract() != 0.0);
    let x = if logarithmic { value().log_if_wide() } else { value() };
    let bars = chart("-histogram", "Histogram", x, Axis::whole("Values (count)"));
    let bars = bars.layer("", Style::nth(0), Marks::Bars(histogram(binned, logarithmic)));
    section.chart(match ascending.len() - binned.len() {
        0 => bars,
        outliers => bars.note(format!(
            "Without {}; the whole series runs from {} to {}.",
            count(outliers, "outlier"),
            rounded(least),
            rounded(most)
        )),
    });

    let correlations = stats::autocorrelation(&series.values, MAX_LAG.min(series.values.len() / 2));
    let stems =
        correlations.iter().zip(0..).skip(1).map(|(&r, lag)| (f64::from(lag) - 0.4, f64::from(lag) + 0.4, r));
    let noise = 1.96 / (series.values.len() as f64).sqrt();
    let y = Axis::new("Autocorrelation (−1 to 1)").including(1.0);
    section.chart(
        chart("-autocorrelation", "Autocorrelation", Axis::whole("Lag (values)").including(0.0), y)
            .layer("", Style::nth(0), Marks::Bars(stems.collect()))
            .layer("95% bounds for independent values", Style::GUIDE, Marks::Level(noise.min(1.0)))
            .layer("", Style::GUIDE, Marks::Level(-noise.min(1.0))),
    );
    if correlations.is_empty() {
        section.note("The series never changes, so it has no autocorrelation.");
    }
}
