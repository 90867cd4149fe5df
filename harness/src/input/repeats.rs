//! Series that were given twice.

use super::origin::Input;
use crate::distinct::{originals, originals_by_key};
use crate::source::identities;

/// Drops each series that repeats another, and says which. A summary over series would take it for
/// further evidence. Any that `is_wanted` stays.
pub fn drop_repeats(inputs: &mut Vec<Input>, is_wanted: fn(&Input) -> bool) -> Option<String> {
    /// Fewer values than this may start another series by chance.
    const TELLING_VALUES: usize = 100;
    let values: Vec<_> = inputs.iter().map(|input| &input.series.values).collect();
    // Runs on different loads are no repeats, whatever their values. Of a file, nothing else is known.
    let sources = inputs.iter().map(|input| input.source.clone());
    let sources: Vec<_> = sources.map(Option::unwrap_or_default).collect();
    let mut originals = originals(&values, f64::total_cmp);
    let among_like = originals_by_key(&identities(&sources), &values, f64::total_cmp);
    for (place, original) in originals.iter_mut().enumerate() {
        if sources[place].is_of_run() && sources[*original].is_of_run() {
            *original = among_like[place];
        }
    }
    let is_repeat = |place: usize| {
        let (own, original) = (values[place].len(), values[originals[place]].len());
        originals[place] != place
            && (own == original || own >= TELLING_VALUES)
            && !is_wanted(&inputs[place])
    };
    let repeats: Vec<_> = (0..inputs.len()).map(is_repeat).collect();
    let first = repeats.iter().position(|&is| is)?;
    let warning = format!(
        "left out {} series whose values are identical to another's, and so no further \
         evidence: first {}, which repeats {}",
        repeats.iter().filter(|&&is| is).count(),
        inputs[first].series.name,
        inputs[originals[first]].series.name
    );
    let mut repeats = repeats.into_iter();
    inputs.retain(|_| repeats.next() == Some(false));
    Some(warning)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_and_a_long_start_are_repeats_but_a_short_start_is_not() {
        let values = Vec::from_iter((0..200).map(f64::from));
        let all = [200, 200, 150, 5].map(|count| Input::of_values(&values[..count]));
        let mut kept = all.to_vec();
        let warning = drop_repeats(&mut kept, |_| false).unwrap();
        assert!(warning.starts_with("left out 2 series"), "{warning}");
        let counts = kept.iter().map(|input| input.series.values.len());
        assert_eq!(Vec::from_iter(counts), [200, 5]);
        assert_eq!(drop_repeats(&mut all.to_vec(), |_| true), None);
    }
}
