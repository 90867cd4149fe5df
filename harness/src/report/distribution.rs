//! Reduces many values to what a figure can show.

use super::chart::{Axis, BoxPlot};
use super::text::count;
use loadlab_forecast::stats::quantile;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const MAX_POINTS: usize = 1500;
const MAX_BINS: usize = 50;

/// The finite `values`, ascending.
pub fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sorted: Vec<_> = values
        .into_iter()
        .filter(|value| value.is_finite())
        .collect();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

/// As many of `items` as a scatter plot can show, and a sentence that says how many that is. The
/// sample is seeded, and random because a fixed stride could fall in step with a periodic load.
pub fn thin<T: Copy>(items: &[T], noun: &str) -> (Vec<T>, String) {
    if items.len() <= MAX_POINTS {
        return (items.to_vec(), format!("{}.", count(items.len(), noun)));
    }
    let (mut random, mut kept) = (ChaCha8Rng::seed_from_u64(1), Vec::with_capacity(MAX_POINTS));
    for (seen, item) in items.iter().enumerate() {
        if random.random_range(0..items.len() - seen) < MAX_POINTS - kept.len() {
            kept.push(*item);
        }
    }
    (
        kept,
        format!("A random {MAX_POINTS} of {}.", count(items.len(), noun)),
    )
}

/// The range of all but the outliers, if they would press the middle 96% into a fifth of an axis.
pub fn bulk(sorted: &[f64]) -> Option<(f64, f64)> {
    let tail = sorted.len().div_ceil(50);
    let &[low, .., high] = sorted
        .get(tail..sorted.len() - tail)
        .filter(|_| sorted.len() >= 20)?
    else {
        return None;
    };
    let (least, most, width) = (sorted[0], sorted[sorted.len() - 1], high - low);
    (width > 0.0 && most - least > 5.0 * width)
        .then(|| (least.max(low - width / 2.0), most.min(high + width / 2.0)))
}

/// Whether positive values have so long a tail that they read better in logarithms.
pub fn is_skewed(sorted: &[f64]) -> bool {
    let &[least, .., most] = sorted else {
        return false;
    };
    Axis::is_wide(least, most) && most > 10.0 * sorted[sorted.len() / 2]
}

/// Tukey's box: the whiskers end at the last values within 1.5 box lengths of it.
pub fn box_plot(row: usize, sorted: &[f64]) -> Option<BoxPlot> {
    let (q1, median, q3) = (
        quantile(sorted, 0.25)?,
        quantile(sorted, 0.5)?,
        quantile(sorted, 0.75)?,
    );
    let reach = 1.5 * (q3 - q1);
    let first = sorted.partition_point(|value| *value < q1 - reach);
    let end = sorted.partition_point(|value| *value <= q3 + reach);
    let spread = [
        sorted.get(first)?.min(q1),
        q1,
        median,
        q3,
        sorted[..end].last()?.max(q3),
    ];
    Some(BoxPlot {
        row: row as f64,
        spread,
        outliers: [&sorted[..first], &sorted[end..]].concat(),
    })
}

/// The left edge, right edge and count of each of equally wide bins, or equally wide in logarithms.
pub fn histogram(sorted: &[f64], logarithmic: bool) -> Vec<(f64, f64, f64)> {
    let (Some(&least), Some(&most)) = (sorted.first(), sorted.last()) else {
        return Vec::new();
    };
    let most_bins = ((sorted.len() as f64).sqrt().ceil() as usize).clamp(5, MAX_BINS);
    let edges: Vec<_> = if !logarithmic
        && most.abs().max(least.abs()) < 1e15
        && sorted.iter().all(|value| value.fract() == 0.0)
    {
        // Whole numbers get bins of equally many of them, or the bars would form a false comb.
        let width = ((most - least + 1.0) / MAX_BINS as f64).ceil();
        (0..=((most - least) / width) as usize + 1)
            .map(|bin| least - 0.5 + bin as f64 * width)
            .collect()
    } else {
        let edge = |share: f64| {
            let between = |low: f64, high: f64| low * (1.0 - share) + high * share;
            if logarithmic {
                between(least.ln(), most.ln()).exp()
            } else {
                between(least, most)
            }
        };
        let bins = if least == most { 1 } else { most_bins };
        (0..=bins)
            .map(|bin| edge(bin as f64 / bins as f64).clamp(least, most))
            .collect()
    };
    let mut counts = vec![0.0; edges.len() - 1];
    let inner = &edges[1..edges.len() - 1];
    sorted
        .iter()
        .for_each(|value| counts[inner.partition_point(|edge| edge <= value)] += 1.0);
    edges
        .windows(2)
        .zip(counts)
        .map(|(edges, count)| (edges[0], edges[1], count))
        .collect()
}
