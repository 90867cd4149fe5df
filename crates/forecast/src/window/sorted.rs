//! Order statistics of the latest values.

use crate::sums::mean;

/// The last `capacity` values in ascending order. Each carries its time of arrival, so one window
/// also serves every shorter one.
#[derive(Debug, Clone)]
pub(crate) struct SortedWindow {
    values: Box<[f64]>,
    arrivals: Box<[usize]>,
    count: usize,
    selection: Box<[f64]>,
}

impl SortedWindow {
    pub(crate) fn new(capacity: usize) -> Self {
        let values: Box<[f64]> = vec![0.0; capacity].into();
        SortedWindow {
            selection: values.clone(),
            values,
            arrivals: vec![0; capacity].into(),
            count: 0,
        }
    }

    pub(crate) fn push(&mut self, value: f64) {
        let vacant = match self.count.checked_sub(self.values.len()) {
            Some(oldest) => self
                .arrivals
                .iter()
                .position(|&arrival| arrival == oldest)
                .unwrap_or(0),
            None => self.count,
        };
        let mut place = self.all().partition_point(|&held| held < value);
        let (moved, to) = if place > vacant {
            place -= 1;
            (vacant + 1..place + 1, vacant)
        } else {
            (place..vacant, place + 1)
        };
        self.values.copy_within(moved.clone(), to);
        self.arrivals.copy_within(moved, to);
        self.values[place] = value;
        self.arrivals[place] = self.count;
        self.count += 1;
    }

    pub(crate) fn capacity(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn all(&self) -> &[f64] {
        &self.values[..self.count.min(self.values.len())]
    }

    /// The last `count` values in ascending order, or as many as are held.
    #[inline]
    pub(crate) fn latest(&mut self, count: usize) -> &[f64] {
        let (held, earliest) = (self.all().len(), self.count.saturating_sub(count));
        let mut kept = 0;
        // Writing every value and advancing only past the wanted ones avoids an unpredictable
        // branch.
        for (&value, &arrival) in self.values[..held].iter().zip(&self.arrivals) {
            self.selection[kept] = value;
            kept += usize::from(arrival >= earliest);
        }
        &self.selection[..kept]
    }
}

/// The median of a non-empty ascending slice.
pub(crate) fn median(sorted: &[f64]) -> f64 {
    sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2])
}

/// The mean of a non-empty ascending slice without its lowest and highest 15%, rounded down.
pub(crate) fn trimmed_mean(sorted: &[f64]) -> f64 {
    let dropped = sorted.len() * 15 / 100;
    mean(&sorted[dropped..sorted.len() - dropped])
}
