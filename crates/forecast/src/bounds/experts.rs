//! Eleven ways to bound the next value. Each suits another kind of series.

use std::collections::VecDeque;

use super::tails::{Range, sample_size, tails};
use crate::window::{Delay, SortedWindow, median};

/// Four of the values, three of errors, and four of similar moments.
pub(super) const COUNT: usize = 11;

/// The moments that are searched for similar ones. Like every window here, it grows if the
/// confidence needs more.
const MOMENTS: usize = 1000;

/// The closest sixth of them are taken, and at least this many, so that there are tails to read.
const FEWEST_SIMILAR: usize = 60;
const SIMILAR_ONE_IN: usize = 6;

/// What was known when a forecast was made.
#[derive(Debug, Clone, Copy)]
struct Moment {
    value: f64,
    forecast: f64,
    /// A median, which peaks do not move.
    level: f64,
}

pub(super) struct Experts {
    tail: f64,
    seen: usize,
    latest: SortedWindow,
    values: [SortedWindow; 4],
    forecast_errors: [SortedWindow; 2],
    level_errors: SortedWindow,
    pending: Delay<Moment>,
    /// Each with the value that came a horizon later, the newest first.
    moments: VecDeque<(Moment, f64)>,
}

impl Experts {
    pub(super) fn new(horizon: usize, tail: f64) -> Experts {
        let window = |size: usize| SortedWindow::new(grown(size, tail));
        Experts {
            tail,
            seen: 0,
            latest: SortedWindow::new(31),
            values: [40, 120, 250, 1000].map(window),
            forecast_errors: [100, 500].map(window),
            level_errors: window(100),
            pending: Delay::new(horizon),
            moments: VecDeque::with_capacity(MOMENTS),
        }
    }

    pub(super) fn observe(&mut self, value: f64, forecast: f64) -> [Range; COUNT] {
        self.latest.push(value);
        self.values.iter_mut().for_each(|window| window.push(value));
        let now = Moment {
            value,
            forecast,
            level: median(self.latest.all()),
        };
        if let Some(then) = self.pending.push(now) {
            self.forecast_errors
                .iter_mut()
                .for_each(|window| window.push(value - then.forecast));
            self.level_errors.push(value - then.level);
            self.moments
                .truncate(MOMENTS.max(2 * sample_size(self.tail)) - 1);
            self.moments.push_front((then, value));
        }
        self.seen += 1;
        let (tail, settled) = (self.tail, self.settled());
        let of = |window: &mut SortedWindow| {
            tails(
                if settled < window.all().len() {
                    window.latest(settled)
                } else {
                    window.all()
                },
                tail,
            )
        };
        let apart = |measure: fn(&Moment) -> f64| {
            move |then: &Moment| (measure(then) - measure(&now)).abs()
        };
        let (by_forecast, by_value) = (
            apart(|moment| moment.forecast),
            apart(|moment| moment.value),
        );
        [
            of(&mut self.values[0]),
            of(&mut self.values[1]),
            of(&mut self.values[2]),
            of(&mut self.values[3]),
            of(&mut self.forecast_errors[0]).around(forecast),
            of(&mut self.forecast_errors[1]).around(forecast),
            of(&mut self.level_errors).around(now.level),
            self.similar(by_forecast, |then| then.forecast)
                .around(forecast),
            self.similar(apart(|moment| moment.value - moment.level), |then| {
                then.level
            })
            .around(now.level),
            self.similar(apart(|moment| moment.forecast - moment.level), |then| {
                then.level
            })
            .around(now.level),
            // Values that cluster are bounded more closely by themselves than by errors.
            if self.moments.is_empty() {
                of(&mut self.values[0])
            } else {
                self.similar(|then| by_forecast(then) + by_value(then), |_| 0.0)
            },
        ]
    }

    /// How many of the latest values count. Runtimes often begin with a few huge ones, which
    /// would be the whole tail of a short series.
    fn settled(&self) -> usize {
        const LONGEST_WARMUP: usize = 100;
        self.seen - (self.seen / 10).min(LONGEST_WARMUP)
    }

    /// The tails of how far from their `centre` the values lay that followed the moments at the
    /// least `distance`. Of equally close ones, the newer count.
    fn similar(&self, distance: impl Fn(&Moment) -> f64, centre: impl Fn(&Moment) -> f64) -> Range {
        // Distances from 0 up sort as their bits do, whose last few give way to the age.
        const AGE_BITS: u64 = u16::MAX as u64;
        let key =
            |((then, _), age): (&(Moment, f64), u64)| distance(then).to_bits() & !AGE_BITS | age;
        let mut keys: Vec<_> = self
            .moments
            .iter()
            .take(self.settled())
            .zip(0..)
            .map(key)
            .collect();
        let count = (keys.len() / SIMILAR_ONE_IN).max(grown(FEWEST_SIMILAR, self.tail));
        if count < keys.len() {
            keys.select_nth_unstable(count);
            keys.truncate(count);
        }
        let offset = |key: u64| {
            let (then, outcome) = &self.moments[(key & AGE_BITS) as usize];
            outcome - centre(then)
        };
        let mut offsets: Vec<_> = keys.into_iter().map(offset).collect();
        offsets.sort_unstable_by(f64::total_cmp);
        tails(&offsets, self.tail)
    }
}

/// `size`, unless that is too few values for the `tail`. It is then twice as many as it needs, since
/// a bound that is the sample's extreme varies so much that a blend of such is too wide.
fn grown(size: usize, tail: f64) -> usize {
    match sample_size(tail) {
        needed if needed > size => 2 * needed,
        _ => size,
    }
}
