//! Sliding sums that do not drift.

/// `N` sums over the last `length` rows, in amortised constant time.
///
/// Nothing is ever subtracted, so a peak leaves no residue when it drops out. Each time the ring
/// fills, its rows become suffix sums; a window is one of those plus the rows pushed since.
#[derive(Debug, Clone)]
pub(crate) struct SlidingSums<const N: usize> {
    ring: Box<[[f64; N]]>,
    next: usize,
    since_wrap: [f64; N],
}

impl<const N: usize> SlidingSums<N> {
    pub(crate) fn new(length: usize) -> Self {
        SlidingSums {
            ring: vec![[0.0; N]; length].into(),
            next: 0,
            since_wrap: [0.0; N],
        }
    }

    pub(crate) fn push(&mut self, row: &[f64; N]) {
        self.ring[self.next] = *row;
        self.since_wrap = add(&self.since_wrap, row);
        self.next += 1;
        if self.next == self.ring.len() {
            for index in (1..self.ring.len()).rev() {
                self.ring[index - 1] = add(&self.ring[index - 1], &self.ring[index]);
            }
            self.next = 0;
            self.since_wrap = [0.0; N];
        }
    }

    pub(crate) fn sums(&self) -> [f64; N] {
        add(&self.ring[self.next], &self.since_wrap)
    }
}

fn add<const N: usize>(a: &[f64; N], b: &[f64; N]) -> [f64; N] {
    std::array::from_fn(|index| a[index] + b[index])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peak_leaves_no_residue() {
        let values = [1.0, 1e30, 2.0, 3.0, 4.0, 0.0, 0.0, 0.0];
        let mut window = SlidingSums::new(3);
        let sums = values.map(|value| {
            window.push(&[value]);
            window.sums()[0]
        });
        assert_eq!(sums, [1.0, 1e30, 1e30, 1e30, 9.0, 7.0, 4.0, 0.0]);
    }
}
