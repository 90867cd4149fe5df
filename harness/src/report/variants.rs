//! Each variant against the first.

use super::chart::{Axis, Chart, Estimate, MAX_ROWS, Marks, Style};
use super::page::Section;
use super::text::count;
use crate::analysis::digest;
use crate::analysis::summary::Statistics;
use crate::distinct::distinct;
use loadlab_console::table::{self, Record, rounded};

/// More comparisons than this are counted, and not spelt out.
const MAX_SENTENCES: usize = 3;

const METHOD: &str = "Trimmed geometric means over the rounds in which both succeeded, with 95% \
 intervals that allow for load that persists.";

/// Adds the table of `ratios` and its figure, and opens the section's finding with them.
pub fn add(section: &mut Section, statistics: &[Statistics], ratios: &[Record]) {
    let is_compared = |series: &&Statistics| {
        series
            .jobs
            .as_ref()
            .is_some_and(|jobs| jobs.variant != jobs.reference)
    };
    let compared: Vec<_> = statistics.iter().filter(is_compared).collect();
    if compared.is_empty() {
        return;
    }
    let conditions = distinct(
        compared
            .iter()
            .filter_map(|series| series.origin.conditions.clone()),
    )
    .join("; ");
    section.finding = Some(match compared.len() {
        ..=MAX_SENTENCES => compared
            .iter()
            .filter_map(|series| sentence(series))
            .collect::<Vec<_>>()
            .join(" "),
        all => {
            let differs = |series: &&&Statistics| {
                series.ratio.is_some_and(|ratio| {
                    ratio.ratio_low > Some(1.0) || ratio.ratio_high.is_some_and(|high| high < 1.0)
                })
            };
            format!(
                "Of {all} comparisons with a first variant ({conditions}), {} showed a \
                 difference at 95% confidence. About one in 20 does so by chance.",
                compared.iter().filter(differs).count()
            )
        }
    });
    section.subheading("Paired by round");
    section.table(ratios, &table::fields(ratios));

    let shown = &compared[..compared.len().min(MAX_ROWS)];
    let estimate = |(series, row): (&&Statistics, i32)| {
        let ratio = series.ratio?;
        Some(Estimate {
            at: f64::from(row),
            value: ratio.ratio?,
            interval: ratio.ratio_low.zip(ratio.ratio_high),
        })
    };
    let rows = shown.iter().map(|series| series.series.clone()).collect();
    let x = Axis::new("Over the first variant (ratio)")
        .including(0.99)
        .including(1.01)
        .log_if_wide();
    let chart = Chart::of_rows(
        "variants".to_owned(),
        "Variants against the first",
        &conditions,
        x,
        rows,
    )
    .layer(
        "",
        Style::nth(0),
        Marks::Estimates(shown.iter().zip(0..).filter_map(estimate).collect()),
    )
    .layer("no difference", Style::GUIDE, Marks::Level(1.0));
    section.chart(chart.note(METHOD).first_of(shown.len(), compared.len()));
}

fn sentence(series: &Statistics) -> Option<String> {
    let (ratio, reference) = (series.ratio?, series.jobs.as_ref()?.reference.as_ref()?);
    let (name, conditions) = (&series.series, series.origin.conditions.as_ref()?);
    let rounds = count(ratio.ratio_rounds, "round");
    Some(match (ratio.ratio, ratio.ratio_low.zip(ratio.ratio_high)) {
        (Some(value), Some((low, high))) => format!(
            "Over {rounds} ({conditions}), {name} came to {} times “{reference}”, with a 95% \
             interval of {} to {}: {}.",
            rounded(value),
            rounded(low),
            rounded(high),
            digest::verdict(series)
        ),
        _ => {
            format!("Over {rounds} ({conditions}), {name} could not be set against “{reference}”.")
        }
    })
}
