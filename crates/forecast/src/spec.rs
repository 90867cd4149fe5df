//! The `name:key=value,key=value` text that names a predictor or an advisor.

use loadlab_console::{duration, spelling};
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

/// Why a [`Spec`] names nothing that can be built. The text says what to type instead.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{spec}`: {cause}")]
pub struct SpecError {
    spec: String,
    cause: String,
}

/// A method's name with optional parameters, such as `es:alpha=0.3`. It prints as it was typed.
#[derive(Debug, Clone, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Spec {
    text: String,
    name: String,
    parameters: Vec<(String, String)>,
}

impl Spec {
    /// The method's name, in lower case and without parameters.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The spec as it was typed.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> SpecError {
        SpecError {
            spec: self.text.clone(),
            cause: cause.into(),
        }
    }

    /// The error for a name that is none of `known`; `kind` is "predictor" or "advisor".
    pub(crate) fn unknown<'a>(
        &self,
        kind: &str,
        known: impl Iterator<Item = &'a str>,
    ) -> SpecError {
        let nearest = spelling::nearest(&self.name, known);
        self.error(format!(
            "there is no such {kind}; the nearest is `{}`, and `harness list` shows them all",
            nearest.unwrap_or_default()
        ))
    }
}

impl FromStr for Spec {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Self, SpecError> {
        let (name, rest) = text.split_once(':').unwrap_or((text, ""));
        let mut spec = Spec {
            text: text.to_owned(),
            name: name.trim().to_lowercase(),
            parameters: Vec::new(),
        };
        if spec.name.is_empty() {
            return Err(spec.error("the name is missing; write NAME or NAME:KEY=VALUE,KEY=VALUE"));
        }
        for pair in rest.split(',').filter(|pair| !pair.trim().is_empty()) {
            let Some((key, value)) = pair.split_once('=') else {
                return Err(spec.error(format!("write the parameter `{pair}` as KEY=VALUE")));
            };
            let key = key.trim().to_lowercase();
            if spec.parameters.iter().any(|(earlier, _)| *earlier == key) {
                return Err(spec.error(format!("`{key}` is given twice; keep one")));
            }
            spec.parameters.push((key, value.trim().to_owned()));
        }
        Ok(spec)
    }
}

impl TryFrom<String> for Spec {
    type Error = SpecError;

    fn try_from(text: String) -> Result<Self, SpecError> {
        text.parse()
    }
}

impl From<Spec> for String {
    fn from(spec: Spec) -> String {
        spec.text
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// One line of a catalogue of methods.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// The name to use in a [`Spec`].
    pub name: &'static str,
    /// Every parameter with its default, as `key=value,key=value`.
    pub parameters: String,
    /// Where the method comes from.
    pub source: &'static str,
}

/// The type of a numeric parameter.
pub(crate) trait Number: FromStr + PartialOrd + fmt::Display {
    /// What an error calls it.
    const KIND: &str;
}

impl Number for f64 {
    const KIND: &str = "a number";
}

impl Number for usize {
    const KIND: &str = "a whole number";
}

/// Hands a spec's parameters to a constructor, and remembers what each resolved to.
pub(crate) struct Parameters<'a> {
    spec: &'a Spec,
    resolved: Vec<(&'static str, String)>,
}

impl<'a> Parameters<'a> {
    pub(crate) fn of(spec: &'a Spec) -> Self {
        Parameters {
            spec,
            resolved: Vec::new(),
        }
    }

    /// Reads `key` with `parse`; `wanted` finishes the sentence "`key` must be …".
    pub(crate) fn parsed<T: fmt::Display>(
        &mut self,
        key: &'static str,
        default: T,
        wanted: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<T, SpecError> {
        let value = match self.spec.parameters.iter().find(|(given, _)| given == key) {
            None => default,
            Some((_, text)) => parse(text).ok_or_else(|| {
                self.spec
                    .error(format!("`{key}` must be {wanted}, not `{text}`"))
            })?,
        };
        self.resolved.push((key, value.to_string()));
        Ok(value)
    }

    /// A number within `range`.
    pub(crate) fn number<T: Number>(
        &mut self,
        key: &'static str,
        default: T,
        range: RangeInclusive<T>,
    ) -> Result<T, SpecError> {
        let wanted = format!("{} from {} to {}", T::KIND, range.start(), range.end());
        self.parsed(key, default, &wanted, |text| {
            text.parse().ok().filter(|v| range.contains(v))
        })
    }

    /// A duration of 0 or more, in seconds.
    pub(crate) fn seconds(&mut self, key: &'static str, default_s: f64) -> Result<f64, SpecError> {
        self.parsed(key, default_s, "a duration such as 4.5s", |text| {
            duration::parse_unbounded(text).filter(|s| s.is_finite() && *s >= 0.0)
        })
    }

    /// Refuses parameters that nothing read, and gives every one as `key=value,key=value`.
    pub(crate) fn finish(self) -> Result<String, SpecError> {
        let keys: Vec<_> = self.resolved.iter().map(|(key, _)| *key).collect();
        if let Some((key, _)) = self
            .spec
            .parameters
            .iter()
            .find(|(key, _)| !keys.contains(&key.as_str()))
        {
            let takes = if keys.is_empty() {
                "none".to_owned()
            } else {
                keys.join(", ")
            };
            return Err(self
                .spec
                .error(format!("there is no parameter `{key}`; it takes {takes}")));
        }
        let pairs: Vec<_> = self
            .resolved
            .iter()
            .map(|(key, value)| format!("{key}={value}"))
            .collect();
        Ok(pairs.join(","))
    }
}
