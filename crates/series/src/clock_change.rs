//! The hour that comes twice when summer time ends.
//!
//! In local times, `02:00` `02:30` `02:00` `02:30` are four samples half an hour apart. Sorting
//! would interleave them, so the times from the step back onward are put an hour later instead.
//!
//! That applies if the rows are otherwise in order, and the hour is between 23:00 on Saturday and
//! 04:00 on Sunday, from February to April or September to November. With no date or year, it must
//! be between 01:00 and 04:00.

use crate::stamp::DAY_S;
use crate::timeline::median_step;
use jiff::Timestamp;
use jiff::civil::Weekday;
use jiff::tz::TimeZone;

const HOUR_S: f64 = 3600.0;
/// Times with no date, or no year, are counted from 1970 or 1972.
const UNDATED_S: std::ops::Range<f64> = 0.0..4.0 * 365.0 * DAY_S;

/// Puts samples in order whose only disorder is a repeated hour, and says whether that was so.
pub(super) fn unfold(times_s: &mut [f64], values: &mut [f64]) -> bool {
    if times_s.is_sorted() {
        return false;
    }
    if unfold_ascending(times_s) {
        return true;
    }
    // Some exports have the newest row first.
    times_s.reverse();
    if unfold_ascending(times_s) {
        values.reverse();
        return true;
    }
    times_s.reverse();
    false
}

fn unfold_ascending(times_s: &mut [f64]) -> bool {
    let mut changes: Vec<usize> = Vec::new();
    for after in (1..times_s.len()).filter(|&index| times_s[index] < times_s[index - 1]) {
        let is_new_night = |&last: &usize| times_s[after] - times_s[last] > DAY_S;
        if !(changes.last().is_none_or(is_new_night) && repeats_an_hour(times_s, after)) {
            return false;
        }
        changes.push(after);
    }
    for (index, time_s) in times_s.iter_mut().enumerate() {
        *time_s += HOUR_S * changes.partition_point(|&after| after <= index) as f64;
    }
    !changes.is_empty()
}

/// Whether the step back to the time at `after` is that of a clock which was put back.
fn repeats_an_hour(times_s: &[f64], after: usize) -> bool {
    /// The steps before it, from which the usual one is told.
    const STEPS_SAMPLED: usize = 100;
    let [.., earlier_s, from_s, to_s] = times_s[..=after] else {
        return false;
    };
    let step_s = to_s + HOUR_S - from_s;
    let usual_s = median_step(&times_s[after.saturating_sub(STEPS_SAMPLED)..after]).unwrap_or(0.0);
    // Two rows that were swapped fill a hole, and cover no time twice.
    let overlaps = earlier_s >= to_s - step_s / 2.0;
    (from_s / HOUR_S).floor() == (to_s / HOUR_S).floor()
        && step_s <= (1.5 * usual_s).max(HOUR_S / 2.0)
        && overlaps
        && may_come_twice(to_s)
}

/// Whether summer time ends in this hour somewhere: a Saturday night in either hemisphere's autumn.
fn may_come_twice(time_s: f64) -> bool {
    let Ok(instant) = Timestamp::from_second(time_s as i64) else {
        return false;
    };
    let time = TimeZone::UTC.to_datetime(instant);
    if UNDATED_S.contains(&time_s) {
        return matches!(time.hour(), 1..=3);
    }
    matches!(time.month(), 2..=4 | 9..=11)
        && matches!(
            (time.weekday(), time.hour()),
            (Weekday::Saturday, 23) | (Weekday::Sunday, 0..=3)
        )
}
