//! The flags of every command that prints a table.

use super::record::{Record, value};
use crate::exit::bad_input;
use crate::spelling::{likeness, nearest};
use std::convert::Infallible;

/// A name less like the one that was typed is no guess at it.
const LIKELY: f64 = 0.8;

/// How records are printed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// Aligned and rounded, for people
    #[default]
    Table,
    /// An array of flat records, at full precision
    Json,
    /// At full precision, for spreadsheets
    Csv,
    /// Rounded, for a page or a CI job summary
    Markdown,
    /// Rounded and headed in words, for a paper with the booktabs package
    Latex,
}

/// The formats of the first release. Programs may match on all four, so others go in [`Format`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum TableFormat {
    /// Aligned and rounded, for people
    #[default]
    Table,
    /// An array of flat records, at full precision
    Json,
    /// At full precision, for spreadsheets
    Csv,
    /// Rounded, for a page or a CI job summary
    Markdown,
}

impl From<TableFormat> for Format {
    fn from(format: TableFormat) -> Format {
        match format {
            TableFormat::Table => Format::Table,
            TableFormat::Json => Format::Json,
            TableFormat::Csv => Format::Csv,
            TableFormat::Markdown => Format::Markdown,
        }
    }
}

/// `--format` and `--fields`.
#[derive(Debug, Clone, Default, clap::Args)]
#[non_exhaustive]
pub struct TableOptions {
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Print only these fields, in this order. They are named as in JSON and CSV
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = trimmed)]
    pub fields: Vec<String>,
}

fn trimmed(text: &str) -> Result<String, Infallible> {
    Ok(text.trim().to_owned())
}

impl TableOptions {
    /// Refuses a field that is not among the `known` ones.
    pub fn check(&self, known: &[&str]) -> anyhow::Result<()> {
        let Some(unknown) = self
            .fields
            .iter()
            .find(|key| !known.contains(&key.as_str()))
        else {
            return Ok(());
        };
        let guess = nearest(unknown, known.iter().copied())
            .filter(|key| likeness(unknown, key) > LIKELY)
            .map(|key| format!("did you mean `{key}`? It has "));
        Err(bad_input(format!(
            "--fields: this table has no field `{unknown}`; {}{}",
            guess.as_deref().unwrap_or("it has "),
            known.join(", ")
        )))
    }

    /// `record` with the fields that were asked for, if any were. One that it lacks is null.
    pub fn select(&self, record: &Record) -> Record {
        if self.fields.is_empty() {
            return record.clone();
        }
        let entry = |key: &String| (key.clone(), value(record, key).clone());
        self.fields.iter().map(entry).collect()
    }
}
