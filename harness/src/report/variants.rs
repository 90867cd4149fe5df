//! Each variant against the first.

use super::chart::{Axis, Chart, Estimate, MAX_ROWS, Marks, Style};
use super::digest;
use super::run_group::shorten_runs;
use super::section::Section;
use super::text::count;
use crate::analysis::score::paired::Waiting;
use crate::analysis::score::statistics::Statistics;
use crate::field;
use crate::input::Origin;
use loadlab_forecast::verdict::{Direction, Ratio};

/// More comparisons than this are counted, and not spelt out.
const MAX_SENTENCES: usize = 3;

const METHOD: &str = "Trimmed geometric means over the rounds in which both succeeded, with 95% \
 intervals that allow for load that persists.";

const NO_RATIO: &str = "A row without a mark has no typical ratio.";

/// The ratios, in a table and a figure. `None` if nothing is compared.
pub fn section(statistics: &[Statistics]) -> Option<Section> {
    let is_compared = |series: &&Statistics| series.against_first().is_some();
    let compared: Vec<_> = statistics.iter().filter(is_compared).collect();
    if compared.is_empty() {
        return None;
    }
    let mut section = Section::new("Variants, paired by round");
    let pooled = Origin::pooled(compared.iter().map(|series| &series.origin));
    let conditions = pooled.in_words();
    section.finding = Some(match compared.len() {
        ..=MAX_SENTENCES => compared
            .iter()
            .filter_map(|series| sentence(series))
            .collect::<Vec<_>>()
            .join(" "),
        all => {
            let rounds = || {
                let each = compared.iter().filter_map(|series| series.paired.as_ref());
                each.filter(|paired| paired.waiting != Some(Waiting::Mostly))
                    .map(|paired| paired.rounds)
            };
            let differing = rounds()
                .filter_map(|rounds| rounds.typical.or(rounds.mean)?.direction())
                .filter(|&direction| direction != Direction::Unclear);
            let unjudged = match all - rounds().count() {
                0 => String::new(),
                some => format!(" The design cannot judge {some} of them, whose jobs mostly wait."),
            };
            let dissenting = rounds().filter_map(|rounds| rounds.typical.and(rounds.dissent()));
            let dissent = match dissenting.count() {
                0 => String::new(),
                some => format!(" In {some}, the means tell otherwise than the typical round."),
            };
            format!(
                "Of {all} comparisons with a first variant ({conditions}), {} showed a \
                 difference at 95% confidence. About one in 20 does so by chance.{dissent}{unjudged}",
                differing.count()
            )
        }
    });
    section
        .warnings
        .extend(compared.iter().flat_map(|series| series.caveats()));
    let ratios = shorten_runs(digest::ratios(statistics));
    // The finding names conditions that all rows share.
    section.table(&field::without_shared(ratios, &[field::CONDITIONS]), &[]);

    let shown = &compared[..compared.len().min(MAX_ROWS)];
    let estimate = |(series, row): (&&Statistics, usize)| {
        Some(Estimate::of_ratio(
            row,
            series.paired.as_ref()?.rounds.typical?,
        ))
    };
    let label = |series: &&Statistics| match &series.origin.metric {
        Some(own) if series.origin.metric != pooled.metric => format!("{} ({own})", series.series),
        _ => series.series.clone(),
    };
    let rows = shown.iter().map(label).collect();
    let estimates: Vec<_> = shown.iter().zip(0..).filter_map(estimate).collect();
    let has_gaps = estimates.len() < shown.len();
    let x = Axis::new("Over the first variant (ratio)")
        .including(0.99)
        .including(1.01)
        .log_if_wide();
    let mut chart = Chart::of_rows(
        "variants".to_owned(),
        "Variants against the first",
        &conditions,
        x,
        rows,
    )
    .layer("", Style::nth(0), Marks::Estimates(estimates))
    .layer("no difference", Style::GUIDE, Marks::Level(1.0))
    .note(METHOD);
    if has_gaps {
        chart = chart.note(NO_RATIO);
    }
    section.chart(chart.first_of(shown.len(), compared.len()));
    Some(section)
}

fn sentence(series: &Statistics) -> Option<String> {
    let (jobs, paired) = series.against_first()?;
    let (name, reference) = (&series.series, jobs.reference.as_ref()?);
    let conditions = series.origin.in_words();
    let opening = format!(
        "Over {} ({conditions})",
        count(paired.rounds.count, "round")
    );
    let times = |ratio: Ratio, what: &str| {
        let (value, interval) = (field::RATIO.number(ratio.value), digest::interval(ratio)?);
        Some(format!(
            "{value} times {what}, with a 95% interval of {interval}"
        ))
    };
    let typical = paired.rounds.typical;
    let mean = paired.telling_mean();
    let figures: Vec<_> = [
        typical.and_then(|ratio| times(ratio, &format!("“{reference}”"))),
        mean.and_then(|ratio| times(ratio, &format!("“{reference}” on average"))),
    ]
    .into_iter()
    .flatten()
    .collect();
    Some(if figures.is_empty() {
        format!("{opening}, {name} could not be set against “{reference}”.")
    } else {
        let verdict = digest::verdict(paired, series.unit);
        format!(
            "{opening}, {name} came to {}: {verdict}.",
            figures.join(", and to ")
        )
    })
}
