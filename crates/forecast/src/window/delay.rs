//! Holds forecasts until their outcome is known.

use std::collections::VecDeque;

/// A queue that gives each item back `steps` pushes later.
#[derive(Debug, Clone)]
pub(crate) struct Delay<T> {
    queue: VecDeque<T>,
    steps: usize,
}

impl<T> Delay<T> {
    pub(crate) fn new(steps: usize) -> Self {
        Delay {
            queue: VecDeque::new(),
            steps,
        }
    }

    pub(crate) fn push(&mut self, item: T) -> Option<T> {
        let due = if self.queue.len() == self.steps {
            self.queue.pop_front()
        } else {
            None
        };
        self.queue.push_back(item);
        due
    }
}
