//! The latest values as one slice.

use std::ops::Deref;

/// The last `capacity` values, oldest first. The buffer has room for twice as many, so they stay
/// contiguous at the cost of one copy per `capacity` pushes.
#[derive(Debug, Clone)]
pub(crate) struct Recent {
    buffer: Box<[f64]>,
    end: usize,
    capacity: usize,
}

impl Recent {
    pub(crate) fn new(capacity: usize) -> Self {
        Recent {
            buffer: vec![0.0; 2 * capacity].into(),
            end: 0,
            capacity,
        }
    }

    pub(crate) fn push(&mut self, value: f64) {
        if self.end == self.buffer.len() {
            self.buffer.copy_within(self.capacity.., 0);
            self.end = self.capacity;
        }
        self.buffer[self.end] = value;
        self.end += 1;
    }

    /// The last `count` values, or as many as are held.
    pub(crate) fn latest(&self, count: usize) -> &[f64] {
        &self.buffer[self.end.saturating_sub(count.min(self.capacity))..self.end]
    }
}

impl Deref for Recent {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.latest(self.capacity)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holds_the_latest_values_in_order() {
        let mut recent = Recent::new(3);
        for value in 0..20_u32 {
            recent.push(value.into());
            let expected: Vec<f64> = (value.saturating_sub(2)..=value).map(f64::from).collect();
            assert_eq!(*recent, expected);
        }
    }
}
