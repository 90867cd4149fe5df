//! The `--label` flag of `run` and `time`.

use crate::distinct::distinct;
use crate::experiment::{Level, factor_name_fault};
use loadlab_console::bad_input;

#[derive(clap::Args)]
pub(super) struct Labels {
    /// Give every record this field, such as commit=abc123
    #[arg(long = "label", value_name = "NAME=VALUE", value_parser = as_override)]
    labels: Vec<String>,
}

fn as_override(text: &str) -> Result<String, String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write NAME=VALUE, like commit=abc123")?;
    let value = toml::Value::try_from(Level::parse(value)).map_err(|error| error.to_string())?;
    factor_name_fault(name).map_or(Ok(format!("labels.{name}={value}")), Err)
}

impl Labels {
    /// As the overrides that they stand for, followed by `sets`.
    pub(super) fn before(&self, sets: &[String]) -> anyhow::Result<Vec<String>> {
        let keys = self.labels.iter().map(|set| set.split('=').next());
        if distinct(keys).len() < self.labels.len() {
            return Err(bad_input("two --label flags have one name; keep one"));
        }
        Ok([&self.labels, sets].concat())
    }
}
