//! A method is anything that forecasts: a predictor, an advisor, a user's program or an import.

use super::program::Program;
use crate::distinct::distinct;
use crate::experiment::built_in_spec;
use crate::input::Import;
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_forecast::verdict::Contest;
use loadlab_forecast::{Spec, SpecError, advisor, predictor};
use serde::Serialize;

/// The baseline on series, whose backtest also finds the optimal RMSE.
pub const NWS: &str = "nws";
/// The baseline on testcases.
const AR16: &str = "ar16";
/// What `--baseline` takes for no baseline.
const NONE: &str = "none";

/// The predictors that are compared unless others are named.
const DEFAULT_PREDICTORS: [&str; 8] = [
    "last",
    "mean",
    "es",
    "ar16",
    NWS,
    "des",
    "tendency-mixed",
    "auto",
];

/// Something that forecasts.
#[derive(Debug, Clone)]
pub enum Method {
    /// It sees the earlier values of a series.
    Predictor(Spec),
    /// It sees the load before each task. Its name is its spec, unless a predictor has taken that.
    Advisor { name: String, spec: Spec },
    /// It acts as a predictor on a series, and as an advisor on testcases.
    Program(Program),
    /// Its forecasts were made elsewhere.
    Import(Import),
}

/// The kind of a [`Method`], as records name it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Predictor,
    Exec,
    Imported,
    Advisor,
}

impl Method {
    pub fn advisor(spec: Spec) -> Method {
        let name = spec.to_string();
        Method::Advisor { name, spec }
    }

    pub fn name(&self) -> &str {
        match self {
            Method::Predictor(spec) => spec.as_str(),
            Method::Advisor { name, .. }
            | Method::Program(Program { name, .. })
            | Method::Import(Import { name, .. }) => name,
        }
    }

    pub fn kind(&self) -> Kind {
        match self {
            Method::Predictor(_) => Kind::Predictor,
            Method::Advisor { .. } => Kind::Advisor,
            Method::Program(_) => Kind::Exec,
            Method::Import(_) => Kind::Imported,
        }
    }

    /// Its name where no `kind` stands beside it.
    pub fn label(&self) -> String {
        match self {
            Method::Import(import) => format!("{} (imported)", import.name),
            other => other.name().to_owned(),
        }
    }

    pub fn advisor_spec(&self) -> Option<&Spec> {
        match self {
            Method::Advisor { spec, .. } => Some(spec),
            _ => None,
        }
    }

    /// Refuses a built-in method that cannot forecast `horizon` steps ahead.
    fn check(&self, horizon: usize) -> Result<()> {
        match self {
            Method::Predictor(spec) => predictor::build(spec, horizon).map(drop).map_err(bad_input),
            Method::Advisor { .. } if horizon != 1 => Err(bad_input(
                "an advisor predicts only the next job; leave out --horizon",
            )),
            Method::Advisor { spec, .. } => advisor::build(spec).map(drop).map_err(bad_input),
            Method::Program(_) | Method::Import(_) => Ok(()),
        }
    }
}

/// The methods that are set against each other. Each is known by its place.
#[derive(Debug, Clone, Default)]
pub struct Methods {
    pub entered: Vec<Method>,
    /// What ratios are against. It need not be entered.
    pub baseline: Option<Method>,
}

impl Methods {
    pub fn contest(&self) -> Contest {
        let names: Vec<_> = self.entered.iter().map(Method::name).collect();
        Contest::of_names(&names, self.baseline.as_ref().map(Method::name))
    }

    /// The methods entered, and then the baseline if it is not among them, as [`Methods::contest`] has them.
    pub fn all(&self) -> impl Iterator<Item = &Method> {
        let is_extra = |baseline: &&Method| self.find(baseline.name()).is_none();
        self.entered
            .iter()
            .chain(self.baseline.iter().filter(is_extra))
    }

    pub fn baseline_name(&self) -> Option<String> {
        Some(self.baseline.as_ref()?.name().to_owned())
    }

    /// The specs of the built-in advisors among [`Methods::all`].
    pub fn advisor_specs(&self) -> Vec<Spec> {
        self.all()
            .filter_map(Method::advisor_spec)
            .cloned()
            .collect()
    }

    fn find(&self, name: &str) -> Option<&Method> {
        self.entered.iter().find(|own| own.name() == name)
    }

    /// Takes the baseline that is `named`: one that is entered, none, or else a `built_in` one.
    fn set_baseline(&mut self, named: Spec, built_in: fn(Spec) -> Method) {
        let entered = self.find(named.as_str()).cloned();
        self.baseline = (named.as_str() != NONE).then(|| entered.unwrap_or(built_in(named)));
    }
}

/// The methods as a command line names them.
#[derive(Debug, Clone, Copy, Default)]
pub struct Named<'a> {
    /// `all` stands for every predictor.
    pub predictors: &'a [Spec],
    pub advisors: &'a [Spec],
    pub programs: &'a [Program],
    pub imports: &'a [Import],
    pub baseline: Option<&'a Spec>,
}

impl Named<'_> {
    /// The methods for series, which must forecast at each of `horizons`.
    pub fn on_series(self, horizons: &[usize]) -> Result<Methods> {
        self.check_programs(|spec| predictor::build(spec, 1).map(drop))?;
        let asked = self.predictors.iter().flat_map(|spec| match spec.as_str() {
            "all" => Vec::from_iter(
                predictor::catalogue()
                    .iter()
                    .map(|one| built_in_spec(one.name)),
            ),
            _ => vec![spec.clone()],
        });
        let mut predictors = distinct(asked);
        let advisor = |spec: Spec| {
            let is_taken = predictors.contains(&spec) || spec.as_str() == NWS;
            let name = format!("{spec}{}", if is_taken { " (advisor)" } else { "" });
            Method::Advisor { name, spec }
        };
        let advisors = distinct(self.advisors.iter().cloned());
        let advisors: Vec<_> = advisors.into_iter().map(advisor).collect();
        if predictors.is_empty() {
            predictors.extend(DEFAULT_PREDICTORS.map(built_in_spec));
            // A default predictor gives way to an advisor of its name.
            predictors.retain(|spec| advisors.iter().all(|own| own.name() != spec.as_str()));
        }
        let built_in = predictors.into_iter().map(Method::Predictor);
        let mut methods = Methods {
            entered: built_in.chain(advisors).collect(),
            baseline: None,
        };
        let programs = self.programs.iter().cloned().map(Method::Program);
        for own in programs.chain(self.imports.iter().cloned().map(Method::Import)) {
            if methods.find(own.name()).is_some() || [NWS, NONE].contains(&own.name()) {
                return Err(bad_input(format!(
                    "the name `{}` is taken; choose another, or other predictors with -p",
                    own.name()
                )));
            }
            methods.entered.push(own);
        }
        let baseline = self.baseline.cloned().unwrap_or(built_in_spec(NWS));
        methods.set_baseline(baseline, Method::Predictor);
        for method in methods.all() {
            horizons
                .iter()
                .try_for_each(|&horizon| method.check(horizon))?;
        }
        Ok(methods)
    }

    /// The methods for testcases. There may be none, and `advisors` may also name programs.
    pub fn on_testcases(self) -> Result<Methods> {
        self.check_programs(|spec| advisor::build(spec).map(drop))?;
        let mut methods = Methods::default();
        let named = self.advisors.iter().map(|spec| {
            let mut programs = self.programs.iter();
            let program = programs.find(|program| program.name == spec.as_str());
            program.map_or(Method::advisor(spec.clone()), |own| {
                Method::Program(own.clone())
            })
        });
        for method in named.chain(self.programs.iter().cloned().map(Method::Program)) {
            if methods.find(method.name()).is_none() {
                methods.entered.push(method);
            }
        }
        let baseline = self.baseline.cloned().unwrap_or(built_in_spec(AR16));
        methods.set_baseline(baseline, Method::advisor);
        methods.all().try_for_each(|method| method.check(1))?;
        Ok(methods)
    }

    /// No program may have the name of another, or one that loadlab can `build`.
    fn check_programs(self, build: fn(&Spec) -> Result<(), SpecError>) -> Result<()> {
        for (place, Program { name, .. }) in self.programs.iter().enumerate() {
            let is_built_in = name == NONE || name.parse().is_ok_and(|spec| build(&spec).is_ok());
            if is_built_in
                || self.programs[..place]
                    .iter()
                    .any(|other| other.name == *name)
            {
                return Err(bad_input(format!(
                    "--exec: the name `{name}` is taken; choose another"
                )));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(methods: &Methods) -> Vec<&str> {
        methods.all().map(Method::name).collect()
    }

    #[test]
    fn every_kind_of_method_gets_a_name_of_its_own() {
        let (specs, programs) = ([built_in_spec("last")], ["mine=cat".parse().unwrap()]);
        let named = Named {
            predictors: &specs,
            advisors: &specs,
            programs: &programs,
            ..Named::default()
        };
        let on_series = named.on_series(&[1]).unwrap();
        assert_eq!(names(&on_series), ["last", "last (advisor)", "mine", "nws"]);
        assert_eq!(on_series.contest().baseline, Some(3));
        assert!(named.on_series(&[1, 2]).is_err());

        let mine = built_in_spec("mine");
        let baseline = Some(&mine);
        let on_testcases = Named { baseline, ..named }.on_testcases().unwrap();
        assert_eq!(names(&on_testcases), ["last", "mine"]);
        assert_eq!(on_testcases.baseline.unwrap().kind(), Kind::Exec);

        let programs = &["last=cat".parse().unwrap()];
        assert!(Named { programs, ..named }.on_testcases().is_err());
    }
}
