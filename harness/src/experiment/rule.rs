//! What the checks of an experiment are written in.

/// Shorter tasks than this could not be timed.
pub(super) const MIN_NOMINAL_S: f64 = 1e-6;

/// A broken rule, and the dotted key to change.
pub(super) struct BrokenRule {
    pub(super) key: String,
    pub(super) cause: String,
}

impl BrokenRule {
    pub(super) fn at(key: &str, cause: impl ToString) -> BrokenRule {
        BrokenRule {
            key: key.to_owned(),
            cause: cause.to_string(),
        }
    }
}

pub(super) type Checked = Result<(), BrokenRule>;

pub(super) fn require(holds: bool, key: &str, cause: impl ToString) -> Checked {
    if holds {
        Ok(())
    } else {
        Err(BrokenRule::at(key, cause))
    }
}

pub(super) fn repeated<T: PartialEq>(items: &[T]) -> Option<usize> {
    (0..items.len()).find(|&index| items[..index].contains(&items[index]))
}
