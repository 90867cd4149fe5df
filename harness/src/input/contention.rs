//! The contention that a host's jobs met, by its load samples.

use crate::store::Run;
use anyhow::Result;

/// A run that was stopped before its first sample is taken to have met a load as heavy as this.
const UNSENSED: f64 = 10.0;

/// The end and the contention of each sample of one host, in time order.
#[derive(Clone, Default)]
pub(super) struct Contention(Vec<(f64, f64)>);

impl Contention {
    /// That of each host of `run`.
    pub(super) fn of_hosts(run: &Run) -> Result<Vec<Contention>> {
        let mut hosts = vec![Contention::default(); run.manifest.hosts.len()];
        run.scan_load(|row| {
            let Contention(samples) = &mut hosts[run.host_position(&row.host)?];
            samples.push((row.t_s, row.contention));
            Ok(())
        })?;
        Ok(hosts)
    }

    /// The mean of the samples that cover this time. The last stands for all time after it.
    pub(super) fn between(&self, from_s: f64, to_s: f64) -> f64 {
        let Some(last) = self.0.len().checked_sub(1) else {
            return UNSENSED;
        };
        let covering = |t_s| self.0.partition_point(|&(end_s, _)| end_s < t_s).min(last);
        let first = covering(from_s);
        let samples = &self.0[first..=covering(to_s).max(first)];
        samples.iter().map(|(_, load)| load).sum::<f64>() / samples.len() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_meets_the_samples_that_cover_it() {
        let sensed = Contention(vec![(1.0, 0.0), (2.0, 3.0), (3.0, 1.0)]);
        let spans = [(0.2, 0.4), (1.2, 1.4), (0.9, 1.1), (2.5, 3.5), (7.0, 8.0)];
        let met = spans.map(|(from_s, to_s)| sensed.between(from_s, to_s));
        assert_eq!(met, [0.0, 3.0, 1.5, 1.0, 1.0]);
        assert_eq!(Contention::default().between(0.0, 0.5), UNSENSED);
    }
}
