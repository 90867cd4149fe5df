//! What series look like: their statistics, course, distribution and autocorrelation.

use super::band::{self, Banded};
use super::box_plots;
use super::chart::{Axis, Chart, Marks, Style};
use super::conditions::conditions_in_brackets;
use super::digest;
use super::distribution::{bulk, histogram, is_skewed, sorted};
use super::ranking;
use super::run_group::shorten_runs;
use super::section::Section;
use super::sources::Quantity;
use super::text::count;
use super::variants;
use crate::analysis::comparison::Comparison;
use crate::analysis::overview::{Overview, Request};
use crate::analysis::score::statistics::Statistics;
use crate::field::{self, Field, Role};
use crate::input::Input;
use anyhow::Result;
use loadlab_console::table::{self, rounded};
use loadlab_forecast::stats;
use rayon::prelude::*;

const MAX_DETAILED: usize = 8;
/// Its bar then ends within an axis of 100.
const MAX_LAG: usize = 99;
/// Each of these starts a further table, so that the tables fit a printed page.
const TABLE_STARTS: [Field; 2] = [field::BLOCK_MEAN_SD, field::JUMP_SHARE];

/// The answer first: how variants compare, or else which predictor is the best. The statistics and
/// each series follow.
pub fn sections(
    results: &Overview,
    request: &Request,
    quantity: &Quantity,
) -> Result<Vec<Section>> {
    let (inputs, statistics, comparison) =
        (results.series, &results.statistics, &request.comparison);
    if inputs.is_empty() {
        return Ok(Vec::new());
    }
    let mut sections = Vec::from_iter(variants::section(statistics));
    let compares_variants = !sections.is_empty();
    let ranked = results.predictors.as_ref();
    sections
        .extend(ranked.and_then(|ranked| ranking::section(ranked, quantity.unit(), comparison)));
    let mut overview = overview(statistics, inputs, quantity);
    if results.has_unranked_variants {
        overview.note("To rank predictors on the variants' jobs, name them with -p.");
    }
    if let [first, others @ ..] = &results.shortfalls[..] {
        let more = match others.len() {
            0 => String::new(),
            more => format!(" The same holds for {more} more series."),
        };
        let text = format!("No predictor is ranked on {first}.{more}");
        overview.note(&text);
        overview.warnings.push(text);
    }
    if !compares_variants {
        overview.finding = Some(finding(statistics, inputs, quantity));
    }
    sections.push(overview);
    let first_finding = sections.iter_mut().find_map(|one| one.finding.as_mut());
    if let Some((finding, column)) = first_finding.zip(quantity.column.as_ref()) {
        *finding += &format!(" The figures are of the column “{column}”.");
    }
    sections.extend(detail(inputs, quantity, comparison)?);
    Ok(sections)
}

fn overview(statistics: &[Statistics], inputs: &[Input], quantity: &Quantity) -> Section {
    let mut section = Section::new("Statistics");
    section.unit = quantity.unit();
    section.part("Level and spread", inputs.len(), |section| {
        section.table(&shorten_runs(digest::overview(statistics)), &[]);
        box_plots::add(section, inputs, quantity);
    });
    let rows = digest::remainder(statistics);
    let mut figures: Vec<_> = table::fields(&rows)
        .into_iter()
        .filter_map(field::find)
        .collect();
    figures.retain(|field| field.role != Role::Label);
    section.folded("Further statistics", |section| {
        for shown in figures.chunk_by(|_, next| !TABLE_STARTS.contains(next)) {
            let mut left_out = vec![field::CONDITIONS];
            left_out.extend(figures.iter().filter(|field| !shown.contains(field)));
            section.table(&rows, &left_out);
        }
        section.note(
            "SD is the standard deviation, and the RMS change is the root mean square of the \
             steps from one value to the next. Blocks are runs of 20 values, and a jump is a \
             change of more than two SDs. A dash is an undefined figure.",
        );
    });
    section
}

/// The figures of each series, folded away unless there is only one. `None` if all are empty.
fn detail(
    inputs: &[Input],
    quantity: &Quantity,
    comparison: &Comparison,
) -> Result<Option<Section>> {
    let recorded = inputs
        .iter()
        .filter(|input| !input.series.values.is_empty());
    let mut section = Section::new("The series");
    section.note_limit(MAX_DETAILED, recorded.clone().count(), "series");
    let shown: Vec<_> = recorded.take(MAX_DETAILED).collect();
    let bands = shown
        .par_iter()
        .map(|input| band::of(input, comparison))
        .collect::<Result<Vec<_>>>()?;
    for ((input, band), number) in shown.iter().zip(bands).zip(1..) {
        let add = |section: &mut Section| describe(section, input, band, number, quantity);
        if shown.len() == 1 {
            add(&mut section);
        } else {
            section.folded(&input.series.name, add);
        }
    }
    Ok((!shown.is_empty()).then_some(section))
}

/// An axis for a time of `length_s`, and the seconds in its unit.
pub fn time_axis(label: &str, length_s: f64) -> (Axis, f64) {
    let units = [("days", 86_400.0), ("h", 3600.0), ("min", 60.0)];
    let (unit, unit_s) = units
        .into_iter()
        .find(|(_, unit_s)| length_s >= 4.0 * unit_s)
        .unwrap_or(("s", 1.0));
    (
        Axis::new(format!("{label} ({unit})")).including(0.0),
        unit_s,
    )
}

fn finding(statistics: &[Statistics], inputs: &[Input], quantity: &Quantity) -> String {
    let conditions = conditions_in_brackets(inputs);
    let values = count(
        statistics.iter().map(|series| series.description.n).sum(),
        "value",
    );
    let [
        Statistics {
            series,
            description,
            ..
        },
    ] = statistics
    else {
        // A coefficient of variation means nothing where values can be negative.
        let signed = statistics
            .iter()
            .any(|series| series.description.min.is_some_and(|min| min < 0.0));
        let cvs = sorted(
            statistics
                .iter()
                .filter(|_| !signed)
                .filter_map(|series| series.description.cv),
        );
        let spread = stats::quantile(&cvs, 0.5).map(|cv| {
            format!(
                ", with a median coefficient of variation of {}",
                rounded(cv)
            )
        });
        return format!(
            "The {} series{conditions} hold {values}{}.",
            statistics.len(),
            spread.unwrap_or_default()
        );
    };
    let unit = quantity.unit();
    let spread = match (description.min, description.max) {
        (Some(min), Some(max)) if min == max => format!(" of {}{unit}", rounded(min)),
        (Some(min), Some(max)) => {
            let median = description
                .median
                .map(|median| format!(", with a median of {}{unit}", rounded(median)));
            format!(
                " from {} to {}{unit}{}",
                rounded(min),
                rounded(max),
                median.unwrap_or_default()
            )
        }
        _ => String::new(),
    };
    match (&statistics[0].jobs, description.median.zip(description.p95)) {
        (Some(jobs), Some((median, p95))) => format!(
            "{series}{conditions} holds {}, of which {} failed. The median was {}, and the 95th \
             percentile {}.",
            count(jobs.jobs as usize, "job"),
            jobs.failures,
            digest::amount(median, statistics[0].unit),
            digest::amount(p95, statistics[0].unit)
        ),
        _ => format!("{series}{conditions} holds {values}{spread}."),
    }
}

fn describe(
    section: &mut Section,
    input: &Input,
    band: Option<Banded>,
    number: usize,
    quantity: &Quantity,
) {
    let (series, conditions) = (&input.series, input.origin.in_words());
    let chart = |suffix: &str, title: &str, x, y| {
        Chart::new(
            format!("series-{number}{suffix}"),
            format!("{title}: {}", series.name),
            &conditions,
            x,
            y,
        )
    };
    let ascending = sorted(series.values.iter().copied());
    let (Some(&least), Some(&most)) = (ascending.first(), ascending.last()) else {
        return;
    };
    let (limits, value) = (bulk(&ascending), || Axis::new(&quantity.label));

    let indices = || (0..series.values.len()).map(|index| index as f64);
    let times_s: Option<Vec<_>> = match &series.times_s {
        Some(times_s) => Some(times_s.iter().map(|time_s| time_s - times_s[0]).collect()),
        // The reader assumes a period of 1 s where it knows none.
        None => (quantity.timed || series.period_s != 1.0)
            .then(|| indices().map(|index| index * series.period_s).collect()),
    };
    let (x, places, longest_step): (_, Vec<_>, _) = match times_s {
        Some(times_s) => {
            let length_s = times_s[times_s.len() - 1];
            let (axis, unit_s) = time_axis("Time since the first value", length_s);
            // A line across a long pause would pass for data.
            let pause_s = (10.0 * series.period_s).max(length_s / 100.0);
            (
                axis,
                times_s.iter().map(|time_s| time_s / unit_s).collect(),
                pause_s / unit_s,
            )
        }
        None => (
            Axis::whole("Index (values since the first)"),
            indices().collect(),
            f64::INFINITY,
        ),
    };
    let bands = band.iter().flat_map(|band| {
        places[places.len() - band.bands.len()..]
            .iter()
            .zip(&band.bands)
    });
    let bounds: Vec<_> = bands
        .map(|(&x, band)| (x, band.lower, band.upper))
        .collect();
    let points: Vec<_> = places
        .into_iter()
        .zip(series.values.iter().copied())
        .filter(|point| point.1.is_finite())
        .collect();
    let course = |suffix, title, y| {
        let lines = points
            .chunk_by(|a, b| b.0 - a.0 <= longest_step)
            .map(<[_]>::to_vec)
            .collect();
        let mut chart = chart(suffix, title, x.clone(), y).wide();
        if let Some(Banded { label, note, .. }) = &band {
            let stretches = bounds
                .chunk_by(|a, b| b.0 - a.0 <= longest_step)
                .map(<[_]>::to_vec)
                .collect();
            chart = chart
                .layer(label, Style::nth(4), Marks::Band(stretches))
                .note(note);
        }
        chart.layer("", Style::nth(0), Marks::Lines(lines))
    };
    section.chart(course(
        "",
        "Series",
        if is_skewed(&ascending) {
            value().log_if_wide()
        } else {
            value()
        },
    ));
    if limits.is_some() {
        section.chart(course("-bulk", "Series, closer up", value().within(limits)));
    }

    let (low, high) = limits.unwrap_or((least, most));
    let binned = &ascending[ascending.partition_point(|value| *value < low)
        ..ascending.partition_point(|value| *value <= high)];
    let logarithmic = is_skewed(binned) && binned.iter().any(|value| value.fract() != 0.0);
    let x = if logarithmic {
        value().log_if_wide()
    } else {
        value()
    };
    let bars = chart("-histogram", "Histogram", x, Axis::whole("Values (count)"));
    let bars = bars.layer(
        "",
        Style::nth(0),
        Marks::Bars(histogram(binned, logarithmic)),
    );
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
    let stems = correlations
        .iter()
        .zip(0..)
        .skip(1)
        .map(|(&r, lag)| (f64::from(lag) - 0.4, f64::from(lag) + 0.4, r));
    // The 95% bounds of a normal variable with variance 1/n.
    let noise = 1.96 / (series.values.len() as f64).sqrt();
    let y = Axis::new("Autocorrelation (−1 to 1)").including(1.0);
    section.chart(
        chart(
            "-autocorrelation",
            "Autocorrelation",
            Axis::whole("Lag (values)").including(0.0),
            y,
        )
        .layer("", Style::nth(0), Marks::Bars(stems.collect()))
        .layer(
            "95% bounds for independent values",
            Style::GUIDE,
            Marks::Level(noise.min(1.0)),
        )
        .layer("", Style::GUIDE, Marks::Level(-noise.min(1.0))),
    );
    if correlations.is_empty() {
        section.note("The series never changes, so it has no autocorrelation.");
    }
}
