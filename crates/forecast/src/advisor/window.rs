//! The latest values of a stream, as one slice.

use std::ops::Deref;

/// Holds up to `capacity` values, oldest first. Old ones are dropped in batches, so a push is O(1).
#[derive(Debug, Clone)]
pub(super) struct Window<T = f64> {
    values: Vec<T>,
    capacity: usize,
}

impl<T> Window<T> {
    pub(super) fn new(capacity: usize) -> Self {
        Window { values: Vec::new(), capacity }
    }

    pub(super) fn push(&mut self, value: T) {
        if self.values.len() == 2 * self.capacity {
            self.values.drain(..self.capacity);
        }
        self.values.push(value);
    }
}

impl<T> Deref for Window<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values[self.values.len().saturating_sub(self.capacity)..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holds_the_latest_values_in_order() {
        let mut window = Window::new(3);
        for value in 0..20_usize {
            window.push(value);
            assert_eq!(*window, (value.saturating_sub(2)..=value).collect::<Vec<_>>());
        }
    }
}
