//! The words of a job's commands that may name a file, which its host is asked to hash.

use super::Commands;
use crate::experiment::{JobKind, Stage, fill, find_script};
use crate::store::{FileRecord, FileRole};
use loadlab_spinserver::digest::{FileDigest, FileName};

/// A word that may name a file.
#[derive(Debug, Clone, PartialEq)]
pub struct NamedFile {
    variant: Option<String>,
    pub key: Stage,
    pub role: FileRole,
    pub name: FileName,
}

impl NamedFile {
    /// The latest of `records` that is of this word.
    pub fn latest_in<'a>(&self, records: &'a [FileRecord]) -> Option<&'a FileRecord> {
        records.iter().rfind(|record| {
            (&record.variant, record.key, record.role, &record.name)
                == (&self.variant, self.key, self.role, &self.name.name)
        })
    }

    /// Its record, if jobs meet this `digest` from `first_job` on.
    pub fn record(&self, digest: FileDigest, first_job: u64) -> FileRecord {
        FileRecord {
            variant: self.variant.clone(),
            key: self.key,
            role: self.role,
            name: self.name.name.clone(),
            digest,
            first_job,
            is_rewritten: false,
        }
    }
}

impl Commands<'_> {
    /// What the commands of `kind` name, each once.
    pub fn named_files(self, kind: JobKind) -> Vec<NamedFile> {
        let mut files = Vec::new();
        let mut add = |key, role, word: String, mut name: FileName| {
            (name.name, name.is_program) = (word, role == FileRole::Program);
            let variant = kind.name();
            let file = NamedFile {
                variant,
                key,
                role,
                name,
            };
            if !files.contains(&file) {
                files.push(file);
            }
        };
        for line in kind.commands() {
            let (key, launch, mut place) = (line.stage, self.launch(line), FileName::default());
            (place.directory, place.search) = (launch.directory, launch.env.get("PATH").cloned());
            for (role, word) in words(&launch.argv) {
                add(key, role, word, place.clone());
            }
        }
        if let Some(written) = kind.command().and(kind.stdin()) {
            let (folders, mut place) = (self.local_folders(), FileName::default());
            place.directory = folders.map(|folders| folders.of_path("stdin", written).to_owned());
            let path = fill(&written.to_string_lossy(), &kind.parameters());
            add(Stage::Job, FileRole::Stdin, path, place);
        }
        files
    }
}

/// The programs and arguments of `argv`, those in a shell's script, and the values after `=`.
fn words(argv: &[String]) -> Vec<(FileRole, String)> {
    let (mut words, script) = (Vec::new(), find_script(argv));
    for (place, word) in argv.iter().enumerate() {
        match place {
            0 => words.push((FileRole::Program, word.clone())),
            _ if script == Some(place) => words.extend(words_of_script(word)),
            _ => words.push((FileRole::Argument, word.clone())),
        }
    }
    let value = |(_, word): &(_, String)| {
        let (_, value) = word.split_once('=')?;
        Some((FileRole::Argument, value.to_owned()))
    };
    let values: Vec<_> = words.iter().filter_map(value).collect();
    words.extend(values);
    words.retain(|(_, word)| !word.is_empty());
    words
}

/// It knows quotes and operators, and leaves out what `>` writes. What only an expansion would show is missed.
fn words_of_script(script: &str) -> Vec<(FileRole, String)> {
    const BEFORE_A_PROGRAM: [&str; 9] = [
        "exec", "command", "if", "then", "else", "while", "do", "!", "{",
    ];
    let (mut commands, mut quote) = (vec![String::new()], None);
    for c in script.chars() {
        let command = commands.last_mut().expect("there is always one");
        match (quote, c) {
            (None, '|' | '&' | ';' | '(' | ')' | '`' | '\n') => commands.push(String::new()),
            (None, '<') => command.push(' '),
            (None, '>') => command.push_str(" > "),
            _ => command.push(c),
        }
        if matches!(c, '\'' | '"') && quote.is_none_or(|open| open == c) {
            quote = quote.xor(Some(c));
        }
    }
    let of_command = |command: String| {
        let mut words = shlex::split(&command).unwrap_or_default();
        let mut follows_arrow = false;
        words.retain(|word| !std::mem::replace(&mut follows_arrow, word == ">") && !follows_arrow);
        let is_prefix = |word: &String| word.contains('=') || BEFORE_A_PROGRAM.contains(&&**word);
        let program = words.iter().position(|word| !is_prefix(word));
        let with_role = move |(place, word)| match Some(place) == program {
            true => (FileRole::Program, word),
            false => (FileRole::Argument, word),
        };
        words.into_iter().enumerate().map(with_role)
    };
    commands.into_iter().flat_map(of_command).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_words_of_a_script_are_found_with_their_roles() {
        let script = "A=1 ./job --in='my; file'<a|gzip>>out && exec sort \"it's\"";
        let found = words(&["sh", "-c", script].map(str::to_owned));
        let with = |role| {
            let own = found.iter().filter(|(own, _)| *own == role);
            own.map(|(_, word)| word.as_str()).collect::<Vec<_>>()
        };
        assert_eq!(with(FileRole::Program), ["sh", "./job", "gzip", "sort"]);
        assert!(!with(FileRole::Argument).contains(&"out"));
        for word in ["my; file", "a", "it's"] {
            assert!(with(FileRole::Argument).contains(&word), "{word}");
        }
    }
}
