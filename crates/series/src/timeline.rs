//! Turns the stamps of one file into seconds.
//!
//! Where they have no date, midnights are counted: `23:59:50` and then `00:00:10` are 20 s apart. A
//! step back of under two hours is the end of summer time, or rows a little out of order.

use crate::DateOrder;
use crate::error::{Place, Result, quote};
use crate::note::round;
use crate::stamp::{DAY_S, Stamp};
use crate::tally::Tally;

/// The time from one time of day to the next, which may be past midnight.
pub(super) fn clock_step_s(from_s: f64, to_s: f64) -> f64 {
    let step_s = to_s - from_s;
    // A short step back is the end of summer time, or rows a little out of order.
    if step_s < -2.0 * 3600.0 {
        step_s + DAY_S
    } else {
        step_s
    }
}

/// The day that a file has reached.
pub(super) struct Timeline {
    order: Option<DateOrder>,
    dated: Option<bool>,
    day_s: f64,
    last_clock_s: Option<f64>,
    /// Steps of more than half a day between times with no date.
    leaps: Tally,
}

impl Timeline {
    pub fn new(order: Option<DateOrder>) -> Self {
        Self {
            order,
            dated: None,
            day_s: 0.0,
            last_clock_s: None,
            leaps: Tally::default(),
        }
    }

    /// Makes the times of day that follow count from this midnight.
    pub fn start_day(&mut self, day_s: f64) {
        (self.day_s, self.last_clock_s) = (day_s, None);
    }

    /// The seconds of a time of day, which is on the next day if the clock has gone back.
    pub fn advance(&mut self, clock_s: f64, place: Place) -> f64 {
        let last_s = self.last_clock_s.replace(clock_s).unwrap_or(clock_s);
        let step_s = clock_step_s(last_s, clock_s);
        if step_s > clock_s - last_s {
            self.day_s += DAY_S;
        }
        if step_s > DAY_S / 2.0 {
            self.leaps.add(place, "");
        }
        self.day_s + clock_s
    }

    pub fn warning(&self) -> Option<String> {
        self.leaps.report(
            "found",
            "gap",
            "of over 12 hours between times with no date, which is wrong if the rows are \
             out of order",
        )
    }

    #[inline]
    pub fn seconds(&mut self, stamp: Stamp, text: &str, place: Place) -> Result<f64> {
        if *self.dated.get_or_insert(stamp.date.is_some()) != stamp.date.is_some() {
            return Err(place.fault(format!(
                "only some of the times have a date, as {} shows: write them all alike",
                quote(text)
            )));
        }
        let clock_s = stamp.clock_s.unwrap_or(0.0);
        match stamp.date {
            Some(date) => Ok(date.seconds(self.order, text, place)? + clock_s),
            None => Ok(self.advance(clock_s, place)),
        }
    }
}

/// The median positive step of ascending times, without the digits that are only rounding error.
pub(super) fn median_step(times_s: &[f64]) -> Option<f64> {
    let steps = times_s
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .filter(|&step| step > 0.0);
    let first = steps.clone().next()?;
    // Most long series are evenly spaced, and need not have their steps held and sorted.
    let mut steps: Vec<f64> = if steps.clone().all(|step| step == first) {
        vec![first]
    } else {
        steps.collect()
    };
    let length = steps.len();
    let (below, &mut upper, _) = steps.select_nth_unstable_by(length / 2, f64::total_cmp);
    let lower = if length % 2 == 1 {
        upper
    } else {
        below.iter().copied().fold(0.0, f64::max)
    };
    let median = lower.midpoint(upper);
    let error = f64::EPSILON * times_s.first()?.abs().max(times_s.last()?.abs());
    (1..17)
        .map(|figures| round(median, figures))
        .find(|short| (short - median).abs() <= error)
        .or(Some(median))
}
