//! Reads a table's column of times as seconds.
//!
//! Numbers are in the unit that ends the column's name, so `1500` under `t_ms` is 1.5 s. With no
//! unit, their size tells: `1706706300000` is a date only in milliseconds. `45322.5` under `date`
//! may be seconds or a spreadsheet's date, and is refused. A column of dates is joined to a column
//! of times of day.

use super::decimal_mark;
use super::grid::{Cell, Table, label};
use super::profile::{Kind, Profile, is_epoch};
use crate::error::{Fault, Place, Result, quote};
use crate::stamp::{DAY_S, Date, Stamp};
use crate::timeline::Timeline;
use crate::{Decimal, ReadOptions, TimeUnit, duration, names};

/// The serial numbers that spreadsheets give to the days from 1990 to 2059.
const SERIAL_DATES: std::ops::Range<f64> = 32_874.0..58_440.0;

pub struct TimeReader {
    column: usize,
    notation: Notation,
}

enum Notation {
    /// `by_size` says that the unit was told from the size of the numbers, which each must then
    /// share.
    Count {
        unit: TimeUnit,
        by_size: bool,
        decimal: Decimal,
    },
    /// Durations since some start.
    Elapsed,
    /// `clock` is a second column, with the time of day of each date.
    Stamp {
        timeline: Timeline,
        compact: bool,
        clock: Option<usize>,
    },
}

impl TimeReader {
    pub fn new<'a>(
        table: &impl Table<'a>,
        column: usize,
        values: usize,
        profiles: &[Profile],
        options: &ReadOptions,
    ) -> Result<Self> {
        let (profile, name) = (&profiles[column], &table.names()[column]);
        let stated = options.time_unit.is_some() || names::unit(name).is_some();
        let compact = !stated
            && profile.texts().next().is_some()
            && profile
                .texts()
                .all(|(_, text)| Stamp::parse_compact(text).is_some());
        if profile.kind == Kind::Number && !compact {
            let decimal = decimal_mark::settle(table, column, profiles, options)?;
            let (unit, by_size) = options
                .time_unit
                .map_or_else(|| unit(name, profile), |unit| Ok((unit, false)))?;
            return Ok(Self {
                column,
                notation: Notation::Count {
                    unit,
                    by_size,
                    decimal,
                },
            });
        }
        if profile.kind == Kind::Duration {
            return Ok(Self {
                column,
                notation: Notation::Elapsed,
            });
        }
        let year_last = |(_, text)| {
            matches!(
                Stamp::parse(text).and_then(|stamp| stamp.date),
                Some(Date::YearLast { .. })
            )
        };
        let order = match options.date_order {
            None if profile.texts().any(year_last) => {
                table.search(column, |_, text| Stamp::parse(text)?.date?.order())?
            }
            order => order,
        };
        let only_dates = profile.kind == Kind::Date
            || (compact && profile.texts().all(|(_, text)| text.len() == 8));
        // A typed date comes as its midnight.
        let is_midnight = |&(_, cell): &(Place, Cell)| match cell {
            Cell::Time(time_s) => time_s % DAY_S == 0.0,
            _ => false,
        };
        let only_dates = only_dates || profile.cells.iter().all(is_midnight);
        let is_clock = |other: usize| {
            let is_duration = names::is_duration(&table.names()[other]) || other == values;
            profiles[other].kind == Kind::Clock && !is_duration
        };
        let beside = [column + 1, column.wrapping_sub(1)];
        let clock = beside
            .into_iter()
            .chain(0..profiles.len())
            .find(|&other| only_dates && other < profiles.len() && is_clock(other));
        Ok(Self {
            column,
            notation: Notation::Stamp {
                timeline: Timeline::new(order),
                compact,
                clock,
            },
        })
    }

    pub fn describe(&self, names: &[String]) -> String {
        let column = label(names, self.column);
        match self.notation {
            Notation::Count { unit, .. } => format!("{column} in {}", unit.name()),
            Notation::Stamp {
                clock: Some(clock), ..
            } => format!("{column} and {}", label(names, clock)),
            Notation::Stamp { .. } | Notation::Elapsed => column,
        }
    }

    /// The flag that bears on times spelt this way.
    pub fn flag(&self) -> &'static str {
        match self.notation {
            Notation::Count { .. } => "--time-unit",
            Notation::Stamp { .. } | Notation::Elapsed => "--date-order",
        }
    }

    /// Whether the times are counted from some start, and not read off a clock.
    pub fn counts(&self) -> bool {
        !matches!(self.notation, Notation::Stamp { .. })
    }

    pub fn warning(&self) -> Option<String> {
        match &self.notation {
            Notation::Count { .. } | Notation::Elapsed => None,
            Notation::Stamp { timeline, .. } => timeline.warning(),
        }
    }

    #[inline]
    pub fn is_missing(&self, row: &[Cell]) -> bool {
        let clock = match self.notation {
            Notation::Stamp { clock, .. } => clock,
            Notation::Count { .. } | Notation::Elapsed => None,
        };
        row[self.column].is_missing() || clock.is_some_and(|clock| row[clock].is_missing())
    }

    #[inline]
    pub fn seconds(&mut self, row: &[Cell], place: Place) -> Result<f64> {
        match (&mut self.notation, row[self.column]) {
            (
                &mut Notation::Count {
                    unit,
                    by_size,
                    decimal,
                },
                cell,
            ) => {
                let plain = match cell {
                    Cell::Text(text) if decimal == Decimal::Point => crate::number::bare(text),
                    _ => None,
                };
                let time = plain.map_or_else(|| cell.number(decimal, place), Ok)?;
                if by_size && TimeUnit::of_epoch(time) != unit {
                    return Err(place.fault(format!(
                        "the time {time} is not of the same size as the first, taken as {}: \
                         correct it, or pass --time-unit",
                        unit.name()
                    )));
                }
                Ok(unit.to_seconds(time))
            }
            (
                Notation::Stamp {
                    timeline,
                    compact,
                    clock,
                },
                Cell::Text(text),
            ) => {
                let stamp = if *compact {
                    Stamp::parse_compact(text)
                } else {
                    Stamp::parse(text)
                };
                let mut stamp = stamp.ok_or_else(|| not_a_time(text, place))?;
                if let Some(clock) = clock {
                    stamp.clock_s = Some(time_of_day(row[*clock], place)?);
                }
                timeline.seconds(stamp, text, place)
            }
            (Notation::Stamp { timeline, .. }, Cell::Clock(clock_s)) => {
                Ok(timeline.advance(clock_s, place))
            }
            (Notation::Stamp { clock, .. }, cell) => {
                let clock_s = clock.map_or(Ok(0.0), |clock| time_of_day(row[clock], place))?;
                Ok(cell.number(Decimal::Point, place)? + clock_s)
            }
            (Notation::Elapsed, Cell::Text(text)) => {
                duration::parse_surely(text).ok_or_else(|| not_a_time(text, place))
            }
            (Notation::Elapsed, cell) => cell.number(Decimal::Point, place),
        }
    }
}

fn time_of_day(cell: Cell, place: Place) -> Result<f64> {
    match cell {
        Cell::Text(text) => Stamp::parse(text)
            .and_then(|stamp| stamp.clock_s)
            .ok_or_else(|| not_a_time(text, place)),
        cell => cell.number(Decimal::Point, place),
    }
}

/// The unit of a column of numbers, and whether it was told from their size.
fn unit(name: &str, profile: &Profile) -> Result<(TimeUnit, bool)> {
    let numbers = &profile.numbers;
    let by_size = TimeUnit::of_epoch(numbers.first().copied().unwrap_or(0.0));
    match names::unit(name) {
        // The Bitbrains traces hold epoch seconds under `Timestamp [ms]`.
        Some(TimeUnit::Ms) if names::squash(name) == "timestampms" && is_epoch(numbers) => {
            Ok((by_size, true))
        }
        Some(unit) => Ok((unit, false)),
        None => {
            let whole = numbers.iter().all(|number| number.fract() == 0.0);
            let serial = numbers.iter().all(|number| SERIAL_DATES.contains(number))
                && !name.is_empty()
                && (!whole || names::time_hint(name) == names::TimeHint::Surely);
            match (profile.cells.first(), numbers.first()) {
                (Some((place, _)), Some(first)) if serial => Err(place.fault(format!(
                    "the time {first} may be a spreadsheet's serial date or seconds: pass \
                     --time-unit days or --time-unit s"
                ))),
                _ => Ok((by_size, true)),
            }
        }
    }
}

pub fn not_a_time(text: &str, place: Place) -> Fault {
    place.fault(format!(
        "{} is not a time: write it like 2024-01-31 13:05:00 or in seconds, or pass \
         --time-column none to keep the rows in file order",
        quote(text)
    ))
}
