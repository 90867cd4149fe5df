//! What each column holds, judged from its first cells.
//!
//! A column is of times if half its cells are, and else of numbers if any is. So `1.5, 2.5, oops`
//! is a column of numbers, in which `oops` gives an error that names its line. Were it taken for
//! text, some other column would be read in its place.

use std::ops::ControlFlow;

use super::grid::{Cell, Table};
use crate::error::{Fault, Place, Result};
use crate::stamp::Stamp;
use crate::{TimeUnit, duration, number};

const CELLS_SAMPLED: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Empty,
    Text,
    Number,
    /// Dates with times of day.
    Instant,
    Date,
    /// Times of day, or durations that look like them.
    Clock,
    /// Durations that cannot be times of day.
    Duration,
}

pub struct Profile<'a> {
    pub kind: Kind,
    /// Whether it only seems empty, as its type is not read.
    pub is_unreadable: bool,
    /// The first cells that are not missing.
    pub cells: Vec<(Place, Cell<'a>)>,
    /// Those of them that are numbers.
    pub numbers: Vec<f64>,
}

impl<'a> Profile<'a> {
    pub fn of_table(table: &impl Table<'a>) -> Result<Vec<Self>> {
        let names = table.names();
        let mut columns = vec![Vec::new(); names.len()];
        let mut rows = 0;
        table.scan(|place, row| {
            rows += 1;
            // A named column may start late, so the search goes on until each has shown something.
            let mut waiting = false;
            for (column, ((cells, &cell), name)) in
                columns.iter_mut().zip(row).zip(names).enumerate()
            {
                if cells.len() < CELLS_SAMPLED && !cell.is_missing() {
                    cells.push((place, cell));
                }
                let may_start = !name.is_empty() || cell != Cell::EMPTY;
                waiting |= cells.is_empty() && may_start && table.unreadable(column).is_none();
            }
            Ok(if rows < CELLS_SAMPLED || waiting {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        })?;
        if rows == 0 {
            return Err(Fault::new("there are no samples in it: it has no rows"));
        }
        Ok(columns.into_iter().map(Self::new).collect())
    }

    fn new(cells: Vec<(Place, Cell<'a>)>) -> Self {
        let mut numbers = Vec::new();
        let (mut with_units, mut dates, mut clocks, mut stamps, mut durations) = (0, 0, 0, 0, 0);
        // Such as `2m`, which is minutes only beside other durations.
        let mut perhaps = 0;
        for &(_, cell) in &cells {
            match cell {
                Cell::Number(number) => numbers.push(number),
                Cell::Time(_) => (stamps, dates, clocks) = (stamps + 1, dates + 1, clocks + 1),
                Cell::Clock(_) => (stamps, clocks) = (stamps + 1, clocks + 1),
                Cell::Duration(_) => durations += 1,
                Cell::Text(text) => {
                    if let Some(number) = number::either(text) {
                        numbers.push(number);
                    } else if let Some(stamp) = Stamp::parse(text) {
                        stamps += 1;
                        dates += usize::from(stamp.date.is_some());
                        clocks += usize::from(stamp.clock_s.is_some());
                    } else if duration::parse(text).is_some() {
                        durations += 1;
                    } else {
                        perhaps += usize::from(duration::parse_surely(text).is_some());
                        with_units += usize::from(has_unit(text));
                    }
                }
            }
        }
        // A column of spoilt numbers still counts as numbers, so that no other is taken in its
        // place.
        let kind = match (dates > 0, clocks > 0) {
            _ if cells.is_empty() => Kind::Empty,
            (false, _) if durations > 0 && (durations + perhaps + stamps) * 2 > cells.len() => {
                Kind::Duration
            }
            (true, true) if stamps * 2 >= cells.len() => Kind::Instant,
            (true, false) if stamps * 2 >= cells.len() => Kind::Date,
            (false, true) if stamps * 2 >= cells.len() => Kind::Clock,
            _ if !numbers.is_empty() || with_units * 2 > cells.len() => Kind::Number,
            _ => Kind::Text,
        };
        Self {
            kind,
            cells,
            numbers,
            is_unreadable: false,
        }
    }

    /// Whether the cells, taken as values, are durations.
    pub fn holds_durations(&self) -> bool {
        matches!(self.kind, Kind::Clock | Kind::Duration)
    }

    /// Whether the numbers all count up by 1, as row numbers do.
    pub fn is_counter(&self) -> bool {
        self.numbers.len() > 1 && self.numbers.windows(2).all(|pair| pair[1] - pair[0] == 1.0)
    }

    /// Whether whole numbers rise or mostly count up by 1, as in `1, 1, 2, 2` or
    /// `1, 2, 3, 1, 2, 3`.
    pub fn may_be_counter(&self) -> bool {
        let numbers = &self.numbers;
        let ones = numbers
            .windows(2)
            .filter(|pair| pair[1] - pair[0] == 1.0)
            .count();
        let rises = numbers.is_sorted() && numbers.first() < numbers.last();
        numbers.len() > 1
            && numbers.iter().all(|number| number.fract() == 0.0)
            && (rises || 2 * ones >= numbers.len() - 1)
    }

    /// The seconds of each cell that is a time of day or a duration.
    pub fn seconds(&self) -> Vec<f64> {
        let of = |&(_, cell): &(Place, Cell)| match cell {
            Cell::Clock(seconds) | Cell::Duration(seconds) => Some(seconds),
            Cell::Text(text) => {
                duration::parse_surely(text).or_else(|| Stamp::parse(text)?.clock_s)
            }
            Cell::Number(_) | Cell::Time(_) => None,
        };
        self.cells.iter().filter_map(of).collect()
    }

    pub fn texts(&self) -> impl Iterator<Item = (Place, &'a str)> {
        self.cells.iter().filter_map(|&(place, cell)| match cell {
            Cell::Text(text) => Some((place, text)),
            _ => None,
        })
    }
}

/// Whether the text is a number with a unit or currency beside it, such as `12 ms`.
fn has_unit(text: &str) -> bool {
    let number = text.trim_end_matches(|last: char| last.is_alphabetic() || last == '/');
    number::either(number.trim_start_matches(['$', '€', '£', '¥']).trim()).is_some()
}

/// Whether the numbers move one way, but for the odd step back.
pub fn is_ordered(numbers: &[f64]) -> bool {
    let steps = |test: fn(&f64, &f64) -> bool| {
        numbers
            .windows(2)
            .filter(|pair| test(&pair[0], &pair[1]))
            .count()
    };
    let (up, down) = (steps(f64::lt), steps(f64::gt));
    up + down > 0 && up.min(down) * 10 <= up + down
}

/// Whether the numbers are all dates from 1990 to 2099, counted from the epoch in some unit.
pub fn is_epoch(numbers: &[f64]) -> bool {
    let is_date = |&time: &f64| (6.3e8..4.1e9).contains(&TimeUnit::of_epoch(time).to_seconds(time));
    !numbers.is_empty() && numbers.iter().all(is_date)
}

/// Whether the numbers, once sorted, are evenly spaced.
pub fn is_grid(numbers: &[f64]) -> bool {
    let mut sorted = numbers.to_vec();
    sorted.sort_by(f64::total_cmp);
    let [first, second, _, ..] = sorted[..] else {
        return false;
    };
    let step = second - first;
    step > 0.0
        && sorted
            .windows(2)
            .all(|pair| (pair[1] - pair[0] - step).abs() <= step * 1e-6)
}
