//! Who is compared on series, as `compare` and `report` are told.

use super::exec::Exec;
use crate::analysis::comparison::Comparison;
use crate::analysis::forecaster::{Forecaster, NWS};
use crate::analysis::job_advice::{self, JobAdvisor};
use crate::distinct::distinct;
use crate::input::{Import, Input, Wanted};
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_forecast::{Spec, advisor, predictor};

/// The contenders of each kind, as they were typed.
#[derive(Clone, Copy)]
pub(super) struct Entrants<'a> {
    pub(super) predictors: &'a [Spec],
    pub(super) advisors: &'a [Spec],
    pub(super) exec: Option<&'a Exec>,
    pub(super) imports: &'a [Import],
    /// The name of one of those, another predictor, or `none`.
    pub(super) baseline: Option<&'a Spec>,
}

impl Entrants<'_> {
    /// Their comparison, which is otherwise as `settings` say.
    pub(super) fn comparison(self, settings: Comparison) -> Result<Comparison> {
        let advisors = self.job_advisors();
        let mut forecasters = Comparison::of(self.predictors).forecasters;
        // A default predictor gives way to an advisor of its name.
        forecasters.retain(|own| advisors.iter().all(|advisor| advisor.name != own.name()));
        for JobAdvisor { name, spec } in advisors {
            advisor::build(&spec).map_err(bad_input)?;
            if settings.horizons != [1] {
                return Err(bad_input(
                    "an advisor predicts only the next job; leave out --horizon",
                ));
            }
            forecasters.push(Forecaster::Advisor(name));
        }
        let programs = |exec: &Exec| exec.programs(|spec| predictor::build(spec, 1).is_ok());
        let programs = self.exec.map_or(Ok(Vec::new()), programs)?;
        let imported = self
            .imports
            .iter()
            .map(|import| Forecaster::Imported(import.name.clone()));
        for own in programs
            .into_iter()
            .map(Forecaster::External)
            .chain(imported)
        {
            let is_entered = forecasters.iter().any(|other| other.name() == own.name());
            if is_entered || [NWS, "none"].contains(&own.name()) {
                return Err(bad_input(format!(
                    "the name `{}` is taken; choose another, or other predictors with -p",
                    own.name()
                )));
            }
            forecasters.push(own);
        }
        let baseline = match self.baseline {
            None => settings.baseline.clone(),
            Some(spec) if spec.as_str() == "none" => None,
            Some(spec) => {
                let entered = forecasters.iter().find(|own| own.name() == spec.as_str());
                Some(
                    entered
                        .cloned()
                        .unwrap_or(Forecaster::BuiltIn(spec.clone())),
                )
            }
        };
        let comparison = Comparison {
            forecasters,
            baseline,
            ..settings
        };
        comparison.check().map(|()| comparison)
    }

    /// Gives `inputs` the forecasts that their `comparison` does not make itself.
    pub(super) fn attach(self, inputs: &mut [Input], comparison: &Comparison) -> Result<()> {
        let wanted = Wanted {
            horizons: &comparison.horizons,
            skip: comparison.skip,
            confidence: comparison.confidence,
        };
        for import in self.imports {
            import.attach(inputs, wanted)?;
        }
        job_advice::attach(
            inputs,
            &self.job_advisors(),
            wanted.confidence.unwrap_or_default(),
        )
    }

    /// Each goes by its spec, unless that also names a predictor which was asked for.
    fn job_advisors(self) -> Vec<JobAdvisor> {
        let asked = match self.predictors {
            [] => Vec::new(),
            specs => Comparison::of(specs).forecasters,
        };
        let named = |spec: Spec| {
            let mut taken = asked.iter().map(Forecaster::name).chain([NWS]);
            let is_taken = taken.any(|name| name == spec.as_str());
            JobAdvisor {
                name: format!("{spec}{}", if is_taken { " (advisor)" } else { "" }),
                spec,
            }
        };
        distinct(self.advisors.iter().cloned())
            .into_iter()
            .map(named)
            .collect()
    }
}
