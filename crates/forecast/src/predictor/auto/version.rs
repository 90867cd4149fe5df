//! The versions of `auto`. Published results name one, so a change to any forecast needs a new one.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    First,
    /// It forgets a warm-up, has experts on peaks, and is less swayed by any one of those.
    Second,
}
