//! Chooses the columns of values, times and groups.
//!
//! Flags come first. The times are then the column with the strongest [`TimeEvidence`], and the
//! values the only column of numbers that is left:
//!
//! | Header | First rows | Times | Values |
//! |---|---|---|---|
//! | `timestamp,value` | `1706706300,0.5` … | `timestamp`, by its name | `value` |
//! | `time,load` | `0,0.5` `10,0.7` `20,0.4` | `time`, which is evenly spaced | `load` |
//! | `threads,time` | `4,3.2` `2,6.1` `8,3.9` | None: `time` looks measured | An error |
//! | `run,duration` | `1,00:01:12` `2,00:01:15` | None | `duration`: `run` only counts |

use super::grid::label;
use super::groups;
use super::profile::{Kind, Profile, is_epoch, is_grid, is_ordered};
use super::times::not_a_time;
use crate::error::{Fault, Result};
use crate::names::{self, TimeHint};
use crate::quantity::Meaning;
use crate::{ReadOptions, TimeUnit};

pub struct ChosenColumns {
    pub value: usize,
    pub time: Option<usize>,
    pub groups: Vec<usize>,
    pub warnings: Vec<String>,
}

/// The evidence for taking a column as the times, from the weakest up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum TimeEvidence {
    /// Numbers in order, under a name such as `time` or in the first of two unnamed columns.
    Order,
    Clock,
    Date,
    /// Numbers that their name or size shows to be times.
    Count,
    Instant,
}

impl ChosenColumns {
    pub fn make(names: &[String], profiles: &[Profile], options: &ReadOptions) -> Result<Self> {
        let find = |wanted: Option<&str>, flag| {
            wanted
                .map(|name| names::find(names, name, flag))
                .transpose()
        };
        let untimed = options.is_untimed();
        let value = find(options.column.as_deref(), "--column")?;
        let time = find(
            options.time_column.as_deref().filter(|_| !untimed),
            "--time-column",
        )?;
        let groups = groups::choose(names, profiles, [value, time], options)?;
        let mut named = [value, time].into_iter().flatten();
        if let Some(column) = named.find(|column| value == time || groups.contains(column)) {
            return Err(Fault::new(format!(
                "{} can be only one of --column, --time-column and --group-by",
                label(names, column)
            )));
        }
        let free = (0..names.len())
            .filter(|&column| ![value, time].contains(&Some(column)) && !groups.contains(&column))
            .collect();
        let mut chooser = Chooser {
            names,
            profiles,
            free,
            is_untimed: untimed,
            warnings: Vec::new(),
        };
        let time = match time {
            Some(time) => Some(time),
            None if untimed => {
                chooser
                    .free
                    .retain(|&column| names::time_hint(&names[column]) != TimeHint::Surely);
                None
            }
            None => chooser.time(value.is_some())?,
        };
        let mut time = time;
        let value = match value {
            Some(value) => value,
            None if options.time_column.is_none()
                && time.is_some_and(|time| chooser.is_what_was_timed(time)) =>
            {
                time.take().unwrap_or_default()
            }
            None => chooser.value(time)?,
        };
        Ok(Self {
            value,
            time,
            groups,
            warnings: chooser.warnings,
        })
    }

    /// The values, the times and the groups.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        let groups = self.groups.iter().copied();
        [self.value].into_iter().chain(self.time).chain(groups)
    }

    pub fn contains(&self, column: usize) -> bool {
        self.columns().any(|chosen| chosen == column)
    }
}

struct Chooser<'a> {
    names: &'a [String],
    profiles: &'a [Profile<'a>],
    /// The columns that no option names.
    free: Vec<usize>,
    /// Whether the user has said that no column holds times.
    is_untimed: bool,
    warnings: Vec<String>,
}

impl Chooser<'_> {
    /// The free columns that could hold the values, were `time` to hold the times.
    fn candidates(&self, time: Option<usize>) -> Vec<usize> {
        // pandas and R write row numbers in a first column that alone has no name.
        let is_index = |column: usize| {
            let alone =
                self.names[0].is_empty() && self.names.get(1).is_some_and(|name| !name.is_empty());
            (column == 0
                && alone
                && self.profiles[0]
                    .numbers
                    .iter()
                    .all(|number| number.fract() == 0.0))
                || self.names[column] == "__index_level_0__"
        };
        let free = self.free.iter().copied();
        free.filter(|&column| {
            self.profiles[column].kind == Kind::Number
                && Some(column) != time
                && !is_index(column)
                && names::time_hint(&self.names[column]) != TimeHint::Surely
        })
        .collect()
    }

    /// Whether the column numbers the rows, or the runs that they stand for.
    fn is_counter(&self, column: usize) -> bool {
        /// With fewer cells than this, any column may count up by chance.
        const TELLING_CELLS: usize = 5;
        let (profile, name) = (&self.profiles[column], &self.names[column]);
        if self.names.len() == 1
            || names::is_load(name)
            || names::meaning(name) != Meaning::default()
        {
            return false;
        }
        match name.as_str() {
            "" => column == 0 && profile.is_counter(),
            name if names::is_counter(name) => profile.may_be_counter(),
            _ => profile.is_counter() && profile.numbers.len() >= TELLING_CELLS,
        }
    }

    /// The candidates that are no counters.
    fn measurements(&self, time: Option<usize>) -> Vec<usize> {
        let mut columns = self.candidates(time);
        columns.retain(|&column| !self.is_counter(column));
        columns
    }

    /// Whether the clock times in `column` are really the values, as in `run,time`: nothing else
    /// was measured, and they go up and down.
    fn is_what_was_timed(&self, column: usize) -> bool {
        let (profile, name) = (&self.profiles[column], &self.names[column]);
        let looks_measured = names::is_duration(name) || !is_ordered(&profile.seconds());
        let is_alone = self.measurements(Some(column)).is_empty()
            && self.durations(Some(column), true).is_empty();
        profile.kind == Kind::Clock && looks_measured && is_alone
    }

    /// Whether the column's name says that it holds a measurement.
    fn is_measured(&self, column: usize) -> bool {
        let name = &self.names[column];
        names::is_load(name) || names::meaning(name) != Meaning::default()
    }

    /// Whether clock times, which follow a setting as in `threads,time`, may be how long each run
    /// took.
    fn may_be_runtimes(&self, column: usize) -> bool {
        const HOUR_S: f64 = 3600.0;
        let (seconds, name) = (self.profiles[column].seconds(), &self.names[column]);
        let follows_number = self.profiles[..column]
            .iter()
            .any(|other| other.kind == Kind::Number);
        let is_log = (0..self.names.len()).any(|other| {
            other != column && (self.is_measured(other) || self.profiles[other].kind == Kind::Date)
        });
        let falls = seconds
            .windows(2)
            .any(|pair| (-12.0 * HOUR_S..0.0).contains(&(pair[1] - pair[0])));
        let is_short = names::is_duration(name) || seconds.iter().all(|seconds| *seconds < HOUR_S);
        let is_steady = seconds.len() > 2 && seconds.is_sorted() && is_grid(&seconds);
        follows_number
            && !is_log
            && names::time_hint(name) != TimeHint::Surely
            && !is_steady
            && (falls || is_short)
    }

    /// The free columns of durations. With `or_clocks`, those that may be times of day count too.
    fn durations(&self, time: Option<usize>, or_clocks: bool) -> Vec<usize> {
        let holds_durations = |&column: &usize| {
            let (profile, name) = (&self.profiles[column], &self.names[column]);
            match profile.kind {
                _ if Some(column) == time || name == "__index_level_0__" => false,
                Kind::Duration => true,
                Kind::Clock => {
                    names::is_duration(name)
                        || (or_clocks
                            && (!is_ordered(&profile.seconds()) || self.may_be_runtimes(column)))
                }
                _ => false,
            }
        };
        self.free.iter().copied().filter(holds_durations).collect()
    }

    fn evidence(&self, column: usize, has_value: bool) -> Option<TimeEvidence> {
        let (profile, name) = (&self.profiles[column], &self.names[column]);
        let time_hint = names::time_hint(name);
        let expected = time_hint != TimeHint::No || name.is_empty();
        match profile.kind {
            Kind::Instant => Some(TimeEvidence::Instant),
            // `3.11.10` is more likely a version.
            Kind::Date => {
                let is_long = |(_, text): (_, &str)| text.len() > 8 || !text.contains('.');
                (expected || profile.texts().any(is_long)).then_some(TimeEvidence::Date)
            }
            Kind::Clock if !has_value && self.may_be_runtimes(column) => None,
            // Elsewhere, `0:05` is more likely how long something took.
            Kind::Clock if names::is_duration(name) => (time_hint != TimeHint::No
                && profile.seconds().is_sorted())
            .then_some(TimeEvidence::Clock),
            Kind::Clock => (expected || column == 0).then_some(TimeEvidence::Clock),
            // Such as the time since the start, beside what was measured then.
            Kind::Duration => {
                let has_values = has_value || !self.measurements(Some(column)).is_empty();
                (time_hint != TimeHint::No && has_values && profile.seconds().is_sorted())
                    .then_some(TimeEvidence::Order)
            }
            Kind::Number if time_hint == TimeHint::Surely => Some(TimeEvidence::Count),
            Kind::Number => self.numeric_evidence(column, has_value),
            Kind::Empty | Kind::Text => None,
        }
    }

    /// The evidence for numbers that may as well be measurements, as the `time` of `threads,time`
    /// is.
    fn numeric_evidence(&self, column: usize, has_value: bool) -> Option<TimeEvidence> {
        let (numbers, name) = (&self.profiles[column].numbers, &self.names[column]);
        let named = names::time_hint(name) == TimeHint::Perhaps;
        if !named && column > 0 {
            return None;
        }
        let others = self.candidates(Some(column));
        if !has_value && others.is_empty() {
            return None;
        }
        let ordered = is_ordered(numbers);
        let is_load = |other: usize| names::is_load(&self.names[other]);
        let only_run_numbers = !has_value
            && others.iter().all(|&other| {
                self.profiles[other].is_counter()
                    && !is_load(other)
                    && !self.names[other].is_empty()
            });
        let fits_unit = names::unit(name)
            .is_none_or(|unit| numbers.iter().all(|&time| TimeUnit::of_epoch(time) == unit));
        let dated = is_epoch(numbers) && fits_unit;
        if dated && ((column == 0 && (ordered || name.is_empty())) || (named && !only_run_numbers))
        {
            return Some(TimeEvidence::Count);
        }
        let leads = self.profiles[..column]
            .iter()
            .all(|profile| profile.kind != Kind::Number);
        let beside_load = (0..self.names.len()).any(|other| other != column && is_load(other));
        let whole = numbers.iter().all(|number| number.fract() == 0.0);
        let taken = if named {
            !only_run_numbers
                && (is_grid(numbers)
                    || (ordered && (leads || beside_load))
                    || (column == 0 && beside_load && whole))
        } else {
            self.names == ["", ""] && column == 0 && ordered && numbers.is_sorted()
        };
        taken.then_some(TimeEvidence::Order)
    }

    fn time(&mut self, has_value: bool) -> Result<Option<usize>> {
        // A column that never changes, such as the date of an export, gives way to any that does.
        let has_clock = self
            .profiles
            .iter()
            .any(|profile| profile.kind == Kind::Clock);
        let varies = |profile: &Profile| {
            profile.cells.windows(2).any(|pair| pair[0].1 != pair[1].1)
                || (profile.kind == Kind::Date && has_clock)
        };
        let rate = |column: usize| {
            Some((
                varies(&self.profiles[column]),
                self.evidence(column, has_value)?,
            ))
        };
        let rated: Vec<_> = self
            .free
            .iter()
            .filter_map(|&column| Some((column, rate(column)?)))
            .collect();
        let best = rated.iter().map(|&(_, evidence)| evidence).max();
        let found: Vec<usize> = rated
            .iter()
            .filter(|(_, evidence)| Some(*evidence) == best)
            .map(|&(column, _)| column)
            .collect();
        if let [first, _, ..] = found[..] {
            self.warnings.push(format!(
                "the columns {} all hold times; took {} (see --time-column)",
                names::numbered(self.names, found.iter().copied()),
                label(self.names, first)
            ));
        }
        if found.is_empty() {
            self.doubt_untimed(has_value)?;
        }
        Ok(found.first().copied())
    }

    /// Speaks up about columns that are named like times but were not taken as such.
    fn doubt_untimed(&mut self, has_value: bool) -> Result<()> {
        for &column in &self.free {
            let (profile, time_hint) = (
                &self.profiles[column],
                names::time_hint(&self.names[column]),
            );
            let spelt = profile
                .texts()
                .find(|(_, text)| text.contains(|character: char| character.is_ascii_digit()));
            match (profile.kind, spelt) {
                _ if time_hint == TimeHint::No => {}
                (Kind::Text, Some((place, text))) => return Err(not_a_time(text, place)),
                (Kind::Number | Kind::Clock | Kind::Duration, _) if !has_value => {}
                _ => self.warnings.push(format!(
                    "{} does not look like the times of the samples, so rows stay in file \
                     order (see --time-column)",
                    label(self.names, column)
                )),
            }
        }
        Ok(())
    }

    /// Whether the numbers are dates that rise, under no name that says otherwise.
    fn holds_stamps(&self, column: usize) -> bool {
        let (numbers, name) = (&self.profiles[column].numbers, &self.names[column]);
        let may_be_times = name.is_empty() || names::time_hint(name) != TimeHint::No;
        self.names.len() > 1
            && may_be_times
            && !self.is_measured(column)
            && is_epoch(numbers)
            && is_ordered(numbers)
            && numbers.first() < numbers.last()
    }

    fn value(&mut self, time: Option<usize>) -> Result<usize> {
        let others: Vec<usize> = self
            .free
            .iter()
            .copied()
            .filter(|&column| Some(column) != time)
            .collect();
        let is_empty = |column: &usize| self.profiles[*column].kind == Kind::Empty;
        let mut candidates = self.measurements(time);
        // In a table with no times, `size` is no more likely to be the series than `00:01:12`
        // beside it.
        let may_be_setting = time.is_none()
            && !self.is_untimed
            && !candidates.iter().any(|&column| self.is_measured(column));
        candidates.extend(self.durations(time, candidates.is_empty() || may_be_setting));
        candidates.sort_unstable();
        let counter = others.iter().find(|&&column| self.is_counter(column));
        match (&candidates[..], &others[..]) {
            (&[column], _) if time.is_none() && self.holds_stamps(column) => {
                Err(Fault::new(format!(
                    "only {} holds numbers, and they look like time stamps: give the values a \
                     column of their own, or if these are the values, pass --column {}",
                    label(self.names, column),
                    column + 1
                )))
            }
            (&[column], _) => {
                if let Some(&empty) = others.iter().find(|other| {
                    is_empty(other)
                        && !self.names[**other].is_empty()
                        && !self.profiles[**other].is_unreadable
                }) {
                    let (empty, taken) = (label(self.names, empty), label(self.names, column));
                    self.warnings
                        .push(format!("{empty} is empty, so the values are from {taken}"));
                }
                Ok(column)
            }
            // Reading the only column there is names the cell at fault.
            ([], &[column]) if matches!(self.profiles[column].kind, Kind::Text | Kind::Empty) => {
                Ok(column)
            }
            ([], _) if let Some(&counter) = counter => Err(Fault::new(format!(
                "only {} holds numbers, and it is a counter: the columns are {}; choose one \
                 with --column",
                label(self.names, counter),
                names::numbered(self.names, 0..self.names.len())
            ))),
            ([], _) => {
                let can_be_read = |&column: &usize| {
                    let profile = &self.profiles[column];
                    !profile.numbers.is_empty() || profile.holds_durations()
                };
                let remedy = if self.free.iter().any(can_be_read) {
                    "choose one with --column"
                } else {
                    "save the samples as a column of numbers or durations"
                };
                Err(Fault::new(format!(
                    "no column holds values: the columns are {}; {remedy}",
                    names::numbered(self.names, 0..self.names.len())
                )))
            }
            (several, _) => Err(Fault::new(format!(
                "several columns hold numbers: {}; choose one with --column{}",
                names::numbered(self.names, several.iter().copied()),
                names::how_to_search(self.names)
            ))),
        }
    }
}
