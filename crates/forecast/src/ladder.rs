//! A distribution that is known only at some quantiles.

use statrs::distribution::{ContinuousCDF, Normal};

/// Quantiles by their normal scores, joined by lines.
pub(crate) struct Ladder {
    scores: Vec<f64>,
    quantiles: Vec<f64>,
}

impl Ladder {
    /// From two or more `rungs` of a score and its quantile, whose scores all differ.
    pub(crate) fn new(rungs: impl IntoIterator<Item = (f64, f64)>) -> Ladder {
        let (mut scores, mut quantiles): (Vec<_>, Vec<_>) = rungs.into_iter().unzip();
        scores.sort_unstable_by(f64::total_cmp);
        // Sorting is the usual remedy for quantiles that were estimated apart, and cross.
        quantiles.sort_unstable_by(f64::total_cmp);
        Ladder { scores, quantiles }
    }

    /// In rising order.
    pub(crate) fn quantiles(&self) -> &[f64] {
        &self.quantiles
    }

    /// The outermost lines go on past the last rungs.
    pub(crate) fn quantile(&self, score: f64) -> f64 {
        let Ladder { scores, quantiles } = self;
        let above = scores
            .partition_point(|&rung| rung < score)
            .clamp(1, scores.len() - 1);
        let part = (score - scores[above - 1]) / (scores[above] - scores[above - 1]);
        quantiles[above - 1] + (quantiles[above] - quantiles[above - 1]) * part
    }

    /// The mean between the outermost rungs, by the trapezoid rule.
    pub(crate) fn mean(&self) -> f64 {
        let share = |&score: &f64| Normal::standard().cdf(score);
        let shares: Vec<_> = self.scores.iter().map(share).collect();
        let area = |(shares, quantiles): (&[f64], &[f64])| {
            (shares[1] - shares[0]) * quantiles[0].midpoint(quantiles[1])
        };
        let areas = shares.windows(2).zip(self.quantiles.windows(2)).map(area);
        areas.sum::<f64>() / (shares[shares.len() - 1] - shares[0])
    }
}
