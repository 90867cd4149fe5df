//! A line of shell as a program and its arguments.

use crate::experiment::{Factors, Level, fill};
use loadlab_cpu::process::{find_program, is_bare_script};

/// A command as `time` takes it.
#[derive(Debug, Clone)]
pub(super) struct ShellLine {
    pub(super) text: String,
    /// Its words, if a shell would only split it into those and run the first.
    words: Option<Vec<String>>,
}

/// Whether `line` has a character that means more to a shell than itself.
fn has_syntax(line: &str) -> bool {
    let (mut quote, mut is_escaped) = (None, false);
    line.chars().any(|c| {
        match (quote, c) {
            // A backslash in quotes, and a variable anywhere, is safest left to the shell.
            (Some(_), '\\') | (_, '$' | '`' | '~') => return true,
            _ if std::mem::take(&mut is_escaped) => {}
            (Some(open), _) => quote = quote.filter(|_| c != open),
            (None, '\\') => is_escaped = true,
            (None, '\'' | '"') => quote = Some(c),
            (None, _) => return "|&;<>()*?[]{}#!\n".contains(c),
        }
        false
    })
}

impl ShellLine {
    pub(super) fn parse(text: &str) -> Result<ShellLine, &'static str> {
        if text.trim().is_empty() {
            return Err("it is empty; write a command, like 'gzip -k file'");
        }
        let mut line = ShellLine {
            text: text.to_owned(),
            words: None,
        };
        line.declare(&[]);
        Ok(line)
    }

    /// Says that braces around these `parameters` are placeholders, and mean nothing to a shell.
    pub(super) fn declare(&mut self, parameters: &[String]) {
        let blank = |name: &String| (name.clone(), Level::Text(String::new()));
        let bare = fill(&self.text, &Factors(parameters.iter().map(blank).collect()));
        // A keyword, a builtin such as `cd`, an assignment and a placeholder are no program.
        let is_program = |word: &String| {
            !word.contains('=')
                && find_program(word, None, None).is_some_and(|path| !is_bare_script(&path))
        };
        self.words = shlex::split(&self.text)
            .filter(|words| !has_syntax(&bare) && words.first().is_some_and(is_program));
    }

    /// Has it run as `argv`, if that is this line with or without a shell.
    pub(super) fn run_as(&mut self, argv: &[String]) {
        if argv == ["sh", "-c", &self.text] {
            self.words = None;
        } else if shlex::split(&self.text).is_some_and(|words| words == argv) {
            self.words = Some(argv.to_vec());
        }
    }

    pub(super) fn argv(&self) -> Vec<String> {
        let by_shell = || ["sh", "-c", &self.text].map(str::to_owned).into();
        self.words.clone().unwrap_or_else(by_shell)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shell_is_skipped_only_where_it_would_add_nothing() {
        let argv = |line| ShellLine::parse(line).unwrap().argv();
        assert_eq!(
            argv("cat 'a (b)' \"c;d\" e\\ f\\;"),
            ["cat", "a (b)", "c;d", "e f;"]
        );
        for line in [
            "cat a | cat",
            "cat >a",
            "cat *.txt",
            "cat \"$HOME\"",
            "cat ~/a",
            "A=1 cat",
            "cd /",
            "exit 1",
            "cat a # b",
            "cat a\ncat b",
            "cat 'a",
        ] {
            assert_eq!(argv(line), ["sh", "-c", line]);
        }
    }
}
