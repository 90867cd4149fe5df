//! From values of any magnitude to places and round ticks.

use super::lettering;

/// A positive range this many times as high as it is low reads better in logarithms.
const LOG_RATIO: f64 = 30.0;

/// What is asked of an axis.
#[derive(Debug, Clone, Default)]
pub struct Axis {
    label: String,
    included: Vec<f64>,
    limits: Option<(f64, f64)>,
    may_be_log: bool,
    percent: bool,
    whole: bool,
}

impl Axis {
    pub fn new(label: impl Into<String>) -> Axis {
        Axis {
            label: label.into(),
            ..Axis::default()
        }
    }

    /// For shares, which are marked in percent.
    pub fn percent(label: &str) -> Axis {
        Axis {
            percent: true,
            ..Axis::new(format!("{label} (%)"))
        }
    }

    /// For things that are counted.
    pub fn whole(label: &str) -> Axis {
        Axis {
            whole: true,
            ..Axis::new(label)
        }
    }

    pub fn including(mut self, value: f64) -> Axis {
        self.included.push(value);
        self
    }

    /// Does not stretch for values beyond `limits`. They are pinned to its ends, and counted.
    pub fn within(self, limits: Option<(f64, f64)>) -> Axis {
        Axis { limits, ..self }
    }

    /// Turns logarithmic if the values are positive and far apart.
    pub fn log_if_wide(self) -> Axis {
        Axis {
            may_be_log: true,
            ..self
        }
    }

    /// Whether [`Axis::log_if_wide`] takes effect on this range.
    pub fn is_wide(low: f64, high: f64) -> bool {
        low > 0.0 && high / low > LOG_RATIO
    }

    /// Fits the axis to `values`, with ticks for a length of `pixels`.
    pub(super) fn fit(
        &self,
        values: impl Iterator<Item = f64>,
        pixels: f64,
        upright: bool,
    ) -> Scale {
        let (floor, ceiling) = self.limits.unwrap_or((f64::MIN, f64::MAX));
        let values = values
            .map(|value| value.clamp(floor, ceiling))
            .chain(self.included.iter().copied());
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| {
            (low.min(value), high.max(value))
        });
        if self.may_be_log && Axis::is_wide(low, high) {
            return Scale::logarithmic(
                &self.label,
                low,
                high,
                pixels / if upright { 26.0 } else { 48.0 },
            );
        }
        let magnitude = low.abs().max(high.abs());
        let power = match magnitude {
            _ if self.percent => -2,
            0.0 | 1e-3..1e6 => 0,
            _ => magnitude.log10().floor() as i32,
        };
        let (mut low, mut high) = (shift(low, power), shift(high, power));
        if high - low <= 1e-12 * high.abs() {
            let margin = if high == 0.0 { 1.0 } else { high.abs() / 10.0 };
            (low, high) = (if low == 0.0 { 0.0 } else { low - margin }, high + margin);
            if self.percent && low < 100.0 {
                high = high.min(100.0);
            }
        }
        let label = if power == 0 || self.percent {
            self.label.clone()
        } else {
            format!("{}, in units of 1e{power}", self.label)
        };
        let least_step = if self.whole && power == 0 { 1.0 } else { 0.0 };
        let most_steps = (pixels / if upright { 30.0 } else { 42.0 }).min(14.0);
        let mut step = round_up(((high - low) / most_steps).max(least_step));
        loop {
            // The slack keeps a rounding error from adding a whole step.
            let (first, last) = (
                (low / step + 1e-9).floor() as i64,
                (high / step - 1e-9).ceil() as i64,
            );
            let last = last.max(first + 1);
            let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
            let ticks: Vec<_> = (first..=last)
                .map(|i| i as f64 * step)
                .map(|at| (at, format!("{at:.decimals$}")))
                .collect();
            let room = pixels / (last - first) as f64 - 12.0;
            if upright
                || ticks.len() <= 3
                || ticks.iter().all(|(_, text)| lettering::width(text) < room)
            {
                return Scale {
                    label,
                    power: Some(power),
                    low: first as f64 * step,
                    high: last as f64 * step,
                    ticks,
                };
            }
            step = round_up(step * 1.5);
        }
    }
}

/// `value` / 10^`power`, in two steps because the power itself may be out of range.
fn shift(value: f64, power: i32) -> f64 {
    value / 10_f64.powi(power / 2) / 10_f64.powi(power - power / 2)
}

/// The least of 1, 2 or 5 times a power of ten that is at least `size`.
fn round_up(size: f64) -> f64 {
    let decade = 10_f64.powf(size.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|digit| digit * decade)
        .find(|round| *round >= size)
        .unwrap_or(10.0 * decade)
}

/// A round width that cuts a range into at most about seven bins. A range that is one value gets a
/// bin so narrow that its centre is that value.
pub fn bin_width(low: f64, high: f64) -> f64 {
    round_up(((high - low) / 7.0).max(high / 1000.0).max(1e-6))
}

/// An axis that has been fitted to its values.
pub(super) struct Scale {
    pub label: String,
    /// The unit as a power of ten; `None` on a logarithmic scale. The fields below are in it.
    power: Option<i32>,
    low: f64,
    high: f64,
    ticks: Vec<(f64, String)>,
}

impl Scale {
    fn logarithmic(label: &str, low: f64, high: f64, most_ticks: f64) -> Scale {
        let margin = (high.log10() - low.log10()) * 0.03;
        let (low, high) = (low.log10() - margin, high.log10() + margin);
        let digits: &[u8] = if (high - low) * 3.3 < most_ticks {
            &[1, 2, 5]
        } else {
            &[1]
        };
        let stride = ((high - low) / most_ticks).ceil() as i32;
        let tick = |power: i32, digit: u8| {
            let text = match power {
                -4..=4 => format!(
                    "{:.*}",
                    (-power).max(0) as usize,
                    f64::from(digit) * 10_f64.powi(power)
                ),
                _ => format!("{digit}e{power}"),
            };
            (f64::from(power) + f64::from(digit).log10(), text)
        };
        let ticks = |stride: i32, digits: &[u8]| -> Vec<_> {
            (low.floor() as i32..=high.ceil() as i32)
                .filter(|power| power % stride == 0)
                .flat_map(|power| digits.iter().map(move |&digit| tick(power, digit)))
                .filter(|(at, _)| (low..=high).contains(at))
                .collect()
        };
        // One tick is no scale. A wide range holds two of the last kind.
        let mut finer = (1..=stride).rev().map(|stride| ticks(stride, digits));
        let ticks = finer
            .find(|ticks| ticks.len() >= 2)
            .unwrap_or_else(|| ticks(1, &[1, 3]));
        Scale {
            label: format!("{label}, log scale"),
            power: None,
            low,
            high,
            ticks,
        }
    }

    /// Rows from the top down, without ticks.
    pub fn of_rows(count: usize) -> Scale {
        Scale {
            label: String::new(),
            power: Some(0),
            low: count as f64 - 0.5,
            high: -0.5,
            ticks: Vec::new(),
        }
    }

    /// How far along `value` lies: from 0 to 1 if it is on the scale.
    pub fn share(&self, value: f64) -> f64 {
        (self
            .power
            .map_or_else(|| value.log10(), |power| shift(value, power))
            - self.low)
            / (self.high - self.low)
    }

    pub fn holds(&self, value: f64) -> bool {
        (-1e-3..=1.001).contains(&self.share(value))
    }

    /// The share and the text of each tick.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, &str)> {
        self.ticks
            .iter()
            .map(|(at, text)| ((at - self.low) / (self.high - self.low), text.as_str()))
    }
}
