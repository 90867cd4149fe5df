//! Splits testcases by nominal time or by slack.

use std::collections::BTreeMap;

/// The bounds between which an experiment draws a value.
pub type DrawnRange = (f64, f64);

/// The name of the bin of `width` that holds `value`: its centre, unless no value could lie there.
/// A value that the experiment fixes is thus its own bin.
fn label(value: f64, (least, greatest): DrawnRange, width: f64) -> f64 {
    let start = (value / width).floor() * width;
    let centre = ((value / width).floor() + 0.5) * width;
    if (least..=greatest).contains(&centre) {
        centre
    } else {
        start.max(least).midpoint((start + width).min(greatest))
    }
}

/// Splits `items` by `key` into bins of `width`, and gives each bin that has any with its name, in
/// rising order. With no width there is one bin, even if it is empty.
pub fn binned<T>(
    items: &[T],
    width: Option<f64>,
    key: impl Fn(&T) -> (f64, DrawnRange),
) -> Vec<(Option<f64>, Vec<&T>)> {
    let Some(width) = width else {
        return vec![(None, items.iter().collect())];
    };
    // The bits of numbers from 0 up sort as the numbers do.
    let mut bins = BTreeMap::<u64, Vec<_>>::new();
    for item in items {
        let (value, range) = key(item);
        bins.entry(label(value, range, width).abs().to_bits())
            .or_default()
            .push(item);
    }
    bins.into_iter()
        .map(|(bits, items)| (Some(f64::from_bits(bits)), items))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bin_is_never_named_by_a_value_that_cannot_occur() {
        assert_eq!(label(0.3, (0.1, 10.0), 2.0), 1.0);
        assert_eq!(
            [2.0, 3.0, 8.0].map(|size| label(size, (size, size), 2.0)),
            [2.0, 3.0, 8.0]
        );
        assert_eq!(label(0.3, (0.25, 0.5), 2.0), 0.375);
        assert_eq!(label(4.2, (0.1, 4.5), 2.0), 4.25);
    }
}
