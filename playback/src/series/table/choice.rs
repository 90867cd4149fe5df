//! Chooses the columns of values, times and groups.

use super::label;
use super::profile::{Kind, Profile, is_epoch, is_ordered};
use super::times::not_a_time;
use crate::series::ReadOptions;
use crate::series::error::{Fault, Result};
use crate::series::names::{self, Timeliness};

pub struct Choice {
    pub value: usize,
    pub time: Option<usize>,
    pub group: Option<usize>,
    pub warnings: Vec<String>,
}

/// The grounds for taking a column as the times, from the weakest up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Grounds {
    /// Numbers in order, under a name such as `time` or in the first of two unnamed columns.
    Order,
    Clock,
    Date,
    /// Numbers that their name or size shows to be times.
    Count,
    Instant,
}

impl Choice {
    pub fn make(names: &[String], profiles: &[Profile], options: &ReadOptions) -> Result<Self> {
        let find = |wanted: Option<&str>, flag| wanted.map(|name| names::find(names, name, flag)).transpose();
        let untimed =
            options.time_column.as_ref().is_some_and(|name| name.trim().eq_ignore_ascii_case("none"));
        let value = find(options.column.as_deref(), "--column")?;
        let group = find(options.group_by.as_deref(), "--group-by")?;
        let time = find(options.time_column.as_deref().filter(|_| !untimed), "--time-column")?;
        if let Some(column) =
            [(value, time), (value, group), (time, group)].iter().find_map(|&(a, b)| a.filter(|_| a == b))
        {
            return Err(Fault::new(format!(
                "{} can be only one of --column, --time-column and --group-by",
                label(names, column)
            )));
        }
        let free = (0..names.len()).filter(|&column| ![value, time, group].contains(&Some(column))).collect();
        let mut chooser = Chooser { names, profiles, free, warnings: Vec::new() };
        let time = match time {
            Some(time) => Some(time),
            None if untimed => {
                chooser.free.retain(|&column| names::timeliness(&names[column]) != Timeliness::Surely);
                None
            }
            None => chooser.time(value.is_some())?,
        };
        let value = value.map_or_else(|| chooser.value(time), Ok)?;
        Ok(Self { value, time, group, warnings: chooser.warnings })
    }
}

struct Chooser<'a> {
    names: &'a [String],
    profiles: &'a [Profile<'a>],
    /// The columns that no option names.
    free: Vec<usize>,
    warnings: Vec<String>,
}

impl Chooser<'_> {
    /// The free columns that could hold the values, were `time` to hold the times.
    fn candidates(&self, time: Option<usize>) -> Vec<usize> {
        // pandas and R write row numbers in a first column that alone has no name.
        let is_index = |column: usize| {
            column == 0
                && self.names[0].is_empty()
                && self.names.get(1).is_some_and(|name| !name.is_empty())
                && self.profiles[0].is_counter()
        };
        let free = self.free.iter().copied();
        free.filter(|&column| {
            self.profiles[column].kind == Kind::Number
                && Some(column) != time
                && !is_index(column)
                && names::timeliness(&self.names[column]) != Timeliness::Surely
        })
        .collect()
    }

    fn grounds(&self, column: usize, has_value: bool) -> Option<Grounds> {
        let Profile { kind, numbers, .. } = &self.profiles[column];
        let name = &self.names[column];
        let timeliness = names::timeliness(name);
        match kind {
            Kind::Instant => Some(Grounds::Instant),
            Kind::Date => Some(Grounds::Date),
            // Elsewhere, `0:05` is more likely how long something took.
            Kind::Clock => {
                (timeliness != Timeliness::No || column == 0 || name.is_empty()).then_some(Grounds::Clock)
            }
            Kind::Number if timeliness == Timeliness::Surely => Some(Grounds::Count),
            Kind::Number => {
                let leads = column == 0 && (name.is_empty() || is_ordered(numbers));
                let grounds = if is_epoch(numbers) && (timeliness == Timeliness::Perhaps || leads) {
                    Grounds::Count
                } else if is_ordered(numbers)
                    && (timeliness == Timeliness::Perhaps
                        || (column == 0 && self.is_unnamed_pair() && numbers.is_sorted()))
                {
                    Grounds::Order
                } else {
                    return None;
                };
                // In `run,time` the times are the values, even if they happen to rise.
                let is_value = |&other: &usize| {
                    grounds == Grounds::Count || name.is_empty() || !self.is_run_number(other)
                };
                (has_value || self.candidates(Some(column)).iter().any(is_value)).then_some(grounds)
            }
            Kind::Empty | Kind::Text => None,
        }
    }

    fn is_unnamed_pair(&self) -> bool {
        self.names == ["", ""]
    }

    fn is_run_number(&self, column: usize) -> bool {
        let name = names::squash(&self.names[column]);
        self.profiles[column].is_counter() && !["value", "load", "cpu"].iter().any(|word| name.contains(word))
    }

    fn time(&mut self, has_value: bool) -> Result<Option<usize>> {
        let rated: Vec<_> =
            self.free.iter().filter_map(|&column| Some((column, self.grounds(column, has_value)?))).collect();
        let best = rated.iter().map(|&(_, grounds)| grounds).max();
        let found: Vec<usize> =
            rated.iter().filter(|(_, grounds)| Some(*grounds) == best).map(|&(column, _)| column).collect();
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
            let (profile, timeliness) = (&self.profiles[column], names::timeliness(&self.names[column]));
            let spelt =
                profile.texts().find(|(_, text)| text.contains(|character: char| character.is_ascii_digit()));
            match (profile.kind, spelt) {
                _ if timeliness == Timeliness::No => {}
                (Kind::Text, Some((place, text))) => return Err(not_a_time(text, place)),
                (Kind::Number, _) if !has_value => {}
                _ => self.warnings.push(format!(
                    "{} does not look like the times of the samples, so rows stay in file order (see --time-column)",
                    label(self.names, column)
                )),
            }
        }
        Ok(())
    }

    fn value(&mut self, time: Option<usize>) -> Result<usize> {
        let others: Vec<usize> = self.free.iter().copied().filter(|&column| Some(column) != time).collect();
        let is_empty = |column: &usize| self.profiles[*column].kind == Kind::Empty;
        match (&self.candidates(time)[..], &others[..]) {
            (&[column], _) => {
                if let Some(&empty) =
                    others.iter().find(|other| is_empty(other) && !self.names[**other].is_empty())
                {
                    let (empty, taken) = (label(self.names, empty), label(self.names, column));
                    self.warnings.push(format!("{empty} is empty, so the values are from {taken}"));
                }
                Ok(column)
            }
            // Reading the only column there is names the cell at fault.
            ([], &[column]) if matches!(self.profiles[column].kind, Kind::Text | Kind::Empty) => Ok(column),
            ([], _) => Err(Fault::new(format!(
                "no column holds values: the columns are {}; choose one with --column",
                names::numbered(self.names, 0..self.names.len())
            ))),
            (several, _) => Err(Fault::new(format!(
                "several columns hold numbers: {}; choose one with --column",
                names::numbered(self.names, several.iter().copied())
            ))),
        }
    }
}
