//! The Network Weather Service's tournament, after section 3.1.2 of Dobber, van der Mei and Koole
//! (2007), which names its members.
//!
//! Four judges each follow the member with the least squared error: over all steps, and over the
//! last 100, 30 and 10. The forecast is that of the judge with the least squared error so far.
//!
//! The paper lists the members and little else. Here they are, in order: the last value; the mean
//! of all; means of 5 and 31; medians of 5 and 31; means of 31 and 51 without the top and bottom
//! 15%; medians whose window moves by one, within 5 to 21 and 21 to 51, to the size that would have
//! done best; nine exponential smoothers; and four with a trend.

use std::array;
use std::ops::RangeInclusive;

use super::baseline::Mean;
use super::rescaled::rescaled;
use super::{Built, Predictor, first_least, join};
use crate::spec::Parameters;
use crate::sums::mean;
use crate::window::{Recent, SlidingSums, SortedWindow, median, trimmed_mean};

const ALPHAS: [f64; 9] = [0.9, 0.75, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.05];
const TREND_ALPHAS: [f64; 4] = [0.3, 0.2, 0.15, 0.1];
const TREND_GAIN: f64 = 0.1;
const WINDOWED: usize = 10;
const MEMBERS: usize = WINDOWED + ALPHAS.len() + TREND_ALPHAS.len();
const JUDGE_WINDOWS: [usize; 3] = [100, 30, 10];
const JUDGES: usize = 1 + JUDGE_WINDOWS.len();

pub(super) fn build(_: &mut Parameters, _horizon: usize) -> Built {
    rescaled(Nws::new())
}

/// Exponential smoothing with a trend (Holt's method).
#[derive(Debug, Clone)]
pub(super) struct TrendSmoother {
    alpha: f64,
    level: Option<f64>,
    trend: f64,
}

impl TrendSmoother {
    pub(super) fn new(alpha: f64) -> Self {
        TrendSmoother {
            alpha,
            level: None,
            trend: 0.0,
        }
    }

    pub(super) fn observe(&mut self, value: f64, horizon: f64) -> f64 {
        let expected = self.level.map_or(value, |level| level + self.trend);
        let correction = self.alpha * (value - expected);
        self.trend += TREND_GAIN * correction;
        *self.level.insert(expected + correction) + horizon * self.trend
    }
}

/// A median whose window grows or shrinks by one whenever that would have forecast better.
#[derive(Debug, Clone)]
struct AdaptiveMedian {
    range: RangeInclusive<usize>,
    /// The window in use, then its two neighbours, each with its forecast.
    candidates: [(usize, f64); 3],
}

impl AdaptiveMedian {
    fn new(range: RangeInclusive<usize>) -> Self {
        AdaptiveMedian {
            candidates: [(*range.start(), 0.0); 3],
            range,
        }
    }

    /// `sorted` already holds `value`.
    fn observe(&mut self, value: f64, sorted: &mut SortedWindow) -> f64 {
        let best = first_least(
            &self
                .candidates
                .map(|(_, forecast)| (value - forecast).abs()),
        );
        let window = self.candidates[best].0;
        self.candidates = [window, window - 1, window + 1].map(|window| {
            let window = window.clamp(*self.range.start(), *self.range.end());
            (window, median(sorted.latest(window)))
        });
        self.candidates[0].1
    }
}

#[derive(Debug, Clone)]
struct Members {
    recent: Recent,
    sorted: SortedWindow,
    mean: Mean,
    adaptive: [AdaptiveMedian; 2],
    smoothed: [f64; ALPHAS.len()],
    trends: [TrendSmoother; TREND_ALPHAS.len()],
}

impl Members {
    fn new() -> Self {
        Members {
            recent: Recent::new(31),
            sorted: SortedWindow::new(51),
            mean: Mean::default(),
            adaptive: [AdaptiveMedian::new(5..=21), AdaptiveMedian::new(21..=51)],
            smoothed: Default::default(),
            trends: TREND_ALPHAS.map(TrendSmoother::new),
        }
    }

    /// Every member's next forecast, in the order that breaks ties.
    fn observe(&mut self, value: f64) -> [f64; MEMBERS] {
        if self.recent.is_empty() {
            self.smoothed.fill(value);
        }
        self.recent.push(value);
        self.sorted.push(value);
        for (forecast, alpha) in self.smoothed.iter_mut().zip(ALPHAS) {
            *forecast += alpha * (value - *forecast);
        }
        let trends = self
            .trends
            .each_mut()
            .map(|smoother| smoother.observe(value, 1.0));
        let last_31 = self.sorted.latest(31);
        let (median_31, trimmed_31) = (median(last_31), trimmed_mean(last_31));
        let windowed: [f64; WINDOWED] = [
            value,
            self.mean.observe(value),
            mean(self.recent.latest(5)),
            mean(self.recent.latest(31)),
            median(self.sorted.latest(5)),
            median_31,
            trimmed_31,
            trimmed_mean(self.sorted.all()),
            self.adaptive[0].observe(value, &mut self.sorted),
            self.adaptive[1].observe(value, &mut self.sorted),
        ];
        join([&windowed, &self.smoothed, &trends])
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Nws {
    members: Members,
    member_forecasts: Option<[f64; MEMBERS]>,
    member_losses: [f64; MEMBERS],
    recent_losses: [SlidingSums<MEMBERS>; JUDGE_WINDOWS.len()],
    judge_forecasts: [f64; JUDGES],
    judge_losses: [f64; JUDGES],
}

impl Nws {
    pub(crate) fn new() -> Self {
        Nws {
            members: Members::new(),
            member_forecasts: None,
            member_losses: [0.0; MEMBERS],
            recent_losses: JUDGE_WINDOWS.map(SlidingSums::new),
            judge_forecasts: [0.0; JUDGES],
            judge_losses: [0.0; JUDGES],
        }
    }

    /// The smallest absolute error of a member whose forecast, times `unit`, meets `actual`.
    pub(crate) fn least_error(&self, actual: f64, unit: f64) -> f64 {
        let forecasts = self.member_forecasts.iter().flatten();
        forecasts
            .map(|forecast| (actual - forecast * unit).abs())
            .fold(f64::INFINITY, f64::min)
    }

    fn charge(&mut self, value: f64, member_forecasts: &[f64; MEMBERS]) {
        let losses = member_forecasts.map(|forecast| (value - forecast).powi(2));
        for (total, loss) in self.member_losses.iter_mut().zip(losses) {
            *total += loss;
        }
        for window in &mut self.recent_losses {
            window.push(&losses);
        }
        for (total, forecast) in self.judge_losses.iter_mut().zip(self.judge_forecasts) {
            *total += (value - forecast).powi(2);
        }
    }
}

impl Predictor for Nws {
    fn observe(&mut self, value: f64) -> f64 {
        let forecasts = self.members.observe(value);
        if let Some(earlier) = self.member_forecasts.replace(forecasts) {
            self.charge(value, &earlier);
        }
        self.judge_forecasts = array::from_fn(|judge| match judge {
            0 => forecasts[first_least(&self.member_losses)],
            _ => forecasts[first_least(&self.recent_losses[judge - 1].sums())],
        });
        self.judge_forecasts[first_least(&self.judge_losses)]
    }
}
