//! `harness list`.

use super::output::Output;
use crate::field;
use anyhow::Result;
use loadlab_console::Exit;
use loadlab_forecast::{Listing, advisor, predictor};
use serde_json::json;

/// List the predictors and advisors, with their parameters and sources
#[derive(clap::Args)]
#[command(after_help = "Example:\n  harness list --format csv")]
pub struct Arguments {
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let (predictors, mut advisors) = (predictor::catalogue(), advisor::catalogue());
        let is_brief = self.output.takes_digest();
        if is_brief {
            let is_predictor = |own: &Listing| {
                let mut all = predictors.iter();
                all.any(|other| other.name == own.name && other.source == own.source)
            };
            advisors.retain(|own| !is_predictor(own));
        }
        let record = |kind, entry: &Listing| {
            let (mut parameters, mut source) = (entry.parameters.clone(), entry.source);
            if is_brief {
                // The spaces let a table wrap between parameters.
                parameters = parameters.replace(',', ", ");
                source = source.split(", in ").next().unwrap_or(source);
            }
            json!({"name": entry.name, "kind": kind, "parameters": parameters, "source": source})
        };
        let predictors = predictors.iter().map(|entry| record("predictor", entry));
        let advisors = advisors.iter().map(|entry| record("advisor", entry));
        self.output
            .print(&Vec::from_iter(predictors.chain(advisors)), &[field::KIND])?;
        if is_brief {
            self.output
                .say("\nEvery predictor is an advisor too.\n--format csv lists all in full.\n")?;
        }
        Ok(Exit::Done)
    }
}
