//! Finds repeats: in lists whose order users chose, and among runs and series that must count once.

use std::cmp::Ordering;

/// The different items, in order of first appearance.
pub fn distinct<T: Clone + Eq + std::hash::Hash>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = std::collections::HashSet::new();
    items.filter(|item| seen.insert(item.clone())).collect()
}

/// For each sequence, the place of its original: one that starts with the whole of it and is no
/// repeat itself, and of equal ones the first. An empty sequence is its own.
pub fn originals<T>(sequences: &[impl AsRef<[T]>], compare: fn(&T, &T) -> Ordering) -> Vec<usize> {
    let at = |place: usize| sequences[place].as_ref();
    let first_difference = |a: usize, b: usize| {
        at(a)
            .iter()
            .zip(at(b))
            .map(|(a, b)| compare(a, b))
            .find(|order| order.is_ne())
    };
    // In falling dictionary order, a sequence comes right after one that extends it, if any does.
    let mut order: Vec<_> = (0..sequences.len()).collect();
    order.sort_by(|&a, &b| first_difference(b, a).unwrap_or(at(b).len().cmp(&at(a).len())));
    let mut originals: Vec<_> = (0..sequences.len()).collect();
    for pair in order.windows(2) {
        if !at(pair[1]).is_empty() && first_difference(pair[0], pair[1]).is_none() {
            originals[pair[1]] = originals[pair[0]];
        }
    }
    originals
}

/// As [`originals`], but a sequence can only repeat one with the same one of `keys`.
pub fn originals_by_key<Key: Eq + std::hash::Hash, T>(
    keys: &[Key],
    sequences: &[impl AsRef<[T]>],
    compare: fn(&T, &T) -> Ordering,
) -> Vec<usize> {
    let mut groups = std::collections::HashMap::<_, Vec<_>>::new();
    for (place, key) in keys.iter().enumerate() {
        groups.entry(key).or_default().push(place);
    }
    let mut found = vec![0; keys.len()];
    for places in groups.values() {
        let own: Vec<_> = places.iter().map(|&place| &sequences[place]).collect();
        for (&place, original) in places.iter().zip(originals(&own, compare)) {
            found[place] = places[original];
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_or_a_beginning_is_a_repeat() {
        let sequences = ["ab", "b", "abc", "", "abc", "ba", "c"];
        assert_eq!(originals(&sequences, u8::cmp), [2, 5, 2, 3, 2, 5, 6]);
        let keys = [1, 1, 0, 0, 1, 0, 0];
        let found = originals_by_key(&keys, &sequences, u8::cmp);
        assert_eq!(found, [4, 1, 2, 3, 4, 5, 6]);
    }
}
