//! The latest values as one slice.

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
        Recent { buffer: vec![0.0; 2 * capacity].into(), end: 0, capacity }
    }

    pub(crate) fn push(&mut self, value: f64) {
        if self.end == self.buffer.len() {
            self.buffer.copy_within(self.capacity.., 0);
            self.end = self.capacity;
        }
        self.buffer[self.end] = value;
        self.end += 1;
    }

    pub(crate) fn all(&self) -> &[f64] {
        self.last(self.capacity)
    }

    /// The last `count` values, or as many as are held.
    pub(crate) fn last(&self, count: usize) -> &[f64] {
        &self.buffer[self.end.saturating_sub(count.min(self.capacity))..self.end]
    }
}
