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

/// Whether the argument at `place` is the script of a shell, as in `sh -c SCRIPT`.
pub fn is_script(argv: &[String], place: usize) -> bool {
    let is_shell = |word: &String| SHELLS.contains(&word.rsplit('/').next().unwrap_or(word));
    match &argv[..place] {
        [earlier @ .., flag] => {
            flag.starts_with('-')
                && !flag.starts_with("--")
                && flag.contains('c')
                && earlier.iter().any(is_shell)
        }
        [] => false,
    }
}

/// Each value stays within its argument, and within its word if that argument is a shell's script.
pub(super) fn fill_command(argv: &[String], values: &Factors) -> Vec<String> {
    let argument = |(place, text): (usize, &String)| match is_script(argv, place) {
        true => fill_script(text, values),
        false => fill(text, values),
    };
    argv.iter().enumerate().map(argument).collect()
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
            (Some('\''), _) => {}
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
