//! A running measure of size that peaks do not carry off.

/// The usual size of some non-negative figure over about 20 steps, little moved by one peak.
#[derive(Debug, Clone, Default)]
pub(super) struct TypicalSize {
    pub(super) size: f64,
    count: f64,
}

impl TypicalSize {
    const GAIN: f64 = 0.05;
    /// A figure counts as at most this many times the usual size.
    const CAP: f64 = 4.0;
    /// The size is at least this share of the latest figure, or it would never recover from an idle
    /// spell.
    const FLOOR: f64 = 1e-3;

    pub(super) fn update(&mut self, figure: f64) -> f64 {
        self.count += 1.0;
        // The first figures are too few to tell a peak by.
        let warm = self.count * Self::GAIN > 1.0;
        self.size += if warm {
            Self::GAIN * (figure.min(Self::CAP * self.size) - self.size)
        } else {
            (figure - self.size) / self.count
        };
        self.size = self.size.max(Self::FLOOR * figure);
        self.size
    }
}
