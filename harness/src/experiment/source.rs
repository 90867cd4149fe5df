//! Says where in an experiment file, or in which `--set`, something is wrong.

use loadlab_console::bad_input;
use loadlab_console::spelling::nearest;
use std::path::Path;
use toml::de::{DeTable, DeValue};

/// Rewords serde's messages for someone who edits the file.
pub(super) fn explain(error: &toml::de::Error) -> String {
    let message = error.message().trim();
    let mut quoted = message.split('`').skip(1).step_by(2);
    match quoted.next() {
        Some(key) if message.starts_with("unknown field") => {
            format!(
                "unknown key `{key}`; the nearest known key here is `{}`",
                nearest(key, quoted).unwrap_or_default()
            )
        }
        Some("protocol") if message.starts_with("missing field") => {
            "`protocol` is missing; start the file with protocol = \"dinda\", \"planetlab\" \
             or \"scheduling\""
                .to_owned()
        }
        _ => [
            ("unknown variant", "unknown value"),
            ("missing field", "missing key"),
            (
                "expected u64",
                "expected a whole number from 0, without quotes",
            ),
            (
                "data did not match any variant of untagged enum Output",
                "write \"null\", \"pipe\" or a path",
            ),
            (
                "expected u32",
                "expected a whole number from 0, without quotes",
            ),
            ("expected f64", "expected a number, without quotes"),
            (
                "expected a sequence",
                "expected a list, like [\"a\", \"b\"]",
            ),
        ]
        .iter()
        .fold(message.to_owned(), |text, (theirs, ours)| {
            text.replace(theirs, ours)
        }),
    }
}

/// The text of the file and the overrides, for finding where a key was set.
pub(super) struct Source<'a> {
    pub(super) path: &'a Path,
    pub(super) text: &'a str,
    pub(super) sets: &'a [String],
}

impl Source<'_> {
    /// What the file's paths are relative to.
    pub(super) fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    fn at(&self, offset: usize) -> String {
        let line = self
            .text
            .bytes()
            .take(offset)
            .filter(|&byte| byte == b'\n')
            .count()
            + 1;
        format!("{}: line {line}", self.path.display())
    }

    /// The `--set` or the line that gave `key`, or its nearest enclosing table.
    fn place_of(&self, key: &str) -> String {
        let related = |set: &str| {
            format!("{key}.").starts_with(&format!("{set}.")) || set.starts_with(&format!("{key}."))
        };
        if let Some(set) = self.sets.iter().rfind(|set| {
            set.split_once('=').is_some_and(|(set, _)| {
                related(set.trim()) || set.trim().strip_prefix("sweep.") == Some(key)
            })
        }) {
            return format!("--set {set}");
        }
        let Ok(root) = DeTable::parse(self.text) else {
            return self.path.display().to_string();
        };
        let root = DeValue::Table(root.into_inner());
        let swept = root.get("sweep").and_then(|sweep| sweep.get_ref().get(key));
        let (mut place, mut offset) = (&root, None);
        for part in key.split('.') {
            let Some(inner) = place
                .get(part)
                .or_else(|| place.get(part.parse::<usize>().ok()?))
            else {
                break;
            };
            (place, offset) = (inner.get_ref(), Some(inner.span().start));
        }
        swept
            .map(|value| value.span().start)
            .or(offset)
            .map_or_else(|| self.path.display().to_string(), |at| self.at(at))
    }

    pub(super) fn fault(&self, key: &str, cause: &str) -> anyhow::Error {
        bad_input(format!("{}: `{key}`: {cause}", self.place_of(key)))
    }

    pub(super) fn syntax(&self, error: &toml::de::Error) -> anyhow::Error {
        bad_input(format!(
            "{}: {}",
            self.at(error.span().map_or(0, |span| span.start)),
            explain(error)
        ))
    }
}
