//! Keeps tokens out of whatever a run stores, even one that was written into the experiment.

use super::{Experiment, Level, Planetlab, SweepPoint};
use loadlab_spinserver::token::{self, Token};
use serde::Serialize;
use serde_json::Value;
use std::collections::BTreeSet;

/// What is stored in place of a token.
pub const REDACTED: &str = "<token>";

/// The tokens that a study can be known to involve.
#[derive(Debug, Clone, Default)]
pub struct Secrets(Vec<Token>);

impl Secrets {
    /// Those of the environment, of each `token_file`, and of the variable in any `env`.
    pub(super) fn of<'a>(experiments: impl Iterator<Item = &'a Experiment>) -> Secrets {
        let (mut files, mut written) = (BTreeSet::from([None]), BTreeSet::new());
        for Experiment {
            hosts, planetlab, ..
        } in experiments
        {
            // A pipe can be read only once, and the connection needs it.
            let paths = hosts.iter().map(|host| host.token_file.as_deref());
            files.extend(paths.filter(|path| path.is_some_and(|path| path.is_file())));
            let tables = planetlab.variants.iter().map(|variant| &variant.env);
            let tables = tables.chain([&planetlab.env]);
            written.extend(tables.filter_map(|env| Some(&env.get(token::VARIABLE)?.0)));
        }
        let read = files.into_iter().filter_map(|file| Token::find(file).ok()?);
        let written = written.into_iter().filter_map(|text| Token::of_text(text));
        Secrets(read.chain(written).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn redact_text(&self, text: &str) -> String {
        let redact = |text: String, token: &Token| token.redact(&text, REDACTED);
        self.0.iter().fold(text.to_owned(), redact)
    }

    /// Redacts what names the rows of `jobs` and the folder of `point`. A parameter is both a name and
    /// a part of a command, so one that holds a token is returned as the error.
    pub(super) fn redact_names(
        &self,
        jobs: &mut Planetlab,
        point: Option<&mut SweepPoint>,
    ) -> Result<(), String> {
        let is_secret =
            |level: &Level| matches!(level, Level::Text(text) if self.redact_text(text) != *text);
        let mut parameters = jobs.parameters.iter();
        if let Some((name, _)) = parameters.find(|(_, levels)| levels.iter().any(is_secret)) {
            return Err(name.clone());
        }
        for variant in &mut jobs.variants {
            variant.name = self.redact_text(&variant.name);
        }
        let settings = point.into_iter().flat_map(|own| &mut own.settings);
        let mut unopened = Vec::from_iter(settings.map(|(_, value)| value));
        while let Some(value) = unopened.pop() {
            match value {
                toml::Value::String(text) => *text = self.redact_text(text),
                toml::Value::Array(items) => unopened.extend(items),
                toml::Value::Table(keys) => unopened.extend(keys.iter_mut().map(|own| own.1)),
                _ => {}
            }
        }
        Ok(())
    }

    /// `value` as JSON, with no token in any of its strings.
    pub fn redact_json(&self, value: &impl Serialize) -> serde_json::Result<Value> {
        let mut json = serde_json::to_value(value)?;
        let mut unopened = Vec::from_iter((!self.is_empty()).then_some(&mut json));
        while let Some(value) = unopened.pop() {
            match value {
                Value::String(text) => *text = self.redact_text(text),
                Value::Array(items) => unopened.extend(items),
                Value::Object(fields) => unopened.extend(fields.values_mut()),
                _ => {}
            }
        }
        Ok(json)
    }
}
