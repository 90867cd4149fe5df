//! Text that a shell will read: command lines to copy or to send over SSH, and completion scripts.

use crate::exit::Exit;
use crate::message::print;

/// `words` as one command line, from which a shell gets exactly those words back.
pub fn join(words: impl IntoIterator<Item = impl ToString>) -> String {
    let quoted: Vec<_> = words
        .into_iter()
        .map(|word| quote(&word.to_string()))
        .collect();
    quoted.join(" ")
}

fn quote(word: &str) -> String {
    // shlex would also quote `=` and `,`, which makes `--set seed=2` harder to read.
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./=,:".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.to_owned();
    }
    let quoted = shlex::Quoter::new().allow_nul(true).quote(word);
    quoted
        .expect("only a zero byte can be refused")
        .into_owned()
}

/// Prints the completion script of `command` for `shell`.
pub fn print_completions(
    shell: clap_complete::Shell,
    mut command: clap::Command,
) -> anyhow::Result<Exit> {
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut command, name, &mut script);
    print(&String::from_utf8_lossy(&script))?;
    Ok(Exit::Done)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shell_gets_the_words_back() {
        let words = [
            "seed=2",
            "",
            "my file",
            "it's",
            "$(echo a); b *",
            "\"\\\n",
            "é!",
        ];
        let script = format!("printf '%s\\0' {}", join(words));
        let output = std::process::Command::new("sh")
            .args(["-c", &script])
            .output()
            .unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        assert_eq!(printed.split_terminator('\0').collect::<Vec<_>>(), words);
        assert_eq!(join(&words[..3]), "seed=2 '' 'my file'");
    }
}
