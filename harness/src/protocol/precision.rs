//! Whether a host's ratios have reached the experiment's `precision`.

use super::Context;
use crate::experiment::Metric;
use crate::input;
use crate::store::TaskRow;
use anyhow::Result;
use loadlab_forecast::verdict::StoppingRule;

/// Pairs a host's jobs by round, as a summary will.
pub(super) struct Precision<'a> {
    metric: Metric,
    variants: Vec<&'a str>,
    /// For each variant but the first.
    rules: Vec<StoppingRule>,
    /// The round and segment of the latest job.
    round: Option<(u64, u64)>,
    /// What each variant came to in that round, as long as it is not yet paired.
    values: Vec<Option<f64>>,
}

impl<'a> Precision<'a> {
    /// With the jobs that `host` has recorded so far. `None` if the experiment asks for none.
    pub(super) fn of(context: &Context<'a>, host: &str) -> Result<Option<Precision<'a>>> {
        let planetlab = &context.experiment.planetlab;
        let Some(share) = planetlab.precision else {
            return Ok(None);
        };
        let variants: Vec<_> = planetlab
            .variants
            .iter()
            .map(|variant| variant.name.as_str())
            .collect();
        let mut precision = Precision {
            metric: planetlab.metric(),
            rules: vec![StoppingRule::new(share); variants.len() - 1],
            round: None,
            values: vec![None; variants.len()],
            variants,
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
        if let Some(place) = self.variants.iter().position(|name| *name == turn.variant) {
            self.values[place] = input::value_of(self.metric, task);
        }
        if let [Some(reference), others @ ..] = &mut self.values[..] {
            for (value, rule) in others.iter_mut().zip(&mut self.rules) {
                value
                    .take()
                    .into_iter()
                    .for_each(|value| rule.add(value, *reference));
            }
        }
    }

    pub(super) fn is_reached(&self) -> bool {
        self.rules.iter().all(StoppingRule::is_met)
    }
}
