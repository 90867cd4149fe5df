//! Splits testcases by nominal time or by slack.

/// Splits `items` into bins of `width` by `key`, and gives each bin that has any with its centre.
/// A key that never varies is its own centre. With no width there is one bin, even if it is empty.
pub(super) fn binned<T>(
    items: &[T],
    width: Option<f64>,
    key: impl Fn(&T) -> f64,
) -> Vec<(Option<f64>, Vec<&T>)> {
    let mut bins = std::collections::BTreeMap::<_, Vec<_>>::new();
    if width.is_none() {
        bins.insert(None, Vec::new());
    }
    let only_key = items
        .first()
        .map(&key)
        .filter(|first| items.iter().all(|item| key(item) == *first) && items.len() > 1);
    for item in items {
        bins.entry(width.map(|width| (key(item) / width) as u64))
            .or_default()
            .push(item);
    }
    bins.into_iter()
        .map(|(bin, items)| {
            (
                bin.zip(width)
                    .map(|(bin, width)| only_key.unwrap_or((bin as f64 + 0.5) * width)),
                items,
            )
        })
        .collect()
}
