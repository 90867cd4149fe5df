//! `harness list`.

use super::output::Output;
use crate::field;
use anyhow::Result;
use loadlab_console::Exit;
use loadlab_forecast::{advisor, predictor};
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
        let mut records = Vec::new();
        for (kind, catalogue) in [
            ("predictor", predictor::catalogue()),
            ("advisor", advisor::catalogue()),
        ] {
            let record = |entry: loadlab_forecast::Listing| {
                // The spaces let a table wrap between parameters.
                let parameters = entry.parameters.replace(
                    ',',
                    if self.output.is_for_people() {
                        ", "
                    } else {
                        ","
                    },
                );
                json!({
                    "name": entry.name,
                    "kind": kind,
                    "parameters": parameters,
                    "source": entry.source,
                })
            };
            records.extend(catalogue.into_iter().map(record));
        }
        self.output.print(&records, &[field::KIND])
    }
}
