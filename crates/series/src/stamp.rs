//! Dates and times of day in their usual spellings.
//!
//! Logs do not state a date format, so a [`Stamp`] is put together from whatever parts come, in any
//! order. `Wed Jan 31 14:05:00 CET 2024` has a weekday, which is passed over, a month, a day, a
//! clock, a zone and a year. `01/02/2024` keeps both its readings, until a date such as
//! `31/01/2024` settles the order for the file.

use super::error::{Fault, Place, Result, quote};
use super::{DateOrder, TimeUnit, number};

use jiff::civil;

pub(super) const DAY_S: f64 = 86_400.0;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
/// Hours east of UTC. Only the step between winter and summer time matters to a series, so it does
/// no harm that some of these names are also used elsewhere.
const ZONES: [(&str, i32); 20] = [
    ("Z", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("BST", 1),
    ("WET", 0),
    ("WEST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
    ("AEST", 10),
    ("AEDT", 11),
];

/// A calendar date, in days from 1970.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Date {
    Known(i32),
    /// Written as 01/02/2024, and valid in at least one order.
    YearLast {
        day_first: Option<i32>,
        month_first: Option<i32>,
    },
}

impl Date {
    /// The only order in which this date is valid, if there is just one.
    pub fn order(self) -> Option<DateOrder> {
        match self {
            Self::YearLast {
                month_first: None, ..
            } => Some(DateOrder::DayFirst),
            Self::YearLast {
                day_first: None, ..
            } => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }

    /// The date's midnight in epoch seconds. `text` is how it was written.
    #[inline]
    pub fn seconds(self, order: Option<DateOrder>, text: &str, place: Place) -> Result<f64> {
        let days = match (self, order) {
            (Self::Known(days), _) => Some(days),
            (Self::YearLast { day_first, .. }, Some(DateOrder::DayFirst)) => day_first,
            (Self::YearLast { month_first, .. }, Some(DateOrder::MonthFirst)) => month_first,
            (
                Self::YearLast {
                    day_first,
                    month_first,
                },
                None,
            ) => day_first.filter(|_| day_first == month_first),
        };
        days.map(|days| f64::from(days) * DAY_S).ok_or_else(|| {
            let problem = match order {
                None => {
                    "may have the day or the month first: pass --date-order day-first or \
                     month-first"
                }
                Some(DateOrder::DayFirst) => {
                    "is not a date with the day first: correct it or --date-order"
                }
                Some(DateOrder::MonthFirst) => {
                    "is not a date with the month first: correct it or --date-order"
                }
            };
            place.fault(format!("{} {problem}", quote(text)))
        })
    }
}

/// A date, a time of day, or both. Without a zone it counts as UTC.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Stamp {
    pub date: Option<Date>,
    /// Seconds from midnight, less the zone's offset.
    pub clock_s: Option<f64>,
}

/// The seconds from the epoch of a date, with or without a time, as the reader takes it in a table.
/// It is `None` for other text, and where day and month could be swapped.
#[deprecated(since = "0.3.0", note = "use `SheetRow::moment`")]
pub fn instant_s(text: &str) -> Option<f64> {
    let stamp = Stamp::parse(text)?;
    let midnight_s = stamp.date?.seconds(None, text, Place::Line(1)).ok()?;
    Some(midnight_s + stamp.clock_s.unwrap_or(0.0))
}

impl Stamp {
    /// Reads ISO 8601, `31/01/2024 1:05 PM`, `31.01.2024`, `31-Jan-24`, the output of `date`, and
    /// the like.
    pub fn parse(text: &str) -> Option<Self> {
        Self::parse_iso(text).or_else(|| Self::parse_words(text))
    }

    /// Reads a stamp in a log, where it may also be a count from the epoch, as `date +%s` writes.
    pub fn parse_logged(text: &str) -> Option<Self> {
        // OSWatcher writes `zzz ***` before each date.
        let text = text
            .trim_start_matches("zzz")
            .trim_matches([' ', '\t', '[', ']', ',', ';', ':', '|', '-', '=', '*']);
        match number::bare(text) {
            Some(time) if time >= 1e8 => Some(Self {
                date: Some(Date::Known(0)),
                clock_s: Some(TimeUnit::of_epoch(time).to_seconds(time)),
            }),
            _ => Self::parse(text),
        }
    }

    /// Reads `20240131`, `202401311305` or `20240131130500`.
    pub fn parse_compact(text: &str) -> Option<Self> {
        if !matches!(text.len(), 8 | 12 | 14) {
            return None;
        }
        let mut cursor = Cursor(text.as_bytes());
        let year = cursor.fixed(4).filter(|year| (1970..2100).contains(year))?;
        let date = Date::Known(days(year, cursor.fixed(2)?, cursor.fixed(2)?)?);
        let mut next = || {
            if cursor.0.is_empty() {
                Some(0)
            } else {
                cursor.fixed(2)
            }
        };
        let clock_s = clock(next()?, next()?, next()?)?;
        Some(Self {
            date: Some(date),
            clock_s: (text.len() > 8).then_some(clock_s),
        })
    }

    /// The fast path, for the spelling that large files have.
    fn parse_iso(text: &str) -> Option<Self> {
        let (head, rest) = text.as_bytes().split_first_chunk::<19>()?;
        if !matches!(
            head,
            [
                _,
                _,
                _,
                _,
                b'-',
                _,
                _,
                b'-',
                _,
                _,
                b'T' | b' ',
                _,
                _,
                b':',
                _,
                _,
                b':',
                _,
                _
            ]
        ) {
            return None;
        }
        let field = |at: usize, length| Cursor(&head[at..]).fixed(length);
        let date = Date::Known(days(field(0, 4)?, field(5, 2)?, field(8, 2)?)?);
        let mut cursor = Cursor(rest);
        let clock_s = clock(field(11, 2)?, field(14, 2)?, field(17, 2)?)? + cursor.fraction();
        let offset_s = if cursor.0.is_empty() || cursor.eat(b"Z") {
            0.0
        } else {
            cursor.offset()?
        };
        cursor.0.is_empty().then_some(Self {
            date: Some(date),
            clock_s: Some(clock_s - offset_s),
        })
    }

    fn parse_words(text: &str) -> Option<Self> {
        let mut cursor = Cursor(text.as_bytes());
        // The numbers of the date, each with its count of digits.
        let (mut parts, mut count) = ([(0, 0); 3], 0);
        let (mut month, mut clock_s, mut offset_s, mut divider) = (None, None::<f64>, 0.0, b' ');
        while let Some(&byte) = cursor.0.first() {
            match byte {
                b'0'..=b'9' => {
                    let (value, digits) = cursor.number()?;
                    if clock_s.is_none() && cursor.eat(b":") {
                        let minute = cursor.fixed(2)?;
                        clock_s = Some(if cursor.eat(b":") {
                            clock(value, minute, cursor.fixed(2)?)? + cursor.fraction()
                        } else {
                            clock(value, minute, 0)?
                        });
                    } else {
                        *parts.get_mut(count)? = (value, digits);
                        count += 1;
                        if count == 1 {
                            divider = cursor.0.first().copied().unwrap_or(b' ');
                        }
                        cursor.eat(b"-/.");
                    }
                }
                b'+' | b'-' if clock_s.is_some() => offset_s = cursor.offset()?,
                // Beyond ASCII there is the narrow no-break space that newer locales put before AM
                // and PM.
                0xe2 => cursor.0 = cursor.0.strip_prefix("\u{202f}".as_bytes())?,
                b' ' | b'\t' | b',' | b'_' => cursor.0 = &cursor.0[1..],
                _ => {
                    let word = cursor.word()?;
                    let is = |name: &str| word.eq_ignore_ascii_case(name.as_bytes());
                    let starts =
                        |name: &&str| word.len() >= 3 && name.get(..word.len()).is_some_and(is);
                    if is("am") || is("pm") {
                        let time = clock_s.filter(|time| *time < 13.0 * 3600.0)?;
                        clock_s =
                            Some(time % (DAY_S / 2.0) + if is("pm") { DAY_S / 2.0 } else { 0.0 });
                    } else if let Some(index) =
                        MONTHS.iter().position(starts).filter(|_| month.is_none())
                    {
                        month = Some(index as i32 + 1);
                        cursor.eat(b"-/.");
                    } else if let Some((_, hours)) = ZONES.iter().find(|(name, _)| is(name)) {
                        offset_s = f64::from(hours * 3600);
                    } else {
                        let is_zone = clock_s.is_some()
                            && matches!(word.len(), 3..=5)
                            && word.iter().all(u8::is_ascii_uppercase);
                        if !(is_zone || (is("t") && count > 0) || WEEKDAYS.iter().any(starts)) {
                            return None;
                        }
                    }
                }
            }
        }
        let date = match (month, &parts[..count]) {
            (None, []) => None,
            (month, parts) => Some(date(month, parts, divider)?),
        };
        (date.is_some() || clock_s.is_some()).then(|| Self {
            date,
            clock_s: clock_s.map(|time| time - offset_s),
        })
    }
}

/// Puts a date together from its named month, its numbers, and the mark after the first of them.
fn date(month: Option<i32>, parts: &[(i32, usize)], divider: u8) -> Option<Date> {
    // The pivot of two-digit years is that of POSIX strptime.
    let full = |year: i32| match year {
        0..69 => year + 2000,
        69..100 => year + 1900,
        _ => year,
    };
    Some(match (month, parts, divider) {
        (Some(month), &[(year, 4), (day, 1..=2)] | &[(day, 1..=2), (year, 2 | 4)], _)
        | (None, &[(year, 4), (month, 1..=2), (day, 1..=2)], b'-' | b'/' | b'.')
        | (None, &[(day, 1..=2), (month, 1..=2), (year, 2 | 4)], b'.') => {
            Date::Known(days(full(year), month, day)?)
        }
        (None, &[(first, 1..=2), (second, 1..=2), (year, 2 | 4)], b'/')
        | (None, &[(first, 1..=2), (second, 1..=2), (year, 4)], b'-') => {
            let (day_first, month_first) = (
                days(full(year), second, first),
                days(full(year), first, second),
            );
            day_first.or(month_first)?;
            Date::YearLast {
                day_first,
                month_first,
            }
        }
        _ => return None,
    })
}

/// Days from 1970, if the date exists.
fn days(year: i32, month: i32, day: i32) -> Option<i32> {
    const EPOCH: civil::Date = civil::date(1970, 1, 1);
    let date = civil::Date::new(
        year.try_into().ok()?,
        month.try_into().ok()?,
        day.try_into().ok()?,
    );
    (date.ok()?.duration_since(EPOCH).as_hours() / 24)
        .try_into()
        .ok()
}

fn clock(hour: i32, minute: i32, second: i32) -> Option<f64> {
    (hour <= 24 && minute < 60 && second <= 60)
        .then(|| f64::from(hour * 3600 + minute * 60 + second))
}

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn eat(&mut self, any_of: &[u8]) -> bool {
        let found = self.0.first().is_some_and(|byte| any_of.contains(byte));
        self.0 = &self.0[usize::from(found)..];
        found
    }

    fn take(&mut self, test: impl Fn(&u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.0) = self
            .0
            .split_at(self.0.iter().take_while(|byte| test(byte)).count());
        taken
    }

    fn fixed(&mut self, digits: usize) -> Option<i32> {
        let taken;
        (taken, self.0) = self.0.split_at_checked(digits)?;
        taken.iter().try_fold(0, |value, byte| {
            byte.is_ascii_digit()
                .then(|| value * 10 + i32::from(byte - b'0'))
        })
    }

    fn number(&mut self) -> Option<(i32, usize)> {
        let digits = Some(self.take(u8::is_ascii_digit)).filter(|digits| digits.len() <= 4)?;
        Some((Cursor(digits).fixed(digits.len())?, digits.len()))
    }

    fn word(&mut self) -> Option<&'a [u8]> {
        Some(self.take(u8::is_ascii_alphabetic)).filter(|word| !word.is_empty())
    }

    fn fraction(&mut self) -> f64 {
        let [b'.' | b',', b'0'..=b'9', ..] = self.0 else {
            return 0.0;
        };
        self.0 = &self.0[1..];
        let digits = self.take(u8::is_ascii_digit).iter().take(9);
        let (value, scale) = digits.fold((0, 1), |(value, scale), byte| {
            (value * 10 + u32::from(byte - b'0'), scale * 10)
        });
        f64::from(value) / f64::from(scale)
    }

    /// Reads `+05:30`, `+0530` or `+05` as seconds.
    fn offset(&mut self) -> Option<f64> {
        let sign = if self.eat(b"-") {
            -1.0
        } else {
            self.eat(b"+").then_some(1.0)?
        };
        let hours = self.fixed(2)?;
        let has_minutes = self.eat(b":") || self.0.first().is_some_and(u8::is_ascii_digit);
        Some(sign * clock(hours, if has_minutes { self.fixed(2)? } else { 0 }, 0)?)
    }
}

/// The order of day and month that the first telling stamp shows.
pub(super) fn order_of(stamps: impl Iterator<Item = Stamp>) -> Option<DateOrder> {
    let mut dates = stamps.filter_map(|stamp| stamp.date).peekable();
    dates
        .peek()
        .filter(|date| matches!(date, Date::YearLast { .. }))?;
    dates.find_map(Date::order)
}

pub(super) fn not_a_time(text: &str, place: Place) -> Fault {
    place.fault(format!(
        "{} is not a time: write it like 2024-01-31 13:05:00, or in seconds",
        quote(text)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::timeline::Timeline;

    fn seconds(text: &str) -> Option<f64> {
        let stamp = Stamp::parse(text)?;
        Timeline::new(order_of([stamp].into_iter()))
            .seconds(stamp, text, Place::Line(1))
            .ok()
    }

    #[test]
    fn spellings_of_one_instant_agree() {
        for text in [
            "2024-01-31T13:05:00Z",
            "2024-01-31 13:05",
            "2024-01-31t13:05:00,000z",
            "2024-01-31T18:35:00+05:30",
            "2024-01-31 08:05:00 -0500",
            "2024/01/31 13:05:00 UTC",
            "31/01/2024 13:05",
            "1/31/24 1:05\u{202f}PM",
            "31.01.2024 13:05:00",
            "31-JAN-24 13:05",
            "January 31, 2024 1:05 pm",
            "Wed Jan 31 14:05:00 CET 2024",
            "Wed, 31 Jan 2024 13:05:00 GMT",
        ] {
            assert_eq!(seconds(text), Some(1_706_706_300.0), "{text}");
        }
    }

    #[test]
    fn twelve_hour_clocks_turn_at_twelve() {
        let times = ["12:00:01 AM", "12:00:01 PM", "11:59:59.25 PM"].map(seconds);
        assert_eq!(times, [Some(1.0), Some(43_201.0), Some(86_399.25)]);
    }

    #[test]
    fn other_text_is_no_time() {
        for text in [
            "",
            "12.5",
            "2023-02-29",
            "01/02/2024",
            "24-01-31",
            "13:05 PM",
            "10.0.0.1",
            "May",
            "1 2 2024",
        ] {
            assert_eq!(seconds(text), None, "{text}");
        }
    }
}
