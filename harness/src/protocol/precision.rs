//! Whether a host's ratios have reached the experiment's `precision`.

use super::Context;
use crate::experiment::Metric;
use crate::input;
use crate::store::TaskRow;
use anyhow::Result;
use loadlab_forecast::verdict::StoppingRule;
use std::collections::HashMap;

/// Pairs a host's jobs by round, as a summary will.
pub(super) struct Precision {
    metric: Metric,
    /// The place of each kind of job, by its name.
    places: HashMap<String, usize>,
    /// The places of each kind that has a ratio, and of its reference.
    pairs: Vec<(usize, usize)>,
    /// One for each of `pairs`.
    rules: Vec<StoppingRule>,
    /// The round and segment of the latest job.
    round: Option<(u64, u64)>,
    /// What each kind came to in that round, as long as it is not yet paired.
    values: Vec<Option<f64>>,
}

impl Precision {
    /// With the jobs that `host` has recorded so far. `None` if the experiment asks for none.
    pub(super) fn of(context: &Context, host: &str) -> Result<Option<Precision>> {
        let planetlab = &context.experiment.planetlab;
        let Some(share) = planetlab.precision else {
            return Ok(None);
        };
        let kinds = planetlab.kinds();
        let pairs = kinds.iter().map(|kind| kind.reference()).enumerate();
        let pairs: Vec<_> = pairs.filter(|(own, reference)| own != reference).collect();
        let mut precision = Precision {
            metric: planetlab.metric(),
            places: kinds
                .iter()
                .filter_map(|kind| kind.name())
                .zip(0..)
                .collect(),
            rules: vec![StoppingRule::new(share); pairs.len()],
            pairs,
            round: None,
            values: vec![None; kinds.len()],
        };
        if context.checkpoint.tasks > 0 {
            context.recorder.recorded()?.scan_tasks(|task| {
                if task.host == host {
                    precision.add(&task);
                }
                Ok(())
            })?;
        }
        Ok(Some(precision))
    }

    /// Takes in the host's next job.
    pub(super) fn add(&mut self, task: &TaskRow) {
        let Some(turn) = &task.turn else { return };
        let round = Some((turn.round, task.segment));
        if std::mem::replace(&mut self.round, round) != round {
            self.values.fill(None);
        }
        if let Some(&place) = self.places.get(&turn.variant) {
            self.values[place] = input::value_of(self.metric, task);
        }
        for (&(own, reference), rule) in self.pairs.iter().zip(&mut self.rules) {
            if let Some(reference) = self.values[reference]
                && let Some(value) = self.values[own].take()
            {
                rule.add(value, reference);
            }
        }
    }

    pub(super) fn is_reached(&mut self) -> bool {
        StoppingRule::are_all_met(&mut self.rules)
    }
}
