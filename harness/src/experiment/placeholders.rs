//! Puts the values of parameters in place of `{name}`. Braces around anything else stay as they are.

use super::factors::Factors;
use loadlab_console::shell;

const SHELLS: [&str; 6] = ["sh", "bash", "dash", "ash", "ksh", "zsh"];

/// The value of the placeholder that `text` starts with, and the rest of the text.
fn leading<'a>(text: &'a str, values: &Factors) -> Option<(String, &'a str)> {
    values.0.iter().find_map(|(name, level)| {
        let rest = text
            .strip_prefix('{')?
            .strip_prefix(name)?
            .strip_prefix('}')?;
        Some((level.to_string(), rest))
    })
}

/// `text` with the `values` as they are. Braces within a value are not read again.
pub fn fill(mut text: &str, values: &Factors) -> String {
    let mut filled = String::new();
    while let Some(next) = text.chars().next() {
        let (part, rest) = leading(text, values).unwrap_or((next.into(), &text[next.len_utf8()..]));
        filled += &part;
        text = rest;
    }
    filled
}

/// The place in `argv` of a shell's script, as in `nice sh -c SCRIPT`.
pub fn find_script(argv: &[String]) -> Option<usize> {
    (0..argv.len()).find_map(|shell| Some(shell + script_place(&argv[shell..])?))
}

/// Each value stays within its argument, and within its word if that argument is a shell's script.
pub(super) fn fill_command(argv: &[String], values: &Factors) -> Vec<String> {
    let script = find_script(argv);
    let argument = |(place, text): (usize, &String)| match script == Some(place) {
        true => fill_script(text, values),
        false => fill(text, values),
    };
    argv.iter().enumerate().map(argument).collect()
}

/// The place of the script, if `argv` is a shell with `-c`. It is the first word after the shell's
/// options, so a `-c` that follows the name of a file is that file's own.
fn script_place(argv: &[String]) -> Option<usize> {
    if !SHELLS.contains(&argv.first()?.rsplit('/').next()?) {
        return None;
    }
    let (mut place, mut has_script) = (1, false);
    while let Some(option) = argv.get(place)?.strip_prefix(['-', '+']) {
        place += match option {
            "-rcfile" | "-init-file" => 2,
            long if long.starts_with('-') => 1,
            letters => {
                has_script |= letters.contains('c');
                // These take a word each, as in `-o pipefail`.
                1 + letters.matches(['o', 'O']).count()
            }
        };
    }
    has_script.then_some(place)
}

/// Quotes each value to suit the quotes that are open around it. `${name}` is the shell's own.
fn fill_script(mut text: &str, values: &Factors) -> String {
    // The characters that will close what is open, the innermost last.
    let (mut filled, mut open) = (String::new(), Vec::new());
    while let Some(next) = text.chars().next() {
        let within = open.last().copied();
        if let Some((value, rest)) = leading(text, values) {
            filled += &match within {
                Some('\'') => value.replace('\'', r"'\''"),
                Some('"') => ['\\', '"', '$', '`'].iter().fold(value, |value, special| {
                    value.replace(*special, &format!("\\{special}"))
                }),
                _ => shell::join([value]),
            };
            text = rest;
            continue;
        }
        let mut count = 1;
        match (within, next) {
            _ if within == Some(next) => drop(open.pop()),
            (Some('\'' | '\n'), _) => {}
            (_, '\\') => count = 2,
            (_, '$') if text.starts_with("${") => count = 2,
            (_, '$') if text.starts_with("$(") => {
                count = 2;
                open.push(')');
            }
            (_, '`' | '"') => open.push(next),
            (Some('"'), _) => {}
            (_, '\'') => open.push(next),
            (_, '(') => open.push(')'),
            // A quote within a comment opens nothing.
            (None | Some(')'), '#')
                if filled.is_empty() || filled.ends_with([' ', '\t', '\n', ';']) =>
            {
                open.push('\n');
            }
            _ => {}
        }
        let length = text.chars().take(count).map(char::len_utf8).sum();
        filled += &text[..length];
        text = &text[length..];
    }
    filled
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::factors::Level;
    use proptest::prelude::*;

    fn x_is(value: &str) -> Factors {
        Factors(vec![("x".to_owned(), Level::Text(value.to_owned()))])
    }

    #[test]
    fn only_declared_names_are_replaced_and_only_once() {
        assert_eq!(fill("é{x}{y}{{x}}{x", &x_is("{x} a")), "é{x} a{y}{{x} a}{x");
        assert_eq!(fill_script("echo ${x} {x}", &x_is("1")), "echo ${x} 1");
    }

    #[test]
    fn only_the_script_of_a_shell_is_quoted() {
        for (command, expected) in [
            ("bash run.sh -c {x}", "a b"),
            ("grep sh file -c {x}", "a b"),
            ("sh -c true name -c {x}", "a b"),
            ("nice /bin/bash --norc -euo pipefail -c {x}", "'a b'"),
            ("sh -c -e -- {x}", "'a b'"),
        ] {
            let argv = Vec::from_iter(command.split(' ').map(str::to_owned));
            let filled = fill_command(&argv, &x_is("a b"));
            assert_eq!(filled.last().unwrap(), expected, "{command}");
        }
    }

    #[test]
    fn a_comment_in_a_script_opens_no_quote() {
        assert_eq!(
            fill_script("# it's\necho $# a#{x} {x}", &x_is("a b")),
            "# it's\necho $# a#'a b' 'a b'"
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 60,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..Default::default()
        })]
        #[test]
        fn a_value_stays_one_word_in_any_quotes(value in "[a '\"$`\\\\;*#(){}é\n]{0,6}") {
            let script = r#"printf '[%s]' {x} '{x}' "{x}" \'{x} "$(printf %s. {x})" "it's {x}""#;
            let argv = fill_command(&["sh", "-c", script].map(str::to_owned), &x_is(&value));
            let output = std::process::Command::new("sh").args(&argv[1..]).output().unwrap();
            let expected = format!("[{value}][{value}][{value}]['{value}][{value}.][it's {value}]");
            prop_assert_eq!(String::from_utf8(output.stdout).unwrap(), expected);
        }
    }
}
