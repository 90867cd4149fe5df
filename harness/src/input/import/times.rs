//! Times in ascending order, as a table and a series both have them.

/// Times that are closer than this are the same.
pub const SAME_S: f64 = 2e-6;
/// A step of more periods than this has room for a sample that is missing.
pub const GAP_PERIODS: f64 = 1.5;

/// How many of the ascending `times_s` are no later than `time_s`.
pub fn count_until(times_s: &[f64], time_s: f64) -> usize {
    times_s.partition_point(|own_s| *own_s <= time_s + SAME_S)
}

/// The different `times_s`, ascending.
pub fn ascending(times_s: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut times_s: Vec<_> = times_s.collect();
    times_s.sort_unstable_by(f64::total_cmp);
    times_s.dedup();
    times_s
}
