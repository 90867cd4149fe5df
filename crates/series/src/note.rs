//! The line that tells the user what was read.

use crate::error::count;
use crate::{Quantity, ReadOptions, Series};
use loadlab_console::duration::format_seconds;

/// With more series than this, one note covers them all.
const MAX_NOTED_SERIES: usize = 12;

pub(super) fn round(value: f64, figures: usize) -> f64 {
    format!("{value:.*e}", figures - 1).parse().unwrap_or(value)
}

/// A line for each of `series`, which came from `source` and held the `quantities` there.
pub(super) fn describe(
    name: &str,
    source: &str,
    series: &[Series],
    quantities: &[Quantity],
    options: &ReadOptions,
    is_period_assumed: bool,
) -> Vec<String> {
    let assumed = if is_period_assumed {
        " (assumed; see --period)"
    } else {
        ""
    };
    let line = |name: &str, source: &str, quantity, series: &[Series]| {
        let total = series.iter().map(|series| series.values.len()).sum();
        format!(
            "{name}: {source}, {}, {}, period {}{assumed}, mean {}",
            treatment(quantity, options),
            count(total, "sample"),
            periods(series),
            mean(series, total)
        )
    };
    if series.len() > MAX_NOTED_SERIES {
        let are_alike = quantities.iter().all(|quantity| *quantity == quantities[0]);
        let quantity = if are_alike {
            quantities[0]
        } else {
            Quantity::Unknown
        };
        return vec![line(
            name,
            &format!("{source}, {} series", series.len()),
            quantity,
            series,
        )];
    }
    let each = series.iter().zip(quantities);
    each.map(|(one, quantity)| line(&one.name, source, *quantity, std::slice::from_ref(one)))
        .collect()
}

/// What the values were, and what has been done to them.
fn treatment(quantity: Quantity, options: &ReadOptions) -> String {
    let mut text = quantity.to_string();
    if let Some(offset) = options.offset {
        text += &format!(", offset by {offset}");
    }
    if let Some(scale) = options.scale {
        text += &format!(", scaled by {scale}");
    } else if options.takes_fractions() && quantity == Quantity::Percentage {
        text += ", played as a fraction (100% is a load of 1)";
    }
    text
}

fn periods(series: &[Series]) -> String {
    let periods = || series.iter().map(|series| series.period_s);
    let [low, high] = [
        periods().fold(f64::MAX, f64::min),
        periods().fold(0.0, f64::max),
    ]
    .map(format_seconds);
    if low == high {
        low
    } else {
        format!("{low} to {high}")
    }
}

fn mean(series: &[Series], total: usize) -> String {
    // Summing shares keeps huge values from overflowing.
    let share = (total as f64).recip();
    let sum_of = |series: &Series| series.values.iter().map(|value| value * share).sum::<f64>();
    let mean = round(
        series
            .iter()
            .map(sum_of)
            .sum::<f64>()
            .clamp(f64::MIN, f64::MAX),
        6,
    );
    if mean == 0.0 || (1e-6..1e15).contains(&mean.abs()) {
        format!("{mean}")
    } else {
        format!("{mean:e}")
    }
}
