//! The `--label` flag of `run` and `time`.

use crate::experiment::{Level, factor_name_fault};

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
    pub(super) fn before(&self, sets: &[String]) -> Vec<String> {
        [&self.labels, sets].concat()
    }
}
