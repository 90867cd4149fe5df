//! Notices text that only a shell would understand, since none reads an experiment's commands.

use crate::distinct::distinct;
use crate::experiment::{CommandLine, Experiment, JobKind};
use loadlab_spinserver::wire::Output;
use std::path::Path;

const OPERATORS: [&str; 14] = [
    "|", "|&", "||", "&", "&&", ";", "<", "<<<", ">", ">>", "1>", "2>", "&>", "2>&1",
];

/// Programs that take a script after `-c` or `-e`.
const INTERPRETERS: [&str; 10] = [
    "sh", "bash", "dash", "zsh", "ksh", "fish", "perl", "python", "ruby", "node",
];

/// The first `$NAME`, `${`, `$(` or home folder's `~` in `text`.
pub(super) fn unexpanded(text: &str) -> Option<&str> {
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let variable = text.match_indices('$').find_map(|(at, _)| {
        let rest = &text[at + 1..];
        let length = match rest.chars().next()? {
            '{' | '(' => rest.find(['}', ')'])? + 1,
            first if first.is_ascii_digit() || !is_in_name(first) => return None,
            _ => rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()),
        };
        Some(&text[at..=at + length])
    });
    let has_home = || {
        text.split([':', '='])
            .any(|path| path == "~" || path.starts_with("~/"))
    };
    variable.or_else(|| has_home().then_some("~"))
}

/// The arguments of `argv` that are not taken for a script, with a `$` of its own.
fn plain_arguments(argv: &[String]) -> impl Iterator<Item = &str> {
    let is_interpreter = |word: &String| {
        let name = word.rsplit('/').next().unwrap_or(word);
        INTERPRETERS.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.'))
    };
    let is_script = move |place: usize| {
        let (before, text) = (&argv[..place], &argv[place]);
        let follows_flag = before.last().is_some_and(|flag| {
            flag.starts_with('-') && !flag.starts_with("--") && flag.ends_with(['c', 'e'])
        });
        let program = before.iter().rfind(|word| !word.starts_with('-'));
        let is_path = place == 0
            || text.starts_with(['$', '~'])
                && text
                    .split(' ')
                    .next()
                    .is_some_and(|word| word.contains('/'));
        (follows_flag && program.is_some_and(is_interpreter))
            || (text.contains(char::is_whitespace) && !is_path)
    };
    (0..argv.len())
        .filter(move |&place| !is_script(place))
        .map(|place| argv[place].as_str())
}

fn of_command(line: &CommandLine) -> Option<String> {
    let has = |word: &str| line.written.iter().any(|argument| argument == word);
    let is_operator = |argument: &&String| match argument.as_str() {
        ";" => !has("-exec") && !has("-execdir"),
        text => OPERATORS.contains(&text) || text.starts_with(">/") || text.starts_with("2>/"),
    };
    let (word, remedy) = match line.written.iter().find(is_operator) {
        Some(operator) => (operator.as_str(), "use `stdin` or `output`"),
        None => (
            plain_arguments(line.written).find_map(unexpanded)?,
            "write it out",
        ),
    };
    Some(format!(
        "`{}`: no shell will read `{word}`, so the program gets it as it is; {remedy}, or use \
         [\"sh\", \"-c\", \"...\"]",
        line.key
    ))
}

fn of_variable((name, text): (&String, &String)) -> Option<String> {
    Some(format!(
        "`env.{name}`: no shell will read `{}`, so the variable holds it as it is; write it out, \
         or set the variable in the command, as in [\"sh\", \"-c\", \"{name}=... exec PROGRAM\"]",
        unexpanded(text)?
    ))
}

fn of_files(kind: JobKind) -> impl Iterator<Item = String> {
    let output = match kind.output() {
        Output::File(path) => Some(path.as_path()),
        _ => None,
    };
    let warning = |(key, path): (&str, Option<&Path>)| {
        let word = unexpanded(path?.to_str()?)?;
        Some(format!(
            "`{key}`: no shell will read `{word}`; write the path out"
        ))
    };
    [("stdin", kind.stdin()), ("output", output)]
        .into_iter()
        .filter_map(warning)
}

/// The warnings for the commands, variables and files of `experiment`.
pub(super) fn warnings(experiment: &Experiment) -> Vec<String> {
    let mut warnings = Vec::new();
    for kind in experiment.job_kinds() {
        for line in kind.commands() {
            warnings.extend(of_command(&line));
            warnings.extend(line.env.iter().filter_map(of_variable));
        }
        warnings.extend(of_files(kind));
    }
    distinct(warnings.into_iter())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_a_shell_would_expand_is_found() {
        for (line, expected) in [
            ("~/bin/job", Some("~")),
            ("job|--in=~/é", Some("~")),
            ("gzip|-c|$FILE_1.txt", Some("$FILE_1")),
            ("sh|${HOME}/job.sh", Some("${HOME}")),
            ("make|-j$(nproc)", Some("$(nproc)")),
            ("bash|run.sh|--file|$HOME/My Data", Some("$HOME")),
            ("python3|b.py|-c|~/data", Some("~")),
            ("/bin/bash|-ec|$JOB", None),
            ("env|python3.12|-c|$x", None),
            ("awk|{ print $NF }", None),
            ("grep|end$|a~|$1|$é|${", None),
        ] {
            let argv: Vec<_> = line.split('|').map(str::to_owned).collect();
            assert_eq!(
                plain_arguments(&argv).find_map(unexpanded),
                expected,
                "{line}"
            );
        }
    }
}
