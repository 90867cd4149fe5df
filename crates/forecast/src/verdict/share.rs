//! The interval of a share, such as a coverage, that is measured on several sources.

use std::collections::BTreeMap;

use super::evidence::source_means;
use crate::advisor::Confidence;
use crate::advisor::metrics::wilson_of_share;
use crate::inference::MeanEstimate;

/// A share of some cases, on one input.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Share {
    source: usize,
    share: f64,
    cases: usize,
}

impl Share {
    /// A `share` of so many `cases` from this `source`.
    pub fn new(source: usize, share: f64, cases: usize) -> Share {
        Share {
            source,
            share,
            cases,
        }
    }

    /// The 95% interval of the mean of `shares` over their sources, which needs two.
    ///
    /// Shares near 1 are lopsided, and Student's interval alone misses far too often. So it is joined
    /// with Wilson's, for as many independent cases as would leave the mean so uncertain (Korn and
    /// Graubard, 1998).
    pub fn bounds_over_sources(shares: &[Share]) -> Option<(f64, f64)> {
        let means = source_means(shares.iter().map(|one| (one.source, one.share)));
        let MeanEstimate { mean, bounds } = MeanEstimate::of_independent(&means)?;
        let (low, high) = bounds?;
        let mut cases = BTreeMap::<_, f64>::new();
        for one in shares {
            *cases.entry(one.source).or_default() += one.cases as f64;
        }
        let most = (cases.len() as f64).powi(2) / cases.values().map(|n| n.recip()).sum::<f64>();
        let standard_error = (high - mean) / Confidence::default().normal_quantile();
        let effective = (mean * (1.0 - mean) / standard_error.powi(2)).min(most);
        let (least, greatest) = wilson_of_share(mean * effective, effective);
        Some((low.min(least).max(0.0), high.max(greatest).min(1.0)))
    }
}
