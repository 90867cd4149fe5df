//! The `--exec` flags, by which users enter programs of their own.

use crate::analysis::External;
use crate::analysis::intervals::Query;
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_console::duration::parse_positive_seconds;
use loadlab_forecast::{Spec, advisor};
use std::time::Duration;

#[derive(clap::Args)]
pub(super) struct Exec {
    /// Add your own advisor: a shell command that reads JSON lines, and answers each `ask`
    #[arg(long, value_name = "NAME=COMMAND")]
    exec: Vec<External>,
    /// The time that it has for each answer; the first gets twelve times as long
    #[arg(long, value_name = "D", default_value = "10s", value_parser = parse_positive_seconds)]
    exec_timeout: f64,
}

impl Exec {
    pub(super) fn is_given(&self) -> bool {
        !self.exec.is_empty()
    }

    /// The programs. None may have the name of another, or one that `is_built_in`.
    pub(super) fn programs(&self, is_built_in: fn(&Spec) -> bool) -> Result<Vec<External>> {
        let mut programs = Vec::<External>::new();
        for external in &self.exec {
            let name = &external.name;
            let is_taken = name == "none" || name.parse().is_ok_and(|spec| is_built_in(&spec));
            if is_taken || programs.iter().any(|other| other.name == *name) {
                return Err(bad_input(format!(
                    "--exec: the name `{name}` is taken; choose another"
                )));
            }
            let mut program = external.clone();
            program.timeout = Duration::from_secs_f64(self.exec_timeout);
            programs.push(program);
        }
        Ok(programs)
    }

    /// The query that replays `advisors` and then the programs. It refuses a name that is neither.
    pub(super) fn query(&self, advisors: &[Spec], baseline: Option<Spec>) -> Result<Query> {
        let externals = self.programs(|spec| advisor::build(spec).is_ok())?;
        let as_spec = |external: &External| {
            external.name.parse().map_err(|_| {
                bad_input(format!(
                    "--exec: write the name `{}` without a colon",
                    external.name
                ))
            })
        };
        let own: Vec<Spec> = externals.iter().map(as_spec).collect::<Result<_>>()?;
        for spec in advisors
            .iter()
            .chain(&baseline)
            .filter(|spec| !own.contains(spec))
        {
            advisor::build(spec).map_err(bad_input)?;
        }
        Ok(Query {
            advisors: crate::distinct::distinct(advisors.iter().cloned().chain(own)),
            confidence: None,
            baseline,
            externals,
        })
    }
}
