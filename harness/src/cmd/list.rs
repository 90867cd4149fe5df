//! `harness list`.

use super::output::Output;
use crate::distinct::distinct;
use crate::field;
use anyhow::Result;
use loadlab_console::Exit;
use loadlab_console::table::Record;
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
        let mut records = Vec::new();
        for (kind, catalogue) in [
            ("predictor", predictor::catalogue()),
            ("advisor", advisor::catalogue()),
        ] {
            if self.output.takes_digest() {
                records.extend(by_source(kind, &catalogue));
                continue;
            }
            records.extend(catalogue.iter().map(|entry| {
                field::record([
                    (field::NAME, json!(entry.name)),
                    (field::KIND, json!(kind)),
                    (field::PARAMETERS, json!(entry.parameters)),
                    (field::SOURCE, json!(entry.source)),
                ])
            }));
        }
        self.output.print(&records, &[field::KIND])
    }
}

/// A record for each source, with its methods as specs.
fn by_source(kind: &str, catalogue: &[Listing]) -> Vec<Record> {
    let spec = |entry: &Listing| match entry.parameters.as_str() {
        "" => entry.name.to_owned(),
        parameters => format!("{}:{parameters}", entry.name),
    };
    let record = |source| {
        let own = catalogue.iter().filter(|entry| entry.source == source);
        field::record([
            (field::KIND, json!(kind)),
            (
                field::SPECS,
                json!(Vec::from_iter(own.map(spec)).join("  ")),
            ),
            (field::SOURCE, json!(source)),
        ])
    };
    let sources = distinct(catalogue.iter().map(|entry| entry.source));
    sources.into_iter().map(record).collect()
}
